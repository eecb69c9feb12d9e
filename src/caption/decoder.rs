//! One channel of closed captions as cues.

use std::collections::VecDeque;

use super::cea608::{Command, Field, Screen};
use super::cea708::{Service, Transport};
use super::pacing::Pacer;
use super::{Channel, NTSC_FRAME, Packet, Pair, PairKind, grid};
use crate::subtitle::block::{Block, Losses, Place};
use crate::subtitle::compose::compose;
use crate::text::{Cue, Description, Justification, TextFormat, TextSample};
use crate::{Nanos, Warning};

/// A packet that lasts longer than this is not one frame, and its pairs are spread over it.
const LONGEST_FRAME: Nanos = Nanos::from_millis(100);
/// A step back of more than this is a new clock, and not a packet out of order.
const JUMP: Nanos = Nanos::from_seconds(1);

/// Turns packets, in the order in which they show, into cues of its [format](Self::format).
///
/// A cue has no end: it lasts until the next, and a blank one clears the picture.
pub struct Decoder {
    is_chosen: bool,
    fields: [Field; 2],
    transport: Transport,
    /// While the channel is open, both of these run.
    line21: Option<(u8, Track<Screen>)>,
    digital: Option<(u8, Track<Service>)>,
    output: Output,
    time: Nanos,
    /// The end of the latest packet.
    end: Option<Nanos>,
    /// When the latest packet with data came, and how long after the one before it.
    rhythm: Option<(Nanos, Nanos)>,
    /// The channels that have had text, and are not decoded.
    others: Vec<Channel>,
    is_damaged: bool,
    warnings: Vec<Warning>,
}

#[derive(Default)]
struct Track<T> {
    screen: T,
    pacer: Pacer,
}

struct Output {
    usual: Description,
    cues: VecDeque<Cue>,
    /// What the latest cue shows.
    shown: Option<Block>,
    losses: Losses,
    reported: Losses,
}

const HORIZONTAL: [Justification; 3] =
    [Justification::Centre, Justification::Start, Justification::End];
const VERTICAL: [Justification; 2] = [Justification::End, Justification::Start];

impl Output {
    /// Makes a cue of the pacer's changes. Returns whether it shows text.
    fn flush(&mut self, pacer: &mut Pacer, screen: impl FnOnce() -> Option<Block>) -> bool {
        let Some(start) = pacer.take() else { return false };
        let block = screen();
        if block != self.shown {
            let mut cue = Cue::new(start, None, TextSample::EMPTY.to_vec());
            if let Some(block) = &block {
                let whole = &mut [(block, Nanos::ZERO..Nanos::MAX)];
                let (sample, place) = compose(whole, &self.usual, &mut self.losses);
                let is_its = |kind: Place| {
                    (kind.horizontal, kind.vertical) == (place.horizontal, place.vertical)
                };
                cue.description = kinds().position(is_its).unwrap_or(0) as u16;
                cue.sample = sample.to_bytes();
            }
            self.cues.pop_back_if(|unseen| unseen.start == start);
            self.cues.push_back(cue);
            self.shown = block;
        }
        self.shown.is_some()
    }
}

/// A place for each description.
fn kinds() -> impl Iterator<Item = Place> {
    let row =
        |vertical| HORIZONTAL.map(|horizontal| Place { horizontal, vertical, ..Place::default() });
    VERTICAL.into_iter().flat_map(row)
}

impl Decoder {
    /// For a recording. Text that is typed onto the screen shows from its first letter, a row at a time.
    pub fn new(channel: Channel) -> Self {
        let (line21, digital) = match channel {
            Channel::Usual => (Some(1), Some(1)),
            Channel::Cea608(number) => (Some(number), None),
            Channel::Cea708(number) => (None, Some(number)),
        };
        let (usual, cues) = (grid::usual_description(), VecDeque::new());
        Self {
            is_chosen: channel != Channel::Usual,
            fields: Default::default(),
            transport: Transport::default(),
            line21: line21.map(|number| (number, Track::default())),
            digital: digital.map(|number| (number, Track::default())),
            output: Output {
                usual,
                cues,
                shown: None,
                losses: Losses::new(),
                reported: Losses::new(),
            },
            time: Nanos::MIN,
            end: None,
            rhythm: None,
            others: Vec::new(),
            is_damaged: false,
            warnings: Vec::new(),
        }
    }

