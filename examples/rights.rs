//! Prints the rights of a file: `cargo run --example rights FILE`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a file")?;
    let rights = j124::io::MovieFile::open(path)?.rights();
    println!("Copying is {}", if rights.prohibits_copy() { "prohibited" } else { "allowed" });
    rights.limit_date.inspect(|date| println!("It expires at {date}"));
    rights.limit_period.inspect(|days| println!("It plays for {days} days after its download"));
    rights.limit_count.inspect(|plays| println!("It plays {plays} times"));
    Ok(())
}
