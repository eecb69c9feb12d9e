//! From payloads to cues, through loss, repeats and reordering.

use std::collections::{BTreeMap, VecDeque};

use super::Parameters;
use super::clock::{Clock, Course};
use super::descriptions::DescriptionTable;
use super::reassembly::{Assembly, Body, Damage};
use super::unit::{self, Label, Unit};
use crate::codec::{Format, SampleEntry};
use crate::graphics::{FLOWS, ImageKind};
use crate::limits::{MAX_RTP_HISTORY, MAX_RTP_WAITING};
use crate::text::{Content, Cue, Parts, Syntax, TextFormat, TextSample};
use crate::{Nanos, Ticks, Timescale, Warning};

/// A sample's time and flow.
type Key = (Ticks, u8);

enum Arrived {
    Whole(Body),
    Fragments(Assembly),
}

struct Waiting {
    arrived: Arrived,
    /// Looked up as early as possible, since a dynamic index may be redefined later.
    entry: Option<SampleEntry>,
    is_given_up: bool,
}

impl Waiting {
    fn label(&self) -> Option<Label> {
        match &self.arrived {
            Arrived::Whole(body) => Some(body.label),
            Arrived::Fragments(assembly) => assembly.label(),
        }
    }

    /// A missing static description (SIDX from 128) is not waited for, as it never comes in band.
    fn is_ready(&self) -> bool {
        let is_whole =
            !matches!(&self.arrived, Arrived::Fragments(assembly) if !assembly.is_settled());
        let is_described =
            self.entry.is_some() || self.label().is_none_or(|label| label.index >= 128);
        self.is_given_up || (is_whole && is_described)
    }
}

/// Unpacks one stream. See the [module](super) for an example.
///
/// It has no clock. While it [`waits`](Self::awaited) for a lost packet, later cues wait too,
/// until the caller [gives up](Self::give_up).
pub struct Receiver {
    table: DescriptionTable,
    clock: Clock,
    waiting: BTreeMap<Key, Waiting>,
    /// For each flow, the times of the latest samples that have been dealt with.
    history: [VecDeque<Ticks>; FLOWS as usize],
    has_guessed: bool,
    has_lost_packets: bool,
    warning: Option<Warning>,
}

impl Receiver {
    /// For a stream with this clock rate and these parameters.
    pub fn new(syntax: Syntax, rate: Timescale, parameters: &Parameters) -> Self {
        Self {
            table: DescriptionTable::new(syntax, rate, parameters),
            clock: Clock::new(rate),
            waiting: BTreeMap::new(),
            history: Default::default(),
            has_guessed: false,
            has_lost_packets: false,
            warning: None,
        }
    }

    /// What the latest cue refers to. It changes when descriptions come in band.
    pub fn format(&self) -> &TextFormat {
        &self.table.format
    }

    /// Takes the payload of a packet; then [`pop`](Self::pop) all that is ready. Cues are timed on
    /// the clock of `arrival`, or without it from the first packet.
    pub fn push(&mut self, timestamp: u32, payload: &[u8], arrival: Option<Nanos>) {
        let start = self.clock.observe(timestamp);
        if arrival.is_some_and(|arrival| self.clock.steer(start, arrival) == Course::Restarted) {
            self.history = Default::default();
        }
        let mut times = [Some(start); FLOWS as usize];
        for (flow, unit) in unit::parse(payload) {
            let flow = if self.table.syntax == Syntax::Graphics { flow } else { 0 };
            let time = &mut times[usize::from(flow)];
            match unit {
                Unit::Description { index, entry } => self.table.define(flow, index, entry),
                Unit::Ignored { duration } => *time = time.map(|time| time + duration.into()),
                Unit::Whole { label, duration, text, modifiers } => {
                    // After a sample of unknown duration (SDUR 0), later ones have no known start.
                    if let Some(own) = time.take() {
                        *time = (duration > 0).then(|| own + duration.into());
                        let body = Body {
                            label,
                            duration,
                            text: text.to_vec(),
                            modifiers: modifiers.to_vec(),
                            damage: Damage::None,
                        };
                        // A whole sample replaces any fragments that have the same timestamp.
                        if let Some(arrived @ Arrived::Fragments(_)) = self.arrive((own, flow)) {
                            *arrived = Arrived::Whole(body);
                        }
                    }
                }
                Unit::Fragment(fragment) => {
                    if let Some(Arrived::Fragments(assembly)) = self.arrive((start, flow)) {
                        assembly.add(fragment);
                    }
                }
            }
        }
        for (&(_, flow), waiting) in
            self.waiting.iter_mut().filter(|(_, waiting)| waiting.entry.is_none())
        {
            waiting.entry = waiting.label().and_then(|label| self.table.find(flow, label.index));
        }
    }

