//! A file as a [`Sink`].

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::Sink;
use crate::write::Fragment;

pub struct FileSink<'a, F> {
    pub file: &'a File,
    /// Takes each piece of media once it is written.
    pub recycle: F,
}

impl<F: FnMut(Vec<u8>)> Sink for FileSink<'_, F> {
    type Media = Vec<u8>;
    type Error = io::Error;

    fn append(
        &mut self,
        header: Vec<u8>,
        media: Vec<Vec<u8>>,
        _: Option<Fragment>,
    ) -> io::Result<()> {
        let mut file = BufWriter::with_capacity(32 << 10, self.file);
        file.write_all(&header)?;
        media.into_iter().try_for_each(|piece| self.spool(piece, &mut file))?;
        file.flush()
    }

    fn append_from(&mut self, spooled: &mut impl Read) -> io::Result<()> {
        io::copy(spooled, &mut self.file).map(drop)
    }

    fn patch(&mut self, offset: u64, bytes: Vec<u8>) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(&bytes)?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    fn spool(&mut self, media: Vec<u8>, spool: &mut impl Write) -> io::Result<()> {
        spool.write_all(&media)?;
        (self.recycle)(media);
        Ok(())
    }
}
