//! A tile's block in the `sketches` section, which contains the entries that a query scans.
//!
//! A block consists of the tile's [`Frame`], four columns of sketches (xmin, ymin, xmax and ymax),
//! and the home of each copy. Within a column, the entries are grouped by [`Class`]. A *run* is the
//! entries of one class, and a *copy* is an entry of class B, C or D. Class A entries need no
//! stored homes, because their homes are consecutive.

use std::ops::Range;

use zerocopy::FromBytes;

use crate::{Frame, U16, U32};

/// The number of zero bytes after the last block. They let a reader load a whole SIMD vector at the
/// end of any column without leaving the section.
pub const SKETCH_PADDING: usize = 64;

/// Where a box starts, relative to a tile that it intersects. A box starts at (xmin, ymin).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// The box starts inside the tile. Every object has exactly one entry of this class.
    A,
    /// The box starts below the tile, but within the tile's range of x.
    B,
    /// The box starts to the left of the tile, but within the tile's range of y.
    C,
    /// The box starts both below the tile and to its left.
    D,
}

impl Class {
    /// The four classes, in the order in which a block stores them.
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];

    /// Returns the class of a box, given whether it starts before the tile in each dimension.
    #[inline]
    pub fn of(before_in_x: bool, before_in_y: bool) -> Self {
        Self::ALL[2 * usize::from(before_in_x) + usize::from(before_in_y)]
    }

    /// Returns the coordinate by which this class's run is sorted: 0 (xmin) for classes A and B, or
    /// 2 (xmax) for C and D.
    pub fn sorted_by(self) -> usize {
        match self {
            Self::A | Self::B => 0,
            Self::C | Self::D => 2,
        }
    }
}

/// The positions of the runs A, B, C and D among a tile's entries. They also determine the layout
/// of the tile's block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Runs {
    /// The start of each of the four runs, followed by the total number of entries.
    edges: [usize; 5],
}

impl Runs {
    /// The number of bytes that a class A entry occupies in a block: four 16-bit sketches.
    pub const HOME_ENTRY_SIZE: usize = 8;
    /// The number of bytes that a copy occupies in a block: four 16-bit sketches and a 32-bit home.
    pub const COPY_SIZE: usize = 12;

    /// Creates the layout for runs A, B, C and D of the given lengths.
    #[inline]
    pub fn new(lengths: [u32; 4]) -> Self {
        let [a, b, c, d] = lengths.map(|length| length as usize);
        Self { edges: [0, a, a + b, a + b + c, a + b + c + d] }
    }

    /// Returns the positions of one class's entries.
    #[inline]
    pub fn of(&self, class: Class) -> Range<usize> {
        self.edges[class as usize]..self.edges[class as usize + 1]
    }

    /// Returns the positions of the copies, which are the entries of classes B, C and D.
    #[inline]
    pub fn copies(&self) -> Range<usize> {
        self.edges[1]..self.edges[4]
    }

    /// Returns the total number of entries.
    #[inline]
    pub fn entries(&self) -> usize {
        self.edges[4]
    }

    /// Returns the offset of a column from the start of the block, in bytes. Columns 0 to 3 are the
    /// sketches, and column 4 is the homes of the copies.
    #[inline]
    pub fn column_offset(&self, column: usize) -> usize {
        size_of::<Frame>() + column * self.entries() * size_of::<U16>()
    }

    /// Returns the size of the block, in bytes.
    #[inline]
    pub fn block_size(&self) -> usize {
        self.column_offset(4) + self.copies().len() * size_of::<U32>()
    }
}

/// A view of a tile's block, which borrows the file's bytes.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    /// The scales that convert the tile's coordinates to sketches.
    pub frame: &'a Frame,
    /// The home (row number) of each copy's object, in the order of the entries.
    pub homes: &'a [U32],
    /// The four columns of sketches, followed by [`SKETCH_PADDING`] bytes of whatever comes next.
    sketches: &'a [U16],
    entries: usize,
}

impl<'a> Block<'a> {
    /// Returns a view of the block at the start of `bytes`, or `None` if `bytes` is too short.
    ///
    /// `bytes` must extend at least [`SKETCH_PADDING`] bytes past the end of the block. This takes
    /// constant time, and does not validate the block's contents.
    #[inline]
    pub fn parse(bytes: &'a [u8], runs: &Runs) -> Option<Self> {
        let entries = runs.entries();
        let (frame, rest) = Frame::ref_from_prefix(bytes).ok()?;
        let padded = 4 * entries + SKETCH_PADDING / size_of::<U16>();
        let (sketches, _) = <[U16]>::ref_from_prefix_with_elems(rest, padded).ok()?;
        let homes = bytes.get(runs.column_offset(4)..runs.block_size())?;
        Some(Self { frame, homes: <[U32]>::ref_from_bytes(homes).ok()?, sketches, entries })
    }

    /// Returns the number of entries, which is also the length of each column of sketches.
    #[inline]
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Returns the column of sketches for xmin (0), ymin (1), xmax (2) or ymax (3).
    ///
    /// The first [`entries`](Self::entries) items are the column. They are followed by at least
    /// [`SKETCH_PADDING`] further bytes, which a vector load may read but must ignore.
    ///
    /// # Panics
    /// May panic if `coordinate` is greater than 3.
    #[inline]
    pub fn column(&self, coordinate: usize) -> &'a [U16] {
        &self.sketches[coordinate * self.entries..]
    }

    /// Returns the sketches of xmin, ymin, xmax and ymax for the entry at `position`.
    ///
    /// # Panics
    /// May panic if `position` is not less than the number of entries.
    #[inline]
    pub fn sketch(&self, position: usize) -> [u16; 4] {
        [0, 1, 2, 3].map(|coordinate| self.column(coordinate)[position].get())
    }
}
