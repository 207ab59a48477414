//! Some visitors of a tile, scaled to its frame and sorted into classes.

use twolayer_format::{Block, Class, Frame};

use super::pairs::{Flow, Stop};
use super::rescale::Rescale;
use super::target::Target;
use super::visitors::{BATCH, Piece, Source, Visitors};
use crate::geometry::bbox::{BBox, covers};
use crate::segment::Segment;
use crate::simd::{
    Boxes, Centred, LANES, Simd, Sketch, first_lanes, flagged, lanes, store_numbers,
};

/// Vectors are stored whole, also at the end of a full batch.
pub(super) const ROOM: usize = BATCH + LANES;

const BEFORE_IN_X: u16 = 1;
const BEFORE_IN_Y: u16 = 2;
const COVERS: u16 = 4;

/// [`LANES`] visitors, with a bit for each.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    /// Those of each class, as seen from the target's tile.
    pub(super) classes: [u32; 4],
    /// Those that are known to cover the tile's core, and so meet all of its class A.
    pub(super) covering: u32,
}

/// The buffers of a batch, which are used again for the next.
#[repr(C, align(64))]
pub(super) struct Batch {
    sketches: [[u16; ROOM]; 4],
    /// The same, as [`Centred`] has them.
    centred: [[i16; ROOM]; 4],
    numbers: [u32; ROOM],
    flags: [u16; ROOM],
    /// The most by which the sketches differ from those that the exact boxes would give.
    pub(super) slack: u16,
    words: [Word; BATCH / LANES],
    len: usize,
    /// The visitors whose exact boxes are to be read.
    exact: Vec<u32>,
    boxes: Vec<BBox>,
}

impl Batch {
    pub(super) fn new() -> Self {
        Self {
            sketches: [[0; ROOM]; 4],
            centred: [[0; ROOM]; 4],
            slack: 0,
            numbers: [0; ROOM],
            flags: [0; ROOM],
            words: [Word::default(); BATCH / LANES],
            len: 0,
            exact: Vec::new(),
            boxes: Vec::new(),
        }
    }

    #[inline(always)]
    pub(super) fn words(&self) -> &[Word] {
        &self.words[..self.len.div_ceil(LANES)]
    }

    #[inline(always)]
    pub(super) fn number(&self, position: usize) -> u32 {
        self.numbers[position % BATCH]
    }

    #[inline(always)]
    pub(super) fn centred(&self, position: usize) -> [i16; 4] {
        let [xmin, ymin, xmax, ymax] = &self.centred;
        let at = position % BATCH;
        [xmin[at], ymin[at], xmax[at], ymax[at]]
    }

