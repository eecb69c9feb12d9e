//! Files and live sources as HLS.

mod broadcast;
mod file;
mod live;
mod playlist;

pub use broadcast::Broadcast;
pub use file::answer as answer_file;
use hyper::{StatusCode, header};
use j124::TrackKind;
use j124::hls::{Address, MULTIVARIANT};
pub use live::answer as answer_live;

use super::conditions::{Precondition, Validators};
use super::range;
use super::reply::{HttpError, MP4, Reply, ReplyExt, WEBVTT, whole};
use super::request::RequestHead;
use crate::edition;

const FOR_EVER: &str = "public, max-age=31536000, immutable";
/// For a playlist that the next moment may change.
const FOR_A_MOMENT: &str = "public, max-age=1";

/// What the end of a path names.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    Multivariant,
    InEdition(&'a str, Address),
}

impl<'a> Target<'a> {
    /// The name of the file or source before it, and the target.
    pub fn split(path: &'a str) -> Option<(&'a str, Self)> {
        let (rest, last) = path.rsplit_once('/')?;
        if last == MULTIVARIANT {
            return Some((rest, Self::Multivariant));
        }
        let (name, edition) = rest.rsplit_once('/').filter(|(_, it)| edition::is_name(it))?;
        Some((name, Self::InEdition(edition, Address::parse(last)?)))
    }
}

fn content_type(address: Address) -> &'static str {
    match address.rendition.kind() {
        TrackKind::Video => MP4,
        TrackKind::Audio => "audio/mp4",
        TrackKind::Text => WEBVTT,
    }
}

/// The reply for media of `length` bytes, of which `reply_with` makes a range.
fn media_reply(
    request: &RequestHead,
    (edition, address): (&str, Address),
    length: u64,
    reply_with: impl FnOnce(std::ops::Range<u64>) -> Reply,
) -> Result<Reply, HttpError> {
    let validators = Validators { tag: Some(format!("\"{edition}\"")), modified: None };
    let reply = match validators.evaluate(request)? {
        Precondition::Holds => range::reply(request, &validators, length, reply_with),
        Precondition::NotModified => {
            whole(content_type(address), "").with_status(StatusCode::NOT_MODIFIED)
        }
    };
    Ok(match reply.status().is_client_error() {
        true => reply,
        false => validators.add_to(reply).with(header::CACHE_CONTROL, FOR_EVER),
    })
}

fn missing(address: Address) -> HttpError {
    HttpError::new(StatusCode::NOT_FOUND, format!("there is no {address}"))
}

fn other_edition() -> HttpError {
    let reason = format!(
        "this address is of media that has been replaced or has ended; start again at {MULTIVARIANT}"
    );
    HttpError::new(StatusCode::NOT_FOUND, reason)
}
