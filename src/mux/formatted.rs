//! The text track of a J.123 file, which is a document in its header.

use super::text_track::Taken;
use crate::Warning;
use crate::subtitle::tsml;
use crate::text::{Syntax, TextFormat};

/// Takes the samples that would have made a text track.
#[derive(Default)]
pub struct FormattedText(Option<tsml::Writer>);

impl FormattedText {
    pub fn add(&mut self, taken: Taken<Vec<u8>>, format: &TextFormat) {
        let writer = self.0.get_or_insert_with(|| tsml::Writer::new(format.description(0).clone()));
        if format.syntax() == Syntax::Graphics {
            return writer.lose("timed graphics");
        }
        if let Some(end) = taken.earlier_end {
            writer.extend_last(format.timescale.nanos(end));
        }
        for sample in taken.samples.into_iter().map(|queued| queued.sample) {
            let [start, end] =
                [sample.decode_time, sample.decode_end()].map(|time| format.timescale.nanos(time));
            writer.add(start..end, &sample.payload, format.description(sample.description));
        }
    }

    /// `None` if the file has no text pad.
    pub fn finish(&mut self, warnings: &mut Vec<Warning>) -> Option<String> {
        let (document, lost) = self.0.take()?.finish();
        warnings.extend((!lost.is_empty()).then(|| Warning::StylingLost(lost.join(", "))));
        Some(document)
    }
}
