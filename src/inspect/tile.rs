//! Listing the entries of one tile, or the entries of one object in all its tiles.

use super::{Class, Place};
use crate::segment::{Grid, ReadResult};
use crate::{Index, Object, Rect, Result};

/// A tile and its entries, from [`tile`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tile {
    /// The tile's part of the plane, as `[xmin, ymin, xmax, ymax]`. The upper and right edges
    /// belong to the neighbouring tiles.
    pub cell: [f64; 4],
    /// A box that covers the boxes of all the entries, or `None` if there are no entries.
    pub bounds: Option<[f64; 4]>,
    /// The entries in their stored order: first class A, then B, C and D.
    pub entries: Vec<Entry>,
}

/// An object's entry in a tile.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The address of the tile.
    pub place: Place,
    /// The entry's class.
    pub class: Class,
    /// The object's id.
    pub id: u64,
    /// The object's bounding box.
    pub rect: Rect,
    /// The box's xmin, ymin, xmax and ymax, quantised to 16 bits. Queries compare these first.
    pub sketch: [u16; 4],
    /// Whether the log has deleted or replaced the object, in which case queries skip the entry.
    pub removed: bool,
}

/// Returns the tile at `place`, or `None` if there is no such tile.
///
/// # Errors
/// [`Damaged`](crate::Error::Damaged) if a page that it reads is damaged.
pub fn tile(index: &Index, place: Place) -> Result<Option<Tile>> {
    read_tile(index, place, |_| true).map_err(|damage| index.snapshot.error(damage))
}

/// Returns the entries of the object with this id, row by row. The list is empty if no object has
/// the id.
///
/// # Errors
/// [`Damaged`](crate::Error::Damaged) if a page that it reads is damaged.
pub fn entries_of(index: &Index, id: u64) -> Result<Vec<Entry>> {
    let Some(object) = index.get(id)? else { return Ok(Vec::new()) };
    read_entries(index, object).map_err(|damage| index.snapshot.error(damage))
}

/// Reads an object's entry in each tile that its box intersects, in the one grid that contains it.
fn read_entries(index: &Index, Object { segment, home, .. }: Object<'_>) -> ReadResult<Vec<Entry>> {
    let mut entries = Vec::new();
    let [xmin, ymin, xmax, ymax] = segment.bbox(home)?;
    let has_object =
        |grid: &Grid<'_>| std::ptr::eq(grid.segment, segment) && grid.homes().contains(&home);
    for (number, grid) in index.snapshot.grids().enumerate().filter(|(_, grid)| has_object(grid)) {
        let rows = grid.rows()?;
        for row in Grid::rows_intersecting(rows, ymin, ymax) {
            for column in grid.row(&rows[row])?.columns_intersecting(xmin, xmax) {
                let tile = read_tile(index, Place { grid: number, row, column }, |h| h == home)?;
                entries.extend(tile.into_iter().flat_map(|tile| tile.entries));
            }
        }
    }
    Ok(entries)
}

/// Reads a tile, with only the entries for whose homes `wanted` returns `true`.
fn read_tile(
    index: &Index,
    place: Place,
    wanted: impl Fn(usize) -> bool,
) -> ReadResult<Option<Tile>> {
    let Some(grid) = index.snapshot.grids().nth(place.grid) else { return Ok(None) };
    let (segment, rows) = (grid.segment, grid.rows()?);
    let row = rows.get(place.row).map(|entry| grid.row(entry)).transpose()?;
    let Some(row) = row.filter(|row| place.column < row.cuts.len()) else { return Ok(None) };
    let (tile, bounds) = grid.tile(row.first_tile + place.column)?;
    let block = segment.block(&tile)?;
    let mut entries = Vec::new();
    for class in Class::ALL {
        for position in tile.runs.of(class.stored()) {
            // A class A entry's home follows from its position. The block lists the other homes.
            let home = tile.home(position, block.homes);
            if wanted(home) {
                let (id, rect) = (segment.id(home)?, segment.rect(home)?);
                let (sketch, removed) = (block.sketch(position), segment.is_removed(home));
                entries.push(Entry { place, class, id, rect, sketch, removed });
            }
        }
    }
    let cell = Grid::cell(rows, place.row, row.cuts, place.column);
    Ok(Some(Tile { cell, bounds: (tile.runs.entries() > 0).then_some(bounds), entries }))
}
