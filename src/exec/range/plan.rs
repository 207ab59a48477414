//! The two-layer method itself: which classes of a tile to read, and which sides to compare.

use std::ops::Range;

use twolayer_format::{Class, RowEntry};

use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Segment, Tile, intersecting_each};
use crate::simd::{GuideRanges, SideSet, Simd, XMAX, XMIN, YMAX, YMIN};

/// A window in one of its rows.
#[derive(Clone, Copy)]
pub(crate) struct Crossing<'a> {
    pub(crate) grid: Grid<'a>,
    /// All the rows that the window meets, and the position of this one among them.
    pub(crate) rows: &'a [RowEntry],
    pub(crate) row: usize,
    pub(crate) window: &'a BBox,
}

/// The tiles of one row that a window meets.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span {
    /// The numbers of the tiles where the window starts and ends in x.
    pub(crate) first: usize,
    pub(crate) last: usize,
    /// `YMAX` if the window starts in this row, and `YMIN` if it ends here.
    sides: SideSet,
}

impl Span {
    /// Some tiles in the `row`th of the `rows` that a window meets.
    #[inline(always)]
    pub(crate) fn new(first: usize, last: usize, row: usize, rows: usize) -> Self {
        Self { first, last, sides: only_if(row == 0, YMAX) | only_if(row + 1 == rows, YMIN) }
    }

    /// The spans of `N` windows in a row each. They are searched for in step.
    #[inline(always)]
    pub(crate) fn locate<const N: usize>(crossings: [Crossing<'_>; N]) -> ReadResult<[Self; N]> {
        let (mut spans, mut cuts, mut ranges) = ([Self::default(); N], [&[][..]; N], [[0.0; 2]; N]);
        for (n, Crossing { grid, rows, row: number, window }) in crossings.into_iter().enumerate() {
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

    /// Starts fetching the directory entries at its ends.
    #[inline(always)]
    pub(crate) fn prefetch(&self, grid: Grid<'_>) {
        grid.prefetch_tile(self.first);
        grid.prefetch_tile(self.last);
    }

    /// The tiles whose cells lie inside the window. They give class A whole, and nothing else.
    #[inline(always)]
    pub(crate) fn inner(&self) -> Range<usize> {
        let any = self.sides == 0 && self.first < self.last;
        self.first + 1..if any { self.last } else { self.first + 1 }
    }
}

/// What a window needs of one tile.
#[derive(Clone, Copy, Default)]
pub(crate) struct Plan {
    pub(crate) tile: Tile,
    /// The sides that the method compares here. `XMAX` also means that the window starts in this
    /// tile in x, and `YMAX` that it does in y.
    method: SideSet,
    /// Those of them that the tile's bounds leave open.
    pub(crate) sides: SideSet,
    /// Positions in run A: see [`tested`](Self::tested) and [`taken`](Self::taken).
    tested: [u32; 2],
    taken: [u32; 2],
}

impl Plan {
    /// The plan for a tile of `span`, or `None` if the window misses all that the tile holds.
    #[inline(always)]
    pub(crate) fn new<S: Simd>(
        simd: S,
        grid: Grid<'_>,
        span: &Span,
        number: usize,
        window: &BBox,
    ) -> ReadResult<Option<Self>> {
        let (tile, bounds, guide) = grid.tile_with_guide(number)?;
        if !intersects(&bounds, window) {
            return Ok(None);
        }
        // A box in a tile before the one where the window ends starts before that end, and a box
        // in a tile after the one where the window starts reaches past that start.
        let method =
            span.sides | only_if(number == span.first, XMAX) | only_if(number == span.last, XMIN);
        let open = only_if(bounds[2] > window[2], XMIN)
            | only_if(bounds[3] > window[3], YMIN)
            | only_if(bounds[0] < window[0], XMAX)
            | only_if(bounds[1] < window[1], YMAX);
        let (sides, own) = (method & open, tile.homes().len());
        let GuideRanges { near, past_low, before_high } =
            GuideRanges::new(simd, guide, own, [window[0], window[2]]);
        // Where only one side in x is open, the order of the run decides most entries.
        let (tested, taken) = match sides {
            0 => ([0; 2], [0, own]),
            XMAX => ([near.start, past_low], [past_low, own]),
            XMIN => ([before_high, near.end], [0, before_high]),
            _ => ([near.start, near.end], [0; 2]),
        };
        let narrow = |[start, end]: [usize; 2]| [start as u32, end as u32];
        Ok(Some(Self { tile, method, sides, tested: narrow(tested), taken: narrow(taken) }))
    }

    /// The plan for inner tiles, which is to take their homes.
    #[inline(always)]
    pub(crate) fn whole(homes: Range<usize>) -> Self {
        let taken = [0, homes.len() as u32];
        Self { tile: Tile::of_homes(homes), taken, ..Self::default() }
    }

    /// The positions in run A of the entries that must be compared.
    #[inline(always)]
    pub(crate) fn tested(&self) -> Range<usize> {
        self.tested[0] as usize..self.tested[1] as usize
    }

    /// The homes of the entries that are hits without a comparison.
    #[inline(always)]
    pub(crate) fn taken(&self) -> Range<usize> {
        self.tile.first_home + self.taken[0] as usize..self.tile.first_home + self.taken[1] as usize
    }

    /// Starts fetching what a scan will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, segment: &Segment, with_ids: bool) {
        segment.prefetch_scan(&self.tile, self.sides, self.tested(), self.copies(), with_ids);
        if with_ids && !self.taken().is_empty() {
            segment.prefetch_ids(self.taken());
        }
    }

    /// The positions of the copies to read. Class A is always read.
    ///
    /// A box and a window that both start before the tile in one dimension also meet in an
    /// earlier tile. Skipping those classes is what makes every hit come once.
    #[inline(always)]
    pub(crate) fn copies(&self) -> Range<usize> {
        self.tile.copies([self.method & XMAX != 0, self.method & YMAX != 0])
    }

    /// Whether a class is read. It agrees with [`copies`](Self::copies).
    pub(crate) fn reads(&self, class: Class) -> bool {
        let starts_here = |side| self.method & side != 0;
        match class {
            Class::A => true,
            Class::B => starts_here(YMAX),
            Class::C => starts_here(XMAX),
            Class::D => starts_here(XMAX) && starts_here(YMAX),
        }
    }
}

#[inline(always)]
pub(super) fn only_if(condition: bool, side: SideSet) -> SideSet {
    SideSet::from(condition) * side
}
