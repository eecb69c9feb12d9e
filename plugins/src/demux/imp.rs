//! The GObject side of `j124demux`: properties, pads and queries.

use std::sync::Arc;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::{CopyGuard, Movie, TrackKind};
use once_cell::sync::Lazy;
use parking_lot::{Mutex, ReentrantMutex};

use super::CAT;
use super::control::Command;
use super::gate::Gate;
use super::settings::Settings;
use super::stream::Stream;
use crate::report::Logged;
use crate::text::Supply;
use crate::time::nanos;
use crate::upstream::{self, PushAdapter};
use crate::{caps, pads, rights, tags};

/// What other threads may know of playback. It is never locked across a call to a peer.
#[derive(Default)]
pub(super) struct Shared {
    pub task: Option<gst::Task>,
    pub command: Option<Command>,
    /// In movie time.
    pub segment: gst::FormattedSegment<gst::ClockTime>,
    pub duration: Option<gst::ClockTime>,
    pub can_seek: bool,
    pub latest_seek: Option<gst::Seqnum>,
    /// Whether upstream was flushed by someone else and has not gone on yet.
    pub was_flushed: bool,
    /// The pad of the latest sample, until the streaming thread goes back to reading.
    pub pushing_on: Option<gst::Pad>,
    rights: CopyGuard,
}

pub struct J124Demux {
    pub(super) sinkpad: gst::Pad,
    pub(super) adapter: Arc<PushAdapter>,
    pub(super) settings: Mutex<Settings>,
    pub(super) gate: Mutex<Gate>,
    pub(super) shared: Mutex<Shared>,
    /// Held by the streaming thread while it works.
    pub(super) stream_lock: gst::TaskLock,
    pub(super) seek_lock: ReentrantMutex<()>,
}

#[glib::object_subclass]
impl ObjectSubclass for J124Demux {
    const NAME: &'static str = "GstJ124Demux";
    type Type = super::J124Demux;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let template = class.pad_template("sink").expect("the class has a sink template");
        let sinkpad = gst::Pad::builder_from_template(&template)
            .activate_function(upstream::activate)
            .activatemode_function(|_, parent, mode, is_active| {
                let panicked = || Err(gst::loggable_error!(CAT, "Panic while activating"));
                Self::catch_panic_pad_function(parent, panicked, |demux| match is_active {
                    true => Ok(demux.start_streaming(mode == gst::PadMode::Push)?),
                    false => Ok(demux.stop_streaming()?),
                })
            })
            .chain_function(|_, parent, buffer| {
                Self::catch_panic_pad_function(
                    parent,
                    || Err(gst::FlowError::Error),
                    |demux| demux.sink_chain(buffer),
                )
            })
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |demux| demux.sink_event(event))
            })
            .query_function(|pad, parent, query| {
                Self::catch_panic_pad_function(
                    parent,
                    || false,
                    |demux| demux.sink_query(pad, query),
                )
            })
            .build();
        Self {
            sinkpad,
            adapter: Arc::default(),
            settings: Mutex::default(),
            gate: Mutex::default(),
            shared: Mutex::default(),
            stream_lock: gst::TaskLock::default(),
            seek_lock: ReentrantMutex::new(()),
        }
    }
}

impl ObjectImpl for J124Demux {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<Vec<glib::ParamSpec>> =
            Lazy::new(|| [rights::properties(false), Settings::properties()].concat());
        &PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        self.settings.lock().set(pspec.name(), value);
    }

    fn property(&self, _id: usize, pspec: &glib::ParamSpec) -> glib::Value {
        let own = self.settings.lock().get(pspec.name());
        own.or_else(|| rights::property(&self.shared.lock().rights, pspec.name()))
            .expect("GObject checks the name")
    }

    fn constructed(&self) {
        self.parent_constructed();
        self.obj().add_pad(&self.sinkpad).expect("a new element has no pads");
    }
}

