//! The page that lists what there is, and plays it.

use std::sync::Arc;

use html_escape::encode_text;
use hyper::header;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::task::spawn_blocking;

use super::reply::{HttpError, Reply, ReplyExt, whole};
use super::request::RequestHead;
use super::root::Root;
use super::{Server, player};

const POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'";
const PARTIAL: &str =
    "\n<p>There are too many files to list them all. The others are served too.</p>";

pub async fn answer(server: &Arc<Server>, request: &RequestHead) -> Result<Reply, HttpError> {
    let (root, turn) = (server.settings.root.clone(), server.listing_turn.acquire().await);
    let files = spawn_blocking(move || Root::find(&root).map(|root| root.list())).await??;
    drop(turn);
    let player = match request.text("play") {
        Some(name) => player::markup(server, name, request).await?,
        None => String::new(),
    };
    let page = format!(
        include_str!("page.html"),
        player = player,
        live = list("live:", &server.channels.names()),
        files = list("", &files.names) + if files.is_partial { PARTIAL } else { "" },
    );
    Ok(whole("text/html; charset=utf-8", page)
        .with(header::CONTENT_SECURITY_POLICY, POLICY)
        .with(header::CACHE_CONTROL, "no-store"))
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
