//! The thread of `j124fragmenter` that pushes.

use std::sync::Arc;

use gst::prelude::*;
use j124::Movie;
use j124::fragment::Fragment;
use j124::mux::FragmentInfo;
use j124::write::Output;

use super::imp::J124Fragmenter;
use super::viewers::{Shared, Viewers};
use crate::byte_stream::ByteStream;
use crate::neighbours;
use crate::spool::{self, Spool};
use crate::upstream::Halt;

/// What the reading thread hands to the pushing one.
pub enum Work {
    Write {
        output: Output<gst::Buffer>,
        /// If it appends a fragment, whose media is then all buffers but the first.
        fragment: Option<(FragmentInfo, Fragment, Arc<Movie>)>,
    },
    Pass(gst::Event),
}

impl Work {
    pub fn size(&self) -> usize {
        match self {
            Self::Write { output: Output::Append(buffers) | Output::Spool(buffers), .. } => {
                buffers.iter().map(|buffer| buffer.size()).sum()
            }
            _ => 0,
        }
    }
}

pub fn push_all(element: &J124Fragmenter, work: impl Iterator<Item = Work>) -> Result<(), Halt> {
    let (mut stream, mut spool, mut viewers) = (None, None, Viewers::default());
    let layout = element.settings.lock().layout;
    for work in work {
        let stream = stream.get_or_insert_with(|| {
            ByteStream::begin(element, &element.srcpad, layout.is_streamed(&element.srcpad))
        });
        let (output, fragment) = match work {
            Work::Write { output, fragment } => (output, fragment),
            Work::Pass(event) => {
                viewers.pass(&event);
                element.srcpad.push_event(event);
                continue;
            }
        };
        let (info, request_pads) =
            (fragment.as_ref().map(|(info, ..)| info.clone()), element.request_pads());
        if let (Some((info, fragment, movie)), Output::Append(buffers)) = (fragment, &output) {
            let media = buffers[1..].to_vec();
            viewers.send(element, &request_pads, &movie, Shared { info, fragment, media });
        }
        match push(stream, &mut spool, output, info.as_ref()) {
            // Viewers come and go, and a live source goes on without any.
            Err(Halt::Flow(gst::FlowError::NotLinked))
                if !request_pads.is_empty()
                    || neighbours::live_latency(&element.sinkpad).is_some() => {}
            outcome => outcome?,
        }
    }
    Ok(())
}

fn push(
    stream: &mut ByteStream,
    spool: &mut Option<Spool>,
    output: Output<gst::Buffer>,
    info: Option<&FragmentInfo>,
) -> Result<(), Halt> {
    match output {
        Output::Append(buffers) => stream.append(buffers, info)?,
        Output::Patch { offset, bytes } => stream.patch(offset, bytes)?,
        Output::Spool(buffers) => {
            let open = spool.take().map_or_else(|| Spool::create(&spool::default_directory()), Ok);
            open.and_then(|open| spool.insert(open).write(&buffers)).map_err(spool_failure)?;
        }
        Output::AppendSpooled => {
            let blocks = spool.take().map(Spool::into_blocks).transpose().map_err(spool_failure)?;
            for block in blocks.into_iter().flatten() {
                stream.extend(block.map_err(spool_failure)?)?;
            }
        }
    }
    Ok(())
}

fn spool_failure(error: std::io::Error) -> Halt {
    let place = spool::default_directory();
    Halt::Failure(gst::error_msg!(
        gst::ResourceError::Write,
        ("Cannot spool to {}: {error}. Set TMPDIR to a disk with room", place.display())
    ))
}