    /// Live, typed text shows from its last letter, and is given two frames after that.
    pub fn set_live(&mut self, is_live: bool) {
        self.line21.iter_mut().for_each(|(_, track)| track.pacer.is_live = is_live);
        self.digital.iter_mut().for_each(|(_, track)| track.pacer.is_live = is_live);
    }

    /// The format of all cues. It is known before any, so that a header can be written.
    pub fn format() -> TextFormat {
        let usual = grid::usual_description();
        TextFormat::relative(&Vec::from_iter(kinds().map(|kind| kind.description(&usual))))
    }

    /// Takes the next packet.
    pub fn push(&mut self, packet: &Packet) {
        if packet.time < self.time - JUMP {
            self.restart_clock();
        }
        self.pass_time(packet.time);
        if self.follows_loss(packet) {
            self.take_digital(None);
        }
        self.note_damage(packet.is_damaged);
        let in_field = |field: usize| {
            packet.pairs.iter().filter(|it| it.kind == PairKind::Field(field)).count()
        };
        let count = in_field(0).max(in_field(1));
        if packet.duration > LONGEST_FRAME && count > 1 {
            self.spread(packet, NTSC_FRAME.min(packet.duration / count as i64));
        } else {
            packet.pairs.iter().for_each(|&pair| self.take_pair(pair));
        }
        self.flush(false);
        let end = packet.time + packet.duration;
        if packet.duration > LONGEST_FRAME {
            self.pass_time(end - NTSC_FRAME);
            self.flush(false);
        }
        self.end = self.end.max(Some(end.max(self.time)));
    }

    /// Gives each pair of a field a frame of its own.
    fn spread(&mut self, packet: &Packet, step: Nanos) {
        let mut counts = [0; 2];
        let mut timed = Vec::from_iter(packet.pairs.iter().map(|&pair| {
            let PairKind::Field(field) = pair.kind else { return (0, pair) };
            counts[field] += 1;
            (counts[field] - 1, pair)
        }));
        timed.sort_by_key(|(frame, _)| *frame);
        for (frame, pair) in timed {
            self.pass_time(packet.time + step * frame);
            self.take_pair(pair);
        }
    }

    /// A frame is missing if data comes later than its rhythm promised.
    fn follows_loss(&mut self, packet: &Packet) -> bool {
        if packet.pairs.is_empty() {
            return packet.is_damaged;
        }
        let (latest, usual) = self.rhythm.unwrap_or((packet.time, Nanos::ZERO));
        let step = packet.time - latest;
        self.rhythm = Some((packet.time, if step > Nanos::ZERO { step } else { usual }));
        packet.is_damaged || (usual > Nanos::ZERO && step > usual + usual * 3 / 4)
    }

    /// Goes to `time`, before any of its data.
    fn pass_time(&mut self, time: Nanos) {
        while self.time < time {
            self.flush(false);
            let delay = self.digital.as_ref().and_then(|(_, it)| it.screen.delayed_until());
            self.time = delay.map_or(time, |until| until.min(time));
            self.flush_where(|pacer, now| pacer.is_due(now - NTSC_FRAME));
            self.run_service();
        }
    }

    fn take_pair(&mut self, pair: Pair) {
        let PairKind::Field(field) = pair.kind else { return self.take_digital(Some(pair)) };
        let mut commands = [None; 4];
        let mut slots = commands.iter_mut();
        let is_sound = self.fields[field].push(pair.bytes, self.time, |channel, command| {
            slots.next().into_iter().for_each(|slot| *slot = Some((channel, command)));
        });
        let is_own = self.line21.as_ref().is_some_and(|(it, _)| usize::from(*it > 2) == field);
        self.note_damage(is_own && !is_sound);
        for (channel, command) in commands.into_iter().flatten() {
            self.run_command((2 * field + channel + 1) as u8, command);
        }
    }

    fn run_command(&mut self, number: u8, command: Command) {
        let Some((_, Track { screen, pacer })) = self.line21.as_mut().filter(|it| it.0 == number)
        else {
            return self
                .note_other(Channel::Cea608(number), || matches!(command, Command::Character(_)));
        };
        if screen.ends_caption(command) && self.output.flush(pacer, || screen.to_block()) {
            self.digital = None;
        }
        pacer.note(screen.apply(command), self.time);
    }

