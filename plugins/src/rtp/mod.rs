//! `rtptx3gpay`, `rtptx3gdepay`, `rtptigrpay` and `rtptigrdepay`: timed text and graphics over RTP.
//!
//! ```text
//! gst-launch-1.0 filesrc location=in.srt ! tx3gparse ! rtptx3gpay ! udpsink host=127.0.0.1 port=5004
//! ```
//!
//! Text and graphics share a payload format, so each direction is one base class, and the four
//! elements add only their names and caps.

mod alarm;
mod depay;
mod pay;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_rtp::subclass::prelude::*;
use j124::Timescale;
use j124::rtp::Parameters;
use j124::text::Syntax;
use once_cell::sync::Lazy;

use crate::{caps, pads};

glib::wrapper! {
    pub struct Pay(ObjectSubclass<pay::Pay>) @extends gst_rtp::RTPBasePayload, gst::Element, gst::Object;
}

glib::wrapper! {
    pub struct Depay(ObjectSubclass<depay::Depay>) @extends gst_rtp::RTPBaseDepayload, gst::Element, gst::Object;
}

#[allow(unsafe_code, reason = "the trait is unsafe, and its defaults suit a class without methods")]
mod subclassing {
    use super::*;

    // SAFETY: neither class adds anything to its parent's class structure.
    unsafe impl<T: RTPBasePayloadImpl> IsSubclassable<T> for Pay {}
    unsafe impl<T: RTPBaseDepayloadImpl> IsSubclassable<T> for Depay {}
}

/// GStreamer has encoding names in capitals.
fn encoding_name(syntax: Syntax) -> String {
    j124::rtp::encoding_name(syntax).to_uppercase()
}

fn clock_rate(fields: &gst::StructureRef) -> Option<Timescale> {
    Timescale::new(fields.get::<i32>("clock-rate").ok()?.try_into().ok()?)
}

/// A value that cannot be read is left out, and goes to `report`.
fn parameters(fields: &gst::StructureRef, mut report: impl FnMut(j124::Error)) -> Parameters {
    let mut parameters = Parameters::default();
    for (name, value) in fields.iter() {
        // gst-launch parses `width=176` as an integer, so each value is converted to a string.
        let text = value.transform::<String>().ok().and_then(|text| text.get::<String>().ok());
        parameters.set(name, &text.unwrap_or_default()).unwrap_or_else(&mut report);
    }
    parameters
}

fn rtp_caps(syntax: Syntax) -> gst::caps::Builder<gst::caps::NoFeature> {
    gst::Caps::builder("application/x-rtp")
        .field("clock-rate", gst::IntRange::new(1, i32::MAX))
        .field("encoding-name", encoding_name(syntax))
}

fn pay_templates(syntax: Syntax) -> Vec<gst::PadTemplate> {
    let output =
        rtp_caps(syntax).field("media", "video").field("payload", gst::IntRange::new(96, 127));
    pads::filter_templates(&caps::text::template_of(syntax), &output.build())
}

fn depay_templates(syntax: Syntax) -> Vec<gst::PadTemplate> {
    // GPAC calls the media "text".
    let input = rtp_caps(syntax).field("media", gst::List::new(["video", "text"]));
    pads::filter_templates(&input.build(), &caps::text::template_of(syntax))
}

/// The debug category of whichever element an instance of a base class is.
fn category(element: &gst::Element) -> gst::DebugCategory {
    let own = CATEGORIES.iter().find(|(name, _)| *name == element.type_().name());
    own.map_or(*gst::CAT_RUST, |(_, category)| *category)
}

macro_rules! elements {
    ($($name:ident: $type_name:literal, $parent:ident, $base:ident, $base_impl:ident, $templates:expr, $metadata:tt;)*) => {
        $(mod $name {
            use super::*;

            #[derive(Default)]
            pub struct Imp;

            glib::wrapper! {
                pub struct Element(ObjectSubclass<Imp>) @extends $parent, gst_rtp::$base, gst::Element, gst::Object;
            }

            #[glib::object_subclass]
            impl ObjectSubclass for Imp {
                const NAME: &'static str = $type_name;
                type Type = Element;
                type ParentType = $parent;
            }

            impl ObjectImpl for Imp {}
            impl GstObjectImpl for Imp {}
            impl $base_impl for Imp {}

            impl ElementImpl for Imp {
                crate::element_metadata! $metadata;

                fn pad_templates() -> &'static [gst::PadTemplate] {
                    static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| $templates);
                    &TEMPLATES
                }
            }
        })*

        /// Each element's debug category, keyed by its GType name.
        static CATEGORIES: Lazy<Vec<(&str, gst::DebugCategory)>> = Lazy::new(|| {
            let category = |name: &str, description: &str| gst::DebugCategory::new(name, gst::DebugColorFlags::empty(), Some(description));
            vec![$(($type_name, category(stringify!($name), $metadata.0))),*]
        });

        pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
            Lazy::force(&CATEGORIES);
            $(gst::Element::register(Some(plugin), stringify!($name), gst::Rank::SECONDARY, $name::Element::static_type())?;)*
            Ok(())
        }
    };
}

elements! {
    rtptx3gpay: "GstRtpTx3gPay", Pay, RTPBasePayload, RTPBasePayloadImpl, pay_templates(Syntax::Text),
        ("RTP timed text payloader", "Codec/Payloader/Network/RTP", "Packs 3GPP timed text into RTP (RFC 4396)");
    rtptx3gdepay: "GstRtpTx3gDepay", Depay, RTPBaseDepayload, RTPBaseDepayloadImpl, depay_templates(Syntax::Text),
        ("RTP timed text depayloader", "Codec/Depayloader/Network/RTP", "Unpacks 3GPP timed text from RTP (RFC 4396)");
    rtptigrpay: "GstRtpTigrPay", Pay, RTPBasePayload, RTPBasePayloadImpl, pay_templates(Syntax::Graphics),
        ("RTP timed graphics payloader", "Codec/Payloader/Network/RTP", "Packs 3GPP timed graphics into RTP (TS 26.430)");
    rtptigrdepay: "GstRtpTigrDepay", Depay, RTPBaseDepayload, RTPBaseDepayloadImpl, depay_templates(Syntax::Graphics),
        ("RTP timed graphics depayloader", "Codec/Depayloader/Network/RTP", "Unpacks 3GPP timed graphics from RTP (TS 26.430)");
}
