//! An overview of an index: its header, its sections, its grids, its attributes and its log.

use twolayer_format::{POINTS_FEATURE, TilingRule};

use super::attributes::{AttributeSummary, attribute_summary};
use super::entries_by_class;
use crate::segment::{Grid, ReadResult};
use crate::{Index, Result};

/// An overview of an index, from [`summary`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the file format.
    pub format_version: u32,
    /// Random bytes that identify the index. A compaction keeps them, and a new build changes them.
    pub file_id: [u8; 16],
    /// The number of files that have had this file id, including this one. Each compaction adds 1.
    pub generation: u64,
    /// The length of the file in bytes.
    pub bytes: u64,
    /// The size of each stored id in bytes: 4 or 8.
    pub id_bytes: u32,
    /// Whether all the file's objects are points, so that it stores two coordinates for each
    /// instead of four.
    pub stores_points: bool,
    /// How the cuts were chosen: `auto`, `even COLUMNSxROWS` or `fixed`.
    pub tiling: String,
    /// The sections, in the order in which the file has them.
    pub sections: Vec<Section>,
    /// The grids of the file, followed by the grids in memory that hold the log's objects.
    pub grids: Vec<GridSummary>,
    /// The attributes, in order.
    pub attributes: Vec<AttributeSummary>,
    /// The totals of the log, if there is one.
    pub log: Option<LogSummary>,
}

/// The totals of a log.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LogSummary {
    /// The length of the log in bytes, up to the end of its last complete frame.
    pub bytes: u64,
    /// The number of commits.
    pub commits: u64,
    /// The number of objects that the commits insert.
    pub inserted: u64,
    /// The number of objects that the commits delete or replace.
    pub removed: u64,
}

/// A section of the file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// The section's name in the format's specification, or `unknown-` followed by its number.
    pub name: String,
    /// The section's offset in the file, in bytes.
    pub offset: u64,
    /// The section's length in bytes.
    pub bytes: u64,
}

/// An overview of one grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridSummary {
    /// Whether the grid holds objects from the log, and so exists only in memory.
    pub logged: bool,
    /// The number of tiles in each row.
    pub columns: Vec<usize>,
    /// The number of entries of each class. The count for class A is the number of the grid's
    /// objects, including any that the log has removed.
    pub entries: [u64; 4],
    /// The number of entries in each tile, row by row.
    pub fill: Vec<u64>,
}

/// Returns an overview of an index. This reads the whole directory of tiles, but no entries.
/// It also reads each attribute's statistics and nulls, and its values where those are not enough.
///
/// # Errors
/// [`Damaged`](crate::Error::Damaged) if a part that it reads is damaged.
pub fn summary(index: &Index) -> Result<Summary> {
    let (segment, snapshot) = (index.snapshot.base(), &index.snapshot);
    let header = segment.header();
    let sections = header.sections().iter().map(|entry| {
        let known = entry.name();
        Section {
            name: known.map_or_else(|| format!("unknown-{}", entry.kind), str::to_owned),
            offset: entry.offset.get(),
            bytes: entry.length.get(),
        }
    });
    let grids: ReadResult<_> = snapshot
        .grids()
        .map(|grid| grid_summary(grid, !std::ptr::eq(grid.segment, segment)))
        .collect();
    let attributes = (0..index.attributes().len()).map(|number| attribute_summary(index, number));
    Ok(Summary {
        format_version: header.version.get(),
        file_id: header.file_id,
        generation: header.generation.get(),
        bytes: header.file_length.get(),
        id_bytes: header.id_width.get(),
        stores_points: header.required_features & POINTS_FEATURE != 0,
        tiling: match segment.metadata().tiling {
            TilingRule::Auto => "auto".to_owned(),
            TilingRule::Even { columns, rows } => format!("even {columns}x{rows}"),
            TilingRule::Fixed => "fixed".to_owned(),
        },
        sections: sections.collect(),
        grids: grids.map_err(|damage| segment.error(damage))?,
        attributes: attributes.collect::<Result<_>>()?,
        log: snapshot.end.map(|end| LogSummary {
            bytes: end.offset(),
            commits: snapshot.stats.commits,
            inserted: snapshot.stats.next_number - segment.objects() as u64,
            removed: snapshot.stats.removals,
        }),
    })
}

fn grid_summary(grid: Grid<'_>, logged: bool) -> ReadResult<GridSummary> {
    let columns: Vec<usize> = grid.cuts()?.1.iter().map(Vec::len).collect();
    let first = grid.rows()?[0].first_tile.get() as usize;
    let (mut entries, mut fill) = ([0; 4], Vec::new());
    for number in first..first + columns.iter().sum::<usize>() {
        let lengths = entries_by_class(&grid.tile(number)?.0);
        entries = std::array::from_fn(|class| entries[class] + lengths[class]);
        fill.push(lengths.iter().sum());
    }
    Ok(GridSummary { logged, columns, entries, fill })
}
