//! Replies and refusals.

use std::io;

use http_body_util::channel::{Channel, Sender};
use http_body_util::{Either, Full};
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::{Response, StatusCode};
use j124::read::OpenError;

use super::blocks::Blocks;

pub type Reply = Response<Either<Full<Blocks>, Channel<Blocks, io::Error>>>;
pub type BodySender = Sender<Blocks, io::Error>;

pub const PLAIN_TEXT: &str = "text/plain; charset=utf-8";
pub const MP4: &str = "video/mp4";
pub const WEBVTT: &str = "text/vtt; charset=utf-8";

pub fn whole(content_type: &str, body: impl Into<Blocks>) -> Reply {
    Response::new(Either::Left(Full::new(body.into()))).with(header::CONTENT_TYPE, content_type)
}

/// A reply whose body comes from the sender, one block at a time.
pub fn streamed(content_type: &str) -> (BodySender, Reply) {
    let (sender, body) = Channel::new(1);
    (sender, Response::new(Either::Right(body)).with(header::CONTENT_TYPE, content_type))
}

pub trait ReplyExt {
    fn with(self, name: HeaderName, value: impl ToString) -> Self;
    fn with_status(self, status: StatusCode) -> Self;
}

impl ReplyExt for Reply {
    fn with(mut self, name: HeaderName, value: impl ToString) -> Self {
        let value =
            HeaderValue::try_from(value.to_string()).expect("no header holds a user's text");
        self.headers_mut().insert(name, value);
        self
    }

    fn with_status(mut self, status: StatusCode) -> Self {
        *self.status_mut() = status;
        self
    }
}

/// A status, and why.
#[derive(Debug, Clone)]
pub struct HttpError(pub StatusCode, pub String);

impl HttpError {
    pub fn new(status: StatusCode, reason: impl ToString) -> Self {
        Self(status, reason.to_string())
    }

    pub fn into_reply(self) -> Reply {
        let reply = whole(PLAIN_TEXT, self.1 + "\n")
            .with_status(self.0)
            .with(header::CACHE_CONTROL, "no-store");
        match self.0 {
            StatusCode::UNAUTHORIZED => {
                reply.with(header::WWW_AUTHENTICATE, "Basic realm=\"j124 ingest\"")
            }
            StatusCode::SERVICE_UNAVAILABLE => reply.with(header::RETRY_AFTER, 5),
            _ => reply,
        }
    }
}

impl From<io::Error> for HttpError {
    fn from(error: io::Error) -> Self {
        let status = match error.kind() {
            io::ErrorKind::PermissionDenied => StatusCode::FORBIDDEN,
            io::ErrorKind::FileTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            io::ErrorKind::InvalidData => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            io::ErrorKind::ResourceBusy => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, error)
    }
}

impl From<OpenError<io::Error>> for HttpError {
    fn from(error: OpenError<io::Error>) -> Self {
        match error {
            OpenError::Source(error) => error.into(),
            OpenError::Format(error) => error.into(),
        }
    }
}

impl From<j124::Error> for HttpError {
    fn from(error: j124::Error) -> Self {
        use j124::Error::{GuardedInHls, NoSuchLanguage, NoSuchTrack};
        let status = match error {
            NoSuchTrack { .. } | NoSuchLanguage { .. } => StatusCode::NOT_FOUND,
            GuardedInHls => StatusCode::FORBIDDEN,
            _ => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        };
        Self::new(status, error)
    }
}

impl From<tokio::task::JoinError> for HttpError {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}