    /// Takes up to [`BATCH`] visitors of `target`, whose frame is `frame`.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &mut self,
        simd: S,
        target: &Target<'_>,
        frame: Frame,
        visitors: &Visitors<'_>,
    ) -> Flow {
        (self.len, self.slack) = (0, 0);
        self.exact.clear();
        if let Source::Index(segment) = visitors.source {
            for pieces in visitors.pieces.chunk_by(|a, b| a.tile == b.tile) {
                let tile = &visitors.tiles[pieces[0].tile as usize];
                let block = segment.block(tile).map_err(Stop::in_segment(segment))?;
                match Rescale::new(block.frame, &frame) {
                    Some(map) => {
                        let low = [0, 1].map(|axis| block.frame.0[axis].sketch(target.low[axis]));
                        let first = self.len;
                        for piece in pieces {
                            let start = piece.first_home as usize - tile.first_home;
                            self.copy(
                                simd,
                                segment,
                                piece,
                                &Boxes::of_block(simd, &block, start),
                                low,
                            );
                        }
                        self.rescale(simd, first, low, &map);
                    }
                    None => pieces.iter().for_each(|piece| self.defer(segment, piece, piece.mask)),
                }
            }
        }
        self.exact.extend_from_slice(visitors.numbers);
        self.read_exact(target, frame, visitors.source)?;
        self.classify(simd);
        Ok(())
    }

    /// Takes a piece's sketches as they are. `low` is the target's low corner in the same frame.
    #[inline(always)]
    fn copy<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        piece: &Piece,
        boxes: &Boxes<S>,
        low: [u16; 2],
    ) {
        let doubtful = piece.mask & boxes.clamped_or_starting_at(low);
        if doubtful != 0 {
            self.defer(segment, piece, doubtful);
        }
        let mask = piece.mask ^ doubtful;
        boxes.store_packed(mask, &mut self.sketches, self.len);
        store_numbers(simd, piece.first_home, mask, &mut self.numbers[self.len..]);
        self.len += mask.count_ones() as usize;
    }

    /// Finds the classes of the sketches copied since `first`, and moves them to the target's frame.
    #[inline(always)]
    fn rescale<S: Simd>(&mut self, simd: S, first: usize, low: [u16; 2], map: &Rescale) {
        self.slack = self.slack.max(map.slack);
        for start in (first..self.len).step_by(LANES) {
            let boxes = Boxes::of_columns(simd, &self.sketches, start);
            boxes.store_starts_before(low, [BEFORE_IN_X, BEFORE_IN_Y], &mut self.flags[start..]);
            boxes.rescaled(map.lines).store(&mut self.sketches, start);
        }
    }

    /// Leaves some lanes of a piece to [`read_exact`](Self::read_exact).
    #[inline(always)]
    fn defer(&mut self, segment: &Segment, piece: &Piece, mask: u32) {
        let homes = lanes(mask).map(|lane| piece.first_home as usize + lane);
        self.exact
            .extend(homes.inspect(|&home| segment.prefetch_box(home)).map(|home| home as u32));
    }

    /// Takes visitors by their boxes. They get just the sketches that the tile's entries would.
    #[inline(always)]
    fn read_exact(&mut self, target: &Target<'_>, frame: Frame, source: Source<'_>) -> Flow {
        self.boxes.resize(self.exact.len(), [0.0; 4]);
        for (bbox, &visitor) in self.boxes.iter_mut().zip(&self.exact) {
            *bbox = source.bbox(visitor)?;
        }
        let Target { low, core, .. } = *target;
        let new = self.len..self.len + self.boxes.len();
        for (flags, bbox) in self.flags[new.clone()].iter_mut().zip(&self.boxes) {
            *flags = (u16::from(bbox[0] < low[0]) * BEFORE_IN_X)
                | (u16::from(bbox[1] < low[1]) * BEFORE_IN_Y)
                | (u16::from(covers(bbox, &core)) * COVERS);
        }
        let [xmin, ymin, xmax, ymax] = self.sketches.each_mut().map(|side| &mut side[new.clone()]);
        for (at, &bbox) in self.boxes.iter().enumerate() {
            [xmin[at], ymin[at], xmax[at], ymax[at]] = frame.sketch(bbox);
        }
        self.numbers[new.clone()].copy_from_slice(&self.exact);
        self.len = new.end;
        Ok(())
    }

    /// Takes the tile's own entries from `start` on, which have these homes.
    #[inline(always)]
    pub(super) fn load_own<S: Simd>(
        &mut self,
        simd: S,
        target: &Target<'_>,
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
        for (class, flags) in
            Class::ALL.into_iter().zip([0, BEFORE_IN_Y, BEFORE_IN_X, BEFORE_IN_X | BEFORE_IN_Y])
        {
            let run = target.tile.runs.of(class);
            let within = |position: usize| position.saturating_sub(start).min(len);
            self.flags[within(run.start)..within(run.end)].fill(flags);
        }
        self.classify(simd);
        for (word, first) in self.words.iter_mut().zip((start..start + len).step_by(LANES)) {
            let removed = target.segment.removed_among(
                &target.tile,
                block,
                first..(first + LANES).min(start + len),
            );
            word.classes = word.classes.map(|class| class & !removed);
        }
    }

    #[inline(always)]
    fn classify<S: Simd>(&mut self, simd: S) {
        for (word, start) in self.words.iter_mut().zip((0..self.len).step_by(LANES)) {
            let (flags, present) = (&self.flags[start..], first_lanes(self.len - start));
            let (x, y) = (flagged(simd, flags, BEFORE_IN_X), flagged(simd, flags, BEFORE_IN_Y));
            let classes = [!x & !y & present, !x & y & present, x & !y & present, x & y & present];
            *word = Word { classes, covering: flagged(simd, flags, COVERS) & present };
            Centred::new(&Boxes::of_columns(simd, &self.sketches, start))
                .store(&mut self.centred, start);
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