impl Logged for J124Demux {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for J124Demux {}

impl ElementImpl for J124Demux {
    crate::element_metadata!(
        "J.124 demuxer",
        "Codec/Demuxer",
        "Demultiplexes ITU-T J.124, MP4 and 3GP into video, audio and timed text"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            use crate::pads::template;
            let source = |name: &str, caps: gst::Caps| {
                template(name, gst::PadDirection::Src, gst::PadPresence::Sometimes, &caps)
            };
            vec![
                template(
                    "sink",
                    gst::PadDirection::Sink,
                    gst::PadPresence::Always,
                    &caps::containers(),
                ),
                source("video_%u", caps::video::template()),
                source("audio_%u", caps::audio::template()),
                source(
                    "subtitle_%u",
                    [caps::text::template(), caps::captions::track_template()]
                        .into_iter()
                        .collect(),
                ),
            ]
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        if let Err(refusal) = self.set_playing(transition.next() == gst::State::Playing) {
            // The sinks are playing already, and must not get what the queues hold.
            self.interrupt(&gst::event::FlushStart::new());
            self.post_error_message(refusal);
            return Err(gst::StateChangeError);
        }
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            *self.gate.lock() = Gate::default();
            *self.shared.lock() = Shared::default();
            self.remove_pads_except(&[]);
        }
        Ok(success)
    }
}

impl J124Demux {
    pub(super) fn post(&self, message: gst::Message) {
        // It fails only without a bus, and then nobody is listening.
        let _ = self.obj().post_message(message);
    }

    pub(super) fn publish(&self, rights: Option<CopyGuard>, can_seek: bool) {
        let mut shared = self.shared.lock();
        let has_changed =
            std::mem::replace(&mut shared.rights, rights.unwrap_or_default()) != shared.rights;
        shared.can_seek = can_seek;
        drop(shared);
        let of_file =
            |property: &&glib::ParamSpec| !property.flags().contains(glib::ParamFlags::WRITABLE);
        for property in Self::properties().iter().filter(of_file).filter(|_| has_changed) {
            self.obj().notify_by_pspec(property);
        }
    }

    pub(super) fn set_duration(&self, duration: Option<gst::ClockTime>) {
        if std::mem::replace(&mut self.shared.lock().duration, duration) != duration {
            self.post(gst::message::DurationChanged::builder().src(&*self.obj()).build());
        }
    }

    /// The pad for a track: the one of that name that is still there after a flush, or a new one.
    pub(super) fn source_pad(&self, kind: TrackKind, number: usize) -> gst::Pad {
        let prefix = caps::pad_prefix(kind);
        let name = format!("{prefix}_{number}");
        self.obj().static_pad(&name).unwrap_or_else(|| {
            let template =
                self.obj().pad_template(&format!("{prefix}_%u")).expect("each kind has a template");
            gst::Pad::builder_from_template(&template)
                .name(name)
                .flags(gst::PadFlags::FIXED_CAPS)
                .event_function(|pad, parent, event| {
                    Self::catch_panic_pad_function(
                        parent,
                        || false,
                        |demux| demux.src_event(pad, event),
                    )
                })
                .query_function(|pad, parent, query| {
                    Self::catch_panic_pad_function(
                        parent,
                        || false,
                        |demux| demux.src_query(pad, query),
                    )
                })
                .build()
        })
    }

    /// Announces the streams, and adds their pads with caps and tags already on them.
    pub(super) fn expose(&self, movie: &Movie, streams: &[Stream]) {
        let element = self.obj();
        let upstream = self.sinkpad.sticky_event::<gst::event::StreamStart>(0);
        let group_id =
            upstream.as_ref().and_then(|start| start.group_id()).unwrap_or_else(gst::GroupId::next);
        let described: Vec<gst::Stream> =
            streams.iter().map(|stream| self.describe(stream)).collect();
        let collection =
            gst::StreamCollection::builder(upstream.as_ref().map(|start| start.stream_id()));
        let collection = collection.streams(described.iter().cloned()).build();
        self.post(gst::message::StreamCollection::builder(&collection).src(&*element).build());

        let movie_tags = tags::of_movie(movie, self.settings.lock().enforce_rights);
        let toc = tags::chapters::to_toc(&movie.chapters, self.shared.lock().duration.map(nanos));
        if let Some(toc) = &toc {
            self.post(gst::message::Toc::builder(toc, false).src(&*element).build());
        }
        for (Stream { pad, .. }, stream) in streams.iter().zip(described) {
            let id = stream.stream_id().unwrap_or_default();
            let start = gst::event::StreamStart::builder(&id)
                .group_id(group_id)
                .flags(stream.stream_flags())
                .stream(stream.clone());
            // These fail only while the element is shutting down.
            let _ = pad.set_active(true);
            let events = [
                Some(start.build()),
                stream.caps().map(|caps| gst::event::Caps::new(&caps)),
                Some(gst::event::StreamCollection::new(&collection)),
                Some(gst::event::Tag::new(movie_tags.clone())),
                stream.tags().map(gst::event::Tag::new),
                toc.as_ref().map(|toc| gst::event::Toc::new(toc, false)),
            ];
            for event in events.iter().flatten() {
                self.log_event(pad, event);
                let _ = pad.store_sticky_event(event);
            }
            if pad.parent().is_none() {
                let _ = element.add_pad(pad);
            }
        }
        self.remove_pads_except(streams);
        element.no_more_pads();
    }

