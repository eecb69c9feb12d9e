//! What each paragraph shows, from one of its changes to the next.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::{Frame, Root};
use super::style::{Computed, Declarations};
use super::tree::{Child, Node};
use crate::limits::MAX_TTML_STEPS;
use crate::subtitle::block::Block;
use crate::subtitle::collector::Spot;
use crate::subtitle::timeline::Timeline;
use crate::{Error, Nanos};

/// The steps that a state of a paragraph costs, whatever its length.
const STEPS_OF_A_STATE: usize = 8;
/// The bytes of text that cost a step.
const BYTES_OF_A_STEP: usize = 8;

pub struct Presenter<'p, 'a> {
    root: Root,
    initial: &'p Declarations<'a>,
    regions: &'p HashMap<&'a str, Node<'a>>,
    timeline: &'p mut Timeline,
    /// From the body to the element at hand.
    path: Vec<&'p Node<'a>>,
    /// The work so far. Each change in a paragraph repeats all of it.
    steps: usize,
}

/// One region at one time.
#[derive(Clone, Copy)]
struct Moment<'a> {
    time: Nanos,
    region: Option<&'a str>,
}

impl<'p, 'a> Presenter<'p, 'a> {
    pub fn new(
        root: Root,
        initial: &'p Declarations<'a>,
        regions: &'p HashMap<&'a str, Node<'a>>,
        timeline: &'p mut Timeline,
    ) -> Self {
        Self { root, initial, regions, timeline, path: Vec::new(), steps: 0 }
    }

    /// Adds the blocks of all paragraphs in `node`.
    pub fn present(&mut self, node: &'p Node<'a>) -> Result<(), Error> {
        self.path.push(node);
        match node.element.local_name() {
            "p" => self.paragraph(node)?,
            _ => node.nodes().try_for_each(|child| self.present(child))?,
        }
        self.path.pop();
        Ok(())
    }

    fn paragraph(&mut self, paragraph: &'p Node<'a>) -> Result<(), Error> {
        let spot = Spot::Line(paragraph.element.line);
        let interval =
            self.path.iter().fold(Nanos::MIN..Nanos::MAX, |all, it| within(&all, &it.interval));
        let (mut changes, mut names, mut has_text) = (Vec::new(), Vec::new(), false);
        let outer = self.path.iter().rev().find_map(|node| node.region);
        survey(paragraph, outer, &mut changes, &mut |region| {
            has_text = true;
            names.extend((names.last() != Some(&region)).then_some(region));
        });
        if interval.is_empty() && has_text {
            self.timeline.skip(spot, "it shows for no time");
            return Ok(());
        }
        changes.extend(self.path.iter().flat_map(|node| node.changes()));
        names.sort_unstable();
        names.dedup();
        let own_region = self.path.iter().rev().find_map(|node| node.own_region.as_deref());
        for name in names {
            let region = own_region.or_else(|| self.regions.get(name?));
            if name.is_none() && region.is_none() && !self.regions.is_empty() {
                self.timeline.skip(spot, "it has text in none of the document's regions");
                continue;
            }
            let mut times = changes.clone();
            times.extend(region.into_iter().flat_map(Node::changes));
            self.steps += times.len();
            let interval = region.map_or(interval.clone(), |it| within(&interval, &it.interval));
            times.retain(|time| (interval.start..=interval.end).contains(time));
            times.sort_unstable();
            times.dedup();
            self.check_steps(paragraph)?;
            for (index, &[start, end]) in times.array_windows().enumerate() {
                let block = self.block(region, Moment { time: start, region: name }, outer);
                self.check_steps(paragraph)?;
                match self.timeline.latest().filter(|_| index > 0) {
                    Some((times, same)) if times.end == start && *same == block => times.end = end,
                    _ => self.timeline.add(spot, start..end, block),
                }
            }
        }
        Ok(())
    }

