//! The library through its public interface, without GStreamer.

mod broadcast;
mod broadcast_files;
mod check;
mod closed_captions;
mod codec_strings;
mod damage;
mod files;
mod fragments;
mod graphics;
mod j123;
mod large;
mod long_tables;
mod losses;
mod other_text;
mod rights;
mod round_trip;
mod rtp;
mod sdp;
mod seeking;
mod subtitle_files;
mod support;
mod text_samples;
mod text_track;
mod timing;
mod wrapped_audio;
