//! Some visitors of a tile, scaled to its frame and sorted into classes.

use twolayer_format::{Block, Class, Frame};

use super::pairs::{Flow, Stop};
use super::target::Target;
use crate::read::Image;
use crate::rect::Sides;
use crate::simd::{Boxes, LANES, Simd, Sketch, first_lanes, flagged};

/// The most visitors in a batch. With its boxes, it fits the first-level cache.
pub(super) const BATCH: usize = 512;

const BEFORE_IN_X: u16 = 1;
const BEFORE_IN_Y: u16 = 2;
const COVERS: u16 = 4;

/// Where visitors come from. A visitor is known by a number: a home, or a position in a list.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Index(&'a Image),
    List { boxes: &'a [Sides], ids: &'a [u32] },
}

impl Source<'_> {
    #[inline(always)]
    pub(super) fn sides(self, visitor: u32) -> Flow<Sides> {
        match self {
            Self::Index(image) => image.sides(visitor as usize).map_err(Stop::in_image(image)),
            Self::List { boxes, .. } => Ok(boxes[visitor as usize]),
        }
    }

    #[inline(always)]
    pub(super) fn id(self, visitor: u32) -> Flow<u64> {
        match self {
            Self::Index(image) => image.id(visitor as usize).map_err(Stop::in_image(image)),
            Self::List { ids, .. } => Ok(ids[visitor as usize].into()),
        }
    }
}

/// [`LANES`] visitors, with a bit for each.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    /// Those of each class, as seen from the target's tile.
    pub(super) classes: [u32; 4],
    /// Those that cover the tile's core, and so meet all of its class A.
    pub(super) covering: u32,
}

/// The buffers of a batch, which are used again for the next.
pub(super) struct Batch {
    pub(super) sketches: [[u16; BATCH]; 4],
    words: [Word; BATCH / LANES],
    flags: [u16; BATCH],
    boxes: Vec<Sides>,
    len: usize,
}

impl Batch {
    pub(super) fn new() -> Self {
        let words = [Word::default(); BATCH / LANES];
        Self { sketches: [[0; BATCH]; 4], words, flags: [0; BATCH], boxes: Vec::new(), len: 0 }
    }

    #[inline(always)]
    pub(super) fn words(&self) -> &[Word] {
        &self.words[..self.len.div_ceil(LANES)]
    }

    #[inline(always)]
    pub(super) fn sketch(&self, position: usize) -> Sketch {
        let [xmin, ymin, xmax, ymax] = &self.sketches;
        let at = position % BATCH;
        [xmin[at], ymin[at], xmax[at], ymax[at]]
    }

    /// Reads the exact boxes of up to [`BATCH`] visitors, and finds their classes.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &mut self,
        simd: S,
        target: &Target<'_>,
        source: Source<'_>,
        visitors: &[u32],
    ) -> Flow {
        self.boxes.resize(visitors.len(), [0.0; 4]);
        for (sides, &visitor) in self.boxes.iter_mut().zip(visitors) {
            *sides = source.sides(visitor)?;
        }
        let Target { low, core, .. } = *target;
        for (flags, sides) in self.flags.iter_mut().zip(&self.boxes) {
            let covers = (sides[0] <= core[0])
                & (sides[1] <= core[1])
                & (sides[2] >= core[2])
                & (sides[3] >= core[3]);
            *flags = (u16::from(sides[0] < low[0]) * BEFORE_IN_X)
                | (u16::from(sides[1] < low[1]) * BEFORE_IN_Y)
                | (u16::from(covers) * COVERS);
        }
        self.classify(simd, visitors.len());
        Ok(())
    }

    /// Scales the boxes that were loaded. They get just the sketches that the tile's entries would.
    #[inline(always)]
    pub(super) fn scale(&mut self, frame: Frame) {
        let [xmin, ymin, xmax, ymax] = &mut self.sketches;
        for (at, &sides) in self.boxes.iter().take(BATCH).enumerate() {
            [xmin[at], ymin[at], xmax[at], ymax[at]] = frame.sketch(sides);
        }
    }

    /// Takes `len` of the tile's own entries from `start` on, which have their sketches already.
    #[inline(always)]
    pub(super) fn load_own<S: Simd>(
        &mut self,
        simd: S,
        target: &Target<'_>,
        block: &Block<'_>,
        start: usize,
        len: usize,
    ) {
        for (side, sketches) in self.sketches.iter_mut().enumerate() {
            for (sketch, stored) in sketches.iter_mut().zip(&block.column(side)[start..start + len])
            {
                *sketch = stored.get();
            }
        }
        for (class, flags) in
            Class::ALL.into_iter().zip([0, BEFORE_IN_Y, BEFORE_IN_X, BEFORE_IN_X | BEFORE_IN_Y])
        {
            let run = target.tile.runs.of(class);
            let within = |position: usize| position.saturating_sub(start).min(len);
            self.flags[within(run.start)..within(run.end)].fill(flags);
        }
        self.classify(simd, len);
    }

    #[inline(always)]
    fn classify<S: Simd>(&mut self, simd: S, len: usize) {
        self.len = len;
        for (word, start) in self.words.iter_mut().zip((0..len).step_by(LANES)) {
            let (flags, present) = (&self.flags[start..], first_lanes(len - start));
            let (x, y) = (flagged(simd, flags, BEFORE_IN_X), flagged(simd, flags, BEFORE_IN_Y));
            let classes = [!x & !y & present, !x & y & present, x & !y & present, x & y & present];
            *word = Word { classes, covering: flagged(simd, flags, COVERS) & present };
        }
    }

    /// A sketch that holds those of all the visitors in x, and everything in y.
    #[inline(always)]
    pub(super) fn x_range(&self) -> Sketch {
        let least = self.sketches[0][..self.len].iter().fold(u16::MAX, |least, &x| least.min(x));
        let greatest = self.sketches[2][..self.len].iter().fold(0, |greatest, &x| greatest.max(x));
        [least, 0, greatest, u16::MAX]
    }

    #[inline(always)]
    pub(super) fn boxes<S: Simd>(&self, simd: S, word: usize) -> Boxes<S> {
        Boxes::of_columns(simd, &self.sketches, word * LANES)
    }
}
