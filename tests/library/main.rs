//! The library through its public interface, without GStreamer.

mod damage;
mod large;
mod round_trip;
mod seeking;
mod support;
mod timing;
