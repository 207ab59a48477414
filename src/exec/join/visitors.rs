//! The boxes of the other side that reach a tile of the target.

use std::ops::Range;

use super::pairs::{Flow, Hit, Pairs, Stop};
use crate::exec::range::{self, Collector};
use crate::geometry::bbox::{BBox, intersects};
use crate::geometry::metric::grown;
use crate::segment::{Segment, Tile};
use crate::simd::{LANES, Simd, first_lanes, lanes};

/// The most visitors that are swept at once. They then fit the first-level cache.
pub(super) const BATCH: usize = 512;

/// Where visitors come from. A visitor is known by a number: a home, or a position in a list.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Index(&'a Segment),
    List { boxes: &'a [BBox], ids: &'a [u32] },
}

impl Source<'_> {
    #[inline(always)]
    pub(super) fn bbox(self, visitor: u32) -> Flow<BBox> {
        match self {
            Self::Index(segment) => {
                segment.bbox(visitor as usize).map_err(Stop::in_segment(segment))
            }
            Self::List { boxes, .. } => Ok(boxes[visitor as usize]),
        }
    }

    /// As [`Pairs::label`].
    #[inline(always)]
    pub(super) fn label(self, visitor: u32, pairs: &Pairs<'_>) -> Flow<u64> {
        match self {
            Self::Index(segment) => pairs.label(segment, visitor as usize),
            Self::List { ids, .. } => Ok(ids[visitor as usize].into()),
        }
    }

    /// Replaces the number of each hit by its label.
    #[inline(always)]
    pub(super) fn label_each(self, hits: &mut [Hit], pairs: &Pairs<'_>) -> Flow {
        match self {
            Self::Index(_) if pairs.by_home() => {}
            Self::Index(segment) => {
                let homes = hits.iter_mut().map(|(home, _)| home);
                segment.replace_by_ids(homes).map_err(Stop::in_segment(segment))?;
            }
            Self::List { ids, .. } => {
                hits.iter_mut().for_each(|(number, _)| *number = ids[*number as usize].into());
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn prefetch_box(self, visitor: u32) {
        if let Self::Index(segment) = self {
            segment.prefetch_box(visitor as usize);
        }
    }
}

/// Visitors among [`LANES`] class A entries of a tile of the other index.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// Which of [`Visitors::tiles`] it is in.
    pub(super) tile: u32,
    pub(super) first_home: u32,
    pub(super) mask: u32,
}

/// The visitors of a tile, or some of them.
#[derive(Clone, Copy)]
pub(super) struct Visitors<'a> {
    pub(super) source: Source<'a>,
    /// Those that are known by their sketches in their own tiles.
    pub(super) pieces: &'a [Piece],
    pub(super) tiles: &'a [Tile],
    /// The others.
    pub(super) numbers: &'a [u32],
    /// If they are the tile's own entries, the position of the first. Each is then joined only
    /// with the entries after it.
    pub(super) own_from: Option<usize>,
}

impl<'a> Visitors<'a> {
    pub(super) fn numbered(source: Source<'a>, numbers: &'a [u32]) -> Self {
        Self { source, pieces: &[], tiles: &[], numbers, own_from: None }
    }

    /// How many there are at most.
    pub(super) fn most(&self) -> usize {
        self.pieces.len() * LANES + self.numbers.len()
    }

    /// The visitors in parts of at most [`BATCH`].
    pub(super) fn batches(mut self) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (mut batch, mut room) = (self, BATCH);
            let fits = |piece: &&Piece| {
                let left = room.checked_sub(piece.mask.count_ones() as usize);
                left.inspect(|&left| room = left).is_some()
            };
            (batch.pieces, self.pieces) =
                self.pieces.split_at(self.pieces.iter().take_while(fits).count());
            (batch.numbers, self.numbers) = self.numbers.split_at(room.min(self.numbers.len()));
            self.own_from = self.own_from.map(|first| first + BATCH);
            (batch.most() > 0).then_some(batch)
        })
    }
}

/// The hits of a window on the other index, as visitors. Its buffers are used again.
#[derive(Default)]
pub(super) struct Found {
    pieces: Vec<Piece>,
    tiles: Vec<Tile>,
    copies: Vec<u32>,
}

impl Found {
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.pieces.clear();
        self.tiles.clear();
        self.copies.clear();
    }

    pub(super) fn visitors<'a>(&'a self, segment: &'a Segment) -> Visitors<'a> {
        let copies = Visitors::numbered(Source::Index(segment), &self.copies);
        Visitors { pieces: &self.pieces, tiles: &self.tiles, ..copies }
    }

    fn homes(&self) -> impl Iterator<Item = usize> {
        let of_piece = |piece: &Piece| {
            let first = piece.first_home as usize;
            lanes(piece.mask).map(move |lane| first + lane)
        };
        self.pieces.iter().flat_map(of_piece).chain(self.copies.iter().map(|&home| home as usize))
    }

    pub(super) fn prefetch_boxes(&self, segment: &Segment) {
        self.homes().for_each(|home| segment.prefetch_box(home));
    }

    pub(super) fn prefetch_ids(&self, segment: &Segment) {
        for &Piece { first_home, .. } in &self.pieces {
            segment.prefetch_ids(first_home as usize..first_home as usize + LANES);
        }
    }

    #[inline(always)]
    fn push(&mut self, first_home: usize, mask: u32) {
        let tile = self.tiles.len() as u32 - 1;
        self.pieces.push(Piece { tile, first_home: first_home as u32, mask });
        // Taken back rather than left out, because a branch would be mispredicted.
        self.pieces.truncate(self.pieces.len() - usize::from(mask == 0));
    }
}

/// The visitors of a distance join: boxes that have been grown. Its buffers are used again.
#[derive(Default)]
pub(super) struct Grown {
    boxes: Vec<BBox>,
    homes: Vec<u32>,
    /// 0, 1, 2 and so on.
    numbers: Vec<u32>,
}

impl Grown {
    /// Those of `found` that meet `core` once they are grown by `reach`.
    pub(super) fn visitors(
        &mut self,
        found: &Found,
        segment: &Segment,
        reach: f64,
        core: &BBox,
    ) -> Flow<Visitors<'_>> {
        self.boxes.clear();
        self.homes.clear();
        found.homes().try_for_each(|home| -> Flow {
            let bbox = grown(&segment.bbox(home).map_err(Stop::in_segment(segment))?, reach);
            if intersects(&bbox, core) {
                self.boxes.push(bbox);
                self.homes.push(home as u32);
            }
            Ok(())
        })?;
        self.numbers.extend(self.numbers.len() as u32..self.boxes.len() as u32);
        let source = Source::List { boxes: &self.boxes, ids: &self.homes };
        Ok(Visitors::numbered(source, &self.numbers[..self.boxes.len()]))
    }
}

impl Collector for Found {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn enter(&mut self, tile: &Tile) {
        self.tiles.push(*tile);
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> range::Flow {
        // Homes come from the file, so their number is checked before memory is spent on them.
        segment.check_homes(&homes)?;
        for first in homes.clone().step_by(LANES) {
            self.push(first, first_lanes(homes.end - first));
        }
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, _: &Segment, first: usize, masks: &[u32]) -> range::Flow {
        for (step, &mask) in masks.iter().enumerate() {
            self.push(first + step * LANES, mask);
        }
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, segment: &Segment, home: usize) -> range::Flow {
        segment.prefetch_box(home);
        self.copies.push(home as u32);
        Ok(())
    }
}
