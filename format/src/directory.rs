//! The three tables that lead from a place to a tile: grids, rows and tiles.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{F32, F64, Frame, Guide, Runs, U32};

/// A tiling of the whole plane, with the objects that were entered in it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct GridEntry {
    /// The least box that holds the grid's objects.
    pub extent: [F64; 4],
    /// The number of its first row.
    pub first_row: U32,
    /// How many rows it has.
    pub rows: U32,
    /// The home of its first object.
    pub first_home: U32,
    /// How many objects it has.
    pub objects: U32,
}

/// A band of a grid, from its own `low` up to, but without, that of the next row.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct RowEntry {
    /// The low y edge: −∞ in a grid's first row.
    pub low: F64,
    /// The number of its first tile.
    pub first_tile: U32,
    /// How many tiles it has.
    pub tiles: U32,
}

/// Where a tile's runs start. They end where the next tile's do.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct TileEntry {
    /// A box that holds the whole boxes of all the tile's entries: see [`round_outward`].
    pub bounds: [F32; 4],
    /// The home of the first class A entry.
    pub first_home: U32,
    /// Where runs B, C and D start, counted in copies from the start of the file.
    pub first_copy: [U32; 3],
    /// Where in run A to look for a range in x.
    pub guide: Guide,
}

impl TileEntry {
    /// The bounds of a tile with no entries. They meet no finite box.
    pub const NO_BOUNDS: [f32; 4] =
        [f32::INFINITY, f32::INFINITY, f32::NEG_INFINITY, f32::NEG_INFINITY];

    /// The entry that follows the last tile.
    pub fn closing(objects: u32, copies: u32) -> Self {
        Self {
            bounds: Self::NO_BOUNDS.map(F32::new),
            first_home: objects.into(),
            first_copy: [copies.into(); 3],
            guide: Guide::new_zeroed(),
        }
    }

    /// The tile's runs, given the entry after it, or `None` if a run would end before it starts.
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

    /// Where the block of this, the tile numbered `tile`, starts in the sketches section.
    #[inline]
    pub fn block_offset(&self, tile: usize) -> usize {
        let (homes, copies) = (self.first_home.get() as usize, self.first_copy[0].get() as usize);
        tile * size_of::<Frame>() + homes * Runs::HOME_ENTRY_SIZE + copies * Runs::COPY_SIZE
    }
}

/// The least box of `f32`s that holds a box.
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
