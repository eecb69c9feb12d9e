//! The part of the page that plays a file or a live source, with a choice of its tracks.

use std::sync::Arc;

use html_escape::encode_text;
use j124::fragment::{Choice, Selection};
use j124::{Language, Movie, Nanos, OutputProfile, Track, TrackKind};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::reply::HttpError;
use super::request::{RequestHead, Variant};
use super::{Server, cache, page, variants};

pub async fn markup(
    server: &Arc<Server>,
    name: &str,
    request: &RequestHead,
) -> Result<String, HttpError> {
    let Selection { video, audio, text } = request.variant()?.tracks;
    let [video, audio, text] =
        [video, audio, text].map(|it| if it == Choice::Unasked { Choice::Default } else { it });
    let (tracks, live) = (Selection { video, audio, text }, name.strip_prefix("live:"));
    // Firefox plays only the first fragment of J.124.
    let variant = Variant { tracks, profile: OutputProfile::Mp4 };
    let start = live.and_then(|name| server.channels.latest_start(name, variant));
    let begin = request.value::<Nanos>("begin")?.filter(|_| live.is_none());
    let begin = begin.map(|time| format!("&amp;begin={}ms", time.unsigned() / 1_000_000));
    let subject =
        utf8_percent_encode(name, NON_ALPHANUMERIC).to_string() + &begin.unwrap_or_default();
    // The picture and the subtitles are two requests, and must start at the same place.
    let from =
        start.as_ref().map(|start| format!("&amp;from={}", start.number)).unwrap_or_default();
    let movie = match live {
        Some(_) => start.map(|start| start.movie.clone()),
        None => read_movie(server, name).await,
    };
    let menus =
        movie.iter().flat_map(|it| TrackKind::ALL.map(|kind| menu(it, kind, tracks, &subject)));
    Ok(format!(
        "<h2>{}</h2>\n<video src=\"transfer.cgi?file={subject}&amp;profile=mp4{}{from}\" data-hls=\"{}\" controls autoplay muted playsinline></video>\n\
         {}<p role=\"alert\"></p>",
        encode_text(live.unwrap_or(name)),
        query(|kind| tracks.of(kind)),
        page::hls_address(name),
        String::from_iter(menus),
    ))
}

/// A file that cannot be read gets no menus. The request for its media then says why.
async fn read_movie(server: &Arc<Server>, name: &str) -> Option<Arc<Movie>> {
    let file = cache::open_file(server, name).await.ok()?;
    variants::read_movie(server, &file).await.ok().map(Arc::new)
}

fn query(choice: impl Fn(TrackKind) -> Choice) -> String {
    String::from_iter(TrackKind::ALL.map(|kind| format!("&amp;{kind}={}", choice(kind))))
}

/// A link for each track of one kind, if there is any choice.
fn menu(movie: &Movie, kind: TrackKind, chosen: Selection, subject: &str) -> String {
    let candidates = Selection::candidates(movie, kind);
    let playing = chosen.pick(movie, OutputProfile::J124).unwrap_or_default();
    let entry = |(number, &index): (usize, &usize)| {
        let own = label(&movie.tracks[index]);
        let has_twin = candidates.iter().any(|&it| it != index && label(&movie.tracks[it]) == own);
        let own = if has_twin { format!("{}. {own}", number + 1) } else { own };
        (Choice::Number(number), own, playing.contains(&index))
    };
    let mut entries = Vec::from_iter(candidates.iter().enumerate().map(entry));
    if kind == TrackKind::Text {
        entries.push((Choice::None, "Off".into(), chosen.text == Choice::None));
    }
    if entries.len() < 2 {
        return String::new();
    }
    let links = entries.into_iter().map(|(choice, label, is_playing)| {
        let query = query(|other| if other == kind { choice } else { chosen.of(other) });
        format!(
            " <a href=\"?play={subject}{query}\" aria-current=\"{is_playing}\">{}</a>",
            encode_text(&label)
        )
    });
    let title = match kind {
        TrackKind::Video => "Picture",
        TrackKind::Audio => "Sound",
        TrackKind::Text => "Subtitles",
    };
    format!("<nav>{title}:{}</nav>\n", String::from_iter(links))
}

fn label(track: &Track) -> String {
    let name = track.name.as_ref().map(|name| format!("{name}, ")).unwrap_or_default();
    match track.kind {
        TrackKind::Video => format!("{name}{}x{}", track.width, track.height),
        TrackKind::Audio => {
            format!("{name}{} ({})", language_name(track.language), track.codec_name())
        }
        TrackKind::Text => format!("{name}{}", language_name(track.language)),
    }
}

pub fn language_name(language: Language) -> String {
    let unnamed = || language.tag().unwrap_or("Unknown".into());
    language.name().map_or_else(unnamed, String::from)
}
