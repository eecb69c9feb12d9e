//! Encoding one audio track, whole: each start of an encoder would add silence.

use std::fs::File;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use j124::{Nanos, Ticks, Timescale};

use super::Report;
use super::encoder::{Encoder, encoder_in};
use super::source::{self, Stream};
use super::watch::Watch;
use crate::folder::{Job, read_written};
use crate::pipeline;
use crate::plan::Chunk;
use crate::report::clock;

/// The samples by which these encoders delay their sound without saying so, as measured.
const UNSTATED_DELAYS: [(&str, u32); 6] = [
    ("avenc_aac", 1024),
    ("avenc_ac3", 256),
    ("avenc_eac3", 256),
    ("avenc_mp2", 481),
    ("lamemp3enc", 1105),
    ("voaacenc", 1600),
];
/// How far the encoded sound may be from the length of the decoded: a few frames of any codec.
const TOLERANCE: Nanos = Nanos::from_millis(300);

pub fn build(text: &str) -> Result<gst::Bin> {
    pipeline::chain(&format!("audioconvert ! audioresample ! {text}"))
}

pub fn encode(
    job: &Job,
    chunk: &Chunk,
    output: &File,
    watch: &mut Watch,
    is_trial: bool,
) -> Result<Report> {
    let audio = job.plan.audio.iter().find(|audio| audio.track == chunk.track);
    let branch =
        build(audio.and_then(|it| it.pipeline.as_deref()).context("the plan copies this track")?)?;
    let mut stream = Stream::of_track(job, chunk.track, Nanos::ZERO, watch)?;
    let (start, first) = stream.next(watch)?.context("the decoder gave no sound")?;
    // A broadcast may change its channels midway, or lose packets. The result does neither.
    let filters = "audioconvert ! audioresample ! capsfilter name=format ! audiorate name=filler skip-to-first=true";
    let mut encoder = Encoder::new(filters, "", Nanos::ZERO, output)?;
    let mut format = first.caps_owned().context("the decoder gave no caps")?;
    format.make_mut().set("layout", "interleaved");
    encoder.pipeline.element::<gst::Element>("format").set_property("caps", format);
    encoder.add(&branch, "audio_%u")?;
    encoder.pipeline.set_state(gst::State::Playing)?;

    let (mut widens_at, kept) = (None, channels(&first));
    let (mut next, mut end, times) = (Some((start, first)), start, chunk.times());
    while let Some((time, sample)) = next {
        widens_at = widens_at.or((channels(&sample) > kept).then_some(time));
        encoder.push((time, &sample), watch)?;
        end = time + source::duration(&sample);
        watch.advance((end - times.start).0 as f64 / (times.end - times.start).0.max(1) as f64);
        next = if is_trial && end >= times.end { None } else { stream.next(watch)? };
    }
    let mut warnings = std::mem::take(&mut stream.pipeline.warnings);
    warnings.extend(widens_at.map(|time| {
        format!(
            "the sound has more channels from {}, and is mixed down to those that it began with",
            clock(time)
        )
    }));
    let filler = encoder.pipeline.element::<gst::Element>("filler");
    warnings.extend(encoder.finish(watch, || output.metadata().map_or(0, |it| it.len() as usize))?);
    let (length, timescale) = measure(output)?;
    let filled = timescale.nanos(Ticks(filler.property::<u64>("add").cast_signed()));
    warnings.extend(
        (filled > TOLERANCE)
            .then(|| format!("gaps in the sound are filled with {filled} of silence")),
    );
    if !is_trial {
        ensure!(
            job.plan.allow_damage || end + TOLERANCE > times.end,
            "the decoder's sound ends at {end}. If the input is damaged there, --allow-damage goes on"
        );
        ensure!(
            length.distance(end - start) < TOLERANCE,
            "the encoder gave {length} of sound for {}",
            end - start
        );
    }
    let name =
        encoder_in(&branch).and_then(|it| it.factory()).map(|it| it.name()).unwrap_or_default();
    let delay =
        UNSTATED_DELAYS.iter().find(|(own, _)| name == *own).map_or(0, |(_, samples)| *samples);
    Ok(Report {
        start_ns: (start - timescale.nanos(Ticks::from(delay))).0,
        warnings,
        ..Report::default()
    })
}

fn channels(sample: &gst::Sample) -> Option<i32> {
    sample.caps()?.structure(0)?.get("channels").ok()
}

/// The length of the encoded sound, and its rate.
fn measure(file: &File) -> Result<(Nanos, Timescale)> {
    let (mut reader, mut source) = read_written(file)?;
    reader.measure(&mut source, usize::MAX)?;
    let track = reader.movie().tracks.first().context("the encoder gave no sound")?;
    Ok((reader.duration().unwrap_or_default(), track.timescale))
}
