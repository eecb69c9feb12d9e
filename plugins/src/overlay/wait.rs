//! How video that is not live waits for its text.

use std::time::Duration;

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use parking_lot::MutexGuard;

use super::CAT;
use super::cues::Cues;
use super::imp::Tx3gOverlay;
use crate::neighbours;
use crate::text::Supply;

/// How long video waits for text that may never come, such as an application's.
const PATIENCE: Duration = Duration::from_secs(3);
/// How long video waits for `Supply::Likely` text. For `Supply::Sure` text it warns after this long
/// and keeps waiting.
const LONG_PATIENCE: Duration = Duration::from_secs(10);
/// How often waiting video asks whether the text is still coming.
const TICK: Duration = Duration::from_millis(100);

impl Tx3gOverlay {
    /// Waits until the text is known beyond running time `time`, or will not come by itself.
    pub(super) fn wait_for_text(
        &self,
        cues: &mut MutexGuard<'_, Cues>,
        time: Nanos,
    ) -> Result<(), gst::FlowError> {
        let (mut waited, mut doubted) = (Duration::ZERO, Duration::ZERO);
        while let Some(known) = cues.known_until
            && (known <= time || (cues.input.may_overlap() && cues.settled_until <= Some(time)))
            && !cues.is_video_stale
            && self.text_sinkpad.is_linked()
        {
            if cues.is_video_flushing {
                return Err(gst::FlowError::Flushing);
            }
            let before = (cues.known_until, cues.settled_until);
            let film = std::slice::from_ref(&self.video_sinkpad);
            let supply = MutexGuard::unlocked(cues, || Supply::of(&self.text_sinkpad, film));
            if before != (cues.known_until, cues.settled_until) {
                continue;
            }
            // A cue already covers this frame. One that might overlap it is not worth waiting for
            // when the supply is unknown.
            if known > time && supply == Supply::Unknown {
                break;
            }
            if waited.is_zero() {
                gst::debug!(
                    CAT,
                    imp = self,
                    "Waiting for the text at {time}; its supply is {supply:?}"
                );
            }
            if !self.cues_changed.wait_for(cues, TICK).timed_out() {
                continue;
            }
            waited += TICK;
            doubted = if supply == Supply::Sure { Duration::ZERO } else { doubted + TICK };
            if doubted >= if supply == Supply::Likely { LONG_PATIENCE } else { PATIENCE } {
                self.go_on_without_text(cues, time, supply);
            } else if waited == LONG_PATIENCE {
                let hint = format!(
                    "The text at {time} has not come for {waited:?}; the video keeps waiting"
                );
                self.warn_unlocked(cues, vec![hint]);
            }
        }
        Ok(())
    }

    /// Stops waiting. It may warn now, since the pipeline could end before a late cue is reported.
    fn go_on_without_text(&self, cues: &mut MutexGuard<'_, Cues>, time: Nanos, supply: Supply) {
        cues.known_until = None;
        let note =
            format!("No text has come for the frame at {time}; the video goes on without it");
        // A slow demuxer may not have linked its pad yet. Then no source is found, and we warn.
        let has_source = MutexGuard::unlocked(cues, || {
            self.text_sinkpad.sticky_event::<gst::event::StreamStart>(0).is_some()
                || neighbours::source_uri(&self.text_sinkpad).is_some()
        });
        match supply == Supply::Likely || !has_source {
            true => self.warn_unlocked(cues, vec![note]),
            false => gst::info!(CAT, imp = self, "{note}"),
        }
    }
}
