//! Offer and answer (section 9.2).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::Parameters;
use super::parameters::VERSION;
use super::sdp::{Direction, Media, Payload, Session, connection};
use crate::text::Syntax;

/// One end of a session.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terminal {
    /// Where its first stream arrives. Each further one takes the next even port.
    pub address: SocketAddr,
    /// The versions of the format that it knows, the preferred first.
    pub versions: Vec<u32>,
    /// The largest region that it can show.
    pub max_size: (u32, u32),
    /// `tx`, `ty` and `layer` for what it receives. `None` takes what the other end proposes.
    pub placement: Option<(i16, i16, i16)>,
    /// What it has to send, from [`Sender::parameters`](super::Sender::parameters).
    pub stream: Option<(Syntax, Parameters)>,
}

impl Terminal {
    /// A terminal that only receives, and accepts regions of up to 8192x8192.
    pub fn new(address: SocketAddr) -> Self {
        Self {
            address,
            versions: vec![VERSION],
            max_size: (8192, 8192),
            placement: None,
            stream: None,
        }
    }

    /// A session with a stream for each payload type. Each gets the parameters that Table 1 asks
    /// for in this direction; those of the stream itself come from the payload.
    pub fn offer(&self, direction: Direction, payloads: Vec<Payload>) -> Session {
        let is_multicast = self.address.ip().is_multicast();
        let media = payloads.into_iter().enumerate().map(|(index, payload)| {
            let mut parameters = match direction.sends() {
                true => payload.parameters,
                false => Parameters::default(),
            };
            parameters.versions = self.versions.clone();
            if direction.receives() {
                self.place(&mut parameters);
                (parameters.max_width, parameters.max_height) =
                    (!is_multicast).then_some(self.max_size).unzip();
            }
            Media {
                name: "video".into(),
                port: self.port(index),
                protocol: "RTP/AVP".into(),
                connection: connection(self.address.ip()),
                formats: vec![payload.number.to_string()],
                payloads: vec![Payload { parameters, ..payload }],
                direction,
            }
        });
        Session::new(self.origin(), media.collect())
    }

    /// Accepts the first payload type of each stream that suits it, and rejects all else.
    pub fn answer(&self, offer: &Session) -> Session {
        let media = offer.media.iter().enumerate().map(|(index, offered)| {
            let is_usable =
                offered.port != 0 && matches!(offered.protocol.as_str(), "RTP/AVP" | "RTP/AVPF");
            let accepted = offered.payloads.iter().filter(|_| is_usable).find_map(|payload| {
                let (direction, parameters) = match offered.is_multicast() {
                    true => (offered.direction, self.answer_group(payload, offered.direction)?),
                    false => self.answer_peer(payload, offered.direction)?,
                };
                Some((direction, Payload { parameters, ..*payload }))
            });
            let own = Media {
                connection: connection(self.address.ip()),
                payloads: Vec::new(),
                port: 0,
                ..offered.clone()
            };
            let Some((direction, payload)) = accepted else {
                return own;
            };
            let place = if offered.is_multicast() {
                offered.clone()
            } else {
                Media { port: self.port(index), ..own }
            };
            Media {
                formats: vec![payload.number.to_string()],
                payloads: vec![payload],
                direction,
                ..place
            }
        });
        Session { origin: self.origin(), timing: offer.timing.clone(), media: media.collect() }
    }

    /// Answers a unicast offer (section 9.2.1). `None` rejects the payload type.
    fn answer_peer(&self, offer: &Payload, offered: Direction) -> Option<(Direction, Parameters)> {
        let theirs = &offer.parameters;
        let their_limit =
            (theirs.max_width.unwrap_or(u32::MAX), theirs.max_height.unwrap_or(u32::MAX));
        let own = self.stream.as_ref().filter(|(syntax, own)| {
            *syntax == offer.syntax && offered.receives() && fits(own, their_limit)
        });
        let direction = Direction::of(own.is_some(), offered.sends());
        if (offered.sends() && !fits(theirs, self.max_size))
            || (direction == Direction::Neither && offered != direction)
        {
            return None;
        }

        let echoed =
            Parameters { width: theirs.width, height: theirs.height, ..Parameters::default() };
        let mut answer = own.map_or(echoed, |(_, own)| own.clone());
        answer.versions = vec![self.version_among(theirs)?];
        (answer.tx, answer.ty, answer.layer) =
            [theirs.tx, theirs.ty, theirs.layer].map(|value| value.or(Some(0))).into();
        if direction.receives() {
            self.place(&mut answer);
            (answer.max_width, answer.max_height) = Some(self.max_size).unzip();
        }
        Some((direction, answer))
    }

    /// Section 9.2.2: all members see the same session, so only the version is chosen.
    fn answer_group(&self, offer: &Payload, offered: Direction) -> Option<Parameters> {
        let theirs = &offer.parameters;
        let versions =
            vec![*self.versions.iter().find(|own| offered_versions(theirs).contains(own))?];
        let answer = Parameters { versions, max_width: None, max_height: None, ..theirs.clone() };
        (!offered.sends() || fits(theirs, self.max_size)).then_some(answer)
    }

    fn version_among(&self, theirs: &Parameters) -> Option<u32> {
        offered_versions(theirs).iter().copied().find(|version| self.versions.contains(version))
    }

    fn place(&self, parameters: &mut Parameters) {
        let proposed =
            [parameters.tx, parameters.ty, parameters.layer].map(Option::unwrap_or_default);
        let place: [i16; 3] = self.placement.unwrap_or(proposed.into()).into();
        (parameters.tx, parameters.ty, parameters.layer) = place.map(Some).into();
    }

    /// The port for stream `index`. Past 65535 it is zero, which rejects the stream.
    fn port(&self, index: usize) -> u16 {
        (usize::from(self.address.port()) + 2 * index).try_into().unwrap_or(0)
    }

    /// The address for `o=`, which must be unicast, so loopback stands in for a multicast group.
    fn origin(&self) -> IpAddr {
        match self.address.ip() {
            IpAddr::V4(address) if address.is_multicast() => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(address) if address.is_multicast() => Ipv6Addr::LOCALHOST.into(),
            address => address,
        }
    }
}

/// `sver` is required, but some writers leave it out.
fn offered_versions(theirs: &Parameters) -> &[u32] {
    if theirs.versions.is_empty() { &[VERSION] } else { &theirs.versions }
}

fn fits(stream: &Parameters, (max_width, max_height): (u32, u32)) -> bool {
    stream.width <= Some(max_width) && stream.height <= Some(max_height)
}
