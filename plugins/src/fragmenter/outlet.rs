//! The thread of `j124fragmenter` that pushes.

use std::sync::Arc;

use gst::prelude::*;
use j124::Movie;
use j124::io::{Delivery, DeliveryError};
use j124::write::Action;

use super::imp::J124Fragmenter;
use super::viewers::Viewers;
use crate::byte_stream::ByteStream;
use crate::neighbours;
use crate::upstream::Halt;

/// What the reading thread hands to the pushing one.
pub enum Work {
    /// With the movie, once that is known.
    Write(Action<gst::Buffer>, Option<Arc<Movie>>),
    Pass(gst::Event),
}

impl Work {
    /// The bytes of its media.
    pub fn size(&self) -> usize {
        match self {
            Self::Write(action, _) => action.media().iter().map(|buffer| buffer.size()).sum(),
            Self::Pass(_) => 0,
        }
    }
}

pub fn push_all(element: &J124Fragmenter, work: impl Iterator<Item = Work>) -> Result<(), Halt> {
    let (mut stream, mut delivery, mut viewers) = (None, Delivery::new(None), Viewers::new());
    let settings = element.settings.lock().clone();
    for work in work {
        let stream = stream.get_or_insert_with(|| {
            let is_streamed = settings.layout.is_streamed(&element.srcpad);
            ByteStream::begin(element, &element.srcpad, settings.profile(), is_streamed)
        });
        let (action, movie) = match work {
            Work::Write(action, movie) => (action, movie),
            Work::Pass(event) => {
                viewers.pass(&event);
                element.srcpad.push_event(event);
                continue;
            }
        };
        let request_pads = element.request_pads();
        if let (Action::Append { media, fragment: Some(fragment), .. }, Some(movie)) =
            (&action, movie)
        {
            viewers.send(element, &request_pads, movie, fragment.clone(), media.clone());
        }
        match delivery.carry_out(action, stream) {
            Ok(()) => {}
            // Viewers come and go, and a live source goes on without any.
            Err(DeliveryError::Sink(gst::FlowError::NotLinked))
                if !request_pads.is_empty()
                    || neighbours::live_latency(&element.sinkpad).is_some() => {}
            Err(DeliveryError::Sink(flow)) => return Err(flow.into()),
            Err(DeliveryError::Spool { directory, cause }) => {
                return Err(Halt::Failure(gst::error_msg!(
                    gst::ResourceError::Write,
                    (
                        "Cannot spool to {}: {cause}. Set TMPDIR to a disk with room",
                        directory.display()
                    )
                )));
            }
        }
    }
    Ok(())
}
