//! Between caps and the library's formats, with both directions of a codec side by side.

pub mod audio;
pub mod captions;
mod pcm;
pub mod text;
pub mod video;

use j124::codec::{Format, SampleEntry};
use j124::text::TextFormat;
use j124::{Movie, Nanos, Track, TrackKind};

/// The media type of a J.124 byte stream.
pub const J124: &str = "video/x-j124";

/// The field that takes the further boxes of a sample entry from the demuxer to the muxer.
const OTHER_BOXES: &str = "j124-entry-boxes";
/// The field with the whole sample entry of a codec that is not known.
const SAMPLE_ENTRY: &str = "sample-entry";

/// Every byte stream that the reader takes.
pub fn containers() -> gst::Caps {
    let names = [J124, "video/quicktime", "audio/x-m4a", "application/x-3gp"];
    names.into_iter().map(gst::Structure::new_empty).collect()
}

/// What pads for this kind of track are called, as in `mp4mux` and `qtdemux`.
pub fn pad_prefix(kind: TrackKind) -> &'static str {
    match kind {
        TrackKind::Video => "video",
        TrackKind::Audio => "audio",
        TrackKind::Text => "subtitle",
    }
}

/// What the samples of a track show that its sample entry does not say.
#[derive(Default, Clone, Copy)]
pub struct Observed {
    pub sample_duration: Option<Nanos>,
    pub mpeg_audio_layer: Option<u8>,
}

/// The caps of the samples of `track` that use this description. Those of text hold all of its
/// descriptions, and so never change.
pub fn of_track(movie: &Movie, track: &Track, description: u16, observed: Observed) -> gst::Caps {
    match track.descriptions[usize::from(description)].format() {
        Format::Video(format) => video::to_caps(format, track, observed.sample_duration),
        Format::Audio(format) => audio::to_caps(format, observed.mpeg_audio_layer),
        Format::OtherText(kind) => captions::of_track(kind, observed.sample_duration),
        _ => text::to_caps(&TextFormat::of_track(track, movie)),
    }
}

/// The error says what the caps lack.
pub fn to_format(kind: TrackKind, caps: &gst::CapsRef) -> Result<Format, String> {
    if let Some(entry) = bytes_in(structure(caps)?, SAMPLE_ENTRY) {
        let entry = SampleEntry::of_track(kind, &entry).map_err(|error| error.to_string())?;
        let mut format = entry.format().clone();
        match (&mut format, structure(caps)?) {
            (Format::Video(video), fields) => video.frame_rate = video::ratio(fields, "framerate"),
            (Format::Audio(audio), fields) => {
                audio.rate = positive(fields, "rate").unwrap_or(audio.rate)
            }
            _ => {}
        }
        return Ok(format);
    }
    match kind {
        TrackKind::Video => video::from_caps(caps).map(Format::Video),
        TrackKind::Audio => audio::from_caps(caps).map(Format::Audio),
        TrackKind::Text => Err("text has no frames".to_owned()),
    }
}

fn structure(caps: &gst::CapsRef) -> Result<&gst::StructureRef, String> {
    caps.structure(0).ok_or_else(|| "the caps are empty".to_owned())
}

fn positive<T: TryFrom<i32>>(structure: &gst::StructureRef, field: &str) -> Result<T, String> {
    let value = structure.get::<i32>(field).ok().filter(|&value| value > 0);
    value.and_then(|value| value.try_into().ok()).ok_or_else(|| lacks(structure, field))
}

fn lacks(structure: &gst::StructureRef, field: &str) -> String {
    format!("the {} caps have no usable {field}; put a parser before the muxer", structure.name())
}

fn bytes_of(buffer: &gst::Buffer) -> Option<Vec<u8>> {
    Some(buffer.map_readable().ok()?.to_vec())
}

fn bytes_in(structure: &gst::StructureRef, field: &str) -> Option<Vec<u8>> {
    bytes_of(&structure.get::<gst::Buffer>(field).ok()?)
}

fn set_bytes(caps: &mut gst::CapsRef, field: &str, bytes: &[u8]) {
    if !bytes.is_empty() {
        caps.set(field, gst::Buffer::from_slice(bytes.to_vec()));
    }
}

fn codec_data(structure: &gst::StructureRef) -> Option<Vec<u8>> {
    bytes_in(structure, "codec_data")
}

fn set_codec_data(caps: &mut gst::CapsRef, config: &[u8]) {
    set_bytes(caps, "codec_data", config);
}

/// Caps that only `j124mux` takes. `fourcc` is there for people, and for caps filters.
fn opaque(name: &str, entry: &[u8]) -> gst::Caps {
    let fourcc = j124::FourCC(entry.as_chunks().0.get(1).copied().unwrap_or_default());
    let mut caps = gst::Caps::builder(name).field("fourcc", fourcc.to_string()).build();
    set_bytes(caps.make_mut(), SAMPLE_ENTRY, entry);
    caps
}

/// What an element that writes J.124 offers.
pub fn output() -> gst::Caps {
    // The other types are for masters, and for caps filters that were written for mp4mux.
    [gst::Caps::new_empty_simple(J124), master()].into_iter().collect()
}

/// What it offers for a master, as `mp4mux` and `isofmp4mux` name theirs.
pub fn master() -> gst::Caps {
    [iso("iso"), iso("iso-fragmented")].into_iter().collect()
}

fn iso(variant: &str) -> gst::Caps {
    gst::Caps::builder("video/quicktime").field("variant", variant).build()
}
