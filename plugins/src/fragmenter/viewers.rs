//! The request pads of `j124fragmenter`: each is a stream of its own (J.124 Appendix III).

use std::collections::HashMap;

use gst::prelude::*;
use j124::Movie;
use j124::fragment::{Fragment, Restart};

use crate::byte_stream::ByteStream;

/// With key frames further apart than this, a new pad waits for the next one.
const MAX_BACKLOG: usize = 16 << 20;

#[derive(Default)]
pub struct Viewers {
    /// The fragments from the latest that a stream can start with, and their media.
    backlog: Vec<(Fragment, Vec<gst::Buffer>)>,
    /// By pad, with the peer that has had the header.
    streams: HashMap<gst::Pad, (gst::Pad, Restart, ByteStream)>,
}

impl Viewers {
    /// Sends a fragment to each of `pads` that is linked.
    pub fn send(
        &mut self,
        pads: &[gst::Pad],
        movie: &Movie,
        fragment: Fragment,
        media: Vec<gst::Buffer>,
    ) {
        self.streams.retain(|pad, (peer, restart, stream)| {
            pad.peer().as_ref() == Some(peer) && append(stream, restart.header(&fragment), &media)
        });
        let held: usize =
            self.backlog.iter().flat_map(|(_, media)| media).map(|buffer| buffer.size()).sum();
        if fragment.can_start() || held > MAX_BACKLOG {
            self.backlog.clear();
        }
        if fragment.can_start() || !self.backlog.is_empty() {
            self.backlog.push((fragment, media));
        }
        self.admit(pads, movie);
    }

    /// Starts a stream on each pad that has been linked since the last call.
    fn admit(&mut self, pads: &[gst::Pad], movie: &Movie) {
        let Some(((first, media), later)) = self.backlog.split_first() else { return };
        for pad in pads {
            if let Some(peer) = pad.peer().filter(|_| !self.streams.contains_key(pad))
                && let Ok((mut restart, head)) = Restart::new(movie, first)
            {
                let mut stream = ByteStream::begin(pad);
                if append(&mut stream, head, media)
                    && later.iter().all(|(fragment, media)| {
                        append(&mut stream, restart.header(fragment), media)
                    })
                {
                    self.streams.insert(pad.clone(), (peer, restart, stream));
                }
            }
        }
    }
}

/// Returns `false` if the branch is not running, and so must start anew. One that has ended or
/// failed is no reason to stop the others.
fn append(stream: &mut ByteStream, header: Vec<u8>, media: &[gst::Buffer]) -> bool {
    let buffers = [gst::Buffer::from_mut_slice(header)].into_iter().chain(media.iter().cloned());
    stream.append(buffers) != Err(gst::FlowError::Flushing)
}
