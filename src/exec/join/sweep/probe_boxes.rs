//! The boxes of the probe side that reach one tile of the build side.
//!
//! Each box is known by a *number*: its home if it is in a segment, or its position in a list.

use std::ops::Range;

use crate::exec::collect::Collector;
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::geometry::metric::grown;
use crate::segment::{Segment, TileRuns};
use crate::simd::{LANES, Simd, first_lanes, lanes};

/// The most probe boxes that are swept at once. Their sketches then fit the first-level cache.
pub(super) const MAX_BATCH: usize = 512;

/// Where probe boxes are stored.
#[derive(Clone, Copy)]
pub(crate) enum ProbeSource<'a> {
    Segment(&'a Segment),
    /// A list of boxes, with the partner that each box stands for in the join's pairs.
    List {
        boxes: &'a [BBox],
        partners: &'a [u32],
    },
}

impl ProbeSource<'_> {
    /// The exact box with this number.
    #[inline(always)]
    pub(super) fn bbox(self, number: u32) -> Flow<BBox> {
        match self {
            Self::Segment(segment) => {
                segment.bbox(number as usize).map_err(Stop::in_segment(segment))
            }
            Self::List { boxes, .. } => Ok(boxes[number as usize]),
        }
    }

    /// The partner that the box with this number stands for.
    #[inline(always)]
    pub(super) fn partner(self, number: u32) -> u32 {
        match self {
            Self::Segment(_) => number,
            Self::List { partners, .. } => partners[number as usize],
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_box(self, number: u32) {
        if let Self::Segment(segment) = self {
            segment.prefetch_box(number as usize);
        }
    }
}

/// Probe boxes among [`LANES`] consecutive class A entries of one tile of the probe side.
#[derive(Clone, Copy)]
pub(crate) struct MaskedEntries {
    /// The position of that tile in [`ProbeBoxes::tiles`].
    pub(super) tile: u32,
    pub(super) first_home: u32,
    pub(super) mask: u32,
}

/// The probe boxes of one build tile, or some of them.
#[derive(Clone, Copy)]
pub(crate) struct ProbeBoxes<'a> {
    pub(crate) source: ProbeSource<'a>,
    /// The boxes whose sketches can be taken from their own tiles, without reading the boxes.
    pub(crate) masked: &'a [MaskedEntries],
    pub(crate) tiles: &'a [TileRuns],
    /// The numbers of all the other boxes.
    pub(crate) numbers: &'a [u32],
    /// In a self-join, `numbers` may be the build tile's own entries from this position on. Each is
    /// then paired only with the entries after it.
    pub(crate) own_from: Option<usize>,
}

impl<'a> ProbeBoxes<'a> {
    /// The boxes of `source` that have these numbers.
    pub(crate) fn listed(source: ProbeSource<'a>, numbers: &'a [u32]) -> Self {
        Self { source, masked: &[], tiles: &[], numbers, own_from: None }
    }

    /// An upper bound on the number of boxes. It is 0 only if there are none.
    pub(crate) fn max_len(&self) -> usize {
        self.masked.len() * LANES + self.numbers.len()
    }

    /// Splits the boxes into batches of at most [`MAX_BATCH`].
    pub(super) fn batches(mut self) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (mut batch, mut room) = (self, MAX_BATCH);
            let fits = |entries: &&MaskedEntries| {
                let left = room.checked_sub(entries.mask.count_ones() as usize);
                left.inspect(|&left| room = left).is_some()
            };
            (batch.masked, self.masked) =
                self.masked.split_at(self.masked.iter().take_while(fits).count());
            (batch.numbers, self.numbers) = self.numbers.split_at(room.min(self.numbers.len()));
            self.own_from = self.own_from.map(|first| first + MAX_BATCH);
            (batch.max_len() > 0).then_some(batch)
        })
    }
}

