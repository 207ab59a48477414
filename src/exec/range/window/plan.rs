//! The two-layer method for windows: which classes of a tile to read, and which sides to compare.
//!
//! A side is one of a box's four coordinates. Comparing the side `XMIN` means testing that an
//! entry's xmin is at most the window's xmax, and likewise for the others.

use std::ops::Range;

use twolayer_format::{Class, RowEntry};

use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Segment, TileRuns, intersecting_each};
use crate::simd::{GuideRanges, SideSet, Simd, XMAX, XMIN, YMAX, YMIN};

/// A window and one of the rows that it intersects.
#[derive(Clone, Copy)]
pub(crate) struct WindowRow<'a> {
    pub(crate) grid: Grid<'a>,
    /// All the rows that the window intersects.
    pub(crate) rows: &'a [RowEntry],
    /// The position of this row in `rows`.
    pub(crate) row: usize,
    pub(crate) window: &'a BBox,
}

/// The consecutive tiles that a window intersects in one row.
#[derive(Clone, Copy, Default)]
pub(crate) struct TileSpan {
    /// The number of the tile in which the window starts in x.
    pub(crate) first: usize,
    /// The number of the tile in which the window ends in x.
    pub(crate) last: usize,
    /// The sides in y that must be compared: `YMAX` if the window starts in this row, and `YMIN` if
    /// it ends in this row.
    sides: SideSet,
}

impl TileSpan {
    /// The tiles `first..=last` in row number `row` of the `rows` rows that a window intersects.
    #[inline(always)]
    pub(crate) fn new(first: usize, last: usize, row: usize, rows: usize) -> Self {
        Self { first, last, sides: only_if(row == 0, YMAX) | only_if(row + 1 == rows, YMIN) }
    }

    /// Finds `N` spans. Their binary searches are interleaved, so that the cache misses overlap.
    #[inline(always)]
    pub(crate) fn locate<const N: usize>(wanted: [WindowRow<'_>; N]) -> ReadResult<[Self; N]> {
        let (mut spans, mut cuts, mut ranges) = ([Self::default(); N], [&[][..]; N], [[0.0; 2]; N]);
        for (n, WindowRow { grid, rows, row: number, window }) in wanted.into_iter().enumerate() {
            let row = grid.row(&rows[number])?;
            (cuts[n], ranges[n]) = (row.cuts, [window[0], window[2]]);
            spans[n] = Self::new(row.first_tile, row.first_tile, number, rows.len());
        }
        let found = intersecting_each(cuts, |cut| cut.get(), ranges);
        for (span, columns) in spans.iter_mut().zip(found) {
            (span.first, span.last) = (span.first + columns.start, span.first + columns.end - 1);
        }
        Ok(spans)
    }

    /// Prefetches the directory entries of the first and the last tile.
    #[inline(always)]
    pub(crate) fn prefetch(&self, grid: Grid<'_>) {
        grid.prefetch_tile(self.first);
        grid.prefetch_tile(self.last);
    }

    /// The tiles whose cells lie inside the window. All of their class A entries are hits, and
    /// their other classes are skipped.
    #[inline(always)]
    pub(crate) fn inner(&self) -> Range<usize> {
        let any = self.sides == 0 && self.first < self.last;
        self.first + 1..if any { self.last } else { self.first + 1 }
    }
}

/// The work that a window query must do in one tile.
#[derive(Clone, Copy, Default)]
pub(crate) struct TilePlan {
    pub(crate) tile: TileRuns,
    /// The sides that the tile's place in the window calls for. This includes `XMAX` if the window
    /// starts in this tile in x, and `YMAX` if it does so in y.
    by_position: SideSet,
    /// The sides that are compared: those of `by_position` that the tile's bounds do not decide.
    pub(crate) sides: SideSet,
    /// The start and end of [`compared`](Self::compared).
    compared: [u32; 2],
    /// The start and end of [`accepted`](Self::accepted), as positions among the class A entries.
    accepted: [u32; 2],
}

impl TilePlan {
    /// Plans the tile of `span` that has this `number`. Returns `None` if the window does not
    /// intersect the bounds of the tile's entries.
    #[inline(always)]
    pub(crate) fn new<S: Simd>(
        simd: S,
        grid: Grid<'_>,
        span: &TileSpan,
        number: usize,
        window: &BBox,
    ) -> ReadResult<Option<Self>> {
        let (tile, bounds, guide) = grid.tile_with_guide(number)?;
        if !intersects(&bounds, window) {
            return Ok(None);
        }
        // Only in the window's first tile can an entry end before the window starts, and only in
        // its last tile can an entry start after the window ends.
        let by_position =
            span.sides | only_if(number == span.first, XMAX) | only_if(number == span.last, XMIN);
        let undecided = only_if(bounds[2] > window[2], XMIN)
            | only_if(bounds[3] > window[3], YMIN)
            | only_if(bounds[0] < window[0], XMAX)
            | only_if(bounds[1] < window[1], YMAX);
        let (sides, class_a) = (by_position & undecided, tile.homes().len());
        let GuideRanges { near, xmax_passes_from, xmin_passes_until } =
            GuideRanges::new(simd, guide, class_a, [window[0], window[2]]);
        // Class A is sorted by xmin. So if the only side to compare is in x, the guide decides most
        // of the entries.
        let (compared, accepted) = match sides {
            0 => ([0; 2], [0, class_a]),
            XMAX => ([near.start, xmax_passes_from], [xmax_passes_from, class_a]),
            XMIN => ([xmin_passes_until, near.end], [0, xmin_passes_until]),
            _ => ([near.start, near.end], [0; 2]),
        };
        let narrow = |[start, end]: [usize; 2]| [start as u32, end as u32];
        let (compared, accepted) = (narrow(compared), narrow(accepted));
        Ok(Some(Self { tile, by_position, sides, compared, accepted }))
    }

