//! The grids and rows of an index that is being built.

use std::ops::Range;

use twolayer_format::MAX_COUNT;

use super::collection::Collection;
use super::finder::Finder;
use super::groups::{self, Size};
use super::tiling::Choice;
use super::{TILE_ENTRIES, Tiling, cuts};
use crate::Result;
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::segment::intersecting;

/// With fewer sampled boxes to a row, the rows' sizes would be left to chance.
const LEAST_SAMPLES_PER_ROW: usize = 16;

/// So few objects get one row, which is built without waking or waiting for any other thread.
const ONE_ROW: usize = 4 * TILE_ENTRIES;

/// The rows of all grids, numbered as in the file.
pub(super) struct Layout {
    pub(super) grids: Vec<GridLayout>,
    /// The low edge of each row.
    pub(super) rows: Vec<f64>,
    /// The cuts of each row, or one list for all rows, or none if the rows choose their own.
    columns: Vec<Vec<f64>>,
    /// About how many entries a tile is to have, where the cuts follow the data.
    pub(super) tile_entries: usize,
}

pub(super) struct GridLayout {
    limit: Size,
    pub(super) rows: Range<usize>,
    finder: Finder,
}

impl GridLayout {
    /// The grid of the rows from `first` on.
    fn new(limit: Size, lows: &[f64], first: usize) -> Self {
        Self { limit, rows: first..lows.len(), finder: Finder::new(&lows[first..]) }
    }
}

impl Layout {
    /// Where the cuts follow the data, rows are kept well within `most_in_a_row` objects if they can be.
    pub(super) fn new(tiling: Tiling, objects: &Collection, most_in_a_row: usize) -> Result<Self> {
        Ok(match tiling.0 {
            Choice::Auto => {
                Self::auto(objects.sample()?, objects.len(), TILE_ENTRIES, most_in_a_row)
            }
            Choice::Fixed { rows, columns } => Self::single(rows, columns, TILE_ENTRIES),
            Choice::Even { columns, rows } => {
                let extents =
                    objects.map_boxes(|boxes| boxes.iter().copied().fold(EMPTY, union))?;
                let [xmin, ymin, xmax, ymax] = extents.into_iter().fold(EMPTY, union);
                let columns = vec![cuts::even(xmin, xmax, columns)];
                Self::single(cuts::even(ymin, ymax, rows), columns, TILE_ENTRIES)
            }
        })
    }

    pub(super) fn one_row(tile_entries: usize) -> Self {
        Self::single(vec![f64::NEG_INFINITY], Vec::new(), tile_entries)
    }

    fn single(rows: Vec<f64>, columns: Vec<Vec<f64>>, tile_entries: usize) -> Self {
        let grids = vec![GridLayout::new(Size::ANY, &rows, 0)];
        Self { grids, rows, columns, tile_entries }
    }

    /// Cuts that follow a sample of so many objects.
    pub(super) fn auto(
        mut sample: Vec<BBox>,
        objects: usize,
        tile_entries: usize,
        most_in_a_row: usize,
    ) -> Self {
        if objects <= ONE_ROW {
            return Self::one_row(tile_entries);
        }
        fastrand::Rng::with_seed(0).shuffle(&mut sample);
        let most_per_row = most_in_a_row.min(2 * objects) * sample.len() / objects / 2;
        let mut layout =
            Self { grids: Vec::new(), rows: Vec::new(), columns: Vec::new(), tile_entries };
        let tile_height = (tile_entries as f64 / TILE_ENTRIES as f64).sqrt();
        for group in groups::choose(&sample, objects) {
            let members = sample.extract_if(.., |bbox| Size::of(bbox).is_within(group.limit));
            let spans: Vec<_> = members.map(|bbox| [bbox[1], bbox[3]]).collect();
            let per_row = (tile_height * group.row_share * spans.len() as f64) as usize;
            let (first, per_row) = (layout.rows.len(), per_row.min(most_per_row));
            layout.rows.extend(cuts::rows(&spans, per_row.max(LEAST_SAMPLES_PER_ROW)));
            layout.grids.push(GridLayout::new(group.limit, &layout.rows, first));
        }
        layout
    }

    /// Appends the row in which each box starts, in the grid that takes it.
    pub(super) fn find_rows(&self, boxes: &[BBox], out: &mut Vec<u32>) {
        out.extend(boxes.iter().map(|bbox| {
            let GridLayout { rows, finder, .. } = self.grid_for(bbox);
            (rows.start + finder.row_of(&self.rows[rows.clone()], bbox[1])) as u32
        }));
    }

    /// About how many of so many objects each row has, going by their sample.
    pub(super) fn expected(&self, sample: &[BBox], objects: usize) -> Vec<usize> {
        let (mut found, mut counts) = (Vec::new(), vec![0; self.rows.len()]);
        self.find_rows(sample, &mut found);
        found.iter().for_each(|&row| counts[row as usize] += 1);
        counts.iter().map(|count| count * objects / sample.len().max(1)).collect()
    }

    /// The grid that takes a box.
    #[inline]
    pub(super) fn grid_for(&self, bbox: &BBox) -> &GridLayout {
        let last = self.grids.len() - 1;
        let earlier = self.grids[..last].iter().find(|grid| Size::of(bbox).is_within(grid.limit));
        earlier.unwrap_or(&self.grids[last])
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
    pub(super) fn copies_fit(&self, objects: &Collection) -> Result<bool> {
        let copies = |&[xmin, ymin, xmax, ymax]: &BBox| {
            let tiles_in = |row| {
                self.columns_of(row)
                    .map_or(1, |cuts| intersecting(cuts, |&cut| cut, xmin, xmax).len())
            };
            let rows = intersecting(&self.rows, |&low| low, ymin, ymax);
            let same_in_all_rows = self.columns.len() == 1;
            let tiles =
                if same_in_all_rows { rows.len() * tiles_in(0) } else { rows.map(tiles_in).sum() };
            tiles as u64 - 1
        };
        let add = |a: u64, b: u64| Some(a + b).filter(|&sum| sum <= MAX_COUNT);
        let in_chunk = |chunk: &[BBox]| chunk.iter().map(copies).try_fold(0, add);
        let sum =
            |parts: Vec<Option<u64>>| parts.into_iter().try_fold(0, |sum, part| add(sum, part?));
        Ok(self.columns.is_empty() || sum(objects.map_boxes(in_chunk)?).is_some())
    }
}
