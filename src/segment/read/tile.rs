//! [`TileRuns`]: the positions of one tile's entries.
//!
//! A tile has an entry for each box that intersects it. The entries are grouped into four *runs*,
//! one for each class. Class A comes first, and has the boxes whose lower left corner is in the
//! tile. Those objects have consecutive homes. The entries of classes B, C and D are *copies*:
//! their boxes start in another tile, so the tile's block lists their homes.

use std::ops::Range;

use twolayer_format::{Class, Runs, U32};

/// A tile's decoded directory entry.
#[derive(Clone, Copy, Default)]
pub(crate) struct TileRuns {
    /// The home of the first class A entry.
    pub(crate) first_home: usize,
    /// The range of entry positions that each class occupies.
    pub(crate) runs: Runs,
    /// The offset of the tile's block in the sketches section, in bytes.
    pub(super) block: usize,
}

impl TileRuns {
    /// Returns a virtual tile whose class A entries are `homes`. It lets a query treat the class A
    /// runs of several consecutive tiles as one run. It has no block, so it cannot be scanned.
    #[inline(always)]
    pub(crate) fn of_homes(homes: Range<usize>) -> Self {
        Self { first_home: homes.start, runs: Runs::new([homes.len() as u32, 0, 0, 0]), block: 0 }
    }

    /// Returns the homes of the class A entries.
    #[inline(always)]
    pub(crate) fn homes(&self) -> Range<usize> {
        self.first_home..self.first_home + self.runs.of(Class::A).len()
    }

    /// Returns the positions of the copies that a query must read.
    ///
    /// `allowed_before` says whether the query wants boxes that start to the left of the tile, and
    /// whether it wants boxes that start below the tile. Class C needs the first, class B the
    /// second, and class D both.
    #[inline(always)]
    pub(crate) fn copies(&self, allowed_before: [bool; 2]) -> Range<usize> {
        match allowed_before {
            [true, true] => self.runs.copies(),
            [true, false] => self.runs.of(Class::C),
            [false, true] => self.runs.of(Class::B),
            [false, false] => self.runs.copies().start..self.runs.copies().start,
        }
    }

    /// Returns the home of the entry at `position`. `copies` is the list of homes in the tile's
    /// block.
    #[inline(always)]
    pub(crate) fn home(&self, position: usize, copies: &[U32]) -> usize {
        match position.checked_sub(self.runs.copies().start) {
            Some(copy) => copies[copy].get() as usize,
            None => self.first_home + position,
        }
    }
}