    /// The plan for all the [inner](TileSpan::inner) tiles of a span, which have these homes.
    #[inline(always)]
    pub(crate) fn accept_all(homes: Range<usize>) -> Self {
        let accepted = [0, homes.len() as u32];
        Self { tile: TileRuns::of_homes(homes), accepted, ..Self::default() }
    }

    /// The positions of the class A entries that must be compared with the window.
    #[inline(always)]
    pub(crate) fn compared(&self) -> Range<usize> {
        self.compared[0] as usize..self.compared[1] as usize
    }

    /// The homes of the class A entries that are hits without a comparison.
    #[inline(always)]
    pub(crate) fn accepted(&self) -> Range<usize> {
        let first = self.tile.first_home;
        first + self.accepted[0] as usize..first + self.accepted[1] as usize
    }

    /// The homes of the class A entries that are either compared or accepted, which are consecutive.
    #[inline(always)]
    pub(crate) fn candidates(&self) -> Range<usize> {
        let first = self.tile.first_home;
        let compared = first + self.compared().start..first + self.compared().end;
        match self.accepted() {
            accepted if accepted.is_empty() => compared,
            accepted if compared.is_empty() => accepted,
            accepted => accepted.start.min(compared.start)..accepted.end.max(compared.end),
        }
    }

    /// Prefetches what the scan will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, segment: &Segment, with_ids: bool) {
        segment.prefetch_scan(&self.tile, self.sides, self.compared(), self.copies(), with_ids);
        if with_ids && !self.accepted().is_empty() {
            segment.prefetch_ids(self.accepted());
        }
    }

    /// The positions of the entries of classes B, C and D that must be read.
    ///
    /// If a box and the window both start before the tile in one dimension, they also intersect in
    /// an earlier tile. Skipping the classes of those boxes is what makes every hit come once.
    #[inline(always)]
    pub(crate) fn copies(&self) -> Range<usize> {
        self.tile.copies([self.by_position & XMAX != 0, self.by_position & YMAX != 0])
    }

    /// Whether the scan reads a class. This is the rule of [`copies`](Self::copies), for `explain`.
    pub(crate) fn reads(&self, class: Class) -> bool {
        let starts_here = |side| self.by_position & side != 0;
        match class {
            Class::A => true,
            Class::B => starts_here(YMAX),
            Class::C => starts_here(XMAX),
            Class::D => starts_here(XMAX) && starts_here(YMAX),
        }
    }
}

/// Returns `side` if the condition holds and otherwise the empty set, without a branch.
#[inline(always)]
pub(crate) fn only_if(condition: bool, side: SideSet) -> SideSet {
    SideSet::from(condition) * side
}
