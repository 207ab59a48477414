//! Reading the records of a `.shp` file in order, guided by its `.shx` index if there is one.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use crate::error::{IoContext, Locate, Result, ensure};
use crate::formats::memory::check_record;
use crate::location::Place;

/// The size in bytes of the header of both a `.shp` and a `.shx`.
const HEADER_SIZE: u64 = 100;

/// An open `.shp` or `.shx`. The two have the same header, and each record starts with two numbers.
pub struct RecordFile {
    file: BufReader<File>,
    /// The offset of the next byte to read.
    position: u64,
    /// The offset at which the records end.
    length: u64,
    /// The total size of the shapes read so far. It can exceed `length` only if the `.shx` lists
    /// the same shape repeatedly, which would let a small file expand without limit.
    shape_bytes: u64,
}

impl RecordFile {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).context("cannot open")?;
        let (actual, mut file, mut header) = (
            file.metadata()?.len(),
            BufReader::with_capacity(1 << 16, file),
            [0; HEADER_SIZE as usize],
        );
        ensure!(
            actual >= HEADER_SIZE,
            "not a Shapefile, or one that is truncated inside its header"
        );
        file.read_exact(&mut header).context("cannot read")?;
        let words = header.as_chunks().0;
        ensure!(u32::from_be_bytes(words[0]) == 9994, "not a Shapefile");
        let declared = 2 * u64::from(u32::from_be_bytes(words[6]));
        ensure!(
            declared <= actual,
            "it has {actual} of the {declared} bytes that it declares; it is truncated"
        );
        // Some writers never fill in the length, so the size of the file is used instead.
        Ok(Self {
            file,
            position: HEADER_SIZE,
            length: if declared <= HEADER_SIZE { actual } else { declared },
            shape_bytes: 0,
        })
    }

    /// Returns the fraction of the file that is before the current position.
    pub fn fraction_read(&self) -> f64 {
        self.position as f64 / self.length as f64
    }

    /// Reads the next shape into `bytes`, and returns whether there was one.
    ///
    /// `offsets` is the `.shx`. It is followed if it is given, because editing a Shapefile can
    /// leave obsolete shapes in the `.shp`.
    pub fn next(&mut self, offsets: Option<&mut Self>, bytes: &mut Vec<u8>) -> Result<bool> {
        if let Some(offsets) = offsets {
            let Some([offset, _]) = offsets.read_pair().at(Place::Sidecar("shx"))? else {
                return Ok(false);
            };
            ensure!(
                (HEADER_SIZE..self.length).contains(&offset),
                "the .shx leads outside the file; remove it to read the shapes in turn"
            );
            self.file.seek_relative(offset as i64 - self.position as i64).context("cannot read")?;
            self.position = offset;
        }
        let Some([_, length]) = self.read_pair()? else { return Ok(false) };
        ensure!(
            length <= self.length - self.position,
            "it declares {length} bytes, which are more than are left; the file is damaged"
        );
        self.shape_bytes += length;
        ensure!(
            self.shape_bytes <= self.length,
            "the .shx leads to the same bytes again and again; remove it to read the shapes in turn"
        );
        check_record(length)?;
        bytes.resize(length as usize, 0);
        self.file.read_exact(bytes).context("cannot read")?;
        self.position += length;
        Ok(true)
    }

    /// Returns whether the next record is numbered `count + 1`, which means that it is a real shape
    /// that the `.shx` omits. An obsolete shape would have an earlier number.
    pub fn continues_after(&mut self, count: u64) -> bool {
        matches!(self.read_pair(), Ok(Some([doubled, _])) if doubled == 2 * (count + 1))
    }

    /// Reads the two numbers that start a record: its number and length in a `.shp`, or its offset
    /// and length in a `.shx`. Both are doubled, because the format counts in 16-bit words.
    fn read_pair(&mut self) -> Result<Option<[u64; 2]>> {
        if self.position >= self.length {
            return Ok(None);
        }
        ensure!(self.position + 8 <= self.length, "the file is truncated");
        let mut pair = [[0; 4]; 2];
        self.file.read_exact(pair.as_flattened_mut()).context("cannot read")?;
        self.position += 8;
        Ok(Some(pair.map(|bytes| 2 * u64::from(u32::from_be_bytes(bytes)))))
    }
}
