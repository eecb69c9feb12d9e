//! The `Host` header (RFC 9112, section 3.2).

use std::net::Ipv6Addr;

use hyper::http::request::Parts;
use hyper::{StatusCode, Version, header};

use super::reply::HttpError;

/// The server answers to any name, but a proxy before it may read a doubtful one differently.
pub fn check(request: &Parts) -> Result<(), HttpError> {
    let mut fields = request.headers.get_all(header::HOST).iter();
    let problem = match (fields.next(), fields.next()) {
        (None, _) if request.version >= Version::HTTP_11 => "HTTP/1.1 needs a Host header",
        (Some(_), Some(_)) => "there is more than one Host header",
        (Some(host), _) if !host.to_str().is_ok_and(is_valid) => "Host is not a host and a port",
        _ => return Ok(()),
    };
    Err(HttpError::new(StatusCode::BAD_REQUEST, problem))
}

/// `uri-host [ ":" port ]`, with the characters of RFC 3986, section 3.2.2.
fn is_valid(value: &str) -> bool {
    let host = match value.rsplit_once(':') {
        Some((host, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => host,
        _ => value,
    };
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~%!$&'()*+,;=".contains(&byte);
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => host.bytes().all(is_allowed) && host.split('%').skip(1).all(is_escape),
    }
}
