//! The page that lists what there is, and plays it.

use std::sync::Arc;

use html_escape::encode_text;
use hyper::header;
use j124::Nanos;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::task::spawn_blocking;

use super::Server;
use super::reply::{HttpError, Reply, ReplyExt, whole};
use super::root::Root;
use super::routes::RequestHead;

const POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'";
const PARTIAL: &str =
    "\n<p>There are too many files to list them all. The others are served too.</p>";

pub async fn answer(server: &Arc<Server>, request: &RequestHead) -> Result<Reply, HttpError> {
    let (root, turn) = (server.settings.root.clone(), server.listing_turn.acquire().await);
    let files = spawn_blocking(move || Root::find(&root).map(|root| root.list())).await??;
    drop(turn);
    let player = request.text("play").map(|name| player(server, name, request)).transpose()?;
    let page = format!(
        include_str!("page.html"),
        player = player.unwrap_or_default(),
        live = list("live:", &server.channels.names()),
        files = list("", &files.names) + if files.is_partial { PARTIAL } else { "" },
    );
    Ok(whole("text/html; charset=utf-8", page)
        .with(header::CONTENT_SECURITY_POLICY, POLICY)
        .with(header::CACHE_CONTROL, "no-store"))
}

fn player(server: &Server, name: &str, request: &RequestHead) -> Result<String, HttpError> {
    let mut address = format!("transfer.cgi?file={}", utf8_percent_encode(name, NON_ALPHANUMERIC));
    // The picture and the subtitles are two requests, and must start at the same place.
    if let Some(number) =
        name.strip_prefix("live:").and_then(|name| server.channels.latest_start(name))
    {
        address += &format!("&amp;from={number}");
    } else if let Some(begin) = request.value::<Nanos>("begin")? {
        address += &format!("&amp;begin={}ms", begin.unsigned() / 1_000_000);
    }
    Ok(format!(
        "<h2>{}</h2>\n<video src=\"{address}\" controls autoplay muted></video>\n<p role=\"alert\"></p>\n<script src=\"player.js\"></script>",
        encode_text(name)
    ))
}

fn list(prefix: &str, names: &[String]) -> String {
    let item = |name: &String| {
        format!(
            "<li><a href=\"?play={prefix}{}\">{}</a></li>\n",
            utf8_percent_encode(name, NON_ALPHANUMERIC),
            encode_text(name)
        )
    };
    match names {
        [] => "<p>None.</p>".into(),
        _ => format!("<ul>\n{}</ul>", names.iter().map(item).collect::<String>()),
    }
}