    fn check_steps(&self, paragraph: &Node<'_>) -> Result<(), Error> {
        let problem =
            || format!("the document changes so often that it takes over {MAX_TTML_STEPS} steps");
        if self.steps > MAX_TTML_STEPS { Err(paragraph.element.error(problem())) } else { Ok(()) }
    }

    /// `outer` is the region that the paragraph or its ancestors name.
    fn block(
        &mut self,
        region: Option<&Node<'a>>,
        moment: Moment<'a>,
        outer: Option<&'a str>,
    ) -> Block {
        let initial = self.initial.iter().copied();
        let mut style =
            Computed::initial(&self.root).with(initial.clone(), &self.root, self.timeline);
        let mut frame = Frame::default();
        frame.take(initial);
        for node in region.into_iter().chain(self.path.iter().copied()) {
            style = style.with(node.declared_at(moment.time), &self.root, self.timeline);
            frame.take(node.declared_at(moment.time));
            self.steps += node.animations.len();
        }
        let place = frame.place(region.is_some(), &style, &self.root, &mut self.timeline.losses);
        let mut block = Block::new(place);
        if let Some(paragraph) = self.path.last() {
            self.write(paragraph, style, (moment, outer), &mut block);
        }
        block.trim_end(&[' ', '\n']);
        if style.is_right_to_left {
            block.run_right_to_left();
        }
        self.steps += STEPS_OF_A_STATE + self.path.len();
        block
    }

    /// `region` is the one that the text of `node` is in.
    fn write(
        &mut self,
        node: &Node<'a>,
        style: Computed<'a>,
        (moment, region): (Moment<'a>, Option<&'a str>),
        block: &mut Block,
    ) {
        let ruby = node.declarations.iter().find(|(name, _)| *name == "ruby").map(|it| it.1);
        if !style.is_displayed || ruby == Some("delimiter") {
            return;
        }
        let look = style.look(&mut self.timeline.losses);
        let is_here = region == moment.region;
        let has_text =
            is_here && style.is_visible && !ruby.is_some_and(|it| it.ends_with("ontainer"));
        // Timed text has no ruby, so a reading follows its word in brackets.
        let is_reading = has_text && ruby == Some("text");
        block.push(if is_reading { "(" } else { "" }, look);
        self.steps += node.children.len() + node.animations.len();
        for child in &node.children {
            match child {
                Child::Text(text) if has_text => {
                    self.steps += text.len() / BYTES_OF_A_STEP;
                    block.is_forced |= style.is_forced;
                    let is_space =
                        |letter: char| letter.is_ascii_whitespace() && !style.keeps_spaces;
                    for (index, word) in text.split(is_space).enumerate() {
                        if index > 0 && !block.is_at_line_start() && !block.text().ends_with(' ') {
                            block.push(" ", look);
                        }
                        block.push(word, look);
                    }
                }
                Child::Break if is_here || region.is_none() => {
                    block.trim_end(if style.keeps_spaces { &[] } else { &[' '] });
                    block.push("\n", look);
                }
                Child::Node(span) if span.interval.contains(&moment.time) => {
                    let style =
                        style.with(span.declared_at(moment.time), &self.root, self.timeline);
                    self.write(span, style, (moment, span.region.or(region)), block);
                }
                _ => {}
            }
        }
        block.push(if is_reading { ")" } else { "" }, look);
    }
}

fn within(one: &Range<Nanos>, other: &Range<Nanos>) -> Range<Nanos> {
    one.start.max(other.start)..one.end.min(other.end)
}

/// Gathers the changes of all that is in `node`, and shows `visit` the region of each text.
fn survey<'a>(
    node: &Node<'a>,
    region: Option<&'a str>,
    changes: &mut Vec<Nanos>,
    visit: &mut impl FnMut(Option<&'a str>),
) {
    for child in &node.children {
        match child {
            Child::Text(text) if !text.trim_ascii().is_empty() => visit(region),
            Child::Node(span) => {
                changes.extend(span.changes());
                survey(span, span.region.or(region), changes, visit);
            }
            _ => {}
        }
    }
}
