//! Dividing a sorted row into tiles and classes, and encoding their blocks.

use twolayer_format::{Frame, Guide, Scale, U16, U32};
use zerocopy::IntoBytes;

use super::cuts;
use super::layout::Layout;
use super::row::{Copied, SortedRow, reaching, sort_copies};
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::simd::{Kernel, Simd};

/// The boxes that are looked at to find the bulk of a tile.
const PROBES: usize = 16;
/// A frame reaches at most this many times the bulk's width past it.
const REACH: f64 = 16.0;

/// A gap is worth a cut of its own if it is this many times as wide as its row is high.
const GAP: f64 = 2.0;

/// What the directory needs to know of a tile.
pub(super) struct TileSummary {
    pub(super) bounds: BBox,
    /// The lengths of its runs.
    pub(super) lengths: [usize; 4],
    pub(super) guide: Guide,
}

/// The tiles of a row. Its buffers are used again for later rows.
#[derive(Default)]
pub(super) struct EncodedRow {
    pub(super) cuts: Vec<f64>,
    pub(super) tiles: Vec<TileSummary>,
    pub(super) blocks: Vec<u8>,
    spans: Vec<[f64; 2]>,
    sketches: Vec<U16>,
}

/// The encoding of one row, which the compiler vectorises. Every level gives the same bytes.
pub(super) struct Encode<'a>(
    pub(super) &'a SortedRow,
    pub(super) &'a Layout,
    pub(super) &'a mut EncodedRow,
);

impl Kernel for Encode<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self(row, layout, encoded) = self;
        encoded.encode(row, layout);
    }
}

impl EncodedRow {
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
        let (mut own, mut from_below) = (&row.objects.boxes[..], &row.from_below[..]);
        let (mut c, mut d) = (Vec::new(), Vec::new());
        for column in 0..self.cuts.len() {
            let right = self.cuts.get(column + 1).copied().unwrap_or(f64::INFINITY);
            let first_home = row.first_home + row.objects.boxes.len() - own.len();
            let (a, b);
            (a, own) = own.split_at(own.partition_point(|bbox| bbox[0] < right));
            (b, from_below) =
                from_below.split_at(from_below.partition_point(|copy| copy.bbox[0] < right));
            self.push_tile([self.cuts[column], bottom, right, top], a, [b, &c, &d]);

            // What crosses the cut goes on as class C if it starts in the row, and else as D.
            c.extend(reaching(a, first_home, 2, right));
            d.extend_from_slice(b);
            for run in [&mut c, &mut d] {
                run.retain(|copy| copy.bbox[2] >= right);
                sort_copies(run, 2);
            }
        }
    }

    fn choose_cuts(&mut self, row: &SortedRow, layout: &Layout) {
        let span = |bbox: &BBox| [bbox[0], bbox[2]];
        self.spans.clear();
        let mut own = &row.objects.boxes[..];
        for copy in &row.from_below {
            let before;
            (before, own) =
                own.split_at(own.iter().take_while(|bbox| bbox[0] < copy.bbox[0]).count());
            self.spans.extend(before.iter().map(span));
            self.spans.push(span(&copy.bbox));
        }
        self.spans.extend(own.iter().map(span));
        cuts::columns(&self.spans, layout.tile_entries, &mut self.cuts);
        let height = layout.top_of(row.number) - row.low;
        cuts::at_gaps(&self.spans, GAP * height, &mut self.cuts);
    }

    #[inline(always)]
    fn push_tile(&mut self, cell: BBox, a: &[BBox], copies: [&[Copied]; 3]) {
        let [b, c, d] = copies.map(<[Copied]>::len);
        let copies = copies.into_iter().flatten();
        let mut bounds = EMPTY;
        for &bbox in a {
            bounds = union(bounds, bbox);
        }
        bounds = copies.clone().map(|copy| copy.bbox).fold(bounds, union);
        let frame = Frame([0, 1].map(|axis| scale(axis, &cell, &bounds, a)));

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

/// The scale of a tile on one axis. Any would give right answers; a good one gives few ties.
///
/// A sketch is only ever compared with a side of a window that lies in the cell, so the scale need
/// not reach outside it. Nor does it stretch to a huge box or a far outlier, which would leave the
/// bulk of the tile with one sketch.
fn scale(axis: usize, cell: &BBox, bounds: &BBox, a: &[BBox]) -> Scale {
    let (mut low, mut high) = (bounds[axis].max(cell[axis]), bounds[axis + 2].min(cell[axis + 2]));
    if a.len() >= PROBES {
        let mut probes: [f64; PROBES] =
            std::array::from_fn(|probe| a[probe * a.len() / PROBES][axis]);
        probes.sort_unstable_by(f64::total_cmp);
        let (first, last) = (probes[1], probes[PROBES - 2]);
        if first < last {
            low = low.max(first - REACH * (last - first));
            high = high.min(last + REACH * (last - first));
        }
    }
    Scale::spanning(low, high)
}
