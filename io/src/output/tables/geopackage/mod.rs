//! Writing record batches as a GeoPackage 1.3 with one layer.
//!
//! The layer has features if the batches have a geometry, and is a table of attributes otherwise.
//! `layout` names and types its columns, `cells` converts their values, and `insert` stores them.
//! `catalogue` and `srs` fill the standard's own tables. The bounding boxes are sorted as they arrive,
//! and `rtree` packs them into the spatial index at the end. Names reach the SQL only in quotes, and
//! values only as parameters.

mod catalogue;
mod cells;
mod insert;
mod layout;
mod rtree;
mod srs;

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use rusqlite::Connection;
use rusqlite::types::Value as Cell;

use self::insert::insert_rows;
use self::layout::Layout;
use self::srs::Srs;
use super::encoder::{Append, Encoder, OrCannotWrite, Output, lock, unlocked};
use super::shapes::{Bounds, ShapeSummary};
use super::sort::SpatialSorter;
use crate::error::{Error, Result};
use crate::output::arrow::Role;
use crate::output::destination::Destination;
use crate::output::layer::layer_name;
use crate::sqlite::open_temporary;

pub struct GeoPackage {
    layout: Layout,
    srs: Srs,
    written: Mutex<Written>,
}

struct Written {
    database: Connection,
    /// The number of rows, which is also the key of the last.
    rows: i64,
    summary: ShapeSummary,
    /// The entries of the spatial index.
    entries: SpatialSorter,
}

impl GeoPackage {
    pub fn new(schema: &Schema, roles: &[Role], destination: &Destination) -> Result<Self> {
        let path = destination.temporary_path().ok_or_else(|| {
            Error::invalid_option("a GeoPackage is written only to a file, and not to a pipe")
        })?;
        let layout = Layout::new(layer_name(destination.name()), schema, roles)?;
        let srs = Srs::new(layout.geometry.and_then(|position| roles[position].crs()));
        let database = open_temporary(path).or_cannot_write()?;
        catalogue::start(&database, &layout).or_cannot_write()?;
        let entries = SpatialSorter::new(destination);
        let written = Written { database, rows: 0, summary: ShapeSummary::default(), entries };
        Ok(Self { layout, srs, written: Mutex::new(written) })
    }

    /// Inserts the rows of `columns`, with the `bounds` of their geometries if they have any.
    fn append(
        &self,
        columns: &[Vec<Cell>],
        summary: ShapeSummary,
        bounds: &[Option<Bounds>],
    ) -> Result<()> {
        let written = &mut *lock(&self.written);
        let (width, rows) = (columns.len(), columns.first().map_or(0, Vec::len));
        let values = (0..rows * width).map(|cell| &columns[cell % width][cell / width]);
        insert_rows(&written.database, &self.layout.table_and_columns(), width, values)
            .or_cannot_write()?;
        if let Some(entries) = rtree::entries(written.rows + 1, bounds)? {
            written.entries.push(entries)?;
        }
        written.rows += rows as i64;
        written.summary.merge(summary);
        Ok(())
    }
}

impl Encoder for GeoPackage {
    fn encode(&self, batch: RecordBatch) -> Result<Append<'_>> {
        let shapes = self.layout.geometry.map(|position| ShapeSummary::of(batch.column(position)));
        let (summary, bounds) = shapes.transpose()?.unwrap_or_default();
        let columns = self.layout.columns.iter().zip(batch.columns());
        let columns = columns.map(|(column, array)| cells::of(column, array, self.srs.id, &bounds));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        Ok(Box::new(move |_| self.append(&columns, summary, &bounds)))
    }

    fn finish(self: Box<Self>, _: Output<'_>) -> Result<()> {
        let Written { database, summary, entries, .. } = unlocked(self.written);
        if let Some(geometry) = self.layout.geometry_name() {
            rtree::create(&database, &self.layout, geometry, entries.finish()?)?;
        }
        catalogue::finish(&database, &self.layout, &self.srs, &summary).or_cannot_write()?;
        database.close().map_err(|(_, cause)| cause).or_cannot_write()
    }
}
