//! Any container as MP4, without decoding its video.
//!
//! MPEG-TS has no index, and what a demuxer makes of its clock depends on where it began to read. So
//! it is read once, from its start, and every worker then seeks exactly in the copy.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};
use gst::prelude::*;

use super::{Input, Plan, Rewrapped};
use crate::folder::{self, Folder};
use crate::pipeline::{self, Pipeline};
use crate::work::{PATIENCE, Watch};

const QUEUE: &str = "queue max-size-time=0 max-size-buffers=0 max-size-bytes=67108864";

type Shared = Arc<Mutex<Rewrapped>>;

fn with<T>(shared: &Shared, change: impl FnOnce(&mut Rewrapped) -> T) -> T {
    change(&mut shared.lock().unwrap_or_else(std::sync::PoisonError::into_inner))
}

pub fn reuse_or_run(input: &Input, folder: &Folder, earlier: Option<&Plan>) -> Result<Rewrapped> {
    let target = folder.path().join(folder::SOURCE);
    let same = earlier.filter(|plan| plan.input == *input && target.is_file());
    if let Some(rewrapped) = same.and_then(|plan| plan.rewrapped.clone()) {
        return Ok(rewrapped);
    }
    folder.remove_drafts(folder::SOURCE);
    let draft = folder.draft(folder::SOURCE)?;
    let mut pipeline = Pipeline::new(
        "filesrc name=file blocksize=262144 ! parsebin name=streams \
         j124mux name=muxer profile=mp4 send-force-keyunit=false ! fdsink name=sink async=false sync=false",
    )?;
    pipeline.set_file(&input.path)?;
    pipeline
        .element::<gst::Element>("sink")
        .set_property("fd", std::os::fd::AsRawFd::as_raw_fd(&draft));
    let shared =
        Arc::new(Mutex::new(Rewrapped { video_caps: None, is_timed: true, warnings: Vec::new() }));
    let (muxer, notes) = (pipeline.element::<gst::Element>("muxer").downgrade(), shared.clone());
    pipeline.element::<gst::Element>("streams").connect_pad_added(move |_, pad| {
        if let Some(Err(error)) = muxer.upgrade().map(|muxer| link(pad, &muxer, &notes)) {
            let caps = caps_of(pad);
            let kind = caps.structure(0).map(|it| it.name().as_str()).unwrap_or_default();
            with(&notes, |it| it.warnings.push(format!("a stream of {kind} is left out: {error}")));
        }
    });
    pipeline.bin.connect_deep_element_added(|_, _, element| {
        if element.factory().is_some_and(|it| it.name() == "matroskademux") {
            element.connect_pad_added(|_, pad| keep_stored_times(pad));
        }
    });
    pipeline.set_state(gst::State::Playing)?;
    let (mut watch, mut size) = (Watch::new(None, PATIENCE), 0);
    while !pipeline.is_over {
        if std::mem::replace(&mut size, draft.as_file().metadata()?.len()) != size {
            watch.advance(0.0);
        }
        watch.check()?;
        let causes = || {
            String::from_iter(
                with(&shared, |it| it.warnings.clone()).iter().map(|it| format!("; {it}")),
            )
        };
        pipeline
            .poll(gst::ClockTime::SECOND)
            .with_context(|| format!("it cannot be read{}", causes()))?;
    }
    let mut rewrapped = with(&shared, |it| it.clone());
    rewrapped.warnings.append(&mut pipeline.warnings);
    drop(pipeline);
    draft.as_file().sync_all()?;
    // An earlier plan would take this copy for that of its own input.
    folder.remove_plan()?;
    draft.persist(target)?;
    Ok(rewrapped)
}

/// `matroskademux` moves its segment when it meets an earlier block, and over gaps.
fn keep_stored_times(pad: &gst::Pad) {
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, |_, info| {
        if let Some(event) = info.event_mut().filter(|it| it.type_() == gst::EventType::Segment) {
            *event = gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new());
        }
        gst::PadProbeReturn::Ok
    });
}

