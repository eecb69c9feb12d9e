//! One track of WebVTT, TTML, QuickTime text or closed captions on its way to timed text.

use std::collections::VecDeque;

use super::made::MadeSamples;
use super::{Run, Span};
use crate::caption::{Channel, Decoder, Packing, Unpacker};
use crate::codec::OtherText;
use crate::limits::{MAX_SUBTITLE_FILE_SIZE, MAX_TEXT_SAMPLE_SIZE};
use crate::subtitle::in_mp4::{self, SampleReader};
use crate::text::{Admitted, Cue, DescriptionMerger, TextFormat};
use crate::{Extent, Nanos, Piece, Sample, Ticks, Track, Warning};

/// A track may have a fault in each sample.
const MAX_WARNINGS: usize = 8;

enum Codec {
    Documents(SampleReader),
    Captions(Unpacker, Box<Decoder>, Channel),
}

pub struct Transcriber {
    /// As the file has it.
    pub stored: Track,
    pub index: usize,
    codec: Codec,
    merger: DescriptionMerger,
    source: Admitted,
    span: Option<Span>,
    /// In movie time. A document may have the cues of a whole film, and they wait for their turn.
    cues: VecDeque<Cue>,
    /// The caption whose end is still to come.
    open: Option<Cue>,
    /// The cue that was queued last, which the next sample may repeat.
    latest: Option<Cue>,
    /// Cues that have ended by then are not wanted, as after a seek.
    from: Nanos,
    warnings: Vec<Warning>,
    reported: usize,
}

impl Transcriber {
    /// Makes `track` one of timed text, if it has another kind.
    pub fn new(track: &mut Track, index: usize, picture: (u16, u16)) -> Option<Self> {
        let (codec, mut format) = match track.other_text()? {
            OtherText::WebVtt(header) => {
                (Codec::Documents(SampleReader::of_webvtt(header)), in_mp4::format())
            }
            OtherText::Ttml => (Codec::Documents(SampleReader::of_ttml()), in_mp4::format()),
            OtherText::QuickTime => {
                (Codec::Documents(SampleReader::of_quicktime()), in_mp4::format())
            }
            OtherText::Cea608 | OtherText::Cea708 => (captions(Channel::Usual), Decoder::format()),
        };
        // FFmpeg 5 finds no codec in an even number of descriptions.
        format.entries.extend_from_within(..1 - format.entries.len() % 2);
        let in_ticks = TextFormat { timescale: track.timescale, ..format.clone() };
        let mut merger = DescriptionMerger::in_pixels(&in_ticks, picture);
        let source = merger.admit(format, true);
        let Track { layer, matrix, width, height, descriptions, .. } = merger.describe(track.id)?;
        let stored = track.clone();
        *track = Track { layer, matrix, width, height, descriptions, ..stored.clone() };
        track.details.stored_entries.clone_from(&stored.descriptions);
        let (span, cues, open, from, warnings) =
            (None, VecDeque::new(), None, Nanos::MIN, Vec::new());
        Some(Self {
            stored,
            index,
            codec,
            merger,
            source,
            span,
            cues,
            open,
            latest: None,
            from,
            warnings,
            reported: 0,
        })
    }

    pub fn max_sample_size(&self) -> usize {
        let is_ttml = self.stored.other_text() == Some(&OtherText::Ttml);
        if is_ttml { MAX_SUBTITLE_FILE_SIZE } else { MAX_TEXT_SAMPLE_SIZE }
    }

    pub fn set_channel(&mut self, channel: Channel) {
        if let Codec::Captions(..) = self.codec {
            self.codec = captions(channel);
        }
    }

    /// Gets ready for samples that do not follow the earlier ones.
    pub fn restart(&mut self, from: Nanos) {
        self.cues.clear();
        (self.span, self.open, self.latest, self.from) = (None, None, None, from);
        if let Codec::Captions(.., channel) = self.codec {
            self.set_channel(channel);
        }
    }

    pub fn push(&mut self, span: Span, sample: &Sample<Extent>, bytes: &[u8]) {
        if self.span.is_some_and(|earlier| earlier.start != span.start) {
            self.restart(self.from);
        }
        self.span = Some(span);
        let (ticks, timescale) =
            ([sample.composition_time(), sample.composition_end()], self.stored.timescale);
        let [start, end] = ticks.map(|time| span.movie_time(time));
        match &mut self.codec {
            Codec::Captions(unpacker, decoder, _) => {
                decoder.push(&unpacker.unpack(bytes, start, end - start))
            }
            Codec::Documents(reader) => {
                let [own_start, own_end] = ticks.map(|time| timescale.nanos(time));
                let (read, shift) = (reader.read(bytes, own_start..own_end), start - own_start);
                let (cues, warnings) = read.unwrap_or_else(|error| {
                    (
                        Vec::new(),
                        vec![Warning::TextDropped(format!("a sample cannot be read: {error}"))],
                    )
                });
                for cue in cues {
                    let end = cue.end.map(|end| end + shift);
                    self.queue(Cue { start: cue.start + shift, end, ..cue });
                }
                warnings.into_iter().for_each(|warning| self.warn(warning));
            }
        }
    }

