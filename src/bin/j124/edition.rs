//! The folder in which the playlists and segments of one edition of some media lie.
//!
//! Other media gets another folder, so that an address never changes its meaning.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};

use sha2::{Digest, Sha256};

const LENGTH: usize = 16;
/// So many places of a file are compared, each of this many bytes.
const SPOTS: (u64, u64) = (32, 1024);

/// A name for these `facts`. A later release may cut its segments differently.
pub fn named(facts: &[&[u8]]) -> String {
    let mut hasher = Sha256::new_with_prefix(env!("CARGO_PKG_VERSION"));
    facts.iter().for_each(|fact| hasher.update(fact));
    hasher.finalize()[..LENGTH / 2].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The same on every machine that has the file with its time of modification. Blocks.
pub fn of_file(file: &File) -> io::Result<String> {
    let (metadata, (count, size)) = (file.metadata()?, SPOTS);
    let size = size.min(metadata.len());
    let mut spots = vec![0; (count * size) as usize];
    for (number, spot) in (1..).zip(spots.chunks_mut(size.max(1) as usize)) {
        file.read_exact_at(spot, (metadata.len() - size) / count * number)?;
    }
    let stamp = format!("{} {} {}", metadata.len(), metadata.mtime(), metadata.mtime_nsec());
    Ok(named(&[stamp.as_bytes(), &spots]))
}

pub fn is_name(text: &str) -> bool {
    text.len() == LENGTH && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}
