//! Lists the cues of a film: `cargo run --example cues FILE`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut file = j124::io::MovieFile::open(std::env::args_os().nth(1).ok_or("name a file")?)?;
    for cue in file.cues()? {
        println!("{} to {}: {}", cue.start, cue.end, cue.text);
    }
    file.take_warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
