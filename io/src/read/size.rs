//! Estimating the size of the inputs without reading their rows.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::reader::Reader;
use crate::formats::{MIN_ROW_BYTES, ParquetFile, is_compressed};
use crate::listing::starts_like_parquet;
use crate::options::ReadOptions;

/// About how many times larger a file is once gzip or zip has been removed.
const COMPRESSION_RATIO: u64 = 4;

/// An estimate of how large some inputs are, from [`Reader::estimate_size`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputSize {
    /// The number of rows, if every file is Parquet.
    pub rows: Option<u64>,
    /// For Parquet, the uncompressed size of the geometry, and at least 16 bytes for each row. For
    /// other formats, the size of the file, or four times that if it is gzip or zip.
    pub bytes: u64,
}

impl InputSize {
    /// The bytes of a point's x and y. A row is taken to have this many if no more is known.
    pub const MIN_ROW_BYTES: u64 = MIN_ROW_BYTES;
}

impl Reader<'_> {
    /// Estimates the size of the inputs. It reads only each file's first bytes, and its footer if
    /// it is Parquet.
    ///
    /// It returns `None` if an input is a pipe or cannot be opened. A damaged file counts as its
    /// size, and is reported when it is read.
    ///
    /// ```
    /// # let path = "../tools/tests/fixtures/plots.parquet";
    /// let size = twolayer_io::Reader::open(path)?.estimate_size();
    /// assert_eq!(size.and_then(|size| size.rows), Some(3));
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn estimate_size(&self) -> Option<InputSize> {
        let mut total = InputSize { rows: Some(0), bytes: 0 };
        for input in &self.inputs {
            for path in input.pipes.is_empty().then(|| input.files())? {
                let InputSize { rows, bytes } = size_of_file(path, &self.settings.options)?;
                total.rows = total.rows.zip(rows).map(|(sum, rows)| sum.saturating_add(rows));
                total.bytes = total.bytes.saturating_add(bytes);
            }
        }
        Some(total)
    }
}

fn size_of_file(path: &Path, options: &ReadOptions) -> Option<InputSize> {
    // Opening a named pipe that a pattern has matched would wait for its writer.
    let length = path.metadata().ok().filter(|it| it.is_file())?.len();
    if starts_like_parquet(path).ok()?
        && let Ok(file) = ParquetFile::open(path)
    {
        let (rows, bytes) = file.geometry_size(options);
        return Some(InputSize { rows: Some(rows), bytes });
    }
    let mut head = Vec::new();
    File::open(path).ok()?.take(4).read_to_end(&mut head).ok()?;
    let ratio = if is_compressed(&head) { COMPRESSION_RATIO } else { 1 };
    Some(InputSize { rows: None, bytes: length.saturating_mul(ratio) })
}