    /// Takes a pair of CEA-708, or without one ends the packet that is under way.
    fn take_digital(&mut self, pair: Option<Pair>) {
        let mut blocks = Vec::new();
        let deliver = |number: u8, block: &[u8]| blocks.push((number, block.to_vec()));
        match pair {
            Some(pair) => self.transport.push(pair, deliver),
            None => self.transport.interrupt(deliver),
        }
        for (number, block) in blocks {
            match self.digital.as_mut().filter(|it| it.0 == number) {
                Some((_, track)) => track.screen.push(&block),
                None => self.note_other(Channel::Cea708(number), || Service::has_text(&block)),
            }
            self.run_service();
        }
        if std::mem::take(&mut self.transport.has_lost)
            && let Some((_, track)) = &mut self.digital
        {
            track.screen.resynchronise();
            self.note_damage(true);
        }
    }

    fn run_service(&mut self) {
        let Some((_, Track { screen, pacer })) = &mut self.digital else { return };
        while let Some(code) = screen.next_code(self.time) {
            if Service::ends_caption(&code) && self.output.flush(pacer, || screen.to_block()) {
                self.line21 = None;
            }
            pacer.note(screen.apply(&code, &mut self.output.losses), self.time);
        }
    }

    fn flush(&mut self, is_forced: bool) {
        self.flush_where(|pacer, now| is_forced || pacer.is_due(now));
    }

    /// The first of the two standards to show text is the one that stays.
    fn flush_where(&mut self, is_due: impl Fn(&Pacer, Nanos) -> bool) {
        if let Some((_, Track { screen, pacer })) = &mut self.line21
            && is_due(pacer, self.time)
            && self.output.flush(pacer, || screen.to_block())
        {
            self.digital = None;
        }
        if let Some((_, Track { screen, pacer })) = &mut self.digital
            && is_due(pacer, self.time)
            && self.output.flush(pacer, || screen.to_block())
        {
            self.line21 = None;
        }
    }

    fn note_other(&mut self, channel: Channel, has_text: impl FnOnce() -> bool) {
        let is_twin = matches!(channel, Channel::Cea608(1) | Channel::Cea708(1));
        if !self.is_chosen && !is_twin && !self.others.contains(&channel) && has_text() {
            self.others.push(channel);
            self.warnings.push(Warning::OtherCaptions(channel));
        }
    }

    fn note_damage(&mut self, is_damaged: bool) {
        if is_damaged && !std::mem::replace(&mut self.is_damaged, true) {
            self.warnings.push(Warning::CaptionsDamaged(self.time));
        }
    }

    /// Says that the times of the next packets have nothing to do with those so far. What is on the
    /// screen stays.
    pub fn restart_clock(&mut self) {
        self.flush(true);
        (self.time, self.end, self.rhythm) = (Nanos::MIN, None, None);
        self.digital.iter_mut().for_each(|(_, track)| track.screen.cancel_delay());
    }

    /// Takes note that nothing comes before `time`.
    pub(crate) fn skip_to(&mut self, time: Nanos) {
        if self.end < Some(time) {
            self.push(&Packet::empty(time, Nanos::ZERO));
        }
    }

    /// Whether it has text that is still being typed.
    pub(crate) fn is_pending(&self) -> bool {
        self.settled_until() < self.end
    }

    /// Gives any text that is still being typed as a cue, as at the end of a stream.
    pub fn drain(&mut self) {
        self.flush(true);
    }

    /// The next cue.
    pub fn next_cue(&mut self) -> Option<Cue> {
        self.output.cues.pop_front()
    }

    /// The time before which no further cue will start, once any packet has come.
    pub fn settled_until(&self) -> Option<Nanos> {
        let line21 = self.line21.as_ref().and_then(|(_, track)| track.pacer.pending());
        let digital = self.digital.as_ref().and_then(|(_, track)| track.pacer.pending());
        [line21, digital, self.end].into_iter().flatten().min()
    }

    /// What has been damaged or left out since the last call. Each thing is named once.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        let Output { losses, reported, .. } = &mut self.output;
        if losses.len() > reported.len() && (self.line21.is_none() || self.digital.is_none()) {
            self.warnings.extend(crate::subtitle::collector::listed(&(&*losses - reported)));
            reported.clone_from(losses);
        }
        std::mem::take(&mut self.warnings)
    }
}
