//! Writes the seeds of each target into a folder of that name, under the folder given.

fn main() -> std::io::Result<()> {
    let corpus = std::path::PathBuf::from(
        std::env::args_os().nth(1).ok_or(std::io::Error::other("name the corpus folder"))?,
    );
    for target in j124_fuzz::TARGETS {
        let folder = corpus.join(target.name);
        std::fs::create_dir_all(&folder)?;
        for (number, seed) in (target.seeds)().iter().enumerate() {
            std::fs::write(folder.join(format!("seed-{number}")), seed)?;
        }
    }
    Ok(())
}
