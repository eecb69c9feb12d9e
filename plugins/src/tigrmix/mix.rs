//! The inputs of `tigrmix`, and the one format that they are turned into.

use gst_base::AggregatorPad;
use gst_base::prelude::*;
use j124::Nanos;
use j124::text::{Admitted, Cue, DescriptionMerger, TextFormat};

use crate::text::TextInput;
use crate::time::running_time;

pub struct Input {
    pub pad: AggregatorPad,
    text: TextInput,
    /// `None` until the format of the latest caps has been admitted.
    admitted: Option<Admitted>,
    /// Whether the queued buffer has been pushed. It then stays queued and acts as a gap until its
    /// end, so that the other pads need not wait for this one.
    pub is_sent: bool,
}

/// What a pad has next.
pub struct Head {
    /// In running time.
    pub time: Nanos,
    /// Whether nothing comes until `time`. Otherwise a sample starts then.
    pub is_silence: bool,
    pub pad: AggregatorPad,
}

impl Input {
    fn segment(&self) -> gst::FormattedSegment<gst::ClockTime> {
        self.pad.segment().downcast().unwrap_or_default()
    }

    fn head(&self) -> Option<Head> {
        let buffer = self.pad.peek_buffer()?;
        let is_silence = self.is_sent || buffer.flags().contains(gst::BufferFlags::GAP);
        let length = buffer.duration().filter(|_| is_silence).unwrap_or_default();
        let time =
            running_time(&self.segment(), buffer.pts().and_then(|pts| pts.checked_add(length)));
        Some(Head { time: time.unwrap_or_default(), is_silence, pad: self.pad.clone() })
    }
}

#[derive(Default)]
pub struct Mix {
    pub inputs: Vec<Input>,
    merger: Option<DescriptionMerger>,
    /// The running time of the latest output, once there has been a buffer.
    pub position: Option<Nanos>,
}

impl Mix {
    pub fn set_caps(&mut self, pad: &AggregatorPad, caps: &gst::CapsRef) -> Result<(), String> {
        let mut text = TextInput::default();
        text.set_caps(caps)?;
        self.inputs.retain(|input| input.pad != *pad);
        self.inputs.push(Input { pad: pad.clone(), text, admitted: None, is_sent: false });
        self.inputs.sort_by_key(|input| input.pad.name());
        Ok(())
    }

    pub fn input(&mut self, pad: &AggregatorPad) -> Option<&mut Input> {
        self.inputs.iter_mut().find(|input| input.pad == *pad)
    }

    /// The pad whose next item is earliest. On a tie, samples come before gaps.
    pub fn earliest(&self) -> Option<Head> {
        self.inputs.iter().filter_map(Input::head).min_by_key(|head| (head.time, head.is_silence))
    }

    /// Merges any new caps into the output format. If there were some, returns it with any warning.
    pub fn admit(&mut self) -> Option<(TextFormat, Option<&'static str>)> {
        self.inputs.iter().find(|input| input.admitted.is_none())?;
        let formats: Vec<TextFormat> =
            self.inputs.iter().map(|input| input.text.format().clone()).collect();
        let merger =
            self.merger.get_or_insert_with(|| DescriptionMerger::new(&common_format(&formats)));
        for input in self.inputs.iter_mut().filter(|input| input.admitted.is_none()) {
            input.admitted = Some(merger.admit(input.text.format().clone(), true));
        }

        let common = merger.format().clone();
        let shares_flow = |(index, one): (usize, &TextFormat)| {
            formats[..index].iter().any(|other| one.flow(0) == other.flow(0))
        };
        let is_guessed = |own: &TextFormat| {
            own.region.is_some() != common.region.is_some()
                && own.picture.or(common.picture).is_none()
        };
        let problem = if formats.iter().enumerate().any(shares_flow) {
            Some("Two inputs have the same content-id, and will replace each other")
        } else {
            formats.iter().any(is_guessed).then_some(
                "Only some inputs have a region in pixels; the video is taken to be 640x360",
            )
        };
        Some((common, problem))
    }

    /// The cue on `pad`, in the common format and in running time.
    pub fn take(&mut self, pad: &AggregatorPad, is_live: bool) -> Option<Cue> {
        let input = self.inputs.iter_mut().find(|input| input.pad == *pad)?;
        let buffer = pad.peek_buffer()?;
        // A live source may replace its cue at any time, so its buffer is not left queued.
        input.is_sent =
            !is_live && buffer.duration().is_some() && !input.text.format().has_several_flows();
        if !input.is_sent {
            pad.drop_buffer();
        }
        let cue = input.text.cue(&buffer, &input.segment())?;
        self.merger.as_ref()?.adopt(cue, input.admitted.as_ref()?)
    }
}

/// The output format: the region that all inputs share, or else the whole picture. Font sizes keep
/// the unit of the first input that has text.
fn common_format(formats: &[TextFormat]) -> TextFormat {
    let has_text =
        |format: &&TextFormat| format.graphics(0).is_some_and(|graphics| graphics.text.is_some());
    let mut common = formats.iter().find(has_text).or(formats.first()).cloned().unwrap_or_default();
    common.picture = formats.iter().find_map(|format| format.picture);
    common.region =
        common.region.filter(|&region| formats.iter().all(|format| format.region == Some(region)));
    common
}
