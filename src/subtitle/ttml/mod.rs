//! TTML, with its profiles IMSC (text), EBU-TT and SMPTE-TT, and its forerunner DFXP.
//!
//! Names are matched without their namespaces, which have changed with each version and which
//! writers mix up.

mod layout;
mod paragraph;
mod style;
mod time;
mod tree;

use std::collections::HashMap;

use layout::Root;
use paragraph::Presenter;
use style::Sheet;
use time::TimeBase;
use tree::Builder;

use super::Subtitles;
use super::collector::Spot;
use super::programme::Clock;
use super::timeline::Timeline;
use super::xml::{self, Document, Element};
use crate::{Error, Language};

pub fn is_ttml(text: &str) -> bool {
    xml::root_name(text).is_some_and(|name| xml::local(&name) == "tt")
}

/// Of a document that breaks off, the cues before the fault are kept.
pub fn parse(text: &str) -> Result<(Subtitles, Clock), Error> {
    let Document { root, blemish, fault } = xml::parse_mending_tags(text);
    let Some(tt) = root.filter(|root| root.local_name() == "tt") else {
        return Err(
            fault.unwrap_or(Error::Invalid("this XML is not TTML: its root is not <tt>".into()))
        );
    };
    let mut timeline = Timeline::new();
    if let Some(Error::Subtitles { line, problem }) = fault {
        Spot::Line(line).warn(&mut timeline.warnings, &format!("{problem}; the rest is skipped"));
    }
    let time_base = TimeBase::of(&tt)?;
    let in_head = |section: &'static str| {
        tt.local_children("head").flat_map(move |head| head.local_children(section))
    };
    let sheet = Sheet::new(in_head("styling").flat_map(Element::all_children));
    let mut builder = Builder::new(&time_base, sheet, &mut timeline);
    let regions = in_head("layout").flat_map(|layout| layout.local_children("region"));
    let regions = HashMap::from_iter(
        regions.filter_map(|it| Some((it.local_attribute("id")?, builder.whole(it)?))),
    );
    let bodies = Vec::from_iter(tt.local_children("body").filter_map(|it| builder.whole(it)));
    let Builder { sheet, names_regions, .. } = builder;

    let root = Root::of(&tt, sheet.sets_font_size);
    let regions = if names_regions { regions } else { HashMap::new() };
    let mut presenter = Presenter::new(root, &sheet.initial, &regions, &mut timeline);
    bodies.iter().try_for_each(|body| presenter.present(body))?;
    let has_cues = timeline.latest().is_some();
    if let Some(Error::Subtitles { line, problem }) = blemish.filter(|_| has_cues) {
        Spot::Line(line)
            .warn(&mut timeline.warnings, &format!("{problem}; it is read as it stands"));
    }

    let language = tt.local_attribute("lang").and_then(|code| code.parse::<Language>().ok());
    let start = in_head("metadata").find_map(start_of_programme).and_then(|it| it.parse().ok());
    let subtitles = Subtitles { language: language.unwrap_or_default(), ..timeline.finish()? };
    Ok((subtitles, Clock { rate: time_base.rate_of_labels(), start }))
}

/// EBU-TT keeps this of the EBU-STL file that it was made from.
fn start_of_programme(metadata: &Element) -> Option<&str> {
    match metadata.local_name() {
        "documentStartOfProgramme" => Some(metadata.text.trim()),
        _ => metadata.all_children().iter().find_map(start_of_programme),
    }
}
