//! Identifies a file by its content, so that a renamed copy is recognised.

use sha2::{Digest, Sha256};

use super::Source;
use super::top_level::{Found, box_at};

// Play ledgers store fingerprints, so changing either size would orphan their entries.
const OPENING_MEDIA: u64 = 1 << 20;
const ENDING: u64 = 64 << 10;
/// The most that is read at once.
const BLOCK: u64 = 1 << 20;

/// SHA-256 digests of the two ends of a file, which cost the same for any length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint {
    /// Of the header and the first fragment's media, up to 1 MiB of that.
    pub opening: [u8; 32],
    /// Of the length and the last 64 KiB. It tells apart programmes that open alike, and is
    /// `None` for a source that cannot seek.
    pub ending: Option<[u8; 32]>,
}

impl Fingerprint {
    /// Reads both ends. Call it before a stream has dropped its first bytes.
    pub fn of<S: Source>(source: &mut S) -> Result<Self, S::Error> {
        let mut end = 0;
        while let Found::Box(found) = box_at(source, end)? {
            if &found.kind.0 == b"mdat" && !found.is_empty {
                end = found.end.min(found.offset + OPENING_MEDIA);
                break;
            }
            end = found.end;
        }
        let mut opening = Sha256::new();
        for start in (0..end).step_by(BLOCK as usize) {
            let block = source.read(start..end.min(start + BLOCK))?;
            if block.is_empty() {
                break;
            }
            opening.update(block);
        }

        let mut ending = None;
        if let Some(length) = source.length().filter(|_| source.can_seek()) {
            let tail = source.read(length.saturating_sub(ENDING)..length)?;
            let digest = Sha256::new().chain_update(length.to_be_bytes()).chain_update(tail);
            ending = Some(digest.finalize().into());
        }
        Ok(Self { opening: opening.finalize().into(), ending })
    }
}
