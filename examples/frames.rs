//! Writes 5 s of silent AMR frames as a J.124 file: `cargo run --example frames OUT`.

use j124::codec::{AudioCodec, AudioFormat, Format};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name an output")?;
    let mut file = j124::io::FileMuxer::create(path, Default::default())?;
    let track = file.add_track(Format::Audio(AudioFormat::new(AudioCodec::AmrNb, 8000, 1)))?;
    for time in (0..5000).step_by(20).map(j124::Nanos::from_millis) {
        file.push(track, j124::mux::Frame::new([&[0x3c][..], &[0; 31]].concat(), time))?;
    }
    file.finish()?.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
