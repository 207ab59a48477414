//! `.f64` files: little-endian xmin, ymin, xmax, ymax, one box after another.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::{Field, Reader, Row};

const BOX_SIZE: usize = 32;
const BUFFER: usize = 4096 * BOX_SIZE;

pub struct Raw<R> {
    source: R,
    buffer: Vec<u8>,
    /// The end of the current box in the buffer, and the buffer's start in the file.
    end: usize,
    offset: usize,
}

impl<R: Read> Raw<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::with_capacity(BUFFER), end: 0, offset: 0 }
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.offset += std::mem::take(&mut self.end);
        self.buffer.clear();
        let mut next = self.source.by_ref().take(BUFFER as u64);
        let read = next.read_to_end(&mut self.buffer).context("cannot read")?;
        let rest = read % BOX_SIZE;
        ensure!(
            rest == 0,
            "byte {}: the last box has {rest} of its {BOX_SIZE} bytes; the file is truncated, or is not raw f64",
            self.offset + read - rest,
        );
        Ok(())
    }
}

impl<R: Read> Reader for Raw<R> {
    fn describe(&self) -> String {
        "raw f64 boxes".to_owned()
    }

    fn id_column(&self) -> Option<&str> {
        None
    }

    #[inline(always)]
    fn next(&mut self) -> Result<Option<Row>> {
        if self.end == self.buffer.len() {
            self.refill()?;
        }
        let Some(bytes) = self.buffer[self.end..].first_chunk::<BOX_SIZE>() else {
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
