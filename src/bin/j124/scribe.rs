//! Carries out the writer's steps on a file, in a thread of its own.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

use anyhow::Result;
use j124::Payload;
use j124::fragment::{Media, gather};
use j124::read::Source;
use j124::write::Output;

/// Few wake-ups of the writing thread, and blocks that stay in the processor's cache.
const BLOCK_SIZE: usize = 512 << 10;

type Step = Output<Vec<u8>>;
/// Where blocks go: [`Output::Append`] or [`Output::Spool`].
type Kind = fn(Vec<Vec<u8>>) -> Step;

/// The reading thread's end. Dropping it ends the writing thread, once all is written.
pub struct Scribe {
    /// Bytes for the end of the file that are not yet sent.
    block: Vec<u8>,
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
        (Self { block: Vec::new(), steps, written }, move || write(queue, &returns, output, folder))
    }

    /// Also fails if the writing thread has stopped, which then knows why.
    pub fn carry_out(
        &mut self,
        step: Output<Media>,
        source: &mut impl Source<Error = io::Error>,
    ) -> Result<()> {
        if !matches!(step, Output::Append(_)) {
            self.send_block(Output::Append)?;
        }
        let (pieces, kind, may_wait): (_, Kind, _) = match step {
            // The next step of a stream may be long in coming.
            Output::Append(pieces) => (pieces, Output::Append, source.can_seek()),
            Output::Spool(pieces) => (pieces, Output::Spool, false),
            Output::AppendSpooled => return Ok(self.steps.send(Output::AppendSpooled)?),
            Output::Patch { offset, bytes } => {
                return Ok(self.steps.send(Output::Patch { offset, bytes })?);
            }
        };
        let mut size = self.block.len();
        let fills_block = |piece: &Media| {
            size = if size < BLOCK_SIZE { size } else { 0 } + piece.size();
            size >= BLOCK_SIZE
        };
        for pieces in pieces.split_inclusive(fills_block) {
            gather(source, pieces, &mut self.block)?;
            if self.block.len() >= BLOCK_SIZE {
                self.send_block(kind)?;
            }
        }
        if may_wait { Ok(()) } else { self.send_block(kind) }
    }

    fn send_block(&mut self, kind: Kind) -> Result<()> {
        if !self.block.is_empty() {
            // Fresh memory costs more than the copy into it, so blocks go round.
            let next = self.written.try_recv().unwrap_or_default();
            self.steps.send(kind(vec![std::mem::replace(&mut self.block, next)]))?;
        }
        Ok(())
    }
}

impl Drop for Scribe {
    fn drop(&mut self) {
        // This fails only if the writing thread has, which reports it.
        self.send_block(Output::Append).ok();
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
