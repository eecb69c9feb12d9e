//! `J124OriginMeta`: the track that a buffer was read from, and the marks of its sample.
//!
//! With it the muxer keeps what caps and tags cannot say. It holds for later buffers too, until the
//! next. Parsers and queues pass it on, and decoders do not, since they do not know its tag.

use std::sync::Arc;

use gst::glib;
use j124::{Marks, Track};

const NAME: &str = "J124OriginMeta";
const FIELD: &str = "origin";

#[derive(Clone, glib::Boxed)]
#[boxed_type(name = "GstJ124Origin")]
pub struct Origin {
    pub track: Arc<Track>,
    pub marks: Marks,
}

pub fn register() {
    if !gst::meta::CustomMeta::is_registered(NAME) {
        gst::meta::CustomMeta::register(NAME, &["j124-sample"]);
    }
}

impl Origin {
    pub fn of(buffer: &gst::BufferRef) -> Option<Self> {
        // Most buffers have no meta, and looking one up by name takes a lock.
        buffer.iter_meta::<gst::Meta>().next()?;
        gst::meta::CustomMeta::from_buffer(buffer, NAME).ok()?.structure().get(FIELD).ok()
    }

    pub fn add_to(self, buffer: &mut gst::BufferRef) {
        if let Ok(mut meta) = gst::meta::CustomMeta::add(buffer, NAME) {
            meta.mut_structure().set(FIELD, self);
        }
    }
}
