//! From cues to payloads.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::unit::{DESCRIPTION_HEADER, MAX_DURATION, MAX_SIZE, Unit, WHOLE_HEADER};
use super::window::{ACTIVE, Window};
use super::{Parameters, fragmentation};
use crate::text::{Admitted, Content, Cue, DescriptionMerger, DisplayFlags, Parts, TextFormat};
use crate::{Error, Nanos, Ticks, Timescale};

/// The static description indexes.
pub(super) const STATIC: RangeInclusive<u8> = 129..=254;
/// An in-band description is resent with the first sample after this interval, for late joiners.
const DESCRIPTION_INTERVAL: Nanos = Nanos::from_seconds(1);
/// A cue longer than SDUR holds is sent as copies. Past this many, its duration is sent as unknown.
const MAX_COPIES: i64 = 4096;

/// How cues are packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The MTU less the RTP header.
    pub max_payload: usize,
    /// Whole samples share a packet until it covers this much time.
    pub aggregation: Nanos,
    /// How many more times each packet is sent (section 5).
    pub repeat: u32,
    /// Whether all descriptions go in band. Otherwise only those go that the first format lacks.
    pub in_band: bool,
    /// Turns relative lengths into the pixels of a picture of this size, for a small display.
    pub picture: Option<(u16, u16)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            max_payload: 1388,
            aggregation: Nanos::ZERO,
            repeat: 0,
            in_band: false,
            picture: None,
        }
    }
}

/// What goes into one RTP packet.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// The time of the cues, at the clock rate.
    pub time: Ticks,
    /// The marker bit.
    pub has_marker: bool,
    /// Its units.
    pub payload: Vec<u8>,
}

#[derive(Default)]
struct FlowState {
    /// For each dynamic index, its description and when that was last sent.
    window: Window<(u16, Option<Nanos>)>,
    /// The latest cue's start, up to the timestamp it got, which is later if that was taken.
    latest: Option<RangeInclusive<Ticks>>,
    /// When that cue ends.
    end: Option<Nanos>,
    /// The rest of a cue that is too long for one unit.
    rest: Option<Cue>,
}

/// A packet that has room for more.
struct Batch {
    flow: u8,
    times: Range<Ticks>,
    descriptions: Vec<u8>,
    samples: Vec<u8>,
}

/// Packs one stream. See the [module](super) for an example.
pub struct Sender {
    /// The size of packets, aggregation and repeats may change between cues.
    pub settings: Settings,
    merger: DescriptionMerger,
    source: Admitted,
    static_count: usize,
    flows: BTreeMap<u8, FlowState>,
    batch: Option<Batch>,
    packets: Vec<Packet>,
}

impl Sender {
    /// `format` fixes the region and the static descriptions. The clock rate is its timescale,
    /// unless another is given.
    pub fn new(format: TextFormat, rate: Option<Timescale>, settings: Settings) -> Self {
        let own = TextFormat { timescale: rate.unwrap_or(format.timescale), ..format.clone() };
        let mut merger = match settings.picture.filter(|_| own.region.is_none()) {
            Some(picture) => DescriptionMerger::in_pixels(&own, picture),
            None => DescriptionMerger::new(&own),
        };
        let static_count =
            if settings.in_band { 0 } else { format.entries.len().min(STATIC.count()) };
        let source = merger.admit(format, true);
        Self {
            settings,
            merger,
            source,
            static_count,
            flows: BTreeMap::new(),
            batch: None,
            packets: Vec::new(),
        }
    }

    /// The RTP clock rate.
    pub fn rate(&self) -> Timescale {
        self.merger.format().timescale
    }

    /// What a receiver must be told.
    pub fn parameters(&self) -> Parameters {
        Parameters::of_format(self.merger.format(), self.static_count)
    }

    /// Sets the format of the cues pushed from now on.
    pub fn set_format(&mut self, format: TextFormat) {
        self.source = self.merger.admit(format, true);
    }

