//! The closed captions of the source, as a subtitle file in the folder.
//!
//! A caption depends on commands that may lie far before it, so they are read once, from the start,
//! and not by each worker.

use std::path::Path;

use anyhow::Result;
use j124::caption::{self, VideoSyntax};
use j124::fragment::{Choice, Selection, extract_subtitles};
use j124::io::FileSource;
use j124::subtitle::{FileFormat, Options, Subtitles};
use j124::{Movie, TrackKind};

use super::{Plan, SubtitleFile, digest};
use crate::arguments::JobOptions;
use crate::folder::{self, Folder};
use crate::{pipeline, report};

pub struct Captions<'a> {
    pub source: &'a Path,
    pub movie: &'a Movie,
    pub folder: &'a Folder,
    pub options: &'a JobOptions,
}

impl Captions<'_> {
    /// Those inside the video track at `index`, if it has any.
    pub fn in_video(&self, plan: &Plan, index: usize) -> Result<Option<SubtitleFile>> {
        let syntax = match plan.rewrapped.as_ref().and_then(|it| it.video_caps.as_deref()) {
            Some(caps) => {
                pipeline::init()?;
                caps.parse::<gst::Caps>()?.structure(0).and_then(syntax_of)
            }
            None => VideoSyntax::of(self.movie.tracks[index].descriptions[0].format()),
        };
        let Some(syntax) = syntax else { return Ok(None) };
        let (mut source, channel) = (FileSource::open(self.source)?, self.options.caption_channel);
        let captions = caption::in_video(&mut source, index, syntax, channel.unwrap_or_default())?;
        (!captions.cues.is_empty()).then(|| self.store(captions)).transpose()
    }

    /// Those of the `c608` or `c708` track at `index`.
    pub fn in_track(&self, index: usize) -> Result<SubtitleFile> {
        let number =
            Selection::candidates(self.movie, TrackKind::Text).iter().position(|&it| it == index);
        let mut reading = Options::default();
        reading.channel = self.options.caption_channel.unwrap_or_default();
        let choice = number.map_or(Choice::Default, Choice::Number);
        self.store(extract_subtitles(&mut FileSource::open(self.source)?, choice, &reading)?)
    }

    fn store(&self, captions: Subtitles) -> Result<SubtitleFile> {
        for warning in &captions.warnings {
            report::loss(
                format_args!("the captions: {warning}"),
                self.options.strict && warning.is_loss(),
            )?;
        }
        // The byte-order mark overrides any encoding that is given for the other files.
        let bytes = format!("\u{feff}{}", captions.to_file(FileFormat::Ttxt).0).into_bytes();
        let name = format!("{}{}", folder::SUBTITLES, digest(&bytes));
        self.folder.write(&name, &bytes)?;
        Ok(SubtitleFile { name, language: captions.language.to_string() })
    }
}

/// Rewrapped video is stored as its parser gave it.
fn syntax_of(caps: &gst::StructureRef) -> Option<VideoSyntax> {
    let config = caps.get::<gst::Buffer>("codec_data").ok();
    let has_start_codes = caps.get("stream-format") == Ok("byte-stream");
    let length_size = |place: usize| {
        let config = config.as_ref().filter(|_| !has_start_codes);
        let byte = config.and_then(|it| it.map_readable().ok()?.get(place).copied());
        byte.map_or(0, |byte| usize::from(byte & 3) + 1)
    };
    match caps.name().as_str() {
        "video/x-h264" => Some(VideoSyntax::H264(length_size(4))),
        "video/x-h265" => Some(VideoSyntax::H265(length_size(21))),
        "video/mpeg" if caps.get("mpegversion") == Ok(2) => Some(VideoSyntax::Mpeg2),
        _ => None,
    }
}
