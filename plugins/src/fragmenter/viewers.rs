//! The request pads of `j124fragmenter`: each is a stream of its own (J.124 Appendix III).

use std::collections::HashMap;
use std::sync::Arc;

use gst::prelude::*;
use j124::Movie;
use j124::fragment::{Backlog, Fragment, SharedFragment, ViewerStream};

use super::imp::J124Fragmenter;
use crate::byte_stream::ByteStream;

/// With key frames further apart than this many bytes, a new pad waits for the next one.
const MAX_BACKLOG: u64 = 16 << 20;

type Shared = SharedFragment<Vec<gst::Buffer>>;

/// Returns `false` if the branch is not running, and so must start anew. One that has ended or
/// failed is no reason to stop the others.
fn append(output: &mut ByteStream, header: Vec<u8>, shared: &Shared) -> bool {
    output.send(header, shared.media.clone(), Some(&shared.fragment))
        != Err(gst::FlowError::Flushing)
}

pub struct Viewers {
    /// The fragments from the latest that a stream can start with.
    backlog: Backlog<Vec<gst::Buffer>>,
    /// By pad, with the peer that has had the header.
    streams: HashMap<gst::Pad, (gst::Pad, ViewerStream, ByteStream)>,
}

impl Viewers {
    pub fn new() -> Self {
        Self { backlog: Backlog::new(usize::MAX, MAX_BACKLOG), streams: HashMap::new() }
    }

    /// Sends a fragment to each of `pads` that is linked.
    pub fn send(
        &mut self,
        element: &J124Fragmenter,
        pads: &[gst::Pad],
        movie: Arc<Movie>,
        fragment: Fragment,
        media: Vec<gst::Buffer>,
    ) {
        if fragment.can_start() {
            self.backlog.clear();
        }
        let next = self.backlog.push(movie, fragment, media);
        self.streams.retain(|pad, (peer, stream, output)| {
            pad.peer().as_ref() == Some(peer)
                && append(output, stream.header(&next.fragment), &next)
        });
        self.admit(element, pads);
    }

    /// Sends an event to each viewer that has had its header.
    pub fn pass(&self, event: &gst::Event) {
        for pad in self.streams.keys() {
            pad.push_event(event.clone());
        }
    }

    /// Starts a stream on each pad that has been linked since the last call.
    fn admit(&mut self, element: &J124Fragmenter, pads: &[gst::Pad]) {
        let Some(first) = self.backlog.latest_start() else { return };
        for pad in pads {
            if let Some(peer) = pad.peer().filter(|_| !self.streams.contains_key(pad))
                && let Ok((mut stream, head, header)) =
                    ViewerStream::in_parts(&first.movie, &first.fragment)
            {
                let mut output =
                    ByteStream::begin(element, pad, first.movie.output_profile(), true);
                let has_begun = match header.is_empty() {
                    true => append(&mut output, head, first),
                    false => {
                        output.send(head, Vec::new(), None).is_ok()
                            && append(&mut output, header, first)
                    }
                };
                let mut later =
                    (first.number + 1..).map_while(|number| self.backlog.numbered(number));
                if has_begun
                    && later.all(|next| append(&mut output, stream.header(&next.fragment), next))
                {
                    self.streams.insert(pad.clone(), (peer, stream, output));
                }
            }
        }
    }
}