fn caps_of(pad: &gst::Pad) -> gst::Caps {
    pad.current_caps().unwrap_or_else(|| pad.query_caps(None))
}

fn link(pad: &gst::Pad, muxer: &gst::Element, shared: &Shared) -> Result<()> {
    let caps = caps_of(pad);
    let kind = caps.structure(0).context("it has no caps")?.name();
    let is_taken =
        |name: &str| muxer.pad_template(name).is_some_and(|it| it.caps().can_intersect(&caps));
    let (template, description) = match (kind.split('/').next(), pipeline::parser_for(&caps)) {
        (Some("video" | "image"), _) if with(shared, |it| it.video_caps.is_some()) => {
            if with(shared, |it| it.video_caps != Some(String::new())) {
                let problem = "its video goes on in another stream; cut the input there";
                gst::element_error!(muxer, gst::StreamError::Demux, ("{problem}"));
            }
            bail!("one video stream is encoded")
        }
        (Some("video" | "image"), _) => {
            ("video_%u", format!("{QUEUE} ! capssetter name=wrap replace=true join=false"))
        }
        (Some("audio"), _) if is_taken("audio_%u") => ("audio_%u", QUEUE.to_owned()),
        // MP4 has no place for this codec, and FLAC loses nothing more.
        (Some("audio"), _) => (
            "audio_%u",
            format!("{QUEUE} ! decodebin ! audioconvert ! flacenc quality=0 ! flacparse"),
        ),
        (_, Some(parser)) => ("subtitle_%u", format!("{QUEUE} ! {parser}")),
        _ if is_taken("subtitle_%u") => ("subtitle_%u", QUEUE.to_owned()),
        _ => bail!("it is not video, audio or plain text"),
    };
    let branch = pipeline::chain(&description)?;
    if let Some(wrap) = branch.by_name("wrap") {
        wrap.set_property("caps", opaque(&caps));
        observe(pad, shared);
    }
    let sinkpad = muxer.request_pad_simple(template).context("it starts after the others")?;
    let bin = muxer.parent().and_downcast::<gst::Bin>().context("the pipeline has stopped")?;
    bin.add(&branch)?;
    branch.static_pad("src").context("it has no output")?.link(&sinkpad)?;
    branch.sync_state_with_parent()?;
    pad.link(&branch.static_pad("sink").context("it has no input")?)?;
    Ok(())
}

/// Caps under which the muxer stores any video as it comes.
fn opaque(caps: &gst::Caps) -> gst::Caps {
    const ENTRY_SIZE: u8 = 86;
    let mut entry = [0; ENTRY_SIZE as usize];
    entry[3..8].copy_from_slice(&[ENTRY_SIZE, b'f', b'a', b'r', b'm']);
    let fields = caps.structure(0);
    for (name, place) in [("width", 32), ("height", 34)] {
        let length = fields.and_then(|it| it.get::<i32>(name).ok()).unwrap_or(0);
        entry[place..place + 2].copy_from_slice(&(length as u16).to_be_bytes());
    }
    gst::Caps::builder("video/x-j124-opaque")
        .field("sample-entry", gst::Buffer::from_slice(entry))
        .field_if_some("framerate", fields.and_then(|it| it.get::<gst::Fraction>("framerate").ok()))
        .build()
}

/// Notes the caps of the first frame, and any frame that does not say when it shows.
fn observe(pad: &gst::Pad, shared: &Shared) {
    with(shared, |it| it.video_caps = Some(String::new()));
    let shared = shared.clone();
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        let Some(buffer) = info.buffer() else { return gst::PadProbeReturn::Ok };
        with(&shared, |notes| {
            let caps = notes.video_caps.get_or_insert_default();
            // Some codecs have their headers as buffers, which a worker that seeks would miss.
            if caps.is_empty() {
                *caps = caps_of(pad).to_string();
                notes.is_timed &= !caps.contains("streamheader");
            }
            notes.is_timed &= buffer.pts().is_some();
        });
        gst::PadProbeReturn::Ok
    });
}