    /// Takes the next cue. One that is too large is an error, and the stream can go on without it.
    pub fn push(&mut self, cue: Cue) -> Result<(), Error> {
        self.send_rests(cue.start)?;
        let Some(mut cue) = self.merger.adopt(cue, &self.source) else {
            return Ok(());
        };
        let flow = self.flows.entry(self.merger.format().flow(cue.description)).or_default();
        // RFC 4396 cannot resume a scroll midway, so a split scrolling cue is sent once, whole.
        if scrolls(&cue, self.merger.format()) {
            if cue.before > Nanos::ZERO && flow.end > Some(cue.start + Nanos::from_millis(1)) {
                return Ok(());
            }
            cue.end = cue.end.map(|end| end + cue.after);
        }
        (flow.rest, flow.end) = (None, cue.end);
        if cue.end.is_none() {
            cue.end =
                needed_duration(&cue, self.merger.format()).map(|duration| cue.start + duration);
        }
        self.send(cue)?;
        // With several flows, the rest of a long cue waits so that timestamps stay in order.
        if self.merger.format().has_several_flows() { Ok(()) } else { self.send_rests(Nanos::MAX) }
    }

    /// Says that no cue starts before `time`.
    pub fn skip_to(&mut self, time: Nanos) -> Result<(), Error> {
        self.send_rests(time)?;
        let rate = self.rate();
        if self
            .batch
            .as_ref()
            .is_some_and(|batch| time >= rate.nanos(batch.times.start) + self.settings.aggregation)
        {
            self.flush();
        }
        Ok(())
    }

    /// Whether samples are waiting for more to share their packet.
    pub fn is_holding(&self) -> bool {
        self.batch.is_some()
    }

    /// Stops waiting for more samples.
    pub fn flush(&mut self) {
        if let Some(batch) = self.batch.take() {
            self.emit(batch.times.start, vec![[batch.descriptions, batch.samples].concat()]);
        }
    }

    /// Drops all that is held, for a stream whose time starts again. Descriptions stay valid.
    pub fn discard(&mut self) {
        (self.batch, self.packets) = (None, Vec::new());
        for flow in self.flows.values_mut() {
            (flow.latest, flow.end, flow.rest) = (None, None, None);
            flow.window.values_mut().for_each(|(_, sent)| *sent = None);
        }
    }

    /// The packets that are ready, in order.
    pub fn take_packets(&mut self) -> Vec<Packet> {
        std::mem::take(&mut self.packets)
    }

    fn send_rests(&mut self, until: Nanos) -> Result<(), Error> {
        loop {
            let rests = self.flows.values_mut().map(|flow| &mut flow.rest);
            let due = rests.filter(|rest| rest.as_ref().is_some_and(|rest| rest.start < until));
            match due.min_by_key(|rest| rest.as_ref().map(|rest| rest.start)).and_then(Option::take)
            {
                Some(rest) => self.send(rest)?,
                None => return Ok(()),
            }
        }
    }

    /// Sends as much of a cue as one duration field holds (section 4.3).
    fn send(&mut self, mut cue: Cue) -> Result<(), Error> {
        let (rate, id) = (self.rate(), self.merger.format().flow(cue.description));
        let flow = self.flows.entry(id).or_default();
        // A receiver would take a second sample with the same timestamp for a repeat.
        let asked = rate.ticks(cue.start);
        let start = flow
            .latest
            .take()
            .filter(|taken| taken.contains(&asked))
            .map_or(asked, |taken| *taken.end() + Ticks(1));
        flow.latest = Some(asked..=start);
        let longest = Ticks::from(MAX_DURATION);
        let length = cue
            .end
            .map(|end| rate.ticks(end) - start)
            .filter(|&length| length <= longest * MAX_COPIES);
        if length > Some(longest) {
            let seam = rate.nanos(start + longest);
            flow.rest = Some(cue.piece(seam..Nanos::MAX, rate));
            cue = cue.piece(cue.start..seam, rate);
        }
        let duration = length.map_or(0, |length| length.clamp(Ticks(1), longest).0 as u32);

        let (index, description) = self.index_for(&cue, id)?;
        let room = self.settings.max_payload.min(MAX_SIZE);
        let mut units =
            fragmentation::units(cue.syntax.split(&cue.sample), index, duration, id, room)?;
        if !description.is_empty() {
            *self.flows.entry(id).or_default().window.store(index, (cue.description, None)) =
                (cue.description, Some(cue.start));
        }
        let fits = description.len() + units[0].len() <= room;
        if let ([unit], true) = (&units[..], fits) {
            self.aggregate(id, start..start + duration.into(), index, &description, unit);
            return Ok(());
        }
        self.flush();
        match fits {
            true => units[0].splice(..0, description).for_each(drop),
            false => units.insert(0, description),
        }
        self.emit(start, units);
        Ok(())
    }

