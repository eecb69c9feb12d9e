//! The streaming thread of `j124fragmenter`.

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::fragment::{Fragmenter, Media, Step};
use j124::read::OpenError;
use j124::write::Output;

use super::imp::J124Fragmenter;
use super::viewers::Viewers;
use crate::byte_stream::ByteStream;
use crate::pads;
use crate::spool::{self, Spool};
use crate::time::clock_time;
use crate::upstream::{Halt, Input};

/// A run of media this long is shared with the input. Shorter ones cost less to copy together.
const SHARED_RUN: u64 = 16 << 10;

pub struct Worker<'a> {
    element: &'a J124Fragmenter,
    input: Input,
    stream: Option<ByteStream>,
    spool: Option<Spool>,
    viewers: Viewers,
}

impl<'a> Worker<'a> {
    pub fn new(element: &'a J124Fragmenter, input: Input) -> Self {
        Self { element, input, stream: None, spool: None, viewers: Viewers::default() }
    }

    /// Returns once the whole output has been pushed.
    pub fn run(&mut self) -> Result<(), Halt> {
        let settings = self.element.settings.lock().clone();
        let options =
            settings.options(pads::peer_can_seek(&self.element.srcpad)).map_err(|error| {
                Halt::Failure(gst::error_msg!(gst::LibraryError::Settings, ("{error}")))
            })?;
        let mut fragmenter = Fragmenter::open(&mut self.input, options).map_err(halt)?;
        loop {
            let step = fragmenter.next_step(&mut self.input);
            for warning in fragmenter.take_warnings() {
                gst::element_imp_warning!(self.element, gst::StreamError::Demux, ("{warning}"));
            }
            match step.map_err(halt)? {
                Some(step) => self.carry_out(step, &fragmenter)?,
                None => break,
            }
        }
        if let Some(movie) = fragmenter.movie() {
            self.viewers.admit(&self.element.request_pads(), movie);
        }
        Ok(())
    }

    fn carry_out(&mut self, step: Step, fragmenter: &Fragmenter) -> Result<(), Halt> {
        let output = step.output.try_map(|pieces| buffers(&mut self.input, pieces, fragmenter))?;
        let stream = self.stream.get_or_insert_with(|| {
            let start = gst::Structure::builder("j124-start")
                .field("time", fragmenter.start().map(clock_time));
            let element = self.element.obj();
            let _ = element
                .post_message(gst::message::Element::builder(start.build()).src(&*element).build());
            ByteStream::begin(&self.element.srcpad)
        });
        let request_pads = self.element.request_pads();
        let flow = match output {
            Output::Append(buffers) => {
                if let (Some(fragment), Some(movie)) = (step.fragment, fragmenter.movie()) {
                    self.viewers.send(&request_pads, movie, fragment, buffers[1..].to_vec());
                }
                stream.append(buffers)
            }
            Output::Patch { offset, bytes } => stream.patch(offset, bytes),
            Output::Spool(buffers) => {
                let spool = match &mut self.spool {
                    Some(spool) => spool,
                    empty => empty
                        .insert(Spool::create(&spool::default_directory()).map_err(spool_failure)?),
                };
                return spool.write(&buffers).map_err(spool_failure);
            }
            Output::AppendSpooled => {
                let blocks =
                    self.spool.take().map(Spool::into_blocks).transpose().map_err(spool_failure)?;
                for block in blocks.into_iter().flatten() {
                    stream.extend(block.map_err(spool_failure)?)?;
                }
                Ok(())
            }
        };
        match flow {
            // Viewers come and go, and a live source goes on without any.
            Err(gst::FlowError::NotLinked)
                if !request_pads.is_empty()
                    || pads::live_latency(&self.element.sinkpad).is_some() =>
            {
                Ok(())
            }
            flow => Ok(flow?),
        }
    }
}

/// The first of `pieces` in a buffer of its own if it is a header, and the rest in few buffers.
fn buffers(
    input: &mut Input,
    pieces: Vec<Media>,
    fragmenter: &Fragmenter,
) -> Result<Vec<gst::Buffer>, Halt> {
    let pieces = Media::joined(pieces);
    let ranges = pieces.iter().filter_map(|piece| Some(piece.extent()?.range()));
    input.fetch(ranges, fragmenter.wanted_offsets())?;
    let (mut buffers, mut small) = (Vec::new(), Vec::new());
    let close = |small: &mut Vec<u8>| {
        (!small.is_empty()).then(|| gst::Buffer::from_mut_slice(std::mem::take(small)))
    };
    let shrunk =
        || Halt::Failure(gst::error_msg!(gst::ResourceError::Read, ("The input has shrunk")));
    for (index, piece) in pieces.into_iter().enumerate() {
        match piece {
            Media::Made(header) if index == 0 => buffers.push(gst::Buffer::from_mut_slice(header)),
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

fn spool_failure(error: std::io::Error) -> Halt {
    let place = spool::default_directory();
    Halt::Failure(gst::error_msg!(
        gst::ResourceError::Write,
        ("Cannot spool to {}: {error}. Set TMPDIR to a disk with room", place.display())
    ))
}
