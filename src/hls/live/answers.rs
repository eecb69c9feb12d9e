//! What a window says to a request (6.2.5.2 and 6.2.6).

use bytes::Bytes;

use super::Window;
use super::lane::Lane;
use super::pace::Targets;
use crate::hls::{Address, Resource};
use crate::mux::TrackId;
use crate::{Error, Nanos};

/// Whether something is there.
#[derive(Debug, Clone, PartialEq)]
pub enum Answer<T> {
    /// It is.
    Ready(T),
    /// It is about to be, and the request should be held.
    Soon,
    /// It is too far ahead to wait for.
    TooEarly,
    /// It is gone, or will never be.
    Missing,
    /// The source cannot be had as HLS.
    Refused(Error),
}

impl<T> Answer<T> {
    /// The same answer about something that is made of it.
    pub fn map<U>(self, make: impl FnOnce(T) -> U) -> Answer<U> {
        match self {
            Self::Ready(value) => Answer::Ready(make(value)),
            Self::Soon => Answer::Soon,
            Self::TooEarly => Answer::TooEarly,
            Self::Missing => Answer::Missing,
            Self::Refused(error) => Answer::Refused(error),
        }
    }
}

/// What a playlist must have before it is sent: `_HLS_msn` and `_HLS_part`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reload {
    /// The media sequence number of a segment.
    pub segment: u64,
    /// A part of that, from 0. Without one the segment must be whole.
    pub part: Option<u64>,
}

impl Window {
    /// The multivariant playlist, once the encoder has sent a segment to measure. `folder` is as
    /// for [a file](crate::hls::Playlists::multivariant).
    pub fn multivariant(&self, folder: &str) -> Answer<String> {
        let is_measured = self.encoder.as_ref().is_some_and(|encoder| {
            let latest = self.lanes[encoder.lead].segments.closed.iter().rev();
            let own = latest.take_while(|segment| segment.period.number == encoder.period.number);
            // A further video may have its first key frame later.
            let needed =
                if self.lanes.iter().any(Lane::lacks_pictures) && !self.is_ended { 2 } else { 1 };
            own.take(needed).count() == needed
        });
        match (&self.refusal, self.pace.targets) {
            (Some(error), _) => Answer::Refused(error.clone()),
            (None, Some(targets)) if is_measured => {
                Answer::Ready(self.write_multivariant(targets, folder))
            }
            _ => self.soon(),
        }
    }

    /// The media playlist of a rendition as it is now.
    pub fn playlist(&self, rendition: TrackId) -> Option<String> {
        Some(self.write_playlist(self.lane(rendition)?, self.pace.targets?))
    }

    /// Whether that playlist is there, and has what `reload` asks for.
    pub fn has_playlist(&self, rendition: TrackId, reload: Option<Reload>) -> Answer<()> {
        self.with_lane(rendition, |lane, targets| {
            let Some(Reload { mut segment, part }) = reload.filter(|_| !self.is_ended) else {
                return Answer::Ready(());
            };
            let (open, mut part) = (&lane.segments.open, targets.part.and(part));
            // A part after the last of a segment stands for the first of the next.
            let parts = lane.segments.numbered(segment).map(|it| it.parts.len() as u64);
            if part.zip(parts).is_some_and(|(part, count)| part >= count) {
                (segment, part) = (segment + 1, Some(0));
            }
            let listed = if segment == open.number { open.parts.len() as u64 } else { 0 };
            let reach =
                targets.part.map_or(0, |it| (Nanos::from_seconds(3).0 / it.0).max(3) as u64);
            match part {
                _ if segment < open.number => Answer::Ready(()),
                _ if segment > open.number + 1 => Answer::TooEarly,
                Some(part) if part < listed => Answer::Ready(()),
                Some(part) if part - listed >= reach => Answer::TooEarly,
                _ => Answer::Soon,
            }
        })
    }

    /// The blocks of a segment, a part or an initialization section, and how long that plays.
    pub fn media(&self, address: Address) -> Answer<(Vec<Bytes>, Nanos)> {
        self.with_lane(address.rendition, |Lane { segments, .. }, _| {
            let found = match address.resource {
                Resource::Part(asked) => {
                    // Shaka Player takes 404 for a withdrawn hint as an error, so that gets the part
                    // in its place, made to stand alone.
                    let is_withdrawn = segments.withdrawn_part == Some(asked);
                    let number = asked + u64::from(is_withdrawn);
                    if number == segments.next_part {
                        return self.soon();
                    }
                    segments.part(number).map(|(part, segment)| {
                        let init = segment.init.iter().filter(|_| is_withdrawn).map(|it| &it.bytes);
                        (init.chain(&part.blocks).cloned().collect(), part.measure.duration)
                    })
                }
                Resource::Segment { number, checksum: None } if number == segments.open.number => {
                    return self.soon();
                }
                Resource::Segment { number, checksum: None } => {
                    segments.numbered(number).map(|it| (it.blocks(), it.measure.duration))
                }
                Resource::Init(number) => {
                    let segment = segments.latest_first().find(|it| it.period.number == number);
                    segment
                        .and_then(|it| Some((vec![it.init.as_ref()?.bytes.clone()], Nanos::ZERO)))
                }
                _ => None,
            };
            found.map_or(Answer::Missing, Answer::Ready)
        })
    }

    fn soon<T>(&self) -> Answer<T> {
        if self.is_ended { Answer::Missing } else { Answer::Soon }
    }

    fn lane(&self, rendition: TrackId) -> Option<&Lane> {
        self.lanes.iter().find(|lane| lane.rendition.id == rendition)
    }

    fn with_lane<T>(
        &self,
        rendition: TrackId,
        answer: impl FnOnce(&Lane, Targets) -> Answer<T>,
    ) -> Answer<T> {
        match (&self.refusal, self.lane(rendition).zip(self.pace.targets)) {
            (Some(error), _) => Answer::Refused(error.clone()),
            (None, Some((lane, targets))) => answer(lane, targets),
            (None, None) => Answer::Missing,
        }
    }
}
