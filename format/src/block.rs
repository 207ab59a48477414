//! A tile's block: its frame, four columns of sketches, and the homes of its copies.

use std::ops::Range;

use zerocopy::FromBytes;

use crate::{Frame, U16, U32};

/// The zero bytes after the last block, which let a reader load whole vectors from any column.
pub const SKETCH_PADDING: usize = 64;

/// Where a box starts, seen from a tile that it meets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// In the tile.
    A,
    /// In the tile in x, before it in y.
    B,
    /// Before the tile in x, in it in y.
    C,
    /// Before the tile in both.
    D,
}

impl Class {
    /// The classes in the order of their runs.
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];

    /// The class of a box that starts before the tile in x, in y, in both or in neither.
    #[inline]
    pub fn of(before_in_x: bool, before_in_y: bool) -> Self {
        Self::ALL[2 * usize::from(before_in_x) + usize::from(before_in_y)]
    }

    /// Which of xmin, ymin, xmax and ymax the class's run is sorted by.
    pub fn sorted_by(self) -> usize {
        match self {
            Self::A | Self::B => 0,
            Self::C | Self::D => 2,
        }
    }
}

/// How a tile's entries divide into the runs A, B, C and D.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Runs {
    edges: [usize; 5],
}

impl Runs {
    /// The bytes of a block that a class A entry takes: four sketches.
    pub const HOME_ENTRY_SIZE: usize = 8;
    /// The bytes that a copy takes: four sketches and a home.
    pub const COPY_SIZE: usize = 12;

    /// Runs of these lengths.
    #[inline]
    pub fn new(lengths: [u32; 4]) -> Self {
        let [a, b, c, d] = lengths.map(|length| length as usize);
        Self { edges: [0, a, a + b, a + b + c, a + b + c + d] }
    }

    /// The positions of one class's entries.
    #[inline]
    pub fn of(&self, class: Class) -> Range<usize> {
        self.edges[class as usize]..self.edges[class as usize + 1]
    }

    /// The positions of the copies: the entries of classes B, C and D.
    #[inline]
    pub fn copies(&self) -> Range<usize> {
        self.edges[1]..self.edges[4]
    }

    /// The number of entries.
    #[inline]
    pub fn entries(&self) -> usize {
        self.edges[4]
    }

    /// Where a column of sketches starts in the block, in bytes. The homes follow as column 4.
    #[inline]
    pub fn column_offset(&self, column: usize) -> usize {
        size_of::<Frame>() + column * self.entries() * size_of::<U16>()
    }

    /// The size of the block in bytes.
    #[inline]
    pub fn block_size(&self) -> usize {
        self.column_offset(4) + self.copies().len() * size_of::<U32>()
    }
}

/// A tile's block, read in place.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    /// How the tile's coordinates were scaled.
    pub frame: &'a Frame,
    /// The home of each copy.
    pub homes: &'a [U32],
    sketches: &'a [U16],
    entries: usize,
}

impl<'a> Block<'a> {
    /// Reads the block at the start of `bytes`, which must go on for [`SKETCH_PADDING`] past it.
    #[inline]
    pub fn parse(bytes: &'a [u8], runs: &Runs) -> Option<Self> {
        let entries = runs.entries();
        let (frame, rest) = Frame::ref_from_prefix(bytes).ok()?;
        let padded = 4 * entries + SKETCH_PADDING / size_of::<U16>();
        let (sketches, _) = <[U16]>::ref_from_prefix_with_elems(rest, padded).ok()?;
        let homes = bytes.get(runs.column_offset(4)..runs.block_size())?;
        Some(Self { frame, homes: <[U32]>::ref_from_bytes(homes).ok()?, sketches, entries })
    }

    /// The number of entries, which is how far apart the columns start.
    #[inline]
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// The sketches of xmin (0), ymin (1), xmax (2) or ymax (3), one for each entry, followed by
    /// at least [`SKETCH_PADDING`] bytes that mean nothing.
    #[inline]
    pub fn column(&self, side: usize) -> &'a [U16] {
        &self.sketches[side * self.entries..]
    }

    /// The four sketches of the entry at a position.
    #[inline]
    pub fn sketch(&self, position: usize) -> [u16; 4] {
        [0, 1, 2, 3].map(|side| self.column(side)[position].get())
    }
}
