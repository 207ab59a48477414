//! Counting the lines of a text as it is read, so that an error can name its line.

use std::io::{self, Read};

/// A reader that counts the line ends that pass through it.
pub struct LineCounter<R> {
    pub source: R,
    pub line_ends: u64,
}

impl<R: Read> Read for LineCounter<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        self.line_ends += line_ends(&buffer[..read]);
        Ok(read)
    }
}

pub fn line_ends(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}
