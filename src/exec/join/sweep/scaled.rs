//! A batch of probe boxes as sketches in the build tile's frame, each with its class in that tile.
//!
//! A box that comes from an index already has a sketch in the frame of its own tile. That sketch is
//! rescaled, with a known error, so the box itself is not read. Other boxes are sketched exactly.

use twolayer_format::{Block, Class, Frame};

use super::build_tile::BuildTile;
use super::probe_boxes::{MAX_BATCH, MaskedEntries, ProbeBoxes, ProbeSource};
use super::rescale::Rescale;
use crate::exec::stop::{Flow, Stop};
use crate::geometry::bbox::{BBox, covers};
use crate::segment::Segment;
use crate::simd::{
    Boxes, LANES, SignedBoxes, Simd, Sketch, first_lanes, flagged, lanes, store_numbers,
};

/// The length of the buffers. A vector store writes all its lanes, even at the end of a full batch.
pub(super) const CAPACITY: usize = MAX_BATCH + LANES;

/// The flag of a box that starts left of the build tile.
const BEFORE_IN_X: u16 = 1;
/// The flag of a box that starts below the build tile.
const BEFORE_IN_Y: u16 = 2;
/// The flag of a box that covers the build tile's [core](BuildTile::core).
const COVERS_CORE: u16 = 4;

/// Masks for [`LANES`] consecutive boxes of a batch.
#[derive(Clone, Copy, Default)]
pub(super) struct ClassMasks {
    /// The boxes of each class, relative to the build tile.
    pub(super) classes: [u32; 4],
    /// The boxes that are known to cover the tile's core. They intersect all of its class A
    /// entries.
    pub(super) covering: u32,
}

/// The buffers of a batch, which are reused for the next batch.
#[repr(C, align(64))]
pub(super) struct ScaledBatch {
    /// A column for each of xmin, ymin, xmax and ymax.
    sketches: [[u16; CAPACITY]; 4],
    /// The same sketches in the signed form that [`SignedBoxes`] uses.
    signed: [[i16; CAPACITY]; 4],
    /// The number of each box in its [`ProbeSource`].
    numbers: [u32; CAPACITY],
    flags: [u16; CAPACITY],
    /// The most by which any sketch may differ from the one that the exact box would give.
    pub(super) slack: u16,
    masks: [ClassMasks; MAX_BATCH / LANES],
    len: usize,
    /// The numbers of the boxes that must be read exactly, and a buffer for those boxes.
    exact_numbers: Vec<u32>,
    exact_boxes: Vec<BBox>,
}

impl ScaledBatch {
    pub(super) fn new() -> Self {
        Self {
            sketches: [[0; CAPACITY]; 4],
            signed: [[0; CAPACITY]; 4],
            numbers: [0; CAPACITY],
            flags: [0; CAPACITY],
            slack: 0,
            masks: [ClassMasks::default(); MAX_BATCH / LANES],
            len: 0,
            exact_numbers: Vec::new(),
            exact_boxes: Vec::new(),
        }
    }

    /// The masks of each group of [`LANES`] boxes.
    #[inline(always)]
    pub(super) fn groups(&self) -> &[ClassMasks] {
        &self.masks[..self.len.div_ceil(LANES)]
    }

    /// The sketches of one group.
    #[inline(always)]
    pub(super) fn boxes<S: Simd>(&self, simd: S, group: usize) -> Boxes<S> {
        Boxes::of_columns(simd, &self.sketches, group * LANES)
    }

    /// The number of the box at `position`. The remainder only spares a bounds check.
    #[inline(always)]
    pub(super) fn number(&self, position: usize) -> u32 {
        self.numbers[position % MAX_BATCH]
    }

    #[inline(always)]
    pub(super) fn signed(&self, position: usize) -> [i16; 4] {
        let [xmin, ymin, xmax, ymax] = &self.signed;
        let at = position % MAX_BATCH;
        [xmin[at], ymin[at], xmax[at], ymax[at]]
    }

    /// A sketch that covers all the boxes in x, and the whole frame in y.
    #[inline(always)]
    pub(super) fn x_range(&self) -> Sketch {
        let xmin = self.sketches[0][..self.len].iter().fold(u16::MAX, |min, &x| min.min(x));
        let xmax = self.sketches[2][..self.len].iter().fold(0, |max, &x| max.max(x));
        [xmin, 0, xmax, u16::MAX]
    }

