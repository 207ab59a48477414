//! Spelling the geometries of other formats as WKB, which is how the library takes them.

use twolayer::Shape;

use super::batch::Row;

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

/// The row of some WKB. A plain point takes no memory.
pub fn row_of(bytes: &[u8]) -> Row {
    if let [1, 1, 0, 0, 0, numbers @ ..] = bytes
        && let (&[x, y], []) = numbers.as_chunks::<8>()
        && let [x, y] = [x, y].map(f64::from_le_bytes)
        && x.is_finite()
        && y.is_finite()
    {
        return Row::Sides([x, y, x, y]);
    }
    Row::of_shape(Shape::from_wkb(bytes))
}
