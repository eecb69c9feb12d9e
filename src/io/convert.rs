//! Running a [`Fragmenter`] or a [`Joiner`] into a file. One thread reads and another writes, since each copies
//! all the media once.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::{io, thread};

use super::file_sink::FileSink;
use super::{AtomicFile, Delivery, Error, FileSource, Files};
use crate::fragment::{Fragmenter, Media, Options, gather};
use crate::join::{self, Joiner, Sequence};
use crate::read::{OpenError, Source};
use crate::write::Action;
use crate::{Payload, Warning};

/// Few wake-ups of the writing thread, and blocks that stay in the processor's cache.
const BLOCK_SIZE: usize = 512 << 10;

/// Turns any MP4 into J.124, and returns what was dropped or worked around.
///
/// The output gets its name only once it is whole. A file of that name is then replaced.
///
/// ```no_run
/// let mut options = j124::fragment::Options::default();
/// options.begin = "1m".parse()?;
/// j124::io::fragment_file("film.mp4", "from-minute-one.mp4", options)?;
/// # Ok::<(), j124::io::Error>(())
/// ```
pub fn fragment_file(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: Options,
) -> Result<Vec<Warning>, Error> {
    let mut source = FileSource::open(input).map_err(Error::Read)?;
    let mut fragmenter = Fragmenter::open(&mut source, options)?;
    write_file(&mut fragmenter, &mut source, output.as_ref())
}

/// Joins files with like tracks into one, and returns what was dropped or worked around.
///
/// ```no_run
/// j124::io::join_files(["part00.mp4", "part01.mp4"], "whole.mp4", Default::default())?;
/// # Ok::<(), j124::io::Error>(())
/// ```
pub fn join_files(
    parts: impl IntoIterator<Item = impl AsRef<Path>>,
    output: impl AsRef<Path>,
    options: join::Options,
) -> Result<Vec<Warning>, Error> {
    let mut files = Files::default();
    let parts = parts.into_iter().map(|path| files.add(path)).collect::<Result<_, _>>();
    let mut joiner =
        Joiner::open(&mut files, vec![Sequence::new(parts.map_err(Error::Read)?)], options)?;
    write_file(&mut joiner, &mut files, output.as_ref())
}

fn write_file(
    converter: &mut impl Converter,
    source: &mut impl Source<Error = io::Error>,
    output: &Path,
) -> Result<Vec<Warning>, Error> {
    let output = AtomicFile::new(output).map_err(Error::Write)?;
    convert(converter, source, output.file(), Some(output.folder().into()), |_| {})?;
    output.publish().map_err(Error::Write)?;
    Ok(converter.take_warnings())
}

/// What makes the steps of a file from a source.
pub trait Converter {
    /// The next step, or `None` at the end.
    fn next_action<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Action<Media>>, OpenError<S::Error>>;

    /// What has been dropped or worked around since the last call.
    fn take_warnings(&mut self) -> Vec<Warning>;
}

macro_rules! converters {
    ($($kind:ty),*) => {$(
        impl Converter for $kind {
            fn next_action<S: Source>(&mut self, source: &mut S) -> Result<Option<Action<Media>>, OpenError<S::Error>> {
                Self::next_action(self, source)
            }

            fn take_warnings(&mut self) -> Vec<Warning> {
                Self::take_warnings(self)
            }
        }
    )*};
}

converters!(Fragmenter, Joiner);

/// Writes all that `converter` makes of `source` to `output`, which may be a pipe if the layout
/// needs no patches. `observe` is called at each step, to take warnings or show progress.
pub fn convert<C: Converter>(
    converter: &mut C,
    source: &mut impl Source<Error = io::Error>,
    output: &File,
    spool_directory: Option<PathBuf>,
    mut observe: impl FnMut(&mut C),
) -> Result<(), Error> {
    let ((actions, queue), (returns, written)) = (sync_channel(2), channel());
    thread::scope(|scope| {
        let writer = scope.spawn(move || {
            let mut sink = FileSink { file: output, recycle: |block| drop(returns.send(block)) };
            let mut delivery = Delivery::new(spool_directory);
            queue.into_iter().try_for_each(|action| delivery.carry_out(action, &mut sink))
        });
        let mut blocks = Blocks { block: Vec::new(), actions, written };
        let mut read_all = || loop {
            let action = converter.next_action(source);
            observe(converter);
            match action? {
                Some(action) => blocks.add(action, source)?,
                None => return Ok::<(), Error>(()),
            }
        };
        // What was read before a failure is still written.
        let read = read_all().and(blocks.send(appended));
        drop(blocks);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        read
    })
}

/// Makes the step that writes some blocks.
type Destination = fn(Vec<Vec<u8>>) -> Action<Vec<u8>>;

fn appended(media: Vec<Vec<u8>>) -> Action<Vec<u8>> {
    Action::Append { header: Vec::new(), media, fragment: None }
}

/// Gathers steps into blocks for the writing thread.
struct Blocks {
    /// Bytes for the end of the file that are not yet sent.
    block: Vec<u8>,
    actions: SyncSender<Action<Vec<u8>>>,
    /// Buffers are reused, since fresh memory costs more than the copy into it.
    written: Receiver<Vec<u8>>,
}

impl Blocks {
    fn add(
        &mut self,
        action: Action<Media>,
        source: &mut impl Source<Error = io::Error>,
    ) -> Result<(), Error> {
        if !matches!(action, Action::Append { .. }) {
            self.send(appended)?;
        }
        let (media, destination, may_wait): (_, Destination, _) = match action {
            // The next step of a stream may be long in coming.
            Action::Append { header, media, .. } => {
                self.block.extend(header);
                (media, appended, source.can_seek())
            }
            Action::Spool(media) => (media, Action::Spool, false),
            other => return self.hand_over(other.try_map(|_| Ok::<_, Error>(Vec::new()))?),
        };
        let mut size = self.block.len();
        let fills_block = |piece: &Media| {
            size = if size < BLOCK_SIZE { size } else { 0 } + piece.size();
            size >= BLOCK_SIZE
        };
        for pieces in media.split_inclusive(fills_block) {
            gather(source, pieces, &mut self.block)?;
            if self.block.len() >= BLOCK_SIZE {
                self.send(destination)?;
            }
        }
        if may_wait { Ok(()) } else { self.send(destination) }
    }

    fn send(&mut self, destination: Destination) -> Result<(), Error> {
        if self.block.is_empty() {
            return Ok(());
        }
        let mut next = self.written.try_recv().unwrap_or_default();
        next.clear();
        let block = std::mem::replace(&mut self.block, next);
        self.hand_over(destination(vec![block]))
    }

    /// Fails only if the writing thread has stopped, whose own error is then reported.
    fn hand_over(&self, action: Action<Vec<u8>>) -> Result<(), Error> {
        self.actions.send(action).map_err(|_| Error::Write(io::ErrorKind::BrokenPipe.into()))
    }
}
