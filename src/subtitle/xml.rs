//! XML as a tree whose elements know their line. No external entity is ever resolved.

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
}

impl Element {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }

    pub fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::Subtitles { line: self.line, problem: problem.into() }
    }

    fn open(tag: &BytesStart<'_>, line: usize) -> Result<Self, String> {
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
            ..Self::default()
        })
    }
}

/// The root element.
pub fn parse(text: &str) -> Result<Element, Error> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let mut open: Vec<Element> = Vec::new();
    let (mut line, mut counted) = (1, 0);
    loop {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let fault = |problem: String| Error::Subtitles {
            line,
            problem: format!("this is not well-formed XML: {problem}"),
        };
        let mut add_text = |text: &str| {
            open.last_mut().into_iter().for_each(|element| element.text.push_str(text))
        };
        match reader.read_event().map_err(|error| fault(error.to_string()))? {
            Event::Text(text) => add_text(&text.xml10_content()),
            Event::CData(text) => add_text(&text.xml10_content()),
            Event::GeneralRef(name) => {
                add_text(&html_escape::decode_html_entities(&format!("&{};", name.xml10_content())))
            }
            Event::Start(_) if open.len() == MAX_MARKUP_DEPTH => {
                return Err(fault("elements are nested too deeply".into()));
            }
            Event::Start(tag) => open.push(Element::open(&tag, line).map_err(fault)?),
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.push(element),
                (root, _) => {
                    return root.ok_or_else(|| fault("a tag closes that was never opened".into()));
                }
            },
            Event::Eof => {
                let unclosed = open.last().map(|element| {
                    format!("<{}> of line {} is never closed", element.name, element.line)
                });
                return Err(fault(unclosed.unwrap_or("it has no element".into())));
            }
            _ => {}
        }
    }
}
