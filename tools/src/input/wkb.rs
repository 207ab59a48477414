//! Spelling the geometries of other formats as WKB, which is how the library takes them.

use std::ops::Range;

use twolayer::Shape;

use super::batch::{BATCH_BYTES, BATCH_ROWS, Batch, Row};

pub const POINT: u32 = 1;
pub const LINE: u32 = 2;
pub const POLYGON: u32 = 3;
/// Added to one of those, it gives the type that holds several.
pub const MULTI: u32 = 3;
pub const COLLECTION: u32 = 7;

/// A buffer, which is used again for each geometry.
#[derive(Default)]
pub struct Wkb {
    bytes: Vec<u8>,
    /// Whether vertices have a Z, and an M.
    pub extra: [bool; 2],
}

/// The place of a count that is not known yet.
pub struct Slot(usize);

impl Wkb {
    pub fn header(&mut self, kind: u32) {
        self.bytes.push(1);
        self.count(
            (kind + 1000 * u32::from(self.extra[0]) + 2000 * u32::from(self.extra[1])) as usize,
        );
    }

    pub fn count(&mut self, count: usize) {
        self.bytes.extend((count as u32).to_le_bytes());
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.bytes.truncate(len);
    }

    pub fn slot(&mut self) -> Slot {
        self.count(0);
        Slot(self.bytes.len() - 4)
    }

    pub fn fill(&mut self, Slot(at): Slot, count: usize) {
        self.bytes[at..at + 4].copy_from_slice(&(count as u32).to_le_bytes());
    }

    /// `more` gives the Z for 0 and the M for 1, if there is one.
    #[inline]
    pub fn vertex(&mut self, [x, y]: [f64; 2], more: impl Fn(usize) -> Option<f64>) {
        self.bytes.extend([x, y].map(f64::to_le_bytes).as_flattened());
        for position in (0..2).filter(|&position| self.extra[position]) {
            self.bytes.extend(more(position).unwrap_or(f64::NAN).to_le_bytes());
        }
    }

    /// The row of the geometry, or of what went wrong in spelling it.
    pub fn finish(&mut self, spelled: Result<(), impl Into<String>>) -> Row {
        let row = match spelled.map(|()| row_of(&self.bytes)) {
            // A place in these bytes would mean nothing to the user.
            Ok(Row::Bad(_, cause)) => {
                Row::bad(cause.split_once(": ").map_or(&*cause, |(_, cause)| cause))
            }
            Ok(row) => row,
            Err(cause) => Row::bad(cause),
        };
        self.bytes.clear();
        row
    }
}

/// The row of some WKB.
pub fn row_of(bytes: &[u8]) -> Row {
    plain_point(bytes).unwrap_or_else(|| Row::of_shape(Shape::from_wkb(bytes)))
}

/// A row that takes no memory, if that will do.
#[inline]
fn plain_point(bytes: &[u8]) -> Option<Row> {
    let [1, 1, 0, 0, 0, numbers @ ..] = bytes else { return None };
    let (&[x, y], []) = numbers.as_chunks::<8>() else { return None };
    let [x, y] = [x, y].map(f64::from_le_bytes);
    (x.is_finite() && y.is_finite()).then_some(Row::Sides([x, y, x, y]))
}

/// A batch some of whose rows are still WKB, which any thread can parse.
#[derive(Default)]
pub struct Unparsed {
    pub batch: Batch,
    bytes: Vec<u8>,
    /// The position of each of those rows, and its bytes.
    rows: Vec<(usize, Range<usize>)>,
}

impl Unparsed {
    /// What to push to the batch next, for a row that has this WKB.
    pub fn row(&mut self, bytes: &[u8]) -> Row {
        plain_point(bytes).unwrap_or_else(|| {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(bytes);
            self.rows.push((self.batch.rows.len(), start..self.bytes.len()));
            // A stand-in for an object, so that the batch keeps the row's values.
            Row::Sides([f64::NAN; 4])
        })
    }

    pub fn is_full(&self) -> bool {
        self.batch.rows.len() >= BATCH_ROWS || self.bytes.len() >= BATCH_BYTES
    }

    pub fn parse(&self) -> Vec<Row> {
        self.rows.iter().map(|(_, bytes)| row_of(&self.bytes[bytes.clone()])).collect()
    }

    /// The whole batch, given what [`parse`](Self::parse) returned.
    pub fn with(mut self, parsed: Vec<Row>) -> Batch {
        self.rows.iter().zip(parsed).for_each(|(&(at, _), row)| self.batch.rows[at] = row);
        self.batch
    }
}
