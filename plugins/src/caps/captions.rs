//! The caps of closed captions, and the samples of `c608` and `c708` tracks as `qtdemux` gives them.

use j124::Nanos;
use j124::caption::{Packing, Unpacker};
use j124::codec::OtherText;

const CEA_608: &str = "closedcaption/x-cea-608";
const CEA_708: &str = "closedcaption/x-cea-708";

const FORMS: [(&str, &str, Packing); 4] = [
    (CEA_708, "cc_data", Packing::CcData),
    (CEA_708, "cdp", Packing::Cdp),
    (CEA_608, "s334-1a", Packing::S334),
    (CEA_608, "raw", Packing::Pairs),
];

fn form(name: &str, format: &str) -> gst::Caps {
    gst::Caps::builder(name).field("format", format).build()
}

/// Every form.
pub fn template() -> gst::Caps {
    FORMS.iter().map(|(name, format, _)| form(name, format)).collect()
}

pub fn packing(caps: &gst::CapsRef) -> Option<Packing> {
    let known = FORMS.iter().find(|(name, format, _)| caps.is_subset(&form(name, format)));
    known.map(|(.., packing)| *packing)
}

/// Zero if the caps do not say.
pub fn frame_duration(caps: &gst::CapsRef) -> Nanos {
    let rate = caps.structure(0).and_then(|fields| super::video::ratio(fields, "framerate"));
    rate.map_or(Nanos::ZERO, |(frames, seconds)| {
        Nanos::from_seconds(seconds.into()) / i64::from(frames).max(1)
    })
}

/// The forms that tracks are given in.
pub fn track_template() -> gst::Caps {
    [OtherText::Cea608, OtherText::Cea708].iter().map(of_track_kind).collect()
}

fn of_track_kind(kind: &OtherText) -> gst::Caps {
    if *kind == OtherText::Cea608 { form(CEA_608, "s334-1a") } else { form(CEA_708, "cdp") }
}

/// A sample may hold the captions of many frames, and `ccconverter` needs a rate even so.
pub fn of_track(kind: &OtherText, sample_duration: Option<Nanos>) -> gst::Caps {
    let rate =
        sample_duration.and_then(|it| gst_video::guess_framerate(crate::time::clock_time(it)));
    let rate = rate.filter(|rate| *rate >= gst::Fraction::from(20));
    let mut caps = of_track_kind(kind);
    caps.make_mut().set("framerate", rate.unwrap_or(gst::Fraction::new(30_000, 1001)));
    caps
}

/// What a pad carries of a sample. `None` if that is nothing.
pub fn unwrap(kind: &OtherText, sample: &gst::Buffer) -> Option<gst::Buffer> {
    let bytes = sample.map_readable().ok()?;
    let content = match kind {
        OtherText::Cea608 => {
            Unpacker::new(Packing::QuickTime).unpack(&bytes, Nanos::ZERO, Nanos::ZERO).to_s334()
        }
        _ => j124::caption::distribution_packets(&bytes),
    };
    (!content.is_empty()).then(|| gst::Buffer::from_mut_slice(content))
}
