//! What `twolayer-inspect` has found, before it is put as text or as JSON.

use std::path::{Path, PathBuf};

use twolayer::inspect::{self, Entry, Frame, Place, Summary, Tile, TileVisit};
use twolayer::{Error, Index, Rect};

use super::explained::Explained;

pub const CLASSES: [&str; 4] = ["A", "B", "C", "D"];
pub const SIDES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

pub struct Facts {
    pub overview: Overview,
    /// Whether all is well, if that was asked.
    pub verified: Option<bool>,
    /// The log, if it was asked for and if there is one.
    pub log: Option<Option<Log>>,
    pub tile: Option<(Place, Tile)>,
    /// The entries of one object. There is at least one.
    pub object: Option<Vec<Entry>>,
    pub explained: Option<Explained>,
}

/// A log, as far as it can be read.
pub struct Log {
    pub path: PathBuf,
    pub frames: Vec<Frame>,
    /// The bytes after those frames. If the header cannot be used, that is all of them.
    pub tail_bytes: u64,
    pub has_header: bool,
    pub damage: Option<String>,
}

impl Log {
    /// That of the index at `index`, which was opened with this `fault`.
    pub fn of(index: &Path, fault: Option<&Error>) -> twolayer::Result<Option<Self>> {
        let damage = fault.map(Error::to_string);
        let (path, frames, tail_bytes, has_header) = match inspect::frames(index) {
            Ok(None) => return Ok(None),
            Ok(Some(log)) => (log.path, log.frames, log.tail_bytes, true),
            Err(Error::LogDamaged { path, .. } | Error::LogMismatch { path, .. }) => {
                let bytes = path.metadata().map_or(0, |file| file.len());
                (path, Vec::new(), bytes, false)
            }
            Err(other) => return Err(other),
        };
        Ok(Some(Self { path, frames, tail_bytes, has_header, damage }))
    }
}

/// The index as a whole, with its grids added up.
pub struct Overview {
    pub summary: Summary,
    pub objects: u64,
    pub extent: Option<Rect>,
    pub crs: Option<String>,
    pub has_shapes: bool,
    pub fields: Vec<String>,
    pub entries: [u64; 4],
    /// The entries of each tile, in rising order.
    pub fill: Vec<u64>,
}

impl Overview {
    pub fn of(index: &Index) -> twolayer::Result<Self> {
        let summary = inspect::summary(index)?;
        let mut fill: Vec<u64> =
            summary.grids.iter().flat_map(|grid| &grid.fill).copied().collect();
        fill.sort_unstable();
        Ok(Self {
            objects: index.len(),
            extent: index.extent()?,
            crs: index.crs().map(str::to_owned),
            has_shapes: index.has_shapes(),
            fields: index.fields().to_vec(),
            entries: std::array::from_fn(|class| {
                summary.grids.iter().map(|grid| grid.entries[class]).sum()
            }),
            fill,
            summary,
        })
    }

    pub fn file_id(&self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.summary.file_id))
    }

    /// The entries of classes B, C and D for each of class A.
    pub fn copies_per_object(&self) -> f64 {
        self.entries[1..].iter().sum::<u64>() as f64 / self.entries[0].max(1) as f64
    }

    /// The entries of the emptiest tile, the median one, and so on.
    pub fn fill_quantiles(&self) -> [(&'static str, u64); 4] {
        let at = |percent: usize| self.fill.get(self.fill.len().saturating_sub(1) * percent / 100);
        [("min", 0), ("median", 50), ("p99", 99), ("max", 100)]
            .map(|(name, percent)| (name, at(percent).copied().unwrap_or(0)))
    }

    pub fn empty_tiles(&self) -> usize {
        self.fill.partition_point(|&entries| entries == 0)
    }

    pub fn why_no_tile(&self, Place { grid, row, column }: Place) -> String {
        let grids = &self.summary.grids;
        let (what, count) =
            match grids.get(grid).map(|grid| (grid.columns.len(), grid.columns.get(row))) {
                None => ("the grids".to_owned(), grids.len()),
                Some((rows, None)) => ("the rows".to_owned(), rows),
                Some((_, Some(&columns))) => (format!("the columns of row {row}"), columns),
            };
        let grid = if grid > 0 { format!(",{grid}") } else { String::new() };
        format!(
            "there is no tile {row},{column}{grid}; {what} are 0 to {}",
            count.saturating_sub(1)
        )
    }
}

/// The sums over the tiles of a query.
pub struct Totals {
    pub entries_read: u64,
    pub entries_skipped: u64,
    pub comparisons: u64,
    pub exact_boxes: u64,
}

impl Totals {
    pub fn of(tiles: &[TileVisit]) -> Self {
        let entries = |read: bool| {
            let runs = tiles.iter().flat_map(|tile| tile.read.into_iter().zip(tile.entries));
            runs.filter(|run| run.0 == read).map(|run| run.1).sum()
        };
        Self {
            entries_read: entries(true),
            entries_skipped: entries(false),
            comparisons: tiles.iter().map(|tile| tile.comparisons).sum(),
            exact_boxes: tiles.iter().map(|tile| tile.exact_boxes).sum(),
        }
    }
}

/// The names whose flags are as `wanted`.
pub fn named(names: [&'static str; 4], flags: [bool; 4], wanted: bool) -> Vec<&'static str> {
    names.into_iter().zip(flags).filter(|&(_, flag)| flag == wanted).map(|(name, _)| name).collect()
}
