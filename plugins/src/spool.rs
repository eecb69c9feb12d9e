//! Where the media of an unfragmented file waits for its header.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

const BLOCK_SIZE: usize = 256 << 10;

/// A temporary file without a name, so that a crash leaves nothing behind.
pub struct Spool {
    file: BufWriter<File>,
}

/// `/tmp` is often memory, which is what spooling is meant to spare.
pub fn default_directory() -> PathBuf {
    let on_disk = Path::new("/var/tmp");
    match std::env::var_os("TMPDIR") {
        None if on_disk.is_dir() => on_disk.to_owned(),
        _ => std::env::temp_dir(),
    }
}

impl Spool {
    pub fn create(directory: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(directory)?;
        Ok(Self { file: BufWriter::with_capacity(BLOCK_SIZE, file) })
    }

    pub fn write<'a>(
        &mut self,
        buffers: impl IntoIterator<Item = &'a gst::Buffer>,
    ) -> io::Result<()> {
        for memory in buffers.into_iter().flat_map(|buffer| buffer.iter_memories()) {
            self.file.write_all(&memory.map_readable().map_err(io::Error::other)?)?;
        }
        Ok(())
    }

    /// All that was written, in blocks. What a full disk did not take comes from memory.
    pub fn into_blocks(self) -> io::Result<impl Iterator<Item = io::Result<gst::Buffer>>> {
        let (mut file, unwritten) = self.file.into_parts();
        file.rewind()?;
        let mut bytes = file.chain(io::Cursor::new(unwritten.unwrap_or_default()));
        Ok(std::iter::from_fn(move || {
            let mut block = Vec::with_capacity(BLOCK_SIZE);
            match bytes.by_ref().take(BLOCK_SIZE as u64).read_to_end(&mut block) {
                Ok(0) => None,
                read => Some(read.map(|_| gst::Buffer::from_mut_slice(block))),
            }
        }))
    }
}
