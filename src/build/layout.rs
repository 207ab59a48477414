//! The grids and rows of an index that is being built.

use std::ops::Range;

use rayon::prelude::*;
use twolayer_format::MAX_COUNT;

use super::groups::{self, Size};
use super::store::{Record, Store};
use super::tiling::Choice;
use super::{Tiling, cuts};
use crate::read::meeting;
use crate::rect::{NOTHING, Sides, union};

/// The sample has this many boxes for each √n, which is some hundreds for each row.
const SAMPLE_FACTOR: usize = 24;
/// With fewer sampled boxes to a row, the rows' sizes would be left to chance.
const LEAST_SAMPLES_PER_ROW: usize = 16;

/// The rows of all grids, numbered as in the file.
pub(super) struct Layout {
    pub(super) grids: Vec<GridLayout>,
    /// The low edge of each row.
    pub(super) rows: Vec<f64>,
    /// The cuts of each row, or one list for all rows, or none if the rows choose their own.
    columns: Vec<Vec<f64>>,
}

pub(super) struct GridLayout {
    limit: Size,
    pub(super) rows: Range<usize>,
}

impl Layout {
    pub(super) fn new(tiling: Tiling, store: &Store) -> Self {
        let single = |rows: Vec<f64>, columns| Self {
            grids: vec![GridLayout { limit: Size::ANY, rows: 0..rows.len() }],
            rows,
            columns,
        };
        match tiling.0 {
            Choice::Auto => Self::from_sample(store),
            Choice::Fixed { rows, columns } => single(rows, columns),
            Choice::Even { columns, rows } => {
                let boxes = store.par_chunks().flatten_iter().map(|record| record.sides);
                let [xmin, ymin, xmax, ymax] = boxes.reduce(|| NOTHING, union);
                single(cuts::even(ymin, ymax, rows), vec![cuts::even(xmin, xmax, columns)])
            }
        }
    }

    fn from_sample(store: &Store) -> Self {
        let mut sample = store.sample(SAMPLE_FACTOR * store.len().isqrt());
        let mut layout = Self { grids: Vec::new(), rows: Vec::new(), columns: Vec::new() };
        for group in groups::choose(&sample, store.len()) {
            let members = sample.extract_if(.., |sides| Size::of(sides).is_within(group.limit));
            let spans: Vec<_> = members.map(|sides| [sides[1], sides[3]]).collect();
            let per_row = (group.row_share * spans.len() as f64) as usize;
            let first = layout.rows.len();
            layout.rows.extend(cuts::rows(&spans, per_row.max(LEAST_SAMPLES_PER_ROW)));
            layout.grids.push(GridLayout { limit: group.limit, rows: first..layout.rows.len() });
        }
        layout
    }

    /// The row in which a box starts, in the grid that takes it.
    #[inline]
    pub(super) fn row_of(&self, sides: &Sides) -> usize {
        let size = Size::of(sides);
        let grid = self.grids.iter().find(|grid| size.is_within(grid.limit));
        let rows = grid.map_or(0..1, |grid| grid.rows.clone());
        rows.start + self.rows[rows][1..].partition_point(|&low| low <= sides[1])
    }

    /// The high edge of a row.
    pub(super) fn top_of(&self, row: usize) -> f64 {
        self.rows.get(row + 1).copied().filter(|low| low.is_finite()).unwrap_or(f64::INFINITY)
    }

    /// The cuts of a row, unless it is to choose its own.
    pub(super) fn columns_of(&self, row: usize) -> Option<&[f64]> {
        self.columns.get(row).or(self.columns.first()).map(Vec::as_slice)
    }

    /// Whether given cuts leave few enough copies for a file. Finding out by building would fill
    /// the disk first.
    pub(super) fn copies_fit(&self, store: &Store) -> bool {
        let copies = |&Record { sides: [xmin, ymin, xmax, ymax], .. }: &Record| {
            let tiles_in = |row| {
                self.columns_of(row).map_or(1, |cuts| meeting(cuts, |&cut| cut, xmin, xmax).len())
            };
            let rows = meeting(&self.rows, |&low| low, ymin, ymax);
            let same_in_all_rows = self.columns.len() == 1;
            let tiles =
                if same_in_all_rows { rows.len() * tiles_in(0) } else { rows.map(tiles_in).sum() };
            tiles as u64 - 1
        };
        let add = |a: u64, b: u64| Some(a + b).filter(|&sum| sum <= MAX_COUNT);
        let in_chunk = |chunk: &[Record]| chunk.iter().map(copies).try_fold(0, add);
        self.columns.is_empty() || store.par_chunks().map(in_chunk).try_reduce(|| 0, add).is_some()
    }
}
