//! Cutting a sorted row into tiles, dividing each tile's entries into classes, and encoding its
//! block.
//!
//! A block contains the tile's frame (the scale of its sketches), the sketches of its entries in
//! four columns, and the homes of its copies. `format/SPEC.md` defines the bytes.

use twolayer_format::{Frame, Guide, Scale, U16, U32};
use zerocopy::IntoBytes;

use super::cuts;
use super::layout::Layout;
use super::sorted_row::{CopyEntry, SortedRow, reaching, sort_copies};
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::simd::{Kernel, Simd};

/// The number of class A boxes that are sampled to find the range in which most of a tile's boxes
/// start.
const SCALE_SAMPLES: usize = 16;
/// A tile's frame extends past that range by at most this many times the range's length.
const MAX_SCALE_MARGIN: f64 = 16.0;

/// An empty gap in a row can get its own cut if it is more than this many times as wide as the row
/// is tall.
const MIN_GAP_PER_HEIGHT: f64 = 2.0;

/// The facts about a tile that go into its directory entry.
pub(super) struct TileSummary {
    /// The bounding box of all the tile's entries.
    pub(super) bounds: BBox,
    /// The number of entries in each of the classes A, B, C and D.
    pub(super) lengths: [usize; 4],
    pub(super) guide: Guide,
}

/// The encoded tiles of one row. Its buffers are reused for later rows.
#[derive(Default)]
pub(super) struct EncodedRow {
    /// The left edge of each tile.
    pub(super) cuts: Vec<f64>,
    pub(super) tiles: Vec<TileSummary>,
    /// The tiles' blocks, concatenated.
    pub(super) blocks: Vec<u8>,
    /// Scratch space for the `[xmin, xmax]` of the row's entries.
    x_ranges: Vec<[f64; 2]>,
    /// Scratch space for one tile's sketches.
    sketches: Vec<U16>,
}

/// The task of encoding one row. It is a [`Kernel`] so that the compiler vectorises it for each
/// instruction set. All instruction sets produce the same bytes.
pub(super) struct EncodeRow<'a>(
    pub(super) &'a SortedRow,
    pub(super) &'a Layout,
    pub(super) &'a mut EncodedRow,
);

impl Kernel for EncodeRow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self(row, layout, encoded) = self;
        encoded.encode(row, layout);
    }
}

impl EncodedRow {
    /// Replaces the contents with the tiles of `row`, working from left to right.
    #[inline(always)]
    fn encode(&mut self, row: &SortedRow, layout: &Layout) {
        self.cuts.clear();
        self.tiles.clear();
        self.blocks.clear();
        match layout.columns_of(row.number) {
            Some(given) => self.cuts.extend_from_slice(given),
            None => self.choose_cuts(row, layout),
        }

        let (bottom, top) = (row.low, layout.top_of(row.number));
        let (mut starting_here, mut from_below) = (&row.objects.boxes[..], &row.from_below[..]);
        // `a`, `b`, `c` and `d` are the current tile's entries of each class.
        let (mut c, mut d) = (Vec::new(), Vec::new());
        for column in 0..self.cuts.len() {
            let right = self.cuts.get(column + 1).copied().unwrap_or(f64::INFINITY);
            let first_home = row.first_home + row.objects.boxes.len() - starting_here.len();
            let (a, b);
            (a, starting_here) =
                starting_here.split_at(starting_here.partition_point(|bbox| bbox[0] < right));
            (b, from_below) =
                from_below.split_at(from_below.partition_point(|copy| copy.bbox[0] < right));
            self.push_tile([self.cuts[column], bottom, right, top], a, [b, &c, &d]);

            // Find the boxes that continue into the next tile. There they have class C if they
            // start in this row, and class D if they start below it.
            c.extend(reaching(a, first_home, 2, right));
            d.extend_from_slice(b);
            for run in [&mut c, &mut d] {
                run.retain(|copy| copy.bbox[2] >= right);
                sort_copies(run, 2);
            }
        }
    }

