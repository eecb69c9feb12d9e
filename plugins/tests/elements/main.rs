//! The elements in harnesses and pipelines, and against software that we did not write.

mod autoplug;
mod browser;
mod codecs;
mod command;
mod demux;
mod demux_seeking;
mod endurance;
mod fragmenter;
mod graphics;
mod j123;
mod manual;
mod mux;
mod mux_live;
mod mux_pipelines;
mod overlay;
mod overlay_pixels;
mod real_files;
mod released;
mod rights;
mod rtp;
mod server;
mod server_live;
mod support;
mod text;
