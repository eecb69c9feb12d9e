//! The subtitles of a film, with the cues that fragments have split made whole again.

use super::{Choice, Selection};
use crate::caption::{self, Channel, VideoSyntax};
use crate::codec::SampleEntry;
use crate::limits::MAX_SUBTITLE_FILE_SIZE;
use crate::read::{OpenError, Reader, Source};
use crate::subtitle::{self, Subtitles, collector, programme};
use crate::text::{Content, Cue, KaraokeEvent, TextFormat, TextSample};
use crate::{Error, Movie, Nanos, OutputProfile, Ticks, Timescale, TrackKind, Warning};

/// The pieces of a cue may round its times differently.
const ROUNDING: Nanos = Nanos::from_millis(2);

/// The cues of a text track of any kind or, in a film without one, of the captions in its video.
///
/// Of the options, the channel, the offset and a given start of the programme count. A channel
/// asks for closed captions even where there is other text.
pub fn extract_subtitles<S: Source>(
    source: &mut S,
    choice: Choice,
    options: &subtitle::Options,
) -> Result<Subtitles, OpenError<S::Error>> {
    let mut reader = Reader::open(source)?;
    reader.set_caption_channel(options.channel);
    let movie = reader.movie().clone();
    let mut subtitles = match choose(&movie, choice, options.channel)? {
        Some(index) => {
            let mut subtitles = of_track(source, &mut reader, index)?;
            let others = Selection::candidates(&movie, TrackKind::Text).into_iter().enumerate();
            for (number, other) in others.filter(|it| it.1 != index && choice == Choice::Unasked) {
                let track = &movie.tracks[other];
                let reason =
                    format!("it is text track {number} ({}), and one is read", track.language);
                subtitles.warnings.push(Warning::TrackSkipped { id: track.id, reason });
            }
            subtitles
        }
        None => of_video(source, &movie, options.channel)?.ok_or_else(|| {
            let causes =
                String::from_iter(reader.take_warnings().iter().map(|it| format!("; {it}")));
            let channel = options.channel;
            Error::Invalid(match channel {
                Channel::Usual => {
                    format!("it has no text track, and no captions in its video{causes}")
                }
                _ => format!("it has no captions in {channel}{causes}"),
            })
        })?,
    };
    programme::line_up(&mut subtitles, None, options);
    subtitles.warnings.extend(subtitles.cues.is_empty().then_some(Warning::NoCues));
    Ok(subtitles)
}

fn choose(movie: &Movie, text: Choice, channel: Channel) -> Result<Option<usize>, Error> {
    if text == Choice::Unasked && channel != Channel::Usual {
        let has_captions =
            |track: &crate::Track| track.other_text().is_some_and(|it| it.is_closed_captions());
        return Ok(movie.tracks.iter().position(has_captions));
    }
    let selection = Selection { video: Choice::None, audio: Choice::None, text };
    Ok(selection.pick(movie, OutputProfile::J124)?.first().copied())
}

fn of_video<S: Source>(
    source: &mut S,
    movie: &Movie,
    channel: Channel,
) -> Result<Option<Subtitles>, OpenError<S::Error>> {
    let video = Selection::candidates(movie, TrackKind::Video).into_iter().find_map(|index| {
        Some((index, VideoSyntax::of(movie.tracks[index].descriptions[0].format())?))
    });
    let found = video.map(|(index, syntax)| caption::in_video(source, index, syntax, channel));
    Ok(found.transpose()?.filter(|subtitles| !subtitles.cues.is_empty()))
}

fn of_track<S: Source>(
    source: &mut S,
    reader: &mut Reader,
    index: usize,
) -> Result<Subtitles, OpenError<S::Error>> {
    let track = reader.movie().tracks[index].clone();
    let mut format = TextFormat::of_track(&track, reader.movie());
    let (syntax, mut cues, mut warnings) = (format.syntax(), Vec::<Cue>::new(), Vec::new());
    let (mut total, mut has_images) = (0, false);
    while let Some(runs) = reader.next_runs(source).map_err(OpenError::Source)? {
        let runs = runs.iter().filter(|run| run.track == index);
        for (span, sample) in runs.flat_map(|run| run.samples.iter().map(|it| (run.span, it))) {
            let (size, limit) = (sample.payload.size as usize, syntax.max_sample_size());
            if size > limit {
                warnings
                    .extend(warnings.is_empty().then_some(Warning::CueTooLarge { size, limit }));
                continue;
            }
            let bytes = reader.sample_bytes(source, sample.payload).map_err(OpenError::Source)?;
            let text = match syntax.parse(&bytes) {
                _ if syntax.is_blank(&bytes) => continue,
                Content::Text(text) => text,
                Content::Image(_) => {
                    has_images = true;
                    continue;
                }
            };
            let [start, end] =
                [sample.composition_time(), sample.composition_end()].map(|it| span.movie_time(it));
            let cue = Cue {
                description: sample.description,
                ..Cue::new(start, Some(end), text.to_bytes())
            };
            let piece = cue.piece(span.start..span.end.unwrap_or(Nanos::MAX), track.timescale);
            let is_joined = sample.piece.before > Ticks::ZERO
                && cues.last_mut().is_some_and(|it| join(it, &piece, track.timescale));
            if !is_joined && piece.end > Some(piece.start) {
                total += size_of::<Cue>() + size;
                cues.push(Cue { before: Nanos::ZERO, after: Nanos::ZERO, ..piece });
            }
            if total > 4 * MAX_SUBTITLE_FILE_SIZE {
                return Err(Error::Invalid("its text is too large to hold".into()).into());
            }
        }
    }
    warnings.extend(
        has_images.then(|| Warning::TextDropped("images have no place in subtitles".into())),
    );
    let texts = (0..format.entries.len()).map(|index| format.description(index as u16).clone());
    format.entries = texts.map(SampleEntry::text).collect();
    warnings.splice(..0, reader.take_warnings());
    Ok(Subtitles { language: track.language, ..collector::finish(format, cues, warnings)? })
}

/// Lengthens `cue` by `piece` if that goes on with it. Each piece has its own part of any karaoke.
fn join(cue: &mut Cue, piece: &Cue, timescale: Timescale) -> bool {
    let follows = cue.end.is_some_and(|end| end.distance(piece.start) <= ROUNDING);
    let [mut whole, mut next] = [&*cue, piece].map(|it| TextSample::parse(&it.sample));
    let (karaoke, later) = (whole.karaoke.take(), next.karaoke.take());
    if !follows || cue.description != piece.description || whole != next {
        return false;
    }
    if let Some((mut karaoke, later)) = karaoke.zip(later) {
        let offset = timescale.ticks(piece.start - cue.start).0.try_into().unwrap_or(u32::MAX);
        if karaoke.events.is_empty() {
            karaoke.start_time = later.start_time.saturating_add(offset);
        }
        for event in later.events.into_iter().filter(|event| event.end_time > 0) {
            karaoke.events.pop_if(|last| last.range == event.range);
            karaoke
                .events
                .push(KaraokeEvent { end_time: event.end_time.saturating_add(offset), ..event });
        }
        cue.sample = TextSample { karaoke: Some(karaoke), ..whole }.to_bytes();
    }
    cue.end = piece.end;
    true
}
