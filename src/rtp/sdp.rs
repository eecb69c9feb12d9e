//! Session descriptions (section 9.1), as far as timed text and graphics need them.

use std::fmt;
use std::net::IpAddr;

use super::{Parameters, encoding_name};
use crate::limits::MAX_SDP_SIZE;
use crate::text::Syntax;
use crate::{Error, Timescale};

/// Which way a stream goes, seen from the writer of the description.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// `sendrecv`.
    #[default]
    Both,
    /// `sendonly`.
    Send,
    /// `recvonly`.
    Receive,
    /// `inactive`.
    Neither,
}

impl Direction {
    const NAMES: [(Self, &str); 4] = [
        (Self::Both, "sendrecv"),
        (Self::Send, "sendonly"),
        (Self::Receive, "recvonly"),
        (Self::Neither, "inactive"),
    ];

    pub(super) fn of(sends: bool, receives: bool) -> Self {
        [[Self::Neither, Self::Receive], [Self::Send, Self::Both]][usize::from(sends)]
            [usize::from(receives)]
    }

    pub(super) fn sends(self) -> bool {
        matches!(self, Self::Both | Self::Send)
    }

    pub(super) fn receives(self) -> bool {
        matches!(self, Self::Both | Self::Receive)
    }
}

/// A payload type of timed text or graphics.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Payload {
    /// Its number.
    pub number: u8,
    /// Text or graphics.
    pub syntax: Syntax,
    /// The clock rate.
    pub rate: Timescale,
    /// From `a=fmtp`.
    pub parameters: Parameters,
}

/// One `m=` line with its attributes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Media {
    /// `video`, or `text` from GPAC.
    pub name: String,
    /// Zero if the stream is rejected.
    pub port: u16,
    /// Such as `RTP/AVP`.
    pub protocol: String,
    /// The value of its `c=` line, or of the session's.
    pub connection: String,
    /// Every format that it lists.
    pub formats: Vec<String>,
    /// Those that are timed text or graphics, in order of preference.
    pub payloads: Vec<Payload>,
    /// Its direction.
    pub direction: Direction,
}

impl Media {
    /// Whether its address is that of a multicast group.
    pub(crate) fn is_multicast(&self) -> bool {
        let address = self.connection.split([' ', '/']).nth(2).and_then(|text| text.parse().ok());
        address.is_some_and(|address: IpAddr| address.is_multicast())
    }
}

/// A session description. It displays as SDP.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Session {
    /// The address in `o=`.
    pub origin: IpAddr,
    /// The value of `t=`.
    pub timing: String,
    /// Its streams.
    pub media: Vec<Media>,
}

/// The value of `c=` for an address.
pub(super) fn connection(address: IpAddr) -> String {
    match address {
        // IPv4 multicast needs a time to live. This one stays on the local network.
        IpAddr::V4(address) if address.is_multicast() => format!("IN IP4 {address}/1"),
        IpAddr::V4(address) => format!("IN IP4 {address}"),
        IpAddr::V6(address) => format!("IN IP6 {address}"),
    }
}

/// Splits at whitespace and control characters, so that echoed text cannot inject an SDP line.
fn words(text: &str) -> Vec<&str> {
    text.split(|letter: char| letter.is_whitespace() || letter.is_control())
        .filter(|word| !word.is_empty())
        .collect()
}

impl Session {
    /// A session without bounds in time.
    pub fn new(origin: IpAddr, media: Vec<Media>) -> Self {
        Self { origin, timing: "0 0".into(), media }
    }

    /// Reads a description in any usual encoding. Lines that do not matter here are passed over.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_SDP_SIZE {
            return Err(Error::Invalid(format!(
                "the session description is over the limit of {MAX_SDP_SIZE} bytes"
            )));
        }
        let (text, _) = crate::subtitle::encoding::decode(bytes, None)?;
        let lines = text.lines().zip(1..).filter_map(|(line, number)| {
            let (kind, value) = line.split_once('=')?;
            Some(Line { number, kind: kind.trim(), value: value.trim() })
        });
        let lines: Vec<Line<'_>> = lines.collect();
        let (common, rest) =
            lines.split_at(lines.iter().position(|line| line.kind == "m").unwrap_or(lines.len()));
        let media = rest.chunk_by(|_, next| next.kind != "m").map(|own| parse_media(own, common));
        let media: Vec<Media> = media.collect::<Result<_, _>>()?;
        if media.is_empty() {
            return Err(Error::Invalid(
                "this is not a session description: it has no m= line".into(),
            ));
        }
        let origin =
            value_of(common, "o").and_then(|origin| origin.rsplit(' ').next()?.parse().ok());
        let session = Self::new(origin.unwrap_or([0; 4].into()), media);
        Ok(Self { timing: value_of(common, "t").unwrap_or(session.timing), ..session })
    }
}

