//! The facts that `twolayer-inspect` collects about an index, independent of the output format.

use std::path::{Path, PathBuf};

use twolayer::inspect::{self, Entry, Frame, Place, Summary, Tile, TileVisit};
use twolayer::{Error, Index, Rect};

use super::explained::Explained;

/// The names of the four classes of a tile's entries, in storage order.
pub const CLASSES: [&str; 4] = ["A", "B", "C", "D"];
/// The names of a bounding box's coordinates, in storage order.
pub const COORDINATES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

/// Everything to be reported. An optional field is `None` if its flag was not given.
pub struct Facts {
    pub overview: Overview,
    /// For `--verify`: true if verification passed, or false if it was skipped because the log is
    /// damaged. A failed verification ends the command with an error instead.
    pub verified: Option<bool>,
    /// For `--log`: the log, or `Some(None)` if the index has no log.
    pub log: Option<Option<Log>>,
    /// For `--tile`: the tile's position and its entries.
    pub tile: Option<(Place, Tile)>,
    /// For `--id`: the object's entries. There is always at least one.
    pub object: Option<Vec<Entry>>,
    /// For `--explain`: the report on the query.
    pub explained: Option<Explained>,
}

/// The readable part of a write-ahead log.
pub struct Log {
    pub path: PathBuf,
    /// The valid frames at the start of the log.
    pub frames: Vec<Frame>,
    /// The number of bytes after the valid frames. If the header is unusable, this is the size of
    /// the whole log.
    pub tail_bytes: u64,
    /// Whether the log has a valid header that belongs to this index.
    pub has_header: bool,
    /// The error message, if the log is damaged or belongs to another index.
    pub damage: Option<String>,
}

impl Log {
    /// Reads the log of the index at the path `index`, or returns `None` if there is no log.
    /// `log_error` is the error that was found when the index was opened, if any.
    pub fn of(index: &Path, log_error: Option<&Error>) -> twolayer::Result<Option<Self>> {
        let damage = log_error.map(Error::to_string);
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

/// Statistics of the whole index, summed over all its grids.
pub struct Overview {
    pub summary: Summary,
    pub objects: u64,
    pub extent: Option<Rect>,
    pub crs: Option<String>,
    pub has_shapes: bool,
    pub fields: Vec<String>,
    /// The number of entries in each of the classes A, B, C and D.
    pub entries: [u64; 4],
    /// The number of entries in each tile, sorted in ascending order.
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

    /// Returns the file id as 32 hexadecimal digits.
    pub fn file_id(&self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.summary.file_id))
    }

    /// Returns the average number of copies (entries of classes B, C and D) per object. Every
    /// object has exactly one entry of class A.
    pub fn copies_per_object(&self) -> f64 {
        self.entries[1..].iter().sum::<u64>() as f64 / self.entries[0].max(1) as f64
    }

    /// Returns the minimum, median, 99th percentile and maximum of the entries per tile, with
    /// labels.
    pub fn fill_quantiles(&self) -> [(&'static str, u64); 4] {
        let at = |percent: usize| self.fill.get(self.fill.len().saturating_sub(1) * percent / 100);
        [("min", 0), ("median", 50), ("p99", 99), ("max", 100)]
            .map(|(name, percent)| (name, at(percent).copied().unwrap_or(0)))
    }

    pub fn empty_tiles(&self) -> usize {
        self.fill.partition_point(|&entries| entries == 0)
    }

    /// Returns the error message for a tile that does not exist. It gives the valid range of the
    /// grid, row or column number that is too large.
    pub fn missing_tile_message(&self, Place { grid, row, column }: Place) -> String {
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

/// The work of a query, summed over its tiles.
pub struct Totals {
    /// The number of entries in the classes that the query reads.
    pub entries_read: u64,
    /// The number of entries in the classes that the query skips.
    pub entries_skipped: u64,
    /// The number of comparisons of sketches (coordinates quantised to 16 bits).
    pub comparisons: u64,
    /// The number of exact boxes that were read because the sketches were equal.
    pub exact_boxes: u64,
}

impl Totals {
    pub fn of(tiles: &[TileVisit]) -> Self {
        let entries = |read: bool| {
            let classes = tiles.iter().flat_map(|tile| tile.read.into_iter().zip(tile.entries));
            classes.filter(|&(is_read, _)| is_read == read).map(|(_, count)| count).sum()
        };
        Self {
            entries_read: entries(true),
            entries_skipped: entries(false),
            comparisons: tiles.iter().map(|tile| tile.comparisons).sum(),
            exact_boxes: tiles.iter().map(|tile| tile.exact_boxes).sum(),
        }
    }
}

/// Returns each name whose corresponding flag equals `wanted`.
pub fn names_where(names: [&'static str; 4], flags: [bool; 4], wanted: bool) -> Vec<&'static str> {
    names.into_iter().zip(flags).filter(|&(_, flag)| flag == wanted).map(|(name, _)| name).collect()
}
