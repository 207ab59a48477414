//! The directory: the tables of grids, rows and tiles that a reader searches to find the tile at a
//! given point.
//!
//! A grid refers to a range of the rows table, and a row to a range of the tiles table. A tile's
//! entry then locates its block of sketches. Rows, tiles and homes are numbered across the whole
//! file. The x boundaries of the tiles are in a separate section, `cuts`.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{F32, F64, Frame, Guide, Runs, U32};

/// A record of the `grids` section. A grid divides the whole plane into rows and tiles, and every
/// object belongs to exactly one grid.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct GridEntry {
    /// The bounding box of the grid's objects.
    pub extent: [F64; 4],
    /// The position of the grid's first row in the `rows` section.
    pub first_row: U32,
    /// The number of rows in the grid.
    pub rows: U32,
    /// The home (row number) of the grid's first object.
    pub first_home: U32,
    /// The number of objects in the grid.
    pub objects: U32,
}

/// A record of the `rows` section. A row is a horizontal strip of a grid, from its own `low`
/// (inclusive) to the next row's `low` (exclusive).
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct RowEntry {
    /// The y coordinate of the row's lower edge. It is −∞ for a grid's first row.
    pub low: F64,
    /// The position of the row's first tile in the `tiles` section.
    pub first_tile: U32,
    /// The number of tiles in the row.
    pub tiles: U32,
}

/// A record of the `tiles` section. It stores where a tile's runs start. Their lengths follow from
/// the next record: see [`runs`](Self::runs).
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct TileEntry {
    /// A box that contains the whole bounding box of each of the tile's entries. It is converted to
    /// `f32` with [`round_outward`].
    pub bounds: [F32; 4],
    /// The home (row number) of the tile's first class A entry.
    pub first_home: U32,
    /// Where runs B, C and D start, as the number of copies that precede each in the file.
    pub first_copy: [U32; 3],
    /// The skip index over run A.
    pub guide: Guide,
}

impl TileEntry {
    /// The bounds of a tile that has no entries. They intersect no finite box.
    pub const NO_BOUNDS: [f32; 4] =
        [f32::INFINITY, f32::INFINITY, f32::NEG_INFINITY, f32::NEG_INFINITY];

    /// Returns the sentinel record that follows the last tile, given the numbers of objects and
    /// copies in the file.
    pub fn closing(objects: u32, copies: u32) -> Self {
        Self {
            bounds: Self::NO_BOUNDS.map(F32::new),
            first_home: objects.into(),
            first_copy: [copies.into(); 3],
            guide: Guide::new_zeroed(),
        }
    }

    /// Returns the tile's runs, given the record that follows it. Returns `None` if a run would
    /// have a negative length, which means that the file is damaged.
    #[inline]
    pub fn runs(&self, next: &Self) -> Option<Runs> {
        let [b, c, d] = self.first_copy.map(U32::get);
        Some(Runs::new([
            next.first_home.get().checked_sub(self.first_home.get())?,
            c.checked_sub(b)?,
            d.checked_sub(c)?,
            next.first_copy[0].get().checked_sub(d)?,
        ]))
    }

    /// Returns the offset of the tile's block in the `sketches` section, in bytes. `tile` is this
    /// record's position in the `tiles` section.
    #[inline]
    pub fn block_offset(&self, tile: usize) -> usize {
        let (homes, copies) = (self.first_home.get() as usize, self.first_copy[0].get() as usize);
        tile * size_of::<Frame>() + homes * Runs::HOME_ENTRY_SIZE + copies * Runs::COPY_SIZE
    }
}

/// Returns the smallest box with `f32` coordinates that contains the given box. A coordinate that
/// is too large for `f32` may become infinite.
///
/// ```
/// let [xmin, _, xmax, _] = twolayer_format::round_outward([0.1; 4]);
/// assert!(f64::from(xmin) < 0.1 && 0.1 < f64::from(xmax));
/// ```
pub fn round_outward([xmin, ymin, xmax, ymax]: [f64; 4]) -> [f32; 4] {
    let up = |exact: f64| {
        let near = exact as f32;
        if f64::from(near) < exact { near.next_up() } else { near }
    };
    [-up(-xmin), -up(-ymin), up(xmax), up(ymax)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_have_the_sizes_that_the_spec_says() {
        let sizes = [size_of::<GridEntry>(), size_of::<RowEntry>(), size_of::<TileEntry>()];
        assert_eq!(sizes, [48, 16, 64]);
    }

    #[test]
    fn rounding_goes_outward_and_no_further() {
        assert_eq!(round_outward([1.0, -2.0, 3.0, 4.0]), [1.0, -2.0, 3.0, 4.0]);
        let [low, _, high, _] = round_outward([0.1; 4]);
        assert!(f64::from(low) < 0.1 && 0.1 < f64::from(high) && low.next_up() == high);
        assert_eq!(
            round_outward([1e300, -1e300, 1e300, -1e300]),
            [f32::MAX, f32::NEG_INFINITY, f32::INFINITY, f32::MIN]
        );
        assert_eq!(round_outward([5e-324; 4]), [0.0, 0.0, 1e-45, 1e-45]);
    }
}
