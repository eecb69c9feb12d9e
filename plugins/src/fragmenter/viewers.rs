//! The request pads of `j124fragmenter`: each is a stream of its own (J.124 Appendix III).

use std::collections::HashMap;

use gst::prelude::*;
use j124::Movie;
use j124::fragment::{Fragment, Restart};
use j124::mux::FragmentInfo;

use super::imp::J124Fragmenter;
use crate::byte_stream::ByteStream;

/// With key frames further apart than this, a new pad waits for the next one.
const MAX_BACKLOG: usize = 16 << 20;

/// A fragment whose media all viewers share.
pub struct Shared {
    pub info: FragmentInfo,
    pub fragment: Fragment,
    pub media: Vec<gst::Buffer>,
}

impl Shared {
    /// Returns `false` if the branch is not running, and so must start anew. One that has ended or
    /// failed is no reason to stop the others.
    fn append_to(&self, stream: &mut ByteStream, header: Vec<u8>) -> bool {
        let buffers = [&[gst::Buffer::from_mut_slice(header)], &self.media[..]].concat();
        stream.append(buffers, Some(&self.info)) != Err(gst::FlowError::Flushing)
    }
}

#[derive(Default)]
pub struct Viewers {
    /// The fragments from the latest that a stream can start with.
    backlog: Vec<Shared>,
    /// By pad, with the peer that has had the header.
    streams: HashMap<gst::Pad, (gst::Pad, Restart, ByteStream)>,
}

impl Viewers {
    /// Sends a fragment to each of `pads` that is linked.
    pub fn send(
        &mut self,
        element: &J124Fragmenter,
        pads: &[gst::Pad],
        movie: &Movie,
        next: Shared,
    ) {
        self.streams.retain(|pad, (peer, restart, stream)| {
            pad.peer().as_ref() == Some(peer)
                && next.append_to(stream, restart.header(&next.fragment))
        });
        let held: usize =
            self.backlog.iter().flat_map(|held| &held.media).map(|buffer| buffer.size()).sum();
        if next.fragment.can_start() || held > MAX_BACKLOG {
            self.backlog.clear();
        }
        if next.fragment.can_start() || !self.backlog.is_empty() {
            self.backlog.push(next);
        }
        self.admit(element, pads, movie);
    }

    /// Sends an event to each viewer that has had its header.
    pub fn pass(&self, event: &gst::Event) {
        for pad in self.streams.keys() {
            pad.push_event(event.clone());
        }
    }

    /// Starts a stream on each pad that has been linked since the last call.
    fn admit(&mut self, element: &J124Fragmenter, pads: &[gst::Pad], movie: &Movie) {
        let Some((first, later)) = self.backlog.split_first() else { return };
        for pad in pads {
            if let Some(peer) = pad.peer().filter(|_| !self.streams.contains_key(pad))
                && let Ok((mut restart, head)) = Restart::new(movie, &first.fragment)
            {
                let mut stream = ByteStream::begin(element, pad, true);
                if first.append_to(&mut stream, head)
                    && later
                        .iter()
                        .all(|next| next.append_to(&mut stream, restart.header(&next.fragment)))
                {
                    self.streams.insert(pad.clone(), (peer, restart, stream));
                }
            }
        }
    }
}
