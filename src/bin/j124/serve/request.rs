//! What a request asks for.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

use hyper::http::request::Parts;
use hyper::{StatusCode, header};
use j124::OutputProfile;
use j124::fragment::Selection;

use super::reply::HttpError;

/// What a viewer wants of a file or a live source.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    pub tracks: Selection,
    pub profile: OutputProfile,
}

/// A request without its body.
pub struct RequestHead {
    pub parts: Parts,
    query: HashMap<String, String>,
}

impl RequestHead {
    pub fn new(parts: Parts) -> Self {
        let query = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        Self { query: query.into_owned().collect(), parts }
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.query.get(key).map(String::as_str)
    }

    pub fn value<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, HttpError> {
        let value = self.text(key).map(str::parse).transpose();
        value.map_err(|error| HttpError::new(StatusCode::BAD_REQUEST, format!("{key}: {error}")))
    }

    /// The value of a field that is not a list. A repeated one is invalid, and counts as absent.
    pub fn header(&self, name: header::HeaderName) -> Option<&str> {
        let mut fields = self.parts.headers.get_all(name).iter();
        fields.next().filter(|_| fields.next().is_none())?.to_str().ok()
    }

    pub fn variant(&self) -> Result<Variant, HttpError> {
        let choice = |key: &str| self.value(key).map(Option::unwrap_or_default);
        let tracks =
            Selection { video: choice("video")?, audio: choice("audio")?, text: choice("text")? };
        let profile = match self.text("profile") {
            None | Some("j124") => OutputProfile::J124,
            Some("mp4") => OutputProfile::Mp4,
            Some(_) => {
                return Err(HttpError::new(StatusCode::BAD_REQUEST, "profile is j124 or mp4"));
            }
        };
        Ok(Variant { tracks, profile })
    }

    pub fn wants_subtitles(&self) -> Result<bool, HttpError> {
        match self.text("format") {
            None | Some("mp4") => Ok(false),
            Some("vtt") => Ok(true),
            Some(_) => Err(HttpError::new(StatusCode::BAD_REQUEST, "format is mp4 or vtt")),
        }
    }
}