    /// The index of a cue's description, and the unit with that description if it is due.
    fn index_for(&mut self, cue: &Cue, id: u8) -> Result<(u8, Vec<u8>), Error> {
        if usize::from(cue.description) < self.static_count {
            return Ok((STATIC.start() + cue.description as u8, Vec::new()));
        }
        let entry = self.merger.format().entries[usize::from(cue.description)].bytes();
        if DESCRIPTION_HEADER + entry.len() > MAX_SIZE {
            return Err(Error::Invalid(format!(
                "a description of {} bytes is too large for RTP: RFC 4396 carries at most {} bytes",
                entry.len(),
                MAX_SIZE - DESCRIPTION_HEADER
            )));
        }
        let window = &mut self.flows.entry(id).or_default().window;
        let index = window.index_for(|&(description, _)| description == cue.description);
        let (_, sent) = window.store(index, (cue.description, None));
        if sent.is_some_and(|sent| sent.distance(cue.start) < DESCRIPTION_INTERVAL) {
            return Ok((index, Vec::new()));
        }

        Ok((index, Unit::Description { index, entry }.to_bytes(id)))
    }

    /// Section 4.6: descriptions first, and an empty sample for each gap.
    fn aggregate(
        &mut self,
        flow: u8,
        times: Range<Ticks>,
        index: u8,
        description: &[u8],
        unit: &[u8],
    ) {
        // Descriptions lead the packet, so a new one could deactivate an earlier sample's SIDX.
        let may_expire =
            !description.is_empty() && self.merger.format().entries.len() > ACTIVE.into();
        let (rate, Settings { max_payload, aggregation, .. }) = (self.rate(), self.settings);
        let span = rate.ticks(aggregation).min(MAX_DURATION.into());
        let joins = |batch: &Batch| {
            let bridge = if batch.times.end < times.start { WHOLE_HEADER } else { 0 };
            let descriptions = batch.descriptions.len() + description.len();
            batch.flow == flow
                && (batch.times.end..batch.times.start + span).contains(&times.start)
                && descriptions + batch.samples.len() + bridge + unit.len() <= max_payload
                && !may_expire
        };
        if !self.batch.as_ref().is_some_and(joins) {
            self.flush();
        }
        let empty = || Batch {
            flow,
            times: times.start..times.start,
            descriptions: Vec::new(),
            samples: Vec::new(),
        };
        let batch = self.batch.get_or_insert_with(empty);
        if batch.times.end < times.start {
            let gap = (times.start - batch.times.end).0 as u32;
            let bridge = fragmentation::units(Parts::default(), index, gap, flow, WHOLE_HEADER);
            batch.samples.extend(bridge.into_iter().flatten().flatten());
        }
        batch.descriptions.extend(description);
        batch.samples.extend(unit);
        batch.times.end = times.end;
        // Nothing can follow a sample of unknown duration.
        if times.is_empty() || times.end >= batch.times.start + span {
            self.flush();
        }
    }

    /// Repeats follow the last payload, so that a burst of loss spares a copy of each.
    fn emit(&mut self, time: Ticks, payloads: Vec<Vec<u8>>) {
        let (first, count) = (self.packets.len(), payloads.len());
        let packet = |(payload, number): (Vec<u8>, usize)| Packet {
            time,
            has_marker: number == count,
            payload,
        };
        self.packets.extend(payloads.into_iter().zip(1..).map(packet));
        for _ in 0..self.settings.repeat {
            self.packets.extend_from_within(first..first + count);
        }
    }
}

/// Section 4.1.2 forbids an unknown duration with scrolling or karaoke.
fn needed_duration(cue: &Cue, format: &TextFormat) -> Option<Nanos> {
    const USUAL: Nanos = Nanos::from_seconds(5);
    let sung = match cue.syntax.parse(&cue.sample) {
        Content::Text(sample) => sample
            .karaoke
            .map(|karaoke| karaoke.events.iter().map(|event| event.end_time).fold(0, u32::max)),
        Content::Image(_) => None,
    };
    let is_needed = !cue.is_blank() && (sung.is_some() || scrolls(cue, format));
    is_needed.then(|| USUAL.max(format.timescale.nanos(sung.unwrap_or(0).into())))
}

fn scrolls(cue: &Cue, format: &TextFormat) -> bool {
    let flags = match cue.syntax.split(&cue.sample).kind {
        Some(kind) => format
            .graphics(cue.description)
            .and_then(|own| own.image(kind))
            .map(|setup| setup.flags),
        None => Some(format.description(cue.description).flags),
    };
    flags.is_some_and(DisplayFlags::scrolls)
}
