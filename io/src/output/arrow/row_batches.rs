//! Converting rows of ids, and the columns of their objects, to record batches.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, UInt64Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::fields::distance_field;
use super::objects::{MAX_BATCH_BYTES, MAX_BATCH_ROWS, ObjectArrays};
use crate::error::{Error, Result};
use crate::output::columns::{ObjectColumn, resolve};
use crate::output::table::{Row, Table};

/// An iterator over the batches of some rows of a [`Table`].
pub(in crate::output) struct RowBatches<'a, 'r, const N: usize> {
    table: Table<'a, N>,
    columns: Vec<ObjectColumn>,
    schema: SchemaRef,
    /// The positions of the rows that are still to come.
    positions: Range<usize>,
    row: &'r (dyn Fn(usize) -> Row<'a, N> + Sync),
}

impl<'a, 'r, const N: usize> RowBatches<'a, 'r, N> {
    /// Prepares the batches of `count` rows that show the `wanted` columns.
    pub fn new(
        table: Table<'a, N>,
        wanted: &[String],
        count: usize,
        row: &'r (dyn Fn(usize) -> Row<'a, N> + Sync),
    ) -> Result<Self> {
        let columns = resolve(&table, wanted)?;
        let mut fields = Vec::from(table.names.map(|it| Field::new(it, DataType::UInt64, false)));
        fields.extend(table.has_distance.then(distance_field));
        for column in &columns {
            fields.push(column.content.field(&column.name, table.index(column.side)?));
        }
        let schema = Arc::new(Schema::new(fields));
        Ok(Self { table, columns, schema, positions: 0..count, row })
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn read_batch(&mut self) -> Result<RecordBatch> {
        let table = self.table;
        let start = |it: &ObjectColumn| {
            Ok((it.side, ObjectArrays::new(table.index(it.side)?, [it.content], table.boxes)))
        };
        let mut columns: Vec<_> = self.columns.iter().map(start).collect::<Result<_>>()?;
        let (mut numbers, mut distances) = ([(); N].map(|()| Vec::new()), Vec::new());
        let mut bytes = 0;
        while distances.len() < MAX_BATCH_ROWS
            && bytes < MAX_BATCH_BYTES
            && let Some(row) = self.positions.next().map(self.row)
        {
            numbers.iter_mut().zip(row.numbers).for_each(|(column, number)| column.push(number));
            distances.push(row.distance);
            // Each object is looked up at most once, however many of its columns are shown.
            let mut objects = [None; N];
            for (side, column) in &mut columns {
                let object = objects[*side].map_or_else(|| table.object(&row, *side), Ok)?;
                bytes += column.push(objects[*side].insert(object).row())?;
            }
        }
        let mut arrays = Vec::from(numbers.map(|it| Arc::new(UInt64Array::from(it)) as ArrayRef));
        arrays.extend(table.has_distance.then(|| Arc::new(Float64Array::from(distances)) as _));
        for (_, column) in columns {
            arrays.extend(column.finish()?);
        }
        RecordBatch::try_new(self.schema.clone(), arrays).map_err(Error::other)
    }
}

impl<const N: usize> Iterator for RowBatches<'_, '_, N> {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.positions.is_empty()).then(|| self.read_batch())
    }
}