/// The collector that turns the hits of a window on the probe side into [`ProbeBoxes`]. Its buffers
/// are reused for each window.
#[derive(Default)]
pub(crate) struct WindowHits {
    masked: Vec<MaskedEntries>,
    /// The tiles that the window has scanned.
    tiles: Vec<TileRuns>,
    /// The homes of the hits of classes B, C and D.
    copies: Vec<u32>,
}

impl WindowHits {
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.masked.clear();
        self.tiles.clear();
        self.copies.clear();
    }

    /// The hits, which must have come from `segment`.
    pub(crate) fn boxes<'a>(&'a self, segment: &'a Segment) -> ProbeBoxes<'a> {
        let copies = ProbeBoxes::listed(ProbeSource::Segment(segment), &self.copies);
        ProbeBoxes { masked: &self.masked, tiles: &self.tiles, ..copies }
    }

    fn homes(&self) -> impl Iterator<Item = usize> {
        let homes_of = |entries: &MaskedEntries| {
            let first = entries.first_home as usize;
            lanes(entries.mask).map(move |lane| first + lane)
        };
        self.masked.iter().flat_map(homes_of).chain(self.copies.iter().map(|&home| home as usize))
    }

    pub(crate) fn prefetch_boxes(&self, segment: &Segment) {
        self.homes().for_each(|home| segment.prefetch_box(home));
    }

    pub(crate) fn prefetch_ids(&self, segment: &Segment) {
        for &MaskedEntries { first_home, .. } in &self.masked {
            segment.prefetch_ids(first_home as usize..first_home as usize + LANES);
        }
    }

    #[inline(always)]
    fn push(&mut self, first_home: usize, mask: u32) {
        let tile = self.tiles.len() as u32 - 1;
        self.masked.push(MaskedEntries { tile, first_home: first_home as u32, mask });
        // An empty mask is pushed and then dropped, because a branch would be mispredicted.
        self.masked.truncate(self.masked.len() - usize::from(mask == 0));
    }
}

impl Collector<'_> for WindowHits {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn enter_tile(&mut self, tile: &TileRuns) {
        self.tiles.push(*tile);
    }

    #[inline(always)]
    fn hit(&mut self, segment: &Segment, home: usize, _: f64) -> ScanFlow {
        segment.prefetch_box(home);
        self.copies.push(home as u32);
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, _: &Segment, first: usize, masks: &[u32]) -> ScanFlow {
        for (step, &mask) in masks.iter().enumerate() {
            self.push(first + step * LANES, mask);
        }
        Ok(())
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        // The range comes from the file, so it is checked before any memory is spent on it.
        segment.check_homes(&homes)?;
        for first in homes.clone().step_by(LANES) {
            self.push(first, first_lanes(homes.end - first));
        }
        Ok(())
    }
}

/// The probe boxes of a distance join, each grown by the distance on all sides. Its buffers are
/// reused for each tile.
#[derive(Default)]
pub(crate) struct GrownBoxes {
    boxes: Vec<BBox>,
    homes: Vec<u32>,
    /// The numbers 0, 1, 2 and so on, at least as many as there are boxes.
    numbers: Vec<u32>,
}

impl GrownBoxes {
    /// Grows the boxes of `hits` by `distance`, and returns those that then intersect `core`.
    pub(crate) fn grow(
        &mut self,
        hits: &WindowHits,
        segment: &Segment,
        distance: f64,
        core: &BBox,
    ) -> Flow<ProbeBoxes<'_>> {
        self.boxes.clear();
        self.homes.clear();
        hits.homes().try_for_each(|home| -> Flow {
            let bbox = grown(&segment.bbox(home).map_err(Stop::in_segment(segment))?, distance);
            if intersects(&bbox, core) {
                self.boxes.push(bbox);
                self.homes.push(home as u32);
            }
            Ok(())
        })?;
        self.numbers.extend(self.numbers.len() as u32..self.boxes.len() as u32);
        let source = ProbeSource::List { boxes: &self.boxes, partners: &self.homes };
        Ok(ProbeBoxes::listed(source, &self.numbers[..self.boxes.len()]))
    }
}
