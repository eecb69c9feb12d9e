//! Subtitle files and the closed captions of the source, as files in the folder.
//!
//! A caption depends on commands that may lie far before it, so they are read once, from the start,
//! and not by each worker.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use j124::caption::{self, VideoSyntax};
use j124::fragment::{Choice, Selection, extract_subtitles};
use j124::io::FileSource;
use j124::limits::MAX_SUBTITLE_FILE_SIZE;
use j124::subtitle::{self, FileFormat, Options, Subtitles, TimecodeLabel};
use j124::{Language, Movie, TrackKind};

use super::{Plan, SubtitleFile, digest};
use crate::arguments::JobOptions;
use crate::folder::{self, Folder, read_movie};
use crate::{pipeline, report};

const CAPTIONS: &str = "the captions";

pub struct Texts<'a> {
    pub source: &'a Path,
    pub movie: &'a Movie,
    pub folder: &'a Folder,
    pub options: &'a JobOptions,
}

impl Texts<'_> {
    /// Checks the subtitle files and copies them into the folder, where every machine finds them.
    pub fn adopt_all(&self, plan: &Plan) -> Result<Vec<SubtitleFile>> {
        let (options, mut reading) = (self.options, Options::default());
        if options.subtitles.is_empty() {
            return Ok(Vec::new());
        }
        reading.encoding.clone_from(&options.subtitle_encoding);
        (reading.programme_start, reading.offset) =
            (options.programme_start, options.subtitle_offset.unwrap_or_default());
        reading.channel = options.caption_channel.unwrap_or_default();
        // Rewrapping leaves timecode behind.
        reading.film_start = read_movie(&plan.input.path)
            .ok()
            .and_then(|(it, _)| TimecodeLabel::of_film(it.movie()));
        let adopt =
            |path: &PathBuf| self.adopt(path, &reading).with_context(|| path.display().to_string());
        options.subtitles.iter().map(adopt).collect()
    }

    fn adopt(&self, path: &Path, reading: &Options) -> Result<SubtitleFile> {
        ensure!(
            path.metadata()?.len() <= MAX_SUBTITLE_FILE_SIZE as u64,
            "it is over {MAX_SUBTITLE_FILE_SIZE} bytes"
        );
        let bytes = std::fs::read(path)?;
        let mut subtitles = subtitle::parse_with(&bytes, reading)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // No flag of the farm gives a language, so any code counts, as in `film.grc.srt`.
        let rare = || Path::new(path.file_stem()?).extension()?.to_str()?.parse().ok();
        subtitles.language =
            Language::of_file_name(&name).or_else(rare).unwrap_or(subtitles.language);
        // Workers know only the encoding, so a file that another option changes is written anew.
        let mut plain = Options::default();
        plain.encoding.clone_from(&reading.encoding);
        let is_as_it_is = *reading == plain
            || subtitle::parse_with(&bytes, &plain).is_ok_and(|it| it.cues == subtitles.cues);
        self.store(&path.display().to_string(), subtitles, is_as_it_is.then_some(bytes))
    }

    /// The captions inside the video track at `index`, if it has any.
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
        (!captions.cues.is_empty()).then(|| self.store(CAPTIONS, captions, None)).transpose()
    }

    /// Those of the `c608` or `c708` track at `index`.
    pub fn in_track(&self, index: usize) -> Result<SubtitleFile> {
        let number =
            Selection::candidates(self.movie, TrackKind::Text).iter().position(|&it| it == index);
        let mut reading = Options::default();
        reading.channel = self.options.caption_channel.unwrap_or_default();
        let choice = number.map_or(Choice::Default, Choice::Number);
        let captions = extract_subtitles(&mut FileSource::open(self.source)?, choice, &reading)?;
        self.store(CAPTIONS, captions, None)
    }

    fn store(&self, origin: &str, text: Subtitles, file: Option<Vec<u8>>) -> Result<SubtitleFile> {
        for warning in &text.warnings {
            report::loss(
                format_args!("{origin}: {warning}"),
                self.options.strict && warning.is_loss(),
            )?;
        }
        // The byte-order mark overrides any encoding that is given for the other files.
        let bytes =
            file.unwrap_or_else(|| format!("\u{feff}{}", text.to_file(FileFormat::Ttxt).0).into());
        let name = format!("{}{}", folder::SUBTITLES, digest(&bytes));
        self.folder.write(&name, &bytes)?;
        Ok(SubtitleFile { name, language: text.language.to_string() })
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