    /// Chooses cuts that adapt to the row's entries.
    fn choose_cuts(&mut self, row: &SortedRow, layout: &Layout) {
        let x_range = |bbox: &BBox| [bbox[0], bbox[2]];
        self.x_ranges.clear();
        // Merge the row's own objects with those from below. Both lists are in order of xmin.
        let mut starting_here = &row.objects.boxes[..];
        for copy in &row.from_below {
            let before;
            (before, starting_here) = starting_here
                .split_at(starting_here.iter().take_while(|bbox| bbox[0] < copy.bbox[0]).count());
            self.x_ranges.extend(before.iter().map(x_range));
            self.x_ranges.push(x_range(&copy.bbox));
        }
        self.x_ranges.extend(starting_here.iter().map(x_range));
        cuts::columns(&self.x_ranges, layout.tile_entries, &mut self.cuts);
        let height = layout.top_of(row.number) - row.low;
        cuts::at_gaps(&self.x_ranges, MIN_GAP_PER_HEIGHT * height, &mut self.cuts);
    }

    /// Appends the block and the summary of the tile that covers `cell`. `a` has its class A boxes,
    /// and `copies` has its entries of classes B, C and D.
    #[inline(always)]
    fn push_tile(&mut self, cell: BBox, a: &[BBox], copies: [&[CopyEntry]; 3]) {
        let [b, c, d] = copies.map(<[CopyEntry]>::len);
        let copies = copies.into_iter().flatten();
        let mut bounds = EMPTY;
        for &bbox in a {
            bounds = union(bounds, bbox);
        }
        bounds = copies.clone().map(|copy| copy.bbox).fold(bounds, union);
        let frame = Frame([0, 1].map(|axis| choose_scale(axis, &cell, &bounds, a)));

        let entries = a.len() + b + c + d;
        self.sketches.resize(4 * entries, U16::ZERO);
        let (xmin, rest) = self.sketches.split_at_mut(entries);
        let (ymin, rest) = rest.split_at_mut(entries);
        let (xmax, ymax) = rest.split_at_mut(entries);
        let mut put = |at: usize, bbox: BBox| {
            [xmin[at], ymin[at], xmax[at], ymax[at]] = frame.sketch(bbox).map(U16::new);
        };
        for (at, &bbox) in a.iter().enumerate() {
            put(at, bbox);
        }
        for (at, copy) in (a.len()..).zip(copies.clone()) {
            put(at, copy.bbox);
        }
        self.blocks.extend_from_slice(frame.as_bytes());
        self.blocks.extend_from_slice(self.sketches.as_bytes());
        self.blocks.extend(copies.flat_map(|copy| U32::new(copy.home).to_bytes()));
        self.tiles.push(TileSummary { bounds, lengths: [a.len(), b, c, d], guide: Guide::of(a) });
    }
}

/// Chooses the scale of a tile's sketches on one axis. `a` has the tile's class A boxes.
///
/// Any scale gives correct results. A good scale makes it rare that two sketches are equal, which
/// would force a query to read the exact box. A sketch is compared only with window edges that lie
/// in the tile's cell, so the scale need not extend beyond the cell. It also ignores huge boxes and
/// distant outliers, because covering them would give most of the tile's boxes the same sketch.
fn choose_scale(axis: usize, cell: &BBox, bounds: &BBox, a: &[BBox]) -> Scale {
    let (mut low, mut high) = (bounds[axis].max(cell[axis]), bounds[axis + 2].min(cell[axis + 2]));
    if a.len() >= SCALE_SAMPLES {
        let mut samples: [f64; SCALE_SAMPLES] =
            std::array::from_fn(|sample| a[sample * a.len() / SCALE_SAMPLES][axis]);
        samples.sort_unstable_by(f64::total_cmp);
        let (first, last) = (samples[1], samples[SCALE_SAMPLES - 2]);
        if first < last {
            low = low.max(first - MAX_SCALE_MARGIN * (last - first));
            high = high.min(last + MAX_SCALE_MARGIN * (last - first));
        }
    }
    Scale::spanning(low, high)
}