    /// A cue that several samples have becomes the pieces of one.
    fn queue(&mut self, mut cue: Cue) {
        let goes_on = |latest: &Cue| {
            (latest.description, &latest.sample) == (cue.description, &cue.sample)
                && latest.end.is_some_and(|end| end.distance(cue.start) < Nanos::from_millis(1))
        };
        if let Some(latest) = self.latest.take().filter(goes_on) {
            cue.before = latest.before + (cue.start - latest.start);
        }
        self.cues.push_back(self.latest.insert(cue).clone());
    }

    /// Puts the cues that are due in the place of the samples of `run`. A caption whose end is not
    /// known holds the track back for up to `patience`, and is then given in pieces.
    pub fn fill(
        &mut self,
        run: &mut Run,
        is_over: bool,
        patience: Nanos,
        stop: Nanos,
        made: &mut MadeSamples,
    ) {
        self.take_captions(run.reached, is_over, patience);
        run.samples.clear();
        run.span = self.span.filter(|_| !self.cues.is_empty()).unwrap_or(run.span);
        let (span, due) = (run.span, if is_over { Nanos::MAX } else { run.reached });
        let wanted = self.from.max(span.start)..stop.min(span.end.unwrap_or(Nanos::MAX));
        while let Some(cue) = self.cues.pop_front_if(|cue| cue.start <= due) {
            let end = cue.end.unwrap_or(cue.start);
            let is_wanted = end > wanted.start && cue.start < wanted.end;
            let Some(cue) = self.merger.adopt(cue, &self.source).filter(|_| is_wanted) else {
                continue;
            };
            let (start, before) =
                (span.media_time(cue.start), self.stored.timescale.ticks(cue.before));
            let duration =
                (span.media_time(end) - start).clamp(Ticks::ZERO, u32::MAX.into()).0 as u32;
            run.samples.extend((duration > 0).then(|| Sample {
                description: cue.description,
                piece: Piece { before, ..Piece::WHOLE },
                ..Sample::new(start, duration, made.add(&cue.sample))
            }));
        }
        let typed = if let Codec::Captions(_, decoder, _) = &self.codec {
            decoder.settled_until()
        } else {
            None
        };
        let held = self.open.iter().chain(self.cues.front()).map(|cue| cue.start).chain(typed);
        run.reached = held.fold(run.reached, Nanos::min);
        run.is_last = is_over || (run.is_last && !self.has_more());
    }

    fn take_captions(&mut self, reached: Nanos, is_over: bool, patience: Nanos) {
        let Codec::Captions(_, decoder, _) = &mut self.codec else { return };
        if self.span.is_some() {
            decoder.skip_to(reached);
        }
        if is_over {
            decoder.drain();
        }
        let mut close = |open: Option<Cue>, end: Nanos| {
            self.cues.extend(
                open.filter(|cue| cue.start < end).map(|cue| Cue { end: Some(end), ..cue }),
            );
        };
        while let Some(cue) = decoder.next_cue() {
            close(self.open.take(), cue.start);
            self.open = Some(cue).filter(|cue| !cue.is_blank());
        }
        let settled = decoder.settled_until().unwrap_or(reached);
        if let Some(cue) = self.open.take_if(|cue| is_over || settled - cue.start > patience) {
            let before = cue.before + (settled - cue.start);
            self.open = (!is_over).then(|| Cue { start: settled, before, ..cue.clone() });
            close(Some(cue), settled);
        }
        decoder.take_warnings().into_iter().for_each(|warning| self.warn(warning));
    }

    /// Whether it has text that has not been handed out.
    fn has_more(&self) -> bool {
        let is_typing =
            matches!(&self.codec, Codec::Captions(_, decoder, _) if decoder.is_pending());
        is_typing || self.open.is_some() || !self.cues.is_empty()
    }

    /// A run for what is left once the file has ended.
    pub fn last_run(&self) -> Option<Run> {
        let span = self.span.filter(|_| self.has_more())?;
        Some(Run {
            track: self.index,
            span,
            samples: Vec::new(),
            reached: Nanos::MIN,
            is_last: true,
        })
    }

    pub fn warn(&mut self, warning: Warning) {
        let warning =
            Warning::InPart { name: format!("track {}", self.stored.id), warning: warning.into() };
        match self.warnings.len() {
            _ if self.warnings.contains(&warning) => {}
            ..MAX_WARNINGS => self.warnings.push(warning),
            MAX_WARNINGS => self.warnings.push(Warning::FurtherFaults),
            _ => {}
        }
    }

    pub fn take_warnings(&mut self) -> &[Warning] {
        &self.warnings[std::mem::replace(&mut self.reported, self.warnings.len())..]
    }
}

fn captions(channel: Channel) -> Codec {
    Codec::Captions(Unpacker::new(Packing::QuickTime), Decoder::new(channel).into(), channel)
}