    /// The slot for the sample at `key`, created if need be. `None` for a repeat of a finished one.
    fn arrive(&mut self, key: Key) -> Option<&mut Arrived> {
        let is_new = !self.history[usize::from(key.1)].contains(&key.0);
        let waiting = Waiting {
            arrived: Arrived::Fragments(Assembly::default()),
            entry: None,
            is_given_up: false,
        };
        is_new.then(|| &mut self.waiting.entry(key).or_insert(waiting).arrived)
    }

    /// The time of the sample that holds the others up for want of a fragment or a description.
    pub fn awaited(&self) -> Option<Ticks> {
        self.waiting.keys().next().map(|&(time, _)| time)
    }

    /// Stops waiting, so that the [`awaited`](Self::awaited) sample is popped incomplete.
    pub fn give_up(&mut self) {
        if let Some(mut first) = self.waiting.first_entry() {
            first.get_mut().is_given_up = true;
        }
    }

    /// The next warning about lost packets or a missing description, if there is one.
    pub fn take_warning(&mut self) -> Option<Warning> {
        let lost = || std::mem::take(&mut self.has_lost_packets).then_some(Warning::PacketsLost);
        self.warning.take().or_else(lost)
    }

    /// The next cue. Each sample comes once.
    pub fn pop(&mut self) -> Option<Cue> {
        loop {
            let is_crowded = self.waiting.len() > MAX_RTP_WAITING;
            let first = self.waiting.first_entry()?;
            if !(first.get().is_ready() || is_crowded) {
                return None;
            }
            let (key, waiting) = first.remove_entry();
            let history = &mut self.history[usize::from(key.1)];
            history.drain(..(history.len() + 1).saturating_sub(MAX_RTP_HISTORY));
            history.push_back(key.0);
            if let Some(cue) = self.cue(key, waiting) {
                return Some(cue);
            }
        }
    }

    fn cue(&mut self, (time, flow): Key, waiting: Waiting) -> Option<Cue> {
        let body = match waiting.arrived {
            Arrived::Whole(body) => Some(body),
            Arrived::Fragments(assembly) => assembly.finish(),
        };
        self.has_lost_packets |= body.as_ref().is_none_or(|body| body.damage != Damage::None);
        let body = body?;
        if waiting.entry.is_none() && !std::mem::replace(&mut self.has_guessed, true) {
            self.warning = Some(Warning::DescriptionMissing);
        }
        let entry = waiting.entry.unwrap_or_else(|| self.table.fallback(flow));
        let sample = stored(&body, entry.format())?;
        // A late sample of unknown duration ends where the next one, already delivered, starts.
        let next =
            || self.history[usize::from(flow)].iter().copied().filter(|&other| other > time).min();
        let end = (body.duration > 0).then(|| time + body.duration.into()).or_else(next);
        Some(Cue {
            description: self.table.place(entry, flow),
            syntax: self.table.syntax,
            ..Cue::new(self.clock.local(time), end.map(|end| self.clock.local(end)), sample)
        })
    }
}

/// The sample as a file has it. `None` if nothing of it can be shown.
fn stored(body: &Body, format: &Format) -> Option<Vec<u8>> {
    const MARK: &[u8] = &[0xfe, 0xff];
    let (syntax, is_whole) =
        (format.syntax(), matches!(body.damage, Damage::None | Damage::Modifiers));
    // RTP omits a graphics sample's box type, so it is inferred from the bytes and the entry.
    let kind = match format {
        Format::Graphics(own) => {
            let evident = ImageKind::of_file(&body.text).filter(|&kind| own.declares(Some(kind)));
            if !is_whole && !own.images.is_empty() {
                return None;
            }
            evident.or(own.first_kind())
        }
        _ => None,
    };
    let text = match (kind, body.label.is_utf16, &body.text[..]) {
        (None, true, text) => [MARK, text].concat(),
        // GPAC sends a text that is only a byte-order mark without setting the U bit.
        (None, false, MARK) => Vec::new(),
        (.., element) => element.to_vec(),
    };
    let parts = Parts { kind, element: &text, modifiers: &body.modifiers };
    if body.damage == Damage::None {
        return Some(syntax.join(parts));
    }
    let mut content = parts.content();
    if let Content::Text(sample) = &mut content {
        if body.damage == Damage::Text {
            drop_offsets(sample);
        }
        sample.conform();
    }
    Some(syntax.write(&content))
}

/// Drops the modifiers that may hold character offsets, which lost text has made wrong.
fn drop_offsets(sample: &mut TextSample) {
    (sample.styles, sample.highlights, sample.blinks, sample.links) = Default::default();
    (sample.karaoke, sample.other_boxes) = Default::default();
}