    fn describe(&self, stream: &Stream) -> gst::Stream {
        let track = &stream.track;
        let (stream_type, mut flags) = match track.kind {
            TrackKind::Video => (gst::StreamType::VIDEO, gst::StreamFlags::empty()),
            TrackKind::Audio => (gst::StreamType::AUDIO, gst::StreamFlags::empty()),
            TrackKind::Text => (gst::StreamType::TEXT, gst::StreamFlags::SPARSE),
        };
        flags.set(gst::StreamFlags::UNSELECT, !track.is_enabled);
        let id = stream.pad.create_stream_id(&*self.obj(), Some(&format!("{:03}", track.id)));
        let caps = stream.caps();
        let described = gst::Stream::new(Some(&id), Some(&caps), stream_type, flags);
        described.set_tags(Some(&tags::of_track(track, &caps)));
        described
    }

    fn remove_pads_except(&self, streams: &[Stream]) {
        for pad in self.obj().src_pads() {
            if streams.iter().all(|stream| stream.pad != pad) {
                let _ = self.obj().remove_pad(&pad);
            }
        }
    }

    /// `queue2` and `downloadbuffer` ask for the bit rate, to know how long their bytes last.
    fn sink_query(&self, pad: &gst::Pad, query: &mut gst::QueryRef) -> bool {
        let gst::QueryViewMut::Bitrate(query) = query.view_mut() else {
            return pads::answer_caps_only(pad, Some(self.obj().upcast_ref()), query);
        };
        let duration = self.shared.lock().duration.filter(|duration| !duration.is_zero());
        let length = pad.peer_query_duration::<gst::format::Bytes>().filter(|length| **length > 0);
        let bits_per_second = length.zip(duration).and_then(|(length, duration)| {
            (*length).mul_div_floor(8 * gst::ClockTime::SECOND.nseconds(), duration.nseconds())
        });
        bits_per_second.map(|rate| query.set_bitrate(rate.try_into().unwrap_or(u32::MAX))).is_some()
    }

    fn src_event(&self, pad: &gst::Pad, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::Seek(seek) => self.seek(seek),
            _ => gst::Pad::event_default(pad, Some(&*self.obj()), event),
        }
    }

    fn src_query(&self, pad: &gst::Pad, query: &mut gst::QueryRef) -> bool {
        use gst::QueryViewMut::{Duration, Position, Scheduling, Seeking, Segment};
        let shared = self.shared.lock();
        let (segment, duration, can_seek) =
            (shared.segment.clone(), shared.duration, shared.can_seek);
        // A full queue on another pad may be waiting for whoever asks.
        let is_held = shared.pushing_on.as_ref().is_some_and(|pushing_on| pushing_on != pad);
        let is_running =
            shared.task.as_ref().is_some_and(|task| task.state() == gst::TaskState::Started);
        drop(shared);
        let supply = match is_running {
            _ if is_held => Supply::Unknown,
            true => Supply::Sure,
            false => Supply::Likely,
        };
        if Supply::answer(query, || supply) {
            return true;
        }
        match query.view_mut() {
            Position(query) if query.format() == gst::Format::Time => query.set(segment.position()),
            Duration(query) if query.format() == gst::Format::Time && duration.is_some() => {
                query.set(duration)
            }
            Seeking(query) if query.format() == gst::Format::Time => {
                query.set(can_seek, gst::ClockTime::ZERO, duration)
            }
            Segment(query) => {
                query.set(segment.rate(), segment.start(), segment.stop().or(duration))
            }
            // Upstream would answer for the bytes of the file, not for this stream.
            Position(_) | Duration(_) | Seeking(_) | Scheduling(_) => return false,
            _ => return gst::Pad::query_default(pad, Some(&*self.obj()), query),
        }
        true
    }
}
