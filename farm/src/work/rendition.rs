//! One `--video` pipeline, and what goes into its encoder and comes out.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use gst::prelude::*;
use j124::Nanos;

use super::encoder::{Encoder, encoder_in, time_at};
use crate::frames::ROUNDING;
use crate::pipeline;

/// The key frames of a ladder are this far apart, unless its encoders say otherwise.
const KEY_INTERVAL: Nanos = Nanos::from_seconds(2);
const OPTIONS: &str = "option-string";
const KEY_LIMIT: &str = "key-int-max";

pub fn build(text: &str) -> Result<gst::Bin> {
    pipeline::chain(&format!("videoconvert ! videoscale ! {text}"))
}

#[derive(Default)]
pub struct Traffic {
    /// The times of the frames that the encoder was given, and how long each lasts by their caps.
    pub taken: Vec<Nanos>,
    pub frame_duration: Option<Nanos>,
    /// How many frames were kept from it, because their time was not after that of the one before.
    pub repeated: usize,
    /// The times of the frames that it gave, and of its key frames.
    pub given: Vec<Nanos>,
    pub keys: Vec<Nanos>,
}

#[derive(Default, Clone)]
pub struct Rendition(Arc<Mutex<Traffic>>);

impl Rendition {
    /// Adds each pipeline to `encoder`, for the frames in `times`.
    pub fn add_all(
        encoder: &Encoder,
        pipelines: &[String],
        times: Range<Nanos>,
    ) -> Result<Vec<Self>> {
        let branches = pipelines.iter().map(|text| build(text)).collect::<Result<Vec<_>>>()?;
        let limits =
            Vec::from_iter(branches.iter().map(|it| encoder_in(it).and_then(|it| key_limit(&it))));
        let is_ladder = branches.len() > 1;
        let forces_keys =
            is_ladder && limits.iter().any(|limit| limit.is_none() || *limit != limits[0]);
        let add = |((branch, text), limit): ((&gst::Bin, &String), &Option<String>)| {
            let (rendition, element) = (Self::default(), encoder_in(branch));
            element
                .iter()
                .for_each(|element| tune(element, is_ladder, forces_keys && limit.is_none()));
            // Filters before the encoder get the frames around the chunk too, so that no seam shows.
            let gate = element.and_then(|it| it.static_pad("sink")).or(branch.static_pad("sink"));
            rendition.guard(&gate.context("it has no input")?, times.clone(), forces_keys);
            rendition
                .observe(&encoder.add(branch, "video_%u").with_context(|| format!("{text:?}"))?);
            Ok(rendition)
        };
        branches.iter().zip(pipelines).zip(&limits).map(add).collect()
    }

    pub fn traffic(&self) -> MutexGuard<'_, Traffic> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn guard(&self, pad: &gst::Pad, times: Range<Nanos>, forces_keys: bool) {
        let own = self.clone();
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            let time = info.buffer().and_then(|buffer| time_at(pad, buffer));
            let (time, mut traffic) =
                (time.filter(|&it| times.contains(&(it + ROUNDING))), own.traffic());
            let is_repeat =
                time.zip(traffic.taken.last()).is_some_and(|(time, &last)| time <= last + ROUNDING);
            traffic.repeated += usize::from(is_repeat);
            let Some(time) = time.filter(|_| !is_repeat) else {
                // `Drop` makes GStreamer 1.22 free the buffer that the bindings have freed.
                info.take_buffer();
                return gst::PadProbeReturn::Handled;
            };
            let group = |time: Nanos| (time - times.start + ROUNDING).0 / KEY_INTERVAL.0;
            let starts_group = traffic.taken.last().is_some_and(|&last| group(last) < group(time));
            traffic.frame_duration = traffic.frame_duration.or_else(|| frame_duration(pad));
            traffic.taken.push(time);
            drop(traffic);
            if forces_keys && starts_group {
                let request = gst_video::DownstreamForceKeyUnitEvent::builder()
                    .running_time(pipeline::clock_time(time));
                pad.send_event(request.build());
            }
            gst::PadProbeReturn::Ok
        });
    }

    fn observe(&self, pad: &gst::Pad) {
        let own = self.clone();
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            if let Some((buffer, time)) = info.buffer().and_then(|it| Some((it, time_at(pad, it)?)))
            {
                let mut traffic = own.traffic();
                traffic.given.push(time);
                traffic.keys.extend(
                    (!buffer.flags().contains(gst::BufferFlags::DELTA_UNIT)).then_some(time),
                );
            }
            gst::PadProbeReturn::Ok
        });
    }
}

fn frame_duration(pad: &gst::Pad) -> Option<Nanos> {
    let rate = pad.current_caps()?.structure(0)?.get::<gst::Fraction>("framerate").ok()?;
    Nanos::from_seconds(rate.denom().into()).0.checked_div(rate.numer().into()).map(Nanos)
}

fn is_x26x(element: &gst::Element) -> Option<bool> {
    let name = element.factory()?.name();
    matches!(&*name, "x264enc" | "x265enc").then(|| name == "x264enc")
}

fn options(element: &gst::Element) -> String {
    element.property::<Option<String>>(OPTIONS).unwrap_or_default()
}

/// The longest group of pictures that the user has set on x264 or x265.
fn key_limit(element: &gst::Element) -> Option<String> {
    is_x26x(element)?;
    let by_option =
        options(element).split(':').find_map(|it| Some(it.strip_prefix("keyint=")?.to_owned()));
    by_option.or_else(|| {
        element.property_value(KEY_LIMIT).serialize().ok().map(String::from).filter(|it| it != "0")
    })
}

/// Sets what chunks and ladders need of x264 and x265. The user's own options come later, and win.
fn tune(element: &gst::Element, is_ladder: bool, leaves_keys_to_us: bool) {
    let Some(is_x264) = is_x26x(element) else { return };
    let own = options(element);
    let wanted = [
        // Otherwise the parameter sets depend on the content.
        (is_x264, "stitchable=1"),
        (is_ladder, "scenecut=0"),
        (leaves_keys_to_us, "keyint=100000"),
        (true, &own),
    ];
    let all = Vec::from_iter(
        wanted.iter().filter(|(is_wanted, it)| *is_wanted && !it.is_empty()).map(|it| it.1),
    );
    element.set_property(OPTIONS, all.join(":"));
}
