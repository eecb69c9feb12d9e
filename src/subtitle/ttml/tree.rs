//! The elements that have content, each with its interval and its own styles.

use std::ops::Range;

use super::style::{Declarations, Sheet};
use super::time::TimeBase;
use crate::Nanos;
use crate::subtitle::collector::Spot;
use crate::subtitle::timeline::Timeline;
use crate::subtitle::xml::{Content, Element};

const IMAGES: &str = "images";

pub struct Node<'a> {
    pub element: &'a Element,
    /// Before its ancestors cut it short. Without an end it lasts until [`Nanos::MAX`].
    pub interval: Range<Nanos>,
    pub declarations: Declarations<'a>,
    /// What its `set` elements declare, and when.
    pub animations: Vec<(Range<Nanos>, Declarations<'a>)>,
    pub region: Option<&'a str>,
    /// A region that it defines for itself.
    pub own_region: Option<Box<Node<'a>>>,
    pub children: Vec<Child<'a>>,
}

pub enum Child<'a> {
    Text(&'a str),
    Break,
    Node(Node<'a>),
}

impl<'a> Node<'a> {
    /// Its declarations at `time`, those that win last.
    pub fn declared_at(&self, time: Nanos) -> impl Iterator<Item = (&'a str, &'a str)> + Clone {
        let active = self.animations.iter().filter(move |(interval, _)| interval.contains(&time));
        self.declarations.iter().chain(active.flat_map(|(_, set)| set)).copied()
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Self> {
        self.children
            .iter()
            .filter_map(|it| if let Child::Node(node) = it { Some(node) } else { None })
    }

    /// The times at which it comes, goes or is animated.
    pub fn changes(&self) -> impl Iterator<Item = Nanos> {
        let intervals =
            self.animations.iter().map(|(interval, _)| interval).chain([&self.interval]);
        intervals.flat_map(|interval| [interval.start, interval.end])
    }
}

pub struct Builder<'b, 'a> {
    time_base: &'b TimeBase,
    timeline: &'b mut Timeline,
    pub sheet: Sheet<'a>,
    /// Whether any content has asked for a region.
    pub names_regions: bool,
}

impl<'b, 'a> Builder<'b, 'a> {
    pub fn new(time_base: &'b TimeBase, sheet: Sheet<'a>, timeline: &'b mut Timeline) -> Self {
        Self { time_base, timeline, sheet, names_regions: false }
    }

    /// An element whose times count from the start of the document.
    pub fn whole(&mut self, element: &'a Element) -> Option<Node<'a>> {
        self.node(element, Nanos::ZERO, element.local_name() == "region")
    }

    /// `base` is what its times count from. `None` if they cannot be read.
    fn node(&mut self, element: &'a Element, base: Nanos, is_endless: bool) -> Option<Node<'a>> {
        let (begin, end) = (self.stated_times(element, base))
            .inspect_err(|problem| self.timeline.skip(Spot::Line(element.line), problem))
            .ok()?;
        let mut node = Node {
            element,
            interval: begin..begin,
            declarations: self.sheet.declarations(element),
            animations: Vec::new(),
            region: element.local_attribute("region"),
            own_region: None,
            children: Vec::new(),
        };
        self.names_regions |= node.region.is_some();
        self.timeline.losses.extend(element.local_attribute("backgroundImage").map(|_| IMAGES));
        let content_end = self.add_children(&mut node);
        node.interval.end = end.unwrap_or(if is_endless { Nanos::MAX } else { content_end });
        Some(node)
    }

    fn stated_times(
        &self,
        element: &Element,
        base: Nanos,
    ) -> Result<(Nanos, Option<Nanos>), String> {
        let time = |name: &str| self.time_base.attribute(element, name);
        let origin = if self.time_base.has_markers { Nanos::ZERO } else { base };
        let begin = time("begin")?.map_or(base, |begin| origin + begin);
        let ends =
            [time("end")?.map(|end| origin + end), time("dur")?.map(|length| begin + length)];
        Ok((begin, ends.into_iter().flatten().min()))
    }

    /// Returns when the last of them ends.
    fn add_children(&mut self, node: &mut Node<'a>) -> Nanos {
        let element = node.element;
        let is_sequence = element.local_attribute("timeContainer") == Some("seq");
        // Text lasts as long as a parallel container, and no time in a sequence.
        let has_text = matches!(element.local_name(), "p" | "span") && !is_sequence;
        let (begin, mut end) = (node.interval.start, node.interval.start);
        for content in element.content() {
            let child = match content {
                Content::Element(child) => child,
                Content::Text(text) => {
                    node.children
                        .extend((has_text && !text.is_empty()).then_some(Child::Text(text)));
                    end = if has_text && !text.trim_ascii().is_empty() { Nanos::MAX } else { end };
                    continue;
                }
            };
            let base = if is_sequence { end } else { begin };
            match child.local_name() {
                "br" => {
                    node.children.push(Child::Break);
                    // A break that was left open holds the rest of its line.
                    node.children.extend(
                        (has_text && !child.text.trim().is_empty())
                            .then_some(Child::Text(&child.text)),
                    );
                }
                "div" | "p" | "span" => {
                    if let Some(child) = self.node(child, base, false) {
                        end = end.max(child.interval.end);
                        node.children.push(Child::Node(child));
                    }
                }
                "set" => {
                    if let Some(set) = self.node(child, base, !is_sequence) {
                        end = if is_sequence { end.max(set.interval.end) } else { end };
                        node.animations.push((set.interval, set.declarations));
                    }
                }
                "region" => node.own_region = self.node(child, begin, true).map(Box::new),
                "image" => _ = self.timeline.losses.insert(IMAGES),
                "animate" => _ = self.timeline.losses.insert("continuous animation"),
                "audio" => _ = self.timeline.losses.insert("sound"),
                _ => {}
            }
        }
        end
    }
}
