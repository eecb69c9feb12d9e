//! `j124 package`.
//!
//! All else is in place before the multivariant playlist names it, so that a player gets the old
//! package or the new one, whenever it asks and however this ends.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::mpsc::{Receiver, channel, sync_channel};
use std::thread;

use anyhow::{Context, Result};
use j124::fragment::gather;
use j124::hls::{Address, MULTIVARIANT, Packager};
use j124::io::{AtomicFile, FileSource, close};

use crate::arguments::PackageJob;
use crate::{edition, report};

/// Segments go to the writing thread once they have this many bytes together.
const BATCH_SIZE: usize = 512 << 10;

/// Segments back to back, each with where it ends.
#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    ends: Vec<(Address, usize)>,
}

pub fn run(job: &PackageJob) -> Result<()> {
    let name = || job.input.display().to_string();
    let cannot_read = || format!("cannot read {}", job.input.display());
    let cannot_write = || format!("cannot write in {}", job.folder.display());
    let mut source = FileSource::open(&job.input).with_context(cannot_read)?;
    let edition =
        File::open(&job.input).and_then(|it| edition::of_file(&it)).with_context(cannot_read)?;
    let mut packager = Packager::open(&mut source).with_context(name)?;

    fs::create_dir_all(&job.folder).with_context(cannot_write)?;
    // The umask narrows this mode. The usual one of a temporary folder would shut out a web server.
    let mut builder = tempfile::Builder::new();
    builder.prefix(".j124-").permissions(Permissions::from_mode(0o777));
    let draft = builder.tempdir_in(&job.folder).with_context(cannot_write)?;
    write_segments(job, &mut packager, &mut source, draft.path())?.with_context(cannot_write)?;
    let playlists = packager.finish().with_context(name)?;
    let publish = || {
        for (address, text) in playlists.all() {
            write_file(draft.path(), address, text.as_bytes())?;
        }
        move_folder(draft.path(), &job.folder.join(&edition))?;
        let multivariant = AtomicFile::new(job.folder.join(MULTIVARIANT))?;
        multivariant.file().write_all(playlists.multivariant(&format!("{edition}/")).as_bytes())?;
        multivariant.publish()
    };
    publish().with_context(cannot_write)
}

/// One thread reads and another writes. The inner result is the writer's.
fn write_segments(
    job: &PackageJob,
    packager: &mut Packager,
    source: &mut FileSource,
    folder: &Path,
) -> Result<io::Result<()>> {
    let ((batches, queue), (returns, written)) = (sync_channel::<Batch>(2), channel());
    thread::scope(|scope| {
        let writer = scope.spawn(move || {
            queue.into_iter().try_for_each(|mut batch| {
                let mut start = 0;
                for (address, end) in batch.ends.drain(..) {
                    write_file(
                        folder,
                        address,
                        &batch.bytes[std::mem::replace(&mut start, end)..end],
                    )?;
                }
                batch.bytes.clear();
                _ = returns.send(batch);
                Ok(())
            })
        });
        let read =
            read_segments(job, packager, source, &written, move |it| batches.send(it).is_ok());
        let wrote = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        read.map(|()| wrote).with_context(|| job.input.display().to_string())
    })
}

/// Stops if `send` says that the writer has. Batches are reused, since fresh memory is slow.
fn read_segments(
    job: &PackageJob,
    packager: &mut Packager,
    source: &mut FileSource,
    written: &Receiver<Batch>,
    send: impl Fn(Batch) -> bool,
) -> Result<()> {
    let (bar, mut batch) = (report::progress_bar()?, Batch::default());
    loop {
        let segment = packager.next_segment(source);
        for warning in packager.take_warnings() {
            bar.suspend(|| report::warning(&job.input, warning));
        }
        let Some((address, pieces)) = segment? else { break };
        gather(source, &pieces, &mut batch.bytes)?;
        batch.ends.push((address, batch.bytes.len()));
        if batch.bytes.len() >= BATCH_SIZE {
            if !send(std::mem::replace(&mut batch, written.try_recv().unwrap_or_default())) {
                break;
            }
            if let (position, Some(length)) = packager.fragmenter().progress() {
                bar.set_length(length.unsigned());
                bar.set_position(position.unsigned());
            }
        }
    }
    send(batch);
    bar.finish_and_clear();
    Ok(())
}

fn write_file(folder: &Path, address: Address, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create_new(folder.join(address.to_string()))?;
    file.write_all(bytes)?;
    close(file)
}

/// If the same file was packaged before, its files are replaced one by one with their equals.
fn move_folder(from: &Path, to: &Path) -> io::Result<()> {
    if !to.is_dir() {
        return fs::rename(from, to);
    }
    fs::read_dir(from)?.try_for_each(|entry| {
        let entry = entry?;
        fs::rename(entry.path(), to.join(entry.file_name()))
    })
}