struct Line<'a> {
    number: usize,
    kind: &'a str,
    value: &'a str,
}

impl Line<'_> {
    fn error(&self, problem: impl fmt::Display) -> Error {
        Error::Invalid(format!("line {}: {problem}", self.number))
    }
}

fn value_of(lines: &[Line<'_>], kind: &str) -> Option<String> {
    lines.iter().find(|line| line.kind == kind).map(|line| words(line.value).join(" "))
}

fn direction_of(lines: &[Line<'_>]) -> Option<Direction> {
    let is_there = |name: &str| {
        lines.iter().any(|line| line.kind == "a" && line.value.eq_ignore_ascii_case(name))
    };
    Direction::NAMES.into_iter().find(|(_, name)| is_there(name)).map(|(direction, _)| direction)
}

fn parse_media(lines: &[Line<'_>], common: &[Line<'_>]) -> Result<Media, Error> {
    let first = &lines[0];
    let [name, port, protocol, formats @ ..] = &words(first.value)[..] else {
        return Err(first.error("m= needs a media name, a port, a protocol and formats"));
    };
    let port = port
        .split('/')
        .next()
        .and_then(|port| port.parse().ok())
        .ok_or_else(|| first.error("the port is not a number up to 65535"))?;
    let attribute = |name: &str, number: u8| {
        lines.iter().filter(|line| line.kind == "a").find_map(|line| {
            let (_, rest) = line
                .value
                .split_once(':')
                .filter(|(own, _)| own.trim().eq_ignore_ascii_case(name))?;
            let (format, value) = rest.trim_start().split_once(char::is_whitespace)?;
            (format.parse() == Ok(number)).then_some((line, value.trim()))
        })
    };

    let (mut payloads, mut seen) = (Vec::<Result<Payload, Error>>::new(), Vec::new());
    for number in formats.iter().filter_map(|format| format.parse::<u8>().ok()) {
        if seen.contains(&number) {
            continue;
        }
        seen.push(number);
        let Some((line, map)) = attribute("rtpmap", number) else { continue };
        let mut fields = map.split('/').map(str::trim);
        let encoding = fields.next().unwrap_or_default();
        let is_named = |&syntax: &Syntax| encoding.eq_ignore_ascii_case(encoding_name(syntax));
        let Some(syntax) = [Syntax::Text, Syntax::Graphics].into_iter().find(is_named) else {
            continue;
        };
        let rate = fields.next().and_then(|rate| Timescale::new(rate.parse().ok()?));
        let parameters = attribute("fmtp", number)
            .map(|(line, list)| list.parse().map_err(|error| line.error(error)));
        let rate = rate.ok_or_else(|| line.error("the clock rate is missing or zero"));
        payloads.push(rate.and_then(|rate| {
            Ok(Payload {
                number,
                syntax,
                rate,
                parameters: parameters.transpose()?.unwrap_or_default(),
            })
        }));
    }
    // A malformed payload type is an error only if no valid one remains.
    if payloads.iter().any(Result::is_ok) {
        payloads.retain(Result::is_ok);
    }
    Ok(Media {
        name: name.to_string(),
        port,
        protocol: protocol.to_string(),
        connection: value_of(lines, "c").or_else(|| value_of(common, "c")).unwrap_or_default(),
        formats: formats.iter().map(ToString::to_string).collect(),
        payloads: payloads.into_iter().collect::<Result<_, _>>()?,
        direction: direction_of(lines).or_else(|| direction_of(common)).unwrap_or_default(),
    })
}

impl fmt::Display for Session {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "v=0\r\no=- 0 0 {}\r\ns=-\r\nt={}\r\n", connection(self.origin), self.timing)?;
        for Media { name, port, protocol, connection, formats, payloads, direction } in &self.media
        {
            write!(out, "m={name} {port} {protocol} {}\r\nc={connection}\r\n", formats.join(" "))?;
            for Payload { number, syntax, rate, parameters } in payloads {
                write!(out, "a=rtpmap:{number} {}/{}\r\n", encoding_name(*syntax), rate.get())?;
                write!(out, "a=fmtp:{number} {parameters}\r\n")?;
            }
            for (_, name) in
                Direction::NAMES.iter().filter(|(own, _)| own == direction && *port != 0)
            {
                write!(out, "a={name}\r\n")?;
            }
        }
        Ok(())
    }
}
