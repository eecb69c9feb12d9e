//! Carries out the writer's steps on a file, in a thread of its own.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

use j124::write::Output;

type Step = Output<Vec<u8>>;

/// The reading thread's end.
pub struct Scribe {
    steps: SyncSender<Step>,
    written: Receiver<Vec<u8>>,
}

impl Scribe {
    /// Also gives the job for the writing thread. Media that is kept aside goes into `folder`.
    pub fn new<'a>(
        output: &'a File,
        folder: Option<&'a Path>,
    ) -> (Self, impl FnOnce() -> io::Result<()> + Send + 'a) {
        let ((steps, queue), (returns, written)) = (sync_channel(2), channel());
        (Self { steps, written }, move || write(queue, &returns, output, folder))
    }

    /// An empty block, a used one if possible: fresh memory costs more than the copy into it.
    pub fn block(&self) -> Vec<u8> {
        self.written.try_recv().unwrap_or_default()
    }

    /// Fails if the writing thread has stopped, which then knows why.
    pub fn send(&self, step: Step) -> io::Result<()> {
        self.steps.send(step).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

fn write(
    steps: Receiver<Step>,
    returns: &Sender<Vec<u8>>,
    mut output: &File,
    folder: Option<&Path>,
) -> io::Result<()> {
    let mut spool: Option<File> = None;
    let write_all = |mut file: &File, blocks: Vec<Vec<u8>>| {
        blocks.into_iter().try_for_each(|mut block| {
            file.write_all(&block)?;
            block.clear();
            returns.send(block).ok();
            io::Result::Ok(())
        })
    };
    for step in steps {
        match step {
            Output::Append(blocks) => write_all(output, blocks)?,
            Output::Patch { offset, bytes } => output.write_all_at(&bytes, offset)?,
            Output::Spool(blocks) => {
                let file = match spool.take() {
                    Some(file) => file,
                    None => folder.map_or_else(tempfile::tempfile, tempfile::tempfile_in)?,
                };
                write_all(spool.insert(file), blocks)?;
            }
            Output::AppendSpooled => {
                if let Some(mut spool) = spool.take() {
                    spool.rewind()?;
                    io::copy(&mut spool, &mut output)?;
                }
            }
        }
    }
    Ok(())
}
