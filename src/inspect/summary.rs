//! The header, the sections and the fill of the tiles.

use twolayer_format::{SectionKind, TilingRule};

use super::run_lengths;
use crate::segment::{Grid, ReadResult};
use crate::{Index, Result};

/// An index as a whole.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the file format.
    pub format_version: u32,
    /// Random bytes that tell this index from all others.
    pub file_id: [u8; 16],
    /// How many files have carried this file id, this one included.
    pub generation: u64,
    /// The length of the file.
    pub bytes: u64,
    /// The bytes that each id takes: 4 or 8.
    pub id_bytes: u32,
    /// How the cuts were chosen: `auto`, `even COLUMNSxROWS` or `fixed`.
    pub tiling: String,
    /// The sections, in the order of the file.
    pub sections: Vec<Section>,
    /// The grids of the file, and then those that hold the log's objects in memory.
    pub grids: Vec<GridSummary>,
    /// The log, if there is one.
    pub log: Option<LogSummary>,
}

/// What a log adds up to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LogSummary {
    /// Its length, up to the end of the last whole frame.
    pub bytes: u64,
    /// Its commits.
    pub commits: u64,
    /// The objects that they insert.
    pub inserted: u64,
    /// The objects that they delete or replace.
    pub removed: u64,
}

/// A section of the file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// Its name in the format's specification, or `unknown-` and its number.
    pub name: String,
    /// Where it starts.
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
}

/// One grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridSummary {
    /// Whether it holds objects of the log.
    pub logged: bool,
    /// How many tiles each row has.
    pub columns: Vec<usize>,
    /// How many entries each class has. Those of class A are the grid's objects, with any that
    /// the log has removed.
    pub entries: [u64; 4],
    /// How many entries each tile has, row by row.
    pub fill: Vec<u64>,
}

/// Describes an index, reading its whole directory of tiles and none of their entries.
pub fn summary(index: &Index) -> Result<Summary> {
    let (segment, snapshot) = (index.file(), &index.snapshot);
    let header = segment.header();
    let sections = header.sections().iter().map(|entry| {
        let known = entry.known_kind().map(SectionKind::name);
        Section {
            name: known.map_or_else(|| format!("unknown-{}", entry.kind), str::to_owned),
            offset: entry.offset.get(),
            bytes: entry.length.get(),
        }
    });
    let grids: ReadResult<_> = index
        .grids()
        .map(|grid| grid_summary(grid, !std::ptr::eq(grid.segment, segment)))
        .collect();
    Ok(Summary {
        format_version: header.version.get(),
        file_id: header.file_id,
        generation: header.generation.get(),
        bytes: header.file_length.get(),
        id_bytes: header.id_width.get(),
        tiling: match segment.metadata().tiling {
            TilingRule::Auto => "auto".to_owned(),
            TilingRule::Even { columns, rows } => format!("even {columns}x{rows}"),
            TilingRule::Fixed => "fixed".to_owned(),
        },
        sections: sections.collect(),
        grids: grids.map_err(|damage| segment.error(damage))?,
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
        let lengths = run_lengths(&grid.tile(number)?.0);
        entries = std::array::from_fn(|class| entries[class] + lengths[class]);
        fill.push(lengths.iter().sum());
    }
    Ok(GridSummary { logged, columns, entries, fill })
}
