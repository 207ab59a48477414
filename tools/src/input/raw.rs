//! `.f64` files: little-endian xmin, ymin, xmax, ymax, one box after another.

use std::borrow::Cow;
use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::{Field, Reader, Row};

const BOX_SIZE: usize = 32;
const BUFFER: usize = 4096 * BOX_SIZE;

pub struct Raw<R> {
    source: R,
    buffer: Vec<u8>,
    filled: usize,
    /// The end of the current box in the buffer, and the buffer's start in the file.
    end: usize,
    offset: usize,
}

impl<R: Read> Raw<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: vec![0; BUFFER], filled: 0, end: 0, offset: 0 }
    }

    /// Waits for one more box and no longer, as a pipe may stay open with nothing in it.
    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.buffer.copy_within(self.end..self.filled, 0);
        (self.offset, self.filled, self.end) = (self.offset + self.end, self.filled - self.end, 0);
        while self.filled < BOX_SIZE {
            let read = self.source.read(&mut self.buffer[self.filled..]).context("cannot read")?;
            if read == 0 {
                break;
            }
            self.filled += read;
        }
        ensure!(
            !(1..BOX_SIZE).contains(&self.filled),
            "byte {}: the last box has {} of its {BOX_SIZE} bytes; the file is truncated, or is not raw f64",
            self.offset,
            self.filled,
        );
        Ok(())
    }
}

impl<R: Read> Reader for Raw<R> {
    fn describe(&self) -> String {
        "raw f64 boxes".to_owned()
    }

    fn columns(&self) -> &[String] {
        &[]
    }

    fn id_column(&self) -> Option<usize> {
        None
    }

    fn is_geometry(&self, _: usize) -> bool {
        false
    }

    fn value(&self, _: usize) -> Option<Cow<'_, str>> {
        None
    }

    #[inline(always)]
    fn next(&mut self) -> Result<Option<Row>> {
        if self.filled - self.end < BOX_SIZE {
            self.refill()?;
        }
        let Some(bytes) = self.buffer[self.end..self.filled].first_chunk::<BOX_SIZE>() else {
            return Ok(None);
        };
        self.end += BOX_SIZE;
        let sides = bytes.as_chunks().0;
        Ok(Some(Row::Sides(std::array::from_fn(|side| f64::from_le_bytes(sides[side])))))
    }

    fn id(&self) -> Result<u64, String> {
        Err("raw f64 has no ids".to_owned())
    }

    fn place(&self, field: Option<Field>) -> String {
        let start = self.offset + self.end - BOX_SIZE;
        let side = if let Some(Field::Side(side)) = field { side } else { 0 };
        format!("box {}, byte {}", start / BOX_SIZE, start + side * size_of::<f64>())
    }
}
