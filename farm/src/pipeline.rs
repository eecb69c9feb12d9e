//! Running a pipeline from a plain loop.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow};
use gst::prelude::*;
use j124::Nanos;

/// The parser that gives `j124mux` what it needs of each kind of stream.
const PARSERS: [(&str, &str); 7] = [
    ("video/x-h264", "h264parse"),
    ("video/x-h265", "h265parse"),
    ("video/x-av1", "av1parse"),
    ("audio/x-ac3", "ac3parse"),
    ("audio/x-eac3", "ac3parse"),
    ("audio/x-flac", "flacparse"),
    ("application/x-ass", "ssaparse"),
];

/// Starts GStreamer with our elements built in, so that a node needs only this program.
pub fn init() -> Result<()> {
    static OUTCOME: OnceLock<Result<(), String>> = OnceLock::new();
    let start = || -> Result<()> {
        gst::init()?;
        gstj124::plugin_register_static()?;
        // Decoders of lossy formats differ in their rounding, and every chunk must have the same.
        let decoders = gst::ElementFactory::factories_with_type(
            gst::ElementFactoryType::DECODER | gst::ElementFactoryType::MEDIA_VIDEO,
            gst::Rank::MARGINAL,
        );
        decoders
            .iter()
            .filter(|it| it.name().starts_with("avdec_"))
            .for_each(|it| it.set_rank(gst::Rank::PRIMARY + 10));
        Ok(())
    };
    OUTCOME
        .get_or_init(|| start().map_err(|error| error.to_string()))
        .clone()
        .map_err(|it| anyhow!(it))
}

pub fn parser_for(caps: &gst::CapsRef) -> Option<&'static str> {
    let name = caps.structure(0)?.name();
    PARSERS.iter().find(|(kind, _)| name == kind).map(|(_, parser)| *parser)
}

/// A bin from a chain of elements in the syntax of `gst-launch-1.0`. No shell sees the text.
pub fn chain(description: &str) -> Result<gst::Bin> {
    init()?;
    let text =
        format!("identity name=first silent=true ! {description} ! identity name=last silent=true");
    let bin =
        gst::parse::bin_from_description_full(&text, false, None, gst::ParseFlags::FATAL_ERRORS)?;
    let bin: gst::Bin = bin.downcast().map_err(|_| anyhow!("it is not a pipeline"))?;
    for (element, name) in [("first", "sink"), ("last", "src")] {
        let target = bin
            .by_name(element)
            .and_then(|it| it.static_pad(name))
            .context("it has no such end")?;
        bin.add_pad(&gst::GhostPad::builder_with_target(&target)?.name(name).build())?;
    }
    Ok(bin)
}

pub fn clock_time(time: Nanos) -> gst::ClockTime {
    gst::ClockTime::from_nseconds(time.unsigned())
}

pub fn nanos(time: gst::Signed<gst::ClockTime>) -> Nanos {
    Nanos::from_unsigned(time.abs().nseconds()) * if time.is_negative() { -1 } else { 1 }
}

/// Stops when it is dropped.
pub struct Pipeline {
    pub bin: gst::Pipeline,
    bus: gst::Bus,
    pub warnings: Vec<String>,
    pub is_over: bool,
}

impl Pipeline {
    /// `description` is our own. Names of files and the user's text are set on its elements afterwards.
    pub fn new(description: &str) -> Result<Self> {
        init()?;
        let bin = gst::parse::launch_full(description, None, gst::ParseFlags::FATAL_ERRORS)?;
        let bin: gst::Pipeline = bin.downcast().map_err(|_| anyhow!("it is not a pipeline"))?;
        Ok(Self {
            bus: bin.bus().context("a pipeline has a bus")?,
            bin,
            warnings: Vec::new(),
            is_over: false,
        })
    }

    pub fn element<T: IsA<gst::Element>>(&self, name: &str) -> T {
        self.bin.by_name(name).and_then(|it| it.downcast().ok()).expect("the description has it")
    }

    /// Sets the location of the element that is named `file`.
    pub fn set_file(&self, path: &Path) -> Result<()> {
        let location = path.to_str().with_context(|| format!("{} is not UTF-8", path.display()))?;
        self.element::<gst::Element>("file").set_property("location", location);
        Ok(())
    }

    pub fn set_state(&mut self, state: gst::State) -> Result<()> {
        let outcome = self.bin.set_state(state);
        // A refusal has its reason on the bus.
        self.poll(gst::ClockTime::ZERO)?;
        Ok(outcome.map(drop)?)
    }

    /// Whether it has reached the state that it was last set to.
    pub fn is_settled(&self) -> bool {
        self.bin.state(gst::ClockTime::ZERO).0 != Ok(gst::StateChangeSuccess::Async)
    }

    /// Waits this long at most for a message. An error has GStreamer's own words.
    pub fn poll(&mut self, mut patience: gst::ClockTime) -> Result<()> {
        while let Some(message) = self.bus.timed_pop(patience) {
            let element = message.src().map(|source| source.name()).unwrap_or_default();
            match message.view() {
                gst::MessageView::Error(error) => {
                    // Its first line only says where in GStreamer's source it came from.
                    let debug = error.debug().unwrap_or_default();
                    let details =
                        String::from_iter(debug.lines().skip(1).map(|line| format!(" ({line})")));
                    return Err(anyhow!("{element}: {}{details}", error.error()));
                }
                gst::MessageView::Warning(warning) => {
                    let text = warning.error().to_string();
                    let is_new = self.warnings.len() < 16 && !self.warnings.contains(&text);
                    self.warnings.extend(is_new.then_some(text));
                }
                gst::MessageView::Eos(_) => self.is_over = true,
                _ => {}
            }
            patience = gst::ClockTime::ZERO;
        }
        Ok(())
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _ = self.bin.set_state(gst::State::Null);
    }
}
