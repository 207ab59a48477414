//! The two-layer method itself: which classes of a tile to read, and which sides to compare.

use std::ops::Range;

use twolayer_format::{Class, RowEntry};

use crate::read::{Grid, Read, Tile, meeting_each};
use crate::rect::{Sides, meet};
use crate::simd::{SideSet, XMAX, XMIN, YMAX, YMIN};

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

    /// The spans in `N` rows from `rows[start]` on, where `rows` are all that the window meets.
    /// The last row stands in for any past the end.
    #[inline(always)]
    pub(crate) fn locate<const N: usize>(
        grid: Grid<'_>,
        rows: &[RowEntry],
        start: usize,
        window: &Sides,
    ) -> Read<[Self; N]> {
        let (mut spans, mut cuts) = ([Self::default(); N], [&[][..]; N]);
        for n in 0..N {
            let number = (start + n).min(rows.len() - 1);
            let row = grid.row(&rows[number])?;
            cuts[n] = row.cuts;
            spans[n] = Self::new(row.first_tile, row.first_tile, number, rows.len());
        }
        let found = meeting_each(cuts, |cut| cut.get(), window[0], window[2]);
        for (span, columns) in spans.iter_mut().zip(found) {
            (span.first, span.last) = (span.first + columns.start, span.first + columns.end - 1);
        }
        Ok(spans)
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
}

impl Plan {
    /// The plan for a tile of `span`, or `None` if the window misses all that the tile holds.
    #[inline(always)]
    pub(crate) fn new(
        grid: Grid<'_>,
        span: &Span,
        number: usize,
        window: &Sides,
    ) -> Read<Option<Self>> {
        let (tile, bounds) = grid.tile(number)?;
        if !meet(&bounds, window) {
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
        Ok(Some(Self { tile, method, sides: method & open }))
    }

    /// The plan for inner tiles, which is to take their homes.
    #[inline(always)]
    pub(crate) fn whole(homes: Range<usize>) -> Self {
        Self { tile: Tile::of_homes(homes), method: 0, sides: 0 }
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