    /// Replaces the batch with up to [`MAX_BATCH`] probe boxes for `tile`, whose frame is `frame`.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &mut self,
        simd: S,
        tile: &BuildTile<'_>,
        frame: Frame,
        probes: &ProbeBoxes<'_>,
    ) -> Flow {
        (self.len, self.slack) = (0, 0);
        self.exact_numbers.clear();
        if let ProbeSource::Segment(segment) = probes.source {
            for masked in probes.masked.chunk_by(|a, b| a.tile == b.tile) {
                let probe_tile = &probes.tiles[masked[0].tile as usize];
                let block = segment.block(probe_tile).map_err(Stop::in_segment(segment))?;
                let Some(rescale) = Rescale::new(block.frame, &frame) else {
                    masked.iter().for_each(|it| self.read_later(segment, it, it.mask));
                    continue;
                };
                let corner = [0, 1].map(|axis| block.frame.0[axis].sketch(tile.corner[axis]));
                let first = self.len;
                for entries in masked {
                    let start = entries.first_home as usize - probe_tile.first_home;
                    let sketches = Boxes::of_block(simd, &block, start);
                    self.copy_sketches(simd, segment, entries, &sketches, corner);
                }
                self.rescale(simd, first, corner, &rescale);
            }
        }
        self.exact_numbers.extend_from_slice(probes.numbers);
        self.read_exact(tile, frame, probes.source)?;
        self.classify(simd);
        Ok(())
    }

    /// Appends the sketches of `entries`, still in their own tile's frame. `corner` is the build
    /// tile's corner in that frame.
    ///
    /// A sketch is unusable if it was clamped to its frame, or if it ties with the corner, so that
    /// its class is unknown. Those boxes are read instead.
    #[inline(always)]
    fn copy_sketches<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        entries: &MaskedEntries,
        sketches: &Boxes<S>,
        corner: [u16; 2],
    ) {
        let unusable = entries.mask & sketches.clamped_or_starting_at(corner);
        if unusable != 0 {
            self.read_later(segment, entries, unusable);
        }
        let mask = entries.mask ^ unusable;
        sketches.store_packed(mask, &mut self.sketches, self.len);
        store_numbers(simd, entries.first_home, mask, &mut self.numbers[self.len..]);
        self.len += mask.count_ones() as usize;
    }

    /// Sets the flags of the sketches from `first` on, and moves them to the build tile's frame.
    #[inline(always)]
    fn rescale<S: Simd>(&mut self, simd: S, first: usize, corner: [u16; 2], rescale: &Rescale) {
        self.slack = self.slack.max(rescale.slack);
        for start in (first..self.len).step_by(LANES) {
            let boxes = Boxes::of_columns(simd, &self.sketches, start);
            boxes.store_starts_before(corner, [BEFORE_IN_X, BEFORE_IN_Y], &mut self.flags[start..]);
            boxes.rescaled(rescale.lines).store(&mut self.sketches, start);
        }
    }

    /// Leaves the `mask` lanes of `entries` to [`read_exact`](Self::read_exact), and prefetches
    /// them.
    #[inline(always)]
    fn read_later(&mut self, segment: &Segment, entries: &MaskedEntries, mask: u32) {
        let homes = lanes(mask).map(|lane| entries.first_home as usize + lane);
        let prefetched = homes.inspect(|&home| segment.prefetch_box(home));
        self.exact_numbers.extend(prefetched.map(|home| home as u32));
    }

    /// Appends the boxes of `exact_numbers`, sketched exactly as the build tile's own entries are.
    #[inline(always)]
    fn read_exact(&mut self, tile: &BuildTile<'_>, frame: Frame, source: ProbeSource<'_>) -> Flow {
        self.exact_boxes.resize(self.exact_numbers.len(), [0.0; 4]);
        for (bbox, &number) in self.exact_boxes.iter_mut().zip(&self.exact_numbers) {
            *bbox = source.bbox(number)?;
        }
        let BuildTile { corner, core, .. } = *tile;
        let new = self.len..self.len + self.exact_boxes.len();
        for (flags, bbox) in self.flags[new.clone()].iter_mut().zip(&self.exact_boxes) {
            *flags = (u16::from(bbox[0] < corner[0]) * BEFORE_IN_X)
                | (u16::from(bbox[1] < corner[1]) * BEFORE_IN_Y)
                | (u16::from(covers(bbox, &core)) * COVERS_CORE);
        }
        let [xmin, ymin, xmax, ymax] = self.sketches.each_mut().map(|side| &mut side[new.clone()]);
        for (at, &bbox) in self.exact_boxes.iter().enumerate() {
            [xmin[at], ymin[at], xmax[at], ymax[at]] = frame.sketch(bbox);
        }
        self.numbers[new.clone()].copy_from_slice(&self.exact_numbers);
        self.len = new.end;
        Ok(())
    }

    /// Replaces the batch with the build tile's own entries from the position `start` on, for a
    /// self-join. `homes` are the homes of those entries.
    #[inline(always)]
    pub(super) fn load_own<S: Simd>(
        &mut self,
        simd: S,
        tile: &BuildTile<'_>,
        block: &Block<'_>,
        start: usize,
        homes: &[u32],
    ) {
        let len = homes.len();
        (self.len, self.slack) = (len, 0);
        self.numbers[..len].copy_from_slice(homes);
        for (side, sketches) in self.sketches.iter_mut().enumerate() {
            for (sketch, stored) in sketches.iter_mut().zip(&block.column(side)[start..start + len])
            {
                *sketch = stored.get();
            }
        }
        let class_flags = [0, BEFORE_IN_Y, BEFORE_IN_X, BEFORE_IN_X | BEFORE_IN_Y];
        for (class, flags) in Class::ALL.into_iter().zip(class_flags) {
            let run = tile.tile.runs.of(class);
            let in_batch = |position: usize| position.saturating_sub(start).min(len);
            self.flags[in_batch(run.start)..in_batch(run.end)].fill(flags);
        }
        self.classify(simd);
        for (masks, first) in self.masks.iter_mut().zip((start..start + len).step_by(LANES)) {
            let entries = first..(first + LANES).min(start + len);
            let removed = tile.segment.removed_among(&tile.tile, block, entries);
            masks.classes = masks.classes.map(|class| class & !removed);
        }
    }

    /// Turns the flags into masks, and fills `signed` from the sketches.
    #[inline(always)]
    fn classify<S: Simd>(&mut self, simd: S) {
        for (masks, start) in self.masks.iter_mut().zip((0..self.len).step_by(LANES)) {
            let (flags, present) = (&self.flags[start..], first_lanes(self.len - start));
            let (x, y) = (flagged(simd, flags, BEFORE_IN_X), flagged(simd, flags, BEFORE_IN_Y));
            let classes = [!x & !y & present, !x & y & present, x & !y & present, x & y & present];
            *masks = ClassMasks { classes, covering: flagged(simd, flags, COVERS_CORE) & present };
            SignedBoxes::new(&Boxes::of_columns(simd, &self.sketches, start))
                .store(&mut self.signed, start);
        }
    }
}
