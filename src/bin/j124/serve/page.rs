//! The page that lists what there is, and plays it.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use html_escape::encode_text;
use hyper::header;
use j124::hls::MULTIVARIANT;
use j124::{Language, Nanos};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::task::spawn_blocking;

use super::live::Channel;
use super::reply::{HttpError, Reply, ReplyExt, whole};
use super::request::RequestHead;
use super::root::Root;
use super::summary::Summary;
use super::{Server, player};

const POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'; img-src data:";
const PARTIAL: &str =
    "\n<p>There are too many files to list them all. The others are served too.</p>";
/// How long one page spends on files that it has not seen. The next goes on with the rest.
const READING_TIME: Duration = Duration::from_millis(500);
const IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub async fn answer(server: &Arc<Server>, request: &RequestHead) -> Result<Reply, HttpError> {
    let page = match request.text("only") {
        Some("live") => sources(server),
        _ => {
            let (listed, turn) = (server.clone(), server.listing_turn.acquire().await);
            let files = spawn_blocking(move || files(&listed)).await??;
            drop(turn);
            let player = match request.text("play") {
                Some(name) => player::markup(server, name, request).await?,
                None => String::new(),
            };
            format!(
                include_str!("page.html"),
                style = include_str!("page.css"),
                player = player,
                live = sources(server),
                files = files,
            )
        }
    };
    Ok(whole("text/html; charset=utf-8", page)
        .with(header::CONTENT_SECURITY_POLICY, POLICY)
        .with(header::CACHE_CONTROL, "no-store"))
}

/// The address of a file or, after `live:`, a source as HLS.
pub fn hls_address(name: &str) -> String {
    let path = name.strip_prefix("live:").map_or(name.into(), |source| format!("live/{source}"));
    format!("./{}/{MULTIVARIANT}", utf8_percent_encode(&path, IN_PATHS))
}

fn sources(server: &Server) -> String {
    let row = |channel: &Arc<Channel>| {
        let (figures, summary) =
            (&channel.figures, channel.movie().map(|it| Summary::of(&it, None)));
        let rate = match figures.bit_rate() as f64 {
            rate @ ..999_500.0 => format!("{:.0} kbit/s", rate / 1e3),
            rate => format!("{:.1} Mbit/s", rate / 1e6),
        };
        let viewers = match (figures.viewers.get(), figures.hls_viewers()) {
            (streams, 0) => streams.to_string(),
            (streams, players) => format!("{}, of whom {players} by HLS", streams + players),
        };
        let cells = cell("Bit rate", &rate) + &cell("Viewers", &viewers);
        let details = summary
            .map(|it| details(&format!("live:{}", channel.name), &it, channel.hls.is_some()));
        row("live:", &channel.name, &(cells + &details.unwrap_or_default()))
    };
    table(&["Source", "Bit rate", "Viewers"], server.channels.running().iter().map(row))
}

/// Blocks.
fn files(server: &Server) -> Result<String, HttpError> {
    let (root, start) = (Root::find(&server.settings.root)?, Instant::now());
    let listing = root.list();
    let row = |name: &String| {
        let path = root.resolve(Path::new(name));
        let summary = path.and_then(|it| server.summaries.get(&it, start.elapsed() < READING_TIME));
        let remark =
            |text: &str| format!("<td colspan=\"5\" class=\"remark\">{}</td>", encode_text(text));
        let cells = match summary {
            Some(Ok(it)) => {
                cell("Duration", &it.duration.map(clock).unwrap_or_default())
                    + &details(name, &it, true)
            }
            Some(Err(error)) => remark(&error.1),
            None => remark("Not read yet; reload the page"),
        };
        row("", name, &cells)
    };
    Ok(table(&["File", "Duration"], listing.names.iter().map(row))
        + if listing.is_partial { PARTIAL } else { "" })
}

fn table(headings: &[&str], rows: impl Iterator<Item = String>) -> String {
    let headings = headings.iter().chain(&["Sound", "Subtitles", "Rights", "Address"]);
    let (headings, rows) =
        (String::from_iter(headings.map(|it| format!("<th>{it}</th>"))), String::from_iter(rows));
    match rows.is_empty() {
        true => "<p>None.</p>".into(),
        false => format!(
            "<table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table>"
        ),
    }
}

fn row(prefix: &str, name: &str, cells: &str) -> String {
    let (query, name) = (utf8_percent_encode(name, NON_ALPHANUMERIC), encode_text(name));
    format!("<tr><th scope=\"row\"><a href=\"?play={prefix}{query}\">{name}</a></th>{cells}</tr>\n")
}

/// A narrow screen shows the label in place of the column's heading.
fn cell(label: &str, text: &str) -> String {
    format!("<td data-label=\"{label}\">{}</td>", encode_text(text))
}

fn details(name: &str, summary: &Summary, offers_hls: bool) -> String {
    let names = |languages: &[Language]| {
        Vec::from_iter(languages.iter().copied().map(player::language_name)).join(", ")
    };
    let is_guarded = summary.rights.prohibits_copy();
    let rights = if is_guarded { summary.rights.to_string() } else { "no limits".into() };
    let hls =
        (offers_hls && !is_guarded).then(|| format!(" <a href=\"{}\">HLS</a>", hls_address(name)));
    format!(
        "{}{}{}<td><a href=\"transfer.cgi?file={}\">J.124</a>{}</td>",
        cell("Sound", &names(&summary.sound)),
        cell("Subtitles", &names(&summary.subtitles)),
        cell("Rights", &rights),
        utf8_percent_encode(name, NON_ALPHANUMERIC),
        hls.unwrap_or_default()
    )
}

fn clock(duration: Nanos) -> String {
    match (duration.unsigned() + 500_000_000) / 1_000_000_000 {
        seconds @ ..3600 => format!("{}:{:02}", seconds / 60, seconds % 60),
        seconds => format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
    }
}
