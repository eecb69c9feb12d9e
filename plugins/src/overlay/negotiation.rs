//! The caps of `tx3goverlay`, and whether it blends text or attaches it.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_video::{CAPS_FEATURE_META_GST_VIDEO_OVERLAY_COMPOSITION as OVERLAY_FEATURE, VideoInfo};

use super::canvas::{Canvas, View};
use super::extend::{self, Extender};
use super::imp::Tx3gOverlay;
use super::rect::Rect;
use super::settings::Placement;
use super::sprite::Target;

pub enum Method {
    Blend(Target),
    /// GStreamer's own blending, which is slower and knows every format.
    Compose,
    Attach,
}

/// What has been agreed with downstream.
pub struct Output {
    pub info: VideoInfo,
    /// The output frame's bounds, measured from the top left corner of the picture.
    pub frame: Rect,
    pub extender: Option<Extender>,
    pub method: Method,
    pub canvas: Canvas,
    pub views: Vec<View>,
    /// Frame pixels for each pixel of the canvas, across and down.
    pub scale: (f64, f64),
}

/// The formats that blend fastest come first.
fn blendable() -> gst::Caps {
    let others =
        gst_video::VideoFormat::iter_raw().filter(|format| !Target::FORMATS.contains(format));
    gst_video::VideoCapsBuilder::new()
        .format_list(Target::FORMATS.into_iter().chain(others))
        .build()
}

/// Any raw video can carry the meta.
pub fn video_template() -> gst::Caps {
    let mut caps = blendable();
    caps.merge(gst_video::VideoCapsBuilder::new().any_features().build());
    caps
}

fn with_feature(caps: &gst::Caps, has_feature: bool) -> gst::Caps {
    let mut changed = gst::Caps::new_empty();
    for (fields, features) in caps.iter_with_features() {
        let mut features = features.to_owned();
        if !features.is_any() {
            features.remove(OVERLAY_FEATURE);
            if has_feature {
                features.add(OVERLAY_FEATURE);
            } else if features.is_empty() {
                features.add(gst::CAPS_FEATURE_MEMORY_SYSTEM_MEMORY);
            }
        }
        changed.make_mut().append_structure_full(fields.to_owned(), Some(features));
    }
    changed
}

fn only_with_feature(caps: &gst::Caps) -> gst::Caps {
    let having = caps
        .iter_with_features()
        .filter(|(_, features)| !features.is_any() && features.contains(OVERLAY_FEATURE));
    having.map(|(fields, features)| (fields.to_owned(), features.to_owned())).collect()
}

impl Tx3gOverlay {
    /// What one video pad can carry, given the peer of the `other`.
    pub(super) fn video_caps(&self, other: &gst::Pad, filter: Option<gst::Caps>) -> gst::Caps {
        let first = gst::CapsIntersectMode::First;
        let mut peer = other.peer_query_caps(None).intersect_with_mode(&video_template(), first);
        if self.settings.lock().placement == Placement::Extend {
            peer.make_mut().iter_mut().for_each(|fields| fields.remove_fields(["width", "height"]));
        }
        let mut caps = peer.intersect_with_mode(&blendable(), first);
        if other.direction() == gst::PadDirection::Src {
            let attaching = only_with_feature(&peer);
            caps.merge(with_feature(&attaching, false));
            caps.merge(attaching);
        } else {
            caps.merge(with_feature(&peer, true));
        }
        filter.map_or(caps.clone(), |filter| filter.intersect_with_mode(&caps, first))
    }

    /// Sends caps for frames that cover `frame`, and learns whether downstream takes the meta.
    pub(super) fn negotiate(&self, input_caps: &gst::Caps, frame: Rect) -> Option<Output> {
        let input = VideoInfo::from_caps(input_caps).ok()?;
        let is_system_memory = input_caps.features(0).is_none_or(|features| {
            features.is_empty() || features.contains(gst::CAPS_FEATURE_MEMORY_SYSTEM_MEMORY)
        });
        let mut plain = input_caps.clone();
        plain.make_mut().set("width", frame.width());
        plain.make_mut().set("height", frame.height());
        let info = VideoInfo::from_caps(&plain).ok()?;
        let attaching = with_feature(&plain, true);

        let send = |caps: &gst::Caps| {
            self.srcpad.current_caps().as_ref() == Some(caps)
                || self.srcpad.push_event(gst::event::Caps::new(caps))
        };
        let wanted = self.srcpad.peer_query_caps(None);
        let names_feature = only_with_feature(&wanted).can_intersect(&attaching);
        // Some sinks answer an allocation query only after they have had caps.
        if !send(if names_feature { &attaching } else { &plain }) {
            return None;
        }
        let window =
            wanted.can_intersect(&attaching).then(|| self.overlay_window(&attaching)).flatten();
        let must_attach = plain == attaching || !wanted.can_intersect(&plain);
        let method = match is_system_memory && window.is_none() && !must_attach {
            true => {
                send(&plain).then(|| Target::new(&input).map_or(Method::Compose, Method::Blend))?
            }
            false => send(&attaching).then_some(Method::Attach)?,
        };
        let verb = if matches!(method, Method::Attach) { "Attaching" } else { "Blending" };
        gst::debug!(
            super::CAT,
            imp = self,
            "{verb} text, with caps {:?}",
            self.srcpad.current_caps()
        );

        let display_size = extend::display_size(&input);
        let mut canvas =
            Canvas { frame, picture: (input.width().into(), input.height().into()), display_size };
        if let (Method::Attach, Some((width @ 1..=16_384, height @ 1..=16_384))) = (&method, window)
        {
            let shown = extend::display_size(&info);
            let down = (f64::from(width) / shown.0).min(f64::from(height) / shown.1);
            let across = down * display_size.0 / canvas.picture.0;
            let scaled = j124::text::Area::sized(
                f64::from(frame.left) * across,
                f64::from(frame.top) * down,
                shown.0 * down,
                shown.1 * down,
            );
            if !Rect::nearest(scaled).is_empty() {
                (canvas.frame, canvas.picture) =
                    (Rect::nearest(scaled), (display_size.0 * down, display_size.1 * down));
            }
        }
        let extender = if frame == extend::picture(&input) {
            None
        } else {
            Some(Extender::new(&input, &info, frame)?)
        };
        let scale = (
            f64::from(frame.width()) / f64::from(canvas.frame.width()),
            f64::from(frame.height()) / f64::from(canvas.frame.height()),
        );
        let (canvas, views) = canvas.split(&input);
        Some(Output { info, frame, extender, method, canvas, views, scale })
    }

    /// `None` unless downstream draws the meta. The size of its window is zero if it gives none.
    fn overlay_window(&self, caps: &gst::Caps) -> Option<(u32, u32)> {
        let mut query = gst::query::Allocation::new(Some(caps), false);
        self.srcpad.peer_query(&mut query);
        let api = gst_video::VideoOverlayCompositionMeta::meta_api();
        let (_, parameters) = query.allocation_metas().find(|(kind, _)| *kind == api)?;
        Some(
            parameters
                .and_then(|fields| fields.get("width").ok().zip(fields.get("height").ok()))
                .unwrap_or_default(),
        )
    }
}
