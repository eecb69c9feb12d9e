//! The thread of `j124fragmenter` that pushes.

use std::sync::Arc;

use j124::Movie;
use j124::fragment::Fragment;
use j124::write::Output;

use super::imp::J124Fragmenter;
use super::viewers::Viewers;
use crate::byte_stream::ByteStream;
use crate::pads;
use crate::spool::{self, Spool};
use crate::upstream::Halt;

pub struct Parcel {
    pub output: Output<gst::Buffer>,
    /// If it appends a fragment, whose media is then all buffers but the first.
    pub fragment: Option<(Fragment, Arc<Movie>)>,
}

impl Parcel {
    pub fn size(&self) -> usize {
        match &self.output {
            Output::Append(buffers) | Output::Spool(buffers) => {
                buffers.iter().map(|buffer| buffer.size()).sum()
            }
            Output::Patch { .. } | Output::AppendSpooled => 0,
        }
    }
}

pub fn push_all(
    element: &J124Fragmenter,
    parcels: impl Iterator<Item = Parcel>,
) -> Result<(), Halt> {
    let (mut stream, mut spool, mut viewers) = (None, None, Viewers::default());
    for Parcel { output, fragment } in parcels {
        let request_pads = element.request_pads();
        if let (Some((fragment, movie)), Output::Append(buffers)) = (fragment, &output) {
            viewers.send(&request_pads, &movie, fragment, buffers[1..].to_vec());
        }
        let stream = stream.get_or_insert_with(|| ByteStream::begin(&element.srcpad));
        match push(stream, &mut spool, output) {
            // Viewers come and go, and a live source goes on without any.
            Err(Halt::Flow(gst::FlowError::NotLinked))
                if !request_pads.is_empty() || pads::live_latency(&element.sinkpad).is_some() => {}
            outcome => outcome?,
        }
    }
    Ok(())
}

fn push(
    stream: &mut ByteStream,
    spool: &mut Option<Spool>,
    output: Output<gst::Buffer>,
) -> Result<(), Halt> {
    match output {
        Output::Append(buffers) => stream.append(buffers)?,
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
