//! Turns any MP4 into J.124: `cargo run --example fragment IN OUT`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut names = std::env::args_os().skip(1);
    let (input, output) = names.next().zip(names.next()).ok_or("name an input and an output")?;
    for warning in j124::io::fragment_file(input, output, Default::default())? {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
