//! Image files from a stream of bytes: `filesrc` cuts one into blocks, `multifilesrc` sends many.

use j124::graphics::ImageKind;

#[derive(Default)]
pub struct Files {
    bytes: Vec<u8>,
}

impl Files {
    /// Appends `block`. If it starts a new file, returns the finished one.
    pub fn push(&mut self, block: &[u8]) -> Option<Vec<u8>> {
        // A JPEG may embed a thumbnail, so a signature starts a new file only after an EOI marker.
        let has_ended = match ImageKind::of_file(&self.bytes) {
            Some(ImageKind::Jpeg) => self.bytes.ends_with(&[0xff, 0xd9]),
            _ => true,
        };
        let file =
            (has_ended && ImageKind::of_file(block).is_some()).then(|| self.finish()).flatten();
        self.bytes.extend_from_slice(block);
        file
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    pub fn finish(&mut self) -> Option<Vec<u8>> {
        Some(std::mem::take(&mut self.bytes)).filter(|file| !file.is_empty())
    }
}
