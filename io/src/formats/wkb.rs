//! Converting the geometries of other formats to WKB, which is the form that the engine parses.
//!
//! [`WkbWriter`] assembles WKB from coordinates. [`UnparsedBatch`] is for formats that already
//! store WKB, and lets other threads do the parsing.

use std::ops::Range;

use twolayer::Shape;

use crate::ingest::{BATCH_BYTES, BATCH_ROWS, RawBatch, Row};

// The codes of the WKB geometry types.
pub const POINT: u32 = 1;
pub const LINE: u32 = 2;
pub const POLYGON: u32 = 3;
/// Add this to `POINT`, `LINE` or `POLYGON` to get the code of the corresponding multi-geometry.
pub const MULTI: u32 = 3;
pub const COLLECTION: u32 = 7;

/// Writes little-endian ISO WKB into a buffer that is reused for each geometry.
#[derive(Default)]
pub struct WkbWriter {
    bytes: Vec<u8>,
    /// Whether the vertices have a Z, and whether they have an M.
    pub has_zm: [bool; 2],
}

/// The position of a count that was written as zero because it was not yet known.
pub struct PendingCount(usize);

impl WkbWriter {
    /// Starts a geometry of the type with this code.
    pub fn header(&mut self, kind: u32) {
        const LITTLE_ENDIAN: u8 = 1;
        let [z, m] = self.has_zm.map(u32::from);
        self.bytes.push(LITTLE_ENDIAN);
        self.bytes.extend((kind + 1000 * z + 2000 * m).to_le_bytes());
    }

    /// Writes a number of vertices, rings or members.
    pub fn count(&mut self, count: usize) {
        self.bytes.extend((count as u32).to_le_bytes());
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.bytes.truncate(len);
    }

    /// Leaves room for a count, which [`set_count`](Self::set_count) fills in later.
    pub fn pending_count(&mut self) -> PendingCount {
        self.count(0);
        PendingCount(self.bytes.len() - 4)
    }

    pub fn set_count(&mut self, PendingCount(at): PendingCount, count: usize) {
        self.bytes[at..at + 4].copy_from_slice(&(count as u32).to_le_bytes());
    }

    /// Writes a vertex. `zm(0)` returns its Z and `zm(1)` its M. A missing one is written as NaN.
    #[inline]
    pub fn vertex(&mut self, [x, y]: [f64; 2], zm: impl Fn(usize) -> Option<f64>) {
        self.bytes.extend([x, y].map(f64::to_le_bytes).as_flattened());
        for dimension in (0..2).filter(|&dimension| self.has_zm[dimension]) {
            self.bytes.extend(zm(dimension).unwrap_or(f64::NAN).to_le_bytes());
        }
    }

    /// Writes vertices that have neither Z nor M, from little-endian x and y values in turn.
    pub fn xy_vertices(&mut self, coordinates: &[[u8; 8]]) {
        self.bytes.extend_from_slice(coordinates.as_flattened());
    }

    /// Returns the row for the geometry that was written, or a bad row if `written` is an error.
    /// The buffer is then ready for the next geometry.
    pub fn finish(&mut self, written: Result<(), impl Into<String>>) -> Row {
        let row = written.map_err(Into::into).and_then(|()| {
            // The engine's message starts with an offset in our buffer, which is not in the file.
            parse(&self.bytes).map_err(|error| {
                let text = error.to_string();
                text.split_once(": ").map_or(&*text, |(_, cause)| cause).to_owned()
            })
        });
        self.bytes.clear();
        row.unwrap_or_else(Row::bad_geometry)
    }
}

fn parse(bytes: &[u8]) -> twolayer::Result<Row> {
    Ok(match plain_point(bytes) {
        Some([x, y]) => Row::BBox([x, y, x, y]),
        None => Row::Shape(Shape::from_wkb(bytes)?.into()),
    })
}

/// Returns the row for some WKB from a file.
pub fn wkb_row(bytes: &[u8]) -> Row {
    parse(bytes).unwrap_or_else(|error| Row::bad_geometry(error.to_string()))
}

/// Returns the x and y of a finite, little-endian 2D point, which needs no [`Shape`].
#[inline(always)]
pub fn plain_point(bytes: &[u8]) -> Option<[f64; 2]> {
    let [1, 1, 0, 0, 0, numbers @ ..] = bytes else { return None };
    let (&[x, y], []) = numbers.as_chunks::<8>() else { return None };
    let (x, y) = (f64::from_le_bytes(x), f64::from_le_bytes(y));
    if x.is_finite() & y.is_finite() { Some([x, y]) } else { None }
}

/// A batch in which some rows still have unparsed WKB.
#[derive(Default)]
pub struct UnparsedBatch {
    pub batch: RawBatch,
    /// The WKB of those rows, concatenated.
    bytes: Vec<u8>,
    /// The position in the batch of each of those rows, and the range of its WKB.
    pending: Vec<(usize, Range<usize>)>,
}

impl UnparsedBatch {
    /// Stores the WKB of the next row. Returns the row that the caller must push to the batch.
    pub fn defer(&mut self, wkb: &[u8]) -> Row {
        plain_point(wkb).map(|[x, y]| Row::BBox([x, y, x, y])).unwrap_or_else(|| {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(wkb);
            self.pending.push((self.batch.rows.len(), start..self.bytes.len()));
            // The placeholder is a box, because a batch stores values only for rows with geometry.
            Row::BBox([f64::NAN; 4])
        })
    }

    pub fn is_full(&self) -> bool {
        self.batch.rows.len() >= BATCH_ROWS || self.bytes.len() >= BATCH_BYTES
    }

    /// Parses the stored WKB. Any thread can call this.
    pub fn parse(&self) -> Vec<Row> {
        self.pending.iter().map(|(_, range)| wkb_row(&self.bytes[range.clone()])).collect()
    }

    /// Replaces the placeholders with the rows that [`parse`](Self::parse) returned.
    pub fn complete(mut self, parsed: Vec<Row>) -> RawBatch {
        self.pending
            .iter()
            .zip(parsed)
            .for_each(|(&(at, _), row)| self.batch.rows.replace(at, row));
        self.batch
    }
}
