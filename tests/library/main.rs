//! The library through its public interface, without GStreamer.

mod check;
mod damage;
mod files;
mod fragments;
mod graphics;
mod j123;
mod large;
mod long_tables;
mod losses;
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
