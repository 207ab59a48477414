//! [`Layout`]: the plan of a segment's grids and rows, which is made before anything is written.
//!
//! With the automatic tiling, the plan fixes only the rows. Each row is cut into tiles later, when
//! its entries have been sorted. With any other tiling, the plan fixes the tiles too.

use std::ops::Range;

use twolayer_format::MAX_COUNT;

use super::groups::{self, SizeClass};
use super::row_finder::RowFinder;
use super::spilling_store::SpillingStore;
use super::tiling::TilingChoice;
use super::{TILE_ENTRIES, Tiling, cuts};
use crate::Result;
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::segment::intersecting;

/// The minimum number of sampled boxes in a row. With fewer, the sizes of the rows would be mostly
/// a matter of chance.
const MIN_SAMPLES_PER_ROW: usize = 16;

/// Up to this many objects are put in a single row, which is built without using any other thread.
const MAX_SINGLE_ROW_OBJECTS: usize = 4 * TILE_ENTRIES;

/// The grids and rows of a segment. The rows of all grids are numbered in one sequence, as they are
/// in the file.
pub(super) struct Layout {
    pub(super) grids: Vec<GridLayout>,
    /// The bottom edge of each row. The first row of each grid has −∞.
    pub(super) rows: Vec<f64>,
    /// The cuts between tiles. There is one list for each row, or a single list that all rows
    /// share, or no list if each row's cuts adapt to its data.
    columns: Vec<Vec<f64>>,
    /// The target number of entries in a tile, if the cuts adapt to the data.
    pub(super) tile_entries: usize,
}

/// The plan of one grid.
pub(super) struct GridLayout {
    /// A box goes into the first grid whose limit it is within.
    limit: SizeClass,
    /// The numbers of the grid's rows.
    pub(super) rows: Range<usize>,
    finder: RowFinder,
}

impl GridLayout {
    /// Returns the plan of a grid whose rows have the bottom edges `lows[first..]`.
    fn new(limit: SizeClass, lows: &[f64], first: usize) -> Self {
        Self { limit, rows: first..lows.len(), finder: RowFinder::new(&lows[first..]) }
    }
}

impl Layout {
    /// Plans the rows for `objects` according to `tiling`.
    ///
    /// The automatic tiling keeps each row well below `max_row_objects` objects if the data allows
    /// it. An even tiling reads all the boxes to find their extent.
    pub(super) fn new(
        tiling: Tiling,
        objects: &SpillingStore,
        max_row_objects: usize,
    ) -> Result<Self> {
        Ok(match tiling.0 {
            TilingChoice::Auto => {
                Self::auto(objects.sample()?, objects.len(), TILE_ENTRIES, max_row_objects)
            }
            TilingChoice::Fixed { rows, columns } => Self::single_grid(rows, columns, TILE_ENTRIES),
            TilingChoice::Even { columns, rows } => {
                let extents =
                    objects.map_boxes(|boxes| boxes.iter().copied().fold(EMPTY, union))?;
                let [xmin, ymin, xmax, ymax] = extents.into_iter().fold(EMPTY, union);
                let columns = vec![cuts::even(xmin, xmax, columns)];
                Self::single_grid(cuts::even(ymin, ymax, rows), columns, TILE_ENTRIES)
            }
        })
    }

    /// Returns the plan of one grid with a single row, whose tiles adapt to the data.
    pub(super) fn one_row(tile_entries: usize) -> Self {
        Self::single_grid(vec![f64::NEG_INFINITY], Vec::new(), tile_entries)
    }

    /// Returns the plan of one grid with the given cuts.
    fn single_grid(rows: Vec<f64>, columns: Vec<Vec<f64>>, tile_entries: usize) -> Self {
        let grids = vec![GridLayout::new(SizeClass::ANY, &rows, 0)];
        Self { grids, rows, columns, tile_entries }
    }

    /// Plans grids and rows that adapt to the data, given a sample of the `objects` boxes.
    pub(super) fn auto(
        mut sample: Vec<BBox>,
        objects: usize,
        tile_entries: usize,
        max_row_objects: usize,
    ) -> Self {
        if objects <= MAX_SINGLE_ROW_OBJECTS {
            return Self::one_row(tile_entries);
        }
        fastrand::Rng::with_seed(0).shuffle(&mut sample);
        // Aim for at most half of the limit on a row, expressed as a number of sampled boxes.
        let max_per_row = max_row_objects.min(2 * objects) * sample.len() / objects / 2;
        let mut layout =
            Self { grids: Vec::new(), rows: Vec::new(), columns: Vec::new(), tile_entries };
        // The cost model assumes tiles of the default size. Smaller tiles get thinner rows.
        let tile_height = (tile_entries as f64 / TILE_ENTRIES as f64).sqrt();
        for group in groups::choose(&sample, objects) {
            let members = sample.extract_if(.., |bbox| SizeClass::of(bbox).is_within(group.limit));
            let y_ranges: Vec<_> = members.map(|bbox| [bbox[1], bbox[3]]).collect();
            let per_row = (tile_height * group.row_fraction * y_ranges.len() as f64) as usize;
            let (first, per_row) = (layout.rows.len(), per_row.min(max_per_row));
            layout.rows.extend(cuts::rows(&y_ranges, per_row.max(MIN_SAMPLES_PER_ROW)));
            layout.grids.push(GridLayout::new(group.limit, &layout.rows, first));
        }
        layout
    }

    /// For each box, appends the number of the row in which it starts, in the grid that it belongs
    /// to.
    pub(super) fn find_rows(&self, boxes: &[BBox], out: &mut Vec<u32>) {
        out.extend(boxes.iter().map(|bbox| {
            let GridLayout { rows, finder, .. } = self.grid_for(bbox);
            (rows.start + finder.row_of(&self.rows[rows.clone()], bbox[1])) as u32
        }));
    }

    /// Estimates the number of objects that start in each row, from a sample of the `objects`
    /// boxes.
    pub(super) fn estimate_row_sizes(&self, sample: &[BBox], objects: usize) -> Vec<usize> {
        let (mut found, mut counts) = (Vec::new(), vec![0; self.rows.len()]);
        self.find_rows(sample, &mut found);
        found.iter().for_each(|&row| counts[row as usize] += 1);
        counts.iter().map(|count| count * objects / sample.len().max(1)).collect()
    }

    /// Returns the grid that a box belongs to.
    #[inline]
    pub(super) fn grid_for(&self, bbox: &BBox) -> &GridLayout {
        let last = self.grids.len() - 1;
        let earlier =
            self.grids[..last].iter().find(|grid| SizeClass::of(bbox).is_within(grid.limit));
        earlier.unwrap_or(&self.grids[last])
    }

    /// Returns the top edge of a row, which is ∞ for the last row of a grid.
    pub(super) fn top_of(&self, row: usize) -> f64 {
        self.rows.get(row + 1).copied().filter(|low| low.is_finite()).unwrap_or(f64::INFINITY)
    }

    /// Returns the cuts between a row's tiles, or `None` if they are to adapt to the row's data.
    pub(super) fn columns_of(&self, row: usize) -> Option<&[f64]> {
        self.columns.get(row).or(self.columns.first()).map(Vec::as_slice)
    }

    /// Returns whether the number of copies will be within the format's limit.
    ///
    /// With fixed cuts, this reads all the boxes and counts their copies in advance, because the
    /// build would fill the disk before it reached the limit. Adaptive cuts make few copies, so
    /// they are not checked here.
    pub(super) fn copies_fit(&self, objects: &SpillingStore) -> Result<bool> {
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
