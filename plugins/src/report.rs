//! What the elements tell the application, and their debug log.

use std::fmt::Display;
use std::time::Duration;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Warning;

/// Defines `CAT`, the debug category that is named after an element.
macro_rules! debug_category {
    ($name:expr, $description:expr) => {
        static CAT: once_cell::sync::Lazy<gst::DebugCategory> = once_cell::sync::Lazy::new(|| {
            gst::DebugCategory::new($name, gst::DebugColorFlags::empty(), Some($description))
        });
    };
}

pub(crate) use debug_category;

/// The debug category of an element of this plugin.
pub trait Logged: ElementImpl {
    fn category(&self) -> gst::DebugCategory;

    /// Logs an event that a pad takes or sends. Gaps come too often for the debug level.
    fn log_event(&self, pad: &gst::Pad, event: &gst::Event) {
        match event.view() {
            gst::EventView::Caps(caps) => {
                gst::info!(self.category(), obj = pad, "Caps {}", caps.caps())
            }
            gst::EventView::Segment(segment) => {
                gst::debug!(self.category(), obj = pad, "Segment {:?}", segment.segment())
            }
            gst::EventView::Gap(_) => gst::log!(self.category(), obj = pad, "{event:?}"),
            _ => gst::debug!(self.category(), obj = pad, "{event:?}"),
        }
    }

    /// Posts a warning, and logs it.
    fn warn(&self, domain: gst::StreamError, text: impl Display) {
        gst::warning!(self.category(), imp = self, "{text}");
        gst::element_imp_warning!(self, domain, ("{text}"));
    }

    /// Posts warnings. In strict mode the first loss is returned as an error instead.
    fn warn_or_refuse(
        &self,
        domain: gst::StreamError,
        warnings: impl IntoIterator<Item = Warning>,
        is_strict: bool,
    ) -> Result<(), gst::ErrorMessage> {
        for warning in warnings {
            if is_strict && warning.is_loss() {
                return Err(gst::error_msg!(domain, ("{}", j124::Error::Strict(warning.into()))));
            }
            self.warn(domain, warning);
        }
        Ok(())
    }

    /// Posts an error from a streaming thread.
    fn fail(&self, error: gst::ErrorMessage) {
        gst::debug!(self.category(), imp = self, "Failing: {error}");
        wait_for_gst_launch();
        self.post_error_message(error);
    }
}

/// `gst-launch-1.0` 1.22 quits its main loop on an error even if that has yet to start, and then
/// runs it for ever. No other program is kept waiting.
fn wait_for_gst_launch() {
    /// The loop never starts if the pipeline fails to pause.
    const LONGEST_WAIT: Duration = Duration::from_secs(1);
    if glib::prgname().is_some_and(|name| name == "gst-launch-1.0") {
        let (sender, is_running) = std::sync::mpsc::channel();
        glib::idle_add_once(move || _ = sender.send(()));
        let _ = is_running.recv_timeout(LONGEST_WAIT);
    }
}

/// The property that turns losses into errors.
pub fn strict_property() -> glib::ParamSpec {
    glib::ParamSpecBoolean::builder("strict")
        .blurb("Fail where a track, sample or cue would be dropped, or a time repaired")
        .mutable_ready()
        .build()
}
