//! Converting the rows of a join to Arrow record batches.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, StringBuilder};
use arrow_array::{ArrayRef, Float64Array, RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use twolayer::Side;

use super::chunk::Chunk;
use super::header::Origin;
use super::objects::Objects;
use super::rows::Rows;
use super::values::Values;
use crate::error::{Error, Result};
use crate::output::{Content, MAX_BATCH_BYTES, ObjectArrays};

/// The longest value that is sure to fit the 32-bit offsets of its batch.
const MAX_VALUE_BYTES: usize = 1 << 30;

/// Converts each [`Chunk`] of a join to small record batches, which all have one schema.
pub(super) struct BatchEncoder {
    pub schema: SchemaRef,
    origins: Vec<Origin>,
    /// Whether an object's bounding box is shown in place of its shape.
    boxes: bool,
}

/// The values of one column, while a batch is being made.
enum ColumnBuilder<'a> {
    /// The values of the whole chunk.
    Ready(ArrayRef),
    Stored(Side, ObjectArrays<'a>),
    Shapes(Side, &'a Rows, BinaryBuilder),
    Text(Side, &'a Values, usize, StringBuilder),
    /// These are copied in bulk, once the rows of the batch are known.
    Typed(Side, &'a Values, usize),
}

impl BatchEncoder {
    pub fn new(columns: Vec<(Field, Origin)>, boxes: bool) -> Self {
        let (fields, origins): (Vec<_>, _) = columns.into_iter().unzip();
        Self { schema: Arc::new(Schema::new(fields)), origins, boxes }
    }

    /// Returns whether a column shows anything of an object but its id.
    pub fn shows_objects(&self) -> bool {
        self.origins.iter().any(|origin| matches!(origin, Origin::Object(..)))
    }

    /// Passes the rows of a chunk to `consume` as one batch, or as several if they have megabytes
    /// of text or shapes.
    pub fn encode(
        &self,
        chunk: &Chunk<'_>,
        consume: impl Fn(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let mut start = 0;
        while start < chunk.len() {
            let batch = self.batch_from(start, chunk)?;
            start += batch.num_rows();
            consume(batch)?;
        }
        Ok(())
    }

    /// Makes the batch that begins at the row `start`.
    fn batch_from(&self, start: usize, chunk: &Chunk<'_>) -> Result<RecordBatch> {
        let columns = self.schema.fields().iter().zip(&self.origins);
        let mut builders = Vec::from_iter(
            columns.map(|(field, &origin)| (self.builder(origin, field, chunk), field)),
        );
        let (mut end, mut bytes) = (if self.shows_objects() { start } else { chunk.len() }, 0);
        while end < chunk.len() && bytes < MAX_BATCH_BYTES {
            for (builder, field) in &mut builders {
                bytes += builder.push(chunk, field, end)?;
            }
            end += 1;
        }
        let arrays = builders.into_iter().map(|(it, _)| it.finish(chunk, start..end));
        RecordBatch::try_new(self.schema.clone(), arrays.collect::<Result<_>>()?)
            .map_err(Error::other)
    }

    fn builder<'a>(&self, origin: Origin, field: &Field, chunk: &Chunk<'a>) -> ColumnBuilder<'a> {
        let nulls = || new_null_array(field.data_type(), chunk.len());
        ColumnBuilder::Ready(match origin {
            Origin::Ids(side) => {
                chunk.ids[side as usize].clone().map_or_else(nulls, |ids| Arc::new(ids))
            }
            Origin::Distance if chunk.distances.is_empty() => nulls(),
            Origin::Distance => Arc::new(Float64Array::from(chunk.distances.to_vec())),
            Origin::Aggregate(position) => chunk.aggregates[position].clone(),
            Origin::Object(side, _) if chunk.ids[side as usize].is_none() => nulls(),
            Origin::Object(side, content) => {
                let objects = chunk.objects[side as usize];
                return match (content, objects.values(), objects) {
                    (Content::Field(it), Some(values), _)
                        if *field.data_type() == DataType::Utf8 =>
                    {
                        ColumnBuilder::Text(side, values, it, StringBuilder::new())
                    }
                    (Content::Field(it), Some(values), _) => ColumnBuilder::Typed(side, values, it),
                    (.., Objects::Indexed(it, _)) => ColumnBuilder::Stored(
                        side,
                        ObjectArrays::new(&it.index, [content], self.boxes),
                    ),
                    (.., Objects::Batch(it)) => {
                        ColumnBuilder::Shapes(side, &it.rows, BinaryBuilder::new())
                    }
                };
            }
        })
    }
}

impl ColumnBuilder<'_> {
    /// Appends the row at a position in the chunk, and returns the size of its shape or its text.
    #[inline]
    fn push(&mut self, chunk: &Chunk<'_>, field: &Field, position: usize) -> Result<usize> {
        let row = |side: Side| chunk.rows[side as usize][position];
        let checked = |bytes: usize| match bytes {
            ..=MAX_VALUE_BYTES => Ok(bytes),
            _ => Err(Error::malformed(format!(
                "the column {} has a value of over 1 GiB",
                field.name()
            ))),
        };
        match self {
            Self::Ready(_) | Self::Typed(..) => Ok(0),
            Self::Stored(side, arrays) => arrays.push(row(*side)),
            Self::Shapes(side, rows, builder) => {
                let shape = rows.shape(row(*side) as usize);
                let wkb = shape.to_wkb();
                checked(wkb.len()).inspect(|_| builder.append_value(&wkb))
            }
            Self::Text(side, values, field, builder) => {
                let text = values.text(*field, row(*side) as usize)?;
                checked(text.as_deref().map_or(0, str::len))
                    .inspect(|_| builder.append_option(text))
            }
        }
    }

    fn finish(self, chunk: &Chunk<'_>, positions: Range<usize>) -> Result<ArrayRef> {
        match self {
            Self::Ready(array) => Ok(array.slice(positions.start, positions.len())),
            Self::Stored(_, arrays) => Ok(arrays.finish()?.remove(0)),
            Self::Shapes(.., mut builder) => Ok(Arc::new(builder.finish())),
            Self::Text(.., mut builder) => Ok(Arc::new(builder.finish())),
            Self::Typed(side, values, number) => {
                let rows = chunk.rows[side as usize][positions].iter().map(|&row| row as usize);
                values.array(number, rows)
            }
        }
    }
}
