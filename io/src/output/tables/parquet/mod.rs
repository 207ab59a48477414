//! Writing record batches as Parquet, which is GeoParquet 1.1 if they have a geometry.
//!
//! `layout` decides the file's columns, `row_groups` encodes them, and `metadata` describes the
//! geometries. Here the rows go to `row_groups` either at once or through a spatial sort.

mod layout;
mod metadata;
mod row_groups;

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use self::layout::Layout;
use self::row_groups::RowGroups;
use super::encoder::{Append, Encoder, Output, lock, unlocked, write_in_order};
use super::shapes::ShapeSummary;
use super::sort::{RowOrder, SortedBatch, SpatialSorter};
use crate::error::Result;
use crate::output::arrow::Role;
use crate::output::destination::Destination;

pub struct Parquet {
    row_groups: RowGroups,
    /// The position of the column that the rows are sorted by, and the rows so far.
    sort: Option<(usize, Mutex<SpatialSorter>)>,
}

impl Parquet {
    pub fn new(
        schema: &Schema,
        roles: &[Role],
        order: RowOrder,
        destination: &Destination,
    ) -> Result<Self> {
        let key = roles.iter().position(Role::is_geometry).filter(|_| order == RowOrder::Any);
        Ok(Self {
            row_groups: RowGroups::new(Layout::new(schema, roles))?,
            sort: key.map(|key| (key, Mutex::new(SpatialSorter::new(destination)))),
        })
    }
}

impl Encoder for Parquet {
    fn encode(&self, batch: RecordBatch) -> Result<Append<'_>> {
        let Some((key, sorter)) = &self.sort else { return self.row_groups.encode(batch) };
        let (_, bounds) = ShapeSummary::of(batch.column(*key))?;
        let sorted = SortedBatch::new(&batch, &bounds)?;
        Ok(Box::new(|_| lock(sorter).push(sorted)))
    }

    fn finish(self: Box<Self>, output: Output<'_>) -> Result<()> {
        let Self { row_groups, sort } = *self;
        if let Some((_, sorter)) = sort {
            write_in_order(unlocked(sorter).finish()?, &|it| row_groups.encode(it), output)?;
        }
        row_groups.finish(output)
    }
}
