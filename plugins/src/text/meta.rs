//! `Tx3gMeta`: what a buffer of timed text says beside its sample and its times.

use j124::Nanos;
use j124::text::Cue;

use crate::time::clock_time;

const NAME: &str = "Tx3gMeta";

/// A cue's description index, and how long it lasts before and after this piece. All are zero for a
/// buffer without the meta.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct CueMeta {
    pub description: u16,
    pub before: Nanos,
    pub after: Nanos,
}

pub fn register() {
    if !gst::meta::CustomMeta::is_registered(NAME) {
        gst::meta::CustomMeta::register(NAME, &[]);
    }
}

impl CueMeta {
    pub fn of(buffer: &gst::BufferRef) -> Self {
        let Ok(meta) = gst::meta::CustomMeta::from_buffer(buffer, NAME) else {
            return Self::default();
        };
        let time = |field: &str| Nanos::from_unsigned(meta.structure().get(field).unwrap_or(0));
        Self {
            description: meta.structure().get::<u32>("description").unwrap_or(0) as u16,
            before: time("before"),
            after: time("after"),
        }
    }

    pub fn add_to(self, buffer: &mut gst::BufferRef) {
        if self != Self::default()
            && let Ok(mut meta) = gst::meta::CustomMeta::add(buffer, NAME)
        {
            let fields = meta.mut_structure();
            fields.set("description", u32::from(self.description));
            fields.set("before", self.before.unsigned());
            fields.set("after", self.after.unsigned());
        }
    }
}

/// The buffer for a cue whose times are buffer times.
pub fn to_buffer(cue: Cue) -> gst::Buffer {
    let mut buffer = gst::Buffer::from_mut_slice(cue.sample);
    let fields = buffer.make_mut();
    fields.set_pts(clock_time(cue.start));
    fields.set_duration(cue.end.map(|end| clock_time(end - cue.start)));
    CueMeta { description: cue.description, before: cue.before, after: cue.after }.add_to(fields);
    buffer
}
