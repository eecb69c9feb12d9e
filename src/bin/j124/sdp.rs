//! `j124 sdp`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use j124::codec::SampleEntry;
use j124::graphics::{self, ImageKind, ImageSetup};
use j124::limits::{MAX_SDP_SIZE, MAX_SUBTITLE_FILE_SIZE};
use j124::read::{OpenError, Reader};
use j124::rtp::sdp::{Direction, Payload, Session};
use j124::rtp::{Sender, Settings, Terminal};
use j124::text::{TextBox, TextFormat};
use j124::{Error, Track, TrackKind};

use crate::arguments::SdpJob;
use crate::report;
use j124::io::FileSource;

pub fn run(job: &SdpJob) -> Result<()> {
    let offer = job.answer.as_deref().map(|path| {
        let parsed = read(path, MAX_SDP_SIZE).and_then(|bytes| Ok(Session::parse(&bytes)?));
        parsed.with_context(|| path.display().to_string())
    });
    let offer = offer.transpose()?;
    let mut settings = Settings::default();
    (settings.in_band, settings.picture) =
        (job.in_band_descriptions, offer.as_ref().and_then(display_size));
    let payload = |file: &PathBuf| {
        describe(file, job.payload_type, settings).with_context(|| file.display().to_string())
    };
    let payloads = job.files.iter().map(payload).collect::<Result<Vec<_>>>()?;
    let mut terminal = Terminal::new(job.address);
    let session = match &offer {
        None => terminal.offer(Direction::Send, payloads),
        Some(offer) => {
            terminal.max_size = (job.max_width, job.max_height);
            for file in job.files.iter().skip(1) {
                report::warning(file, "it is left out, since an answer offers back one file");
            }
            terminal.stream =
                payloads.into_iter().next().map(|payload| (payload.syntax, payload.parameters));
            let answer = terminal.answer(offer);
            if answer.media.iter().all(|media| media.port == 0) {
                report::note(
                    "warning: every stream is rejected: none is timed text or graphics in a version, size and direction that suits",
                );
            }
            answer
        }
    };
    Ok(write!(io::stdout(), "{session}")?)
}

/// What the offerer can show, to which a subtitle file is then fitted.
fn display_size(offer: &Session) -> Option<(u16, u16)> {
    let offered = &offer.media.iter().find_map(|media| media.payloads.first())?.parameters;
    let length = |length: Option<u32>| length?.try_into().ok();
    length(offered.max_width).zip(length(offered.max_height))
}

/// One byte more than `limit` at most, so that the parser can name the limit.
fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let input: Box<dyn Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    input.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// What the payloader says of a file, when that comes through `j124demux`, `tx3gparse` or `tigrenc`.
fn describe(path: &Path, number: u8, mut settings: Settings) -> Result<Payload> {
    let format = match Reader::open(&mut FileSource::open(path)?) {
        Ok(mut reader) => {
            reader.take_warnings().iter().for_each(|warning| report::warning(path, warning));
            let tracks = reader.movie().tracks.iter();
            let mut tracks = tracks.filter(|track| track.kind == TrackKind::Text);
            let track = tracks
                .next()
                .ok_or_else(|| anyhow!("it has no track of timed text or graphics"))?;
            for Track { id, .. } in tracks {
                report::warning(
                    path,
                    format_args!("text track {id} is left out, as only the first is described"),
                );
            }
            TextFormat::of_track(track, reader.movie())
        }
        Err(OpenError::Format(Error::NotIsoMedia)) => {
            let bytes = read(path, MAX_SUBTITLE_FILE_SIZE)?;
            match ImageKind::of_file(&bytes) {
                Some(kind) => {
                    // The box is the encoder's choice, so the description must go in band.
                    settings.in_band = true;
                    let images = graphics::Description::of_images(
                        0,
                        ImageSetup::new(kind, TextBox::default()),
                    );
                    let mut format = TextFormat::default();
                    format.entries = vec![SampleEntry::graphics(images)];
                    format
                }
                None => {
                    let subtitles = j124::subtitle::parse(&bytes, None)?;
                    subtitles.warnings.iter().for_each(|warning| report::warning(path, warning));
                    subtitles.format
                }
            }
        }
        Err(error) => return Err(error.into()),
    };
    let syntax = format.syntax();
    let sender = Sender::new(format, None, settings);
    Ok(Payload { number, syntax, rate: sender.rate(), parameters: sender.parameters() })
}
