//! The playlists of a live source.

use super::Window;
use super::lane::{Lane, Supply};
use super::pace::Targets;
use super::segments::Segment;
use crate::hls::multivariant::{self, Offer};
use crate::hls::statistics::Statistics;
use crate::hls::syntax::{Lines, Seconds};
use crate::hls::{Address, Resource};
use crate::{Nanos, TrackKind};

/// How many parts a player stays behind the latest (4.4.3.8). A millisecond is added, lest a
/// player's own product rounds higher.
const HOLD_BACK: i64 = 3;
/// For how many target durations the parts of a segment are listed (6.2.2).
const PART_LIFE: i64 = 3;

impl Window {
    pub(super) fn write_multivariant(&self, targets: Targets, folder: &str) -> String {
        let has_pictures =
            |lane: &Lane| lane.rendition.kind() == TrackKind::Video && !lane.lacks_pictures();
        let is_choice =
            self.lanes.iter().any(|lane| lane.supply == Supply::Own && has_pictures(lane));
        let lanes = self
            .lanes
            .iter()
            .filter(|it| it.supply == Supply::Own && !(is_choice && it.lacks_pictures()));
        let offers = lanes.map(|lane| {
            let listed = lane.segments.from(self.retention.first_listed());
            let inits = listed.clone().rev().filter_map(|segment| segment.init.as_ref());
            let mut codecs = Vec::from_iter(inits.map(|init| init.codec.clone()));
            codecs.dedup();
            let measures =
                listed.filter(|segment| !segment.is_gap()).map(|segment| segment.measure);
            Offer {
                rendition: &lane.rendition,
                codecs,
                statistics: Statistics::of(&Vec::from_iter(measures), targets.segment),
                i_frames: None,
                is_independent: lane.is_independent,
                lacks_captions: !lane.has_captions,
            }
        });
        let mut offers = Vec::from_iter(offers);
        offers.sort_by_key(|offer| offer.rendition.index);
        multivariant::write(&offers, folder)
    }

    pub(super) fn write_playlist(&self, lane: &Lane, targets: Targets) -> String {
        let (id, open) = (lane.rendition.id, &lane.segments.open);
        let listed = lane.segments.from(self.retention.first_listed());
        let first = listed.clone().next().unwrap_or(open);
        let mut lines = Lines::with_target(targets.segment);
        match targets.part {
            Some(part) => lines.add(format_args!(
                "#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,PART-HOLD-BACK={}\n#EXT-X-PART-INF:PART-TARGET={}",
                Seconds(part * HOLD_BACK + Nanos::from_millis(1)),
                Seconds(part)
            )),
            None => lines.add("#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES"),
        }
        lines.add(format_args!("#EXT-X-MEDIA-SEQUENCE:{}", first.number));
        lines.add(format_args!("#EXT-X-DISCONTINUITY-SEQUENCE:{}", first.period.number));
        let segments = listed.chain(Some(open).filter(|open| !open.parts.is_empty()));
        let mut left = segments.clone().fold(Nanos::ZERO, |sum, it| sum + it.measure.duration);
        let mut period = None;
        for segment in segments {
            let number = segment.period.number;
            match period.replace(number) {
                Some(earlier) if earlier == number => {}
                earlier => {
                    earlier.iter().for_each(|_| lines.add("#EXT-X-DISCONTINUITY"));
                    segment
                        .init
                        .iter()
                        .for_each(|_| lines.add_map(Address::new(id, Resource::Init(number))));
                }
            }
            add_date(&mut lines, segment);
            // With parts in it, hls.js finds no end in a playlist whose sound is the shorter.
            let has_parts =
                targets.part.is_some() && !self.is_ended && left <= targets.segment * PART_LIFE;
            for part in segment.parts.iter().filter(|_| has_parts) {
                lines.add(format_args!(
                    "#EXT-X-PART:DURATION={},URI=\"{}\"{}",
                    Seconds(part.measure.duration),
                    Address::new(id, Resource::Part(part.number)),
                    if part.is_independent { ",INDEPENDENT=YES" } else { "" }
                ));
            }
            left = left - segment.measure.duration;
            if segment.number < open.number {
                let resource = Resource::Segment { number: segment.number, checksum: None };
                lines.add_segment(
                    Address::new(id, resource),
                    segment.measure.duration,
                    segment.is_gap(),
                );
            }
        }
        if self.is_ended {
            lines.add("#EXT-X-ENDLIST");
        } else if targets.part.is_some() {
            self.add_hints(&mut lines, lane);
        }
        lines.0
    }

    /// What a player can ask for before it is listed: the next part, and the other playlists.
    fn add_hints(&self, lines: &mut Lines, lane: &Lane) {
        let next = Address::new(lane.rendition.id, Resource::Part(lane.segments.next_part));
        lines.add(format_args!("#EXT-X-PRELOAD-HINT:TYPE=PART,URI=\"{next}\""));
        let is_other =
            |it: &&Lane| it.supply == Supply::Own && it.rendition.id != lane.rendition.id;
        for other in self.lanes.iter().filter(is_other) {
            let mut latest = other.segments.latest_first().take(2);
            if let Some(segment) = latest.find(|segment| !segment.parts.is_empty()) {
                lines.add(format_args!(
                    "#EXT-X-RENDITION-REPORT:URI=\"{}\",LAST-MSN={},LAST-PART={}",
                    Address::new(other.rendition.id, Resource::Playlist),
                    segment.number,
                    segment.parts.len() - 1
                ));
            }
        }
    }
}

fn add_date(lines: &mut Lines, segment: &Segment) {
    let millis = (segment.period.epoch + segment.start + Nanos(500_000)).0 / 1_000_000;
    if let Ok(date) = jiff::Timestamp::from_millisecond(millis) {
        lines.add(format_args!("#EXT-X-PROGRAM-DATE-TIME:{date:.3}"));
    }
}
