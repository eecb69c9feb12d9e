//! XML as a tree whose elements know their line. No external entity is ever resolved.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use crate::Error;
use crate::limits::MAX_MARKUP_DEPTH;

/// Names are matched whatever their case: GPAC's own files disagree about it.
#[derive(Debug, Default)]
pub struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    children: Vec<Element>,
    /// All text that is directly inside it.
    pub text: String,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// How many bytes of its parent's text come before it.
    place: usize,
}

pub enum Content<'a> {
    Text(&'a str),
    Element(&'a Element),
}

impl Element {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn all_children(&self) -> &[Self] {
        &self.children
    }

    /// Its text and its children, in their order.
    pub fn content(&self) -> impl Iterator<Item = Content<'_>> {
        let starts = [0].into_iter().chain(self.children.iter().map(|child| child.place));
        let children = self.children.iter().map(Some).chain([None]);
        starts.zip(children).flat_map(|(start, child)| {
            let text = &self.text[start..child.map_or(self.text.len(), |child| child.place)];
            [Content::Text(text)].into_iter().chain(child.map(Content::Element))
        })
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }

    /// Its name without a namespace prefix.
    pub fn local_name(&self) -> &str {
        local(&self.name)
    }

    /// Its attributes by their names without prefixes. Namespace declarations are left out.
    pub fn local_attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let own = self.attributes.iter().filter(|(key, _)| !key.starts_with("xmlns"));
        own.map(|(key, value)| (local(key), value.trim()))
    }

    pub fn local_attribute(&self, name: &str) -> Option<&str> {
        self.local_attributes().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    pub fn local_children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.local_name() == name)
    }

    pub fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::Subtitles { line: self.line, problem: problem.into() }
    }

    fn open(
        tag: &BytesStart<'_>,
        (line, column): (usize, usize),
        place: usize,
    ) -> Result<Self, String> {
        let mut attributes = tag.attributes();
        let attributes = attributes.with_checks(false).map(|attribute| {
            let attribute = attribute.map_err(|error| error.to_string())?;
            Ok((
                attribute.key.0.to_owned(),
                html_escape::decode_html_entities(&attribute.value).into_owned(),
            ))
        });
        Ok(Self {
            name: tag.name().0.to_owned(),
            attributes: attributes.collect::<Result<_, String>>()?,
            line,
            column,
            place,
            ..Self::default()
        })
    }
}

pub fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// The name of the first element.
pub fn root_name(text: &str) -> Option<String> {
    let mut reader = quick_xml::Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => return Some(tag.name().0.to_owned()),
            Event::Text(text) if !text.xml10_content().trim().is_empty() => return None,
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// What could be read of a document.
pub struct Document {
    /// The tree, as far as it was read before any `fault`.
    pub root: Option<Element>,
    /// The first thing that XML forbids but that has an evident meaning, such as a bare `&`.
    pub blemish: Option<Error>,
    /// What ended the reading.
    pub fault: Option<Error>,
}

/// The root element.
pub fn parse(text: &str) -> Result<Element, Error> {
    let Document { root, fault, .. } = parse_leniently(text);
    fault.map_or(Ok(root.unwrap_or_default()), Err)
}

pub fn parse_leniently(text: &str) -> Document {
    read(text, false)
}

/// An end tag also closes what is still open inside its element, and one without a start is ignored.
pub fn parse_mending_tags(text: &str) -> Document {
    read(text, true)
}

fn read(text: &str, mends_tags: bool) -> Document {
    let (mut open, mut blemish) = (Vec::new(), None);
    let fault = read_into(text, &mut open, &mut blemish, mends_tags).err();
    let root = open.into_iter().rev().reduce(|child, mut parent| {
        parent.children.push(child);
        parent
    });
    Document { root, blemish, fault }
}

fn blemish_in(event: &Event<'_>) -> Option<&'static str> {
    match event {
        Event::Text(text) if text.xml10_content().contains('&') => Some("a bare & should be &amp;"),
        Event::GeneralRef(name)
            if !name.is_char_ref() && resolve_xml_entity(&name.xml10_content()).is_none() =>
        {
            Some("this entity is not one of XML's own")
        }
        Event::Start(tag)
            if tag.attributes().take(MAX_MARKUP_DEPTH).any(|attribute| attribute.is_err()) =>
        {
            Some("an attribute is repeated")
        }
        _ => None,
    }
}

/// Leaves the root in `open`, and after a fault the elements inside it that were open too.
fn read_into(
    text: &str,
    open: &mut Vec<Element>,
    blemish: &mut Option<Error>,
    mends_tags: bool,
) -> Result<(), Error> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    reader.config_mut().check_end_names = !mends_tags;
    reader.config_mut().allow_unmatched_ends = mends_tags;
    let (mut line, mut column, mut counted, mut has_ended) = (1, 1, 0, false);
    loop {
        let position = text.floor_char_boundary(reader.buffer_position() as usize).max(counted);
        for character in text[counted..position].chars() {
            (line, column) = if character == '\n' { (line + 1, 1) } else { (line, column + 1) };
        }
        counted = position;
        let fault = |problem: String| Error::Subtitles {
            line,
            problem: format!("this is not well-formed XML at column {column}: {problem}"),
        };
        let event = reader.read_event();
        if has_ended {
            match event {
                Ok(Event::Comment(_) | Event::PI(_)) => continue,
                Ok(Event::Text(text)) if text.xml10_content().trim().is_empty() => continue,
                Ok(Event::Eof) => {}
                _ => _ = blemish.get_or_insert(fault("more follows the root element".into())),
            }
            return Ok(());
        }
        let event = event.map_err(|error| fault(error.to_string()))?;
        let mut found = blemish.is_none().then(|| blemish_in(&event)).flatten();
        let mut add_text = |text: &str| {
            open.last_mut().into_iter().for_each(|element| element.text.push_str(text))
        };
        match event {
            Event::Text(text) => add_text(&text.xml10_content()),
            Event::CData(text) => add_text(&text.xml10_content()),
            Event::GeneralRef(name) => {
                add_text(&html_escape::decode_html_entities(&format!("&{};", name.xml10_content())))
            }
            Event::Start(_) if open.len() == MAX_MARKUP_DEPTH => {
                return Err(fault("elements are nested too deeply".into()));
            }
            Event::Start(tag) => {
                let place = open.last().map_or(0, |parent| parent.text.len());
                open.push(Element::open(&tag, (line, column), place).map_err(fault)?);
            }
            Event::End(tag) => {
                let depth = open.iter().rposition(|element| element.name == tag.name().0);
                found = depth
                    .is_none_or(|it| it + 1 < open.len())
                    .then_some("this end tag does not match the latest start tag");
                while depth.is_some_and(|it| open.len() > it.max(1))
                    && let Some(element) = open.pop()
                    && let Some(parent) = open.last_mut()
                {
                    parent.children.push(element);
                }
                has_ended = depth == Some(0);
            }
            Event::Eof => {
                let unclosed = open.last().map(|element| {
                    format!("<{}> of line {} is never closed", element.name, element.line)
                });
                return Err(fault(unclosed.unwrap_or("it has no element".into())));
            }
            _ => {}
        }
        *blemish = blemish.take().or(found.map(|problem| fault(problem.into())));
    }
}
