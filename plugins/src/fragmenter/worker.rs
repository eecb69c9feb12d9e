//! The thread of `j124fragmenter` that reads. A second one pushes, so that the two overlap.

use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::fragment::{Fragmenter, Media};
use j124::read::{OpenError, Source};

use super::imp::J124Fragmenter;
use super::outlet::{self, Work};
use crate::neighbours;
use crate::report::Logged;
use crate::time::clock_time;
use crate::upstream::{Halt, Input};

/// A run of media this long is shared with the input. Shorter ones cost less to copy together.
const SHARED_RUN: u64 = 4 << 10;
/// From a disk, this much is gathered for each wake-up of the pushing thread.
const BATCH_SIZE: usize = 1 << 20;

/// Returns once the whole output has been pushed.
pub fn run(element: &J124Fragmenter, mut input: Input) -> Result<(), Halt> {
    std::thread::scope(|scope| {
        let (sender, batches) = sync_channel(1);
        let pusher = scope.spawn(|| outlet::push_all(element, batches.into_iter().flatten()));
        let (mut batch, mut size) = (Vec::new(), 0);
        let batch_size = if input.is_local() { BATCH_SIZE } else { 0 };
        let read = read_all(element, &mut input, |work| {
            size += work.size();
            batch.push(work);
            if size < batch_size {
                return true;
            }
            size = 0;
            sender.send(std::mem::take(&mut batch)).is_ok()
        });
        batch.extend(input.take_events(u64::MAX).into_iter().map(Work::Pass));
        let _ = sender.send(batch);
        drop(sender);
        pusher.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        match read {
            // Fragments are whole as they are, but spooled media is nothing without its header.
            Err(Halt::Stopped) if !element.settings.lock().layout.is_fragmented() => {
                Err(Halt::Failure(gst::error_msg!(
                    gst::StreamError::Failed,
                    ("EOS came before the end of the input, so a file without fragments cannot be finished")
                )))
            }
            read => read,
        }
    })
}

/// Also returns when `send` fails: the pushing thread has stopped, and knows why.
fn read_all(
    element: &J124Fragmenter,
    input: &mut Input,
    mut send: impl FnMut(Work) -> bool,
) -> Result<(), Halt> {
    let settings = element.settings.lock().clone();
    settings.layout.warn_of_mistaken_unit(&*element.obj());
    let options =
        settings.options(neighbours::peer_can_seek(&element.srcpad)).map_err(|error| {
            Halt::Failure(gst::error_msg!(gst::LibraryError::Settings, ("{error}")))
        })?;
    gst::debug!(super::CAT, imp = element, "Starting with {options:?}");
    let mut fragmenter = Fragmenter::open(input, options).map_err(halt)?;
    let mut movie = None;
    loop {
        let action = fragmenter.next_action(input);
        for warning in input.faults_among(fragmenter.take_warnings()) {
            element.warn(gst::StreamError::Demux, warning);
        }
        if let (None, Some(start)) = (&movie, fragmenter.start()) {
            movie = fragmenter.movie().cloned().map(Arc::new);
            let fields =
                gst::Structure::builder("j124-start").field("time", clock_time(start)).build();
            let _ = element
                .obj()
                .post_message(gst::message::Element::builder(fields).src(&*element.obj()).build());
        }
        let Some(action) = action.map_err(halt)? else { return Ok(()) };
        let mut read_until = 0;
        let action = action.try_map(|pieces| {
            let pieces = Media::joined(pieces);
            let ends = pieces.iter().filter_map(|piece| Some(piece.extent()?.range().end));
            read_until = ends.max().unwrap_or(0);
            buffers(input, pieces, &fragmenter)
        })?;
        let events = input.take_events(read_until).into_iter().map(Work::Pass);
        if ![Work::Write(action, movie.clone())].into_iter().chain(events).all(&mut send) {
            return Ok(());
        }
    }
}

/// The bytes of `pieces` in few buffers.
fn buffers(
    input: &mut Input,
    pieces: Vec<Media>,
    fragmenter: &Fragmenter,
) -> Result<Vec<gst::Buffer>, Halt> {
    let ranges = pieces.iter().filter_map(|piece| Some(piece.extent()?.range()));
    input.fetch(ranges, fragmenter.wanted_offsets())?;
    let (mut buffers, mut small) = (Vec::new(), Vec::new());
    let close = |small: &mut Vec<u8>| {
        (!small.is_empty()).then(|| gst::Buffer::from_mut_slice(std::mem::take(small)))
    };
    let shrunk = || match input.was_stopped() {
        true => Halt::Stopped,
        false => Halt::Failure(gst::error_msg!(gst::ResourceError::Read, ("The input has shrunk"))),
    };
    for piece in pieces {
        match piece {
            Media::Made(bytes) => small.extend(bytes),
            Media::Source(run) if u64::from(run.size) < SHARED_RUN => {
                input.copy(run.range(), &mut small).ok_or_else(shrunk)?;
            }
            Media::Source(run) => {
                buffers.extend(close(&mut small));
                buffers.push(input.slice(run.range()).ok_or_else(shrunk)?);
            }
        }
    }
    buffers.extend(close(&mut small));
    Ok(buffers)
}

fn halt(error: OpenError<Halt>) -> Halt {
    match error {
        OpenError::Source(halt) => halt,
        OpenError::Format(error) => {
            Halt::Failure(gst::error_msg!(gst::StreamError::Demux, ("{error}")))
        }
    }
}
