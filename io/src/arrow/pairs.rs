//! Converts the pairs of a join to Arrow record batches.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, StringBuilder};
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, UInt64Array, new_null_array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use arrow_select::interleave::interleave;

use crate::error::{Error, Result};
use crate::join::{Chunk, Column, Header, Side};
use crate::output::wkb_field;

/// A batch ends at the first pair with which its text and geometries take this many bytes.
const MAX_BYTES: usize = 4 << 20;
/// The longest value that is sure to fit the 32-bit offsets of its batch.
const MAX_VALUE_BYTES: usize = 1 << 30;

/// Converts each [`Chunk`] of a join to small record batches, which all have one schema.
///
/// | Column | Type |
/// |---|---|
/// | `left`, `right` | `UInt64` |
/// | `distance` | `Float64` |
/// | A shape | GeoArrow WKB, with the CRS of its side |
/// | Text, or a column of unknown type | `Utf8` |
/// | Any other column | Its [own type](Column::data_type) |
///
/// Set [`JoinOptions::typed`](crate::join::JoinOptions::typed), or the columns of an input that the
/// join indexes will be text. A [`Coalescer`](crate::output::Coalescer) merges the batches into large ones.
///
/// ```
/// use std::ops::ControlFlow::Continue;
/// use twolayer::{Builder, Rect};
/// use twolayer_io::arrow::PairEncoder;
/// use twolayer_io::join::{Join, JoinOptions};
///
/// let mut builder = Builder::in_memory("plots");
/// builder.add(7, Rect::new(0.0, 0.0, 2.0, 2.0)?)?;
/// builder.add(8, Rect::new(1.0, 1.0, 3.0, 3.0)?)?;
/// let mut join = Join::self_join(builder.into_index()?, JoinOptions::default())?;
/// let encoder = PairEncoder::new(&join.prepare()?);
/// join.visit(|chunk| {
///     for batch in encoder.encode(chunk) {
///         assert_eq!(batch?.num_rows(), 1);
///     }
///     Ok(Continue(()))
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PairEncoder {
    header: Header,
    schema: SchemaRef,
}

/// The values of one of a header's columns, while a batch is being made.
enum Values {
    Shapes(BinaryBuilder),
    Text(usize, StringBuilder),
    /// These are copied in bulk, once the rows of the batch are known.
    Typed(usize),
}

impl Values {
    fn new(column: &Column) -> Self {
        match (column.field, &column.data_type) {
            (None, _) => Self::Shapes(BinaryBuilder::new()),
            (Some(field), DataType::Null | DataType::Utf8 | DataType::LargeUtf8) => {
                Self::Text(field, StringBuilder::new())
            }
            (Some(field), _) => Self::Typed(field),
        }
    }

    /// Appends the shape or the text of one pair, and returns its size in bytes.
    fn push(&mut self, chunk: &Chunk<'_>, column: &Column, pair: usize) -> Result<usize> {
        match self {
            Self::Shapes(builder) => {
                let shape = chunk.shape(column.side, pair)?;
                let wkb = shape.to_wkb();
                builder.append_value(&wkb);
                Ok(wkb.len())
            }
            Self::Text(field, builder) => {
                let text = chunk.text(column.side, *field, pair)?;
                let bytes = text.as_deref().map_or(0, str::len);
                if bytes > MAX_VALUE_BYTES {
                    let cause = format!("the column {} has a value of over 1 GiB", column.name);
                    return Err(Error::malformed(cause));
                }
                builder.append_option(text);
                Ok(bytes)
            }
            Self::Typed(_) => Ok(0),
        }
    }

    fn finish(self, chunk: &Chunk<'_>, column: &Column, pairs: Range<usize>) -> Result<ArrayRef> {
        match self {
            Self::Shapes(mut builder) => Ok(Arc::new(builder.finish())),
            Self::Text(_, mut builder) => Ok(Arc::new(builder.finish())),
            Self::Typed(field) => {
                let (arrays, places) = chunk.arrays(column.side, field)?;
                let arrays = arrays.into_iter().map(|array| conform(array, column));
                let arrays = arrays.collect::<Result<Vec<_>>>()?;
                let arrays = Vec::from_iter(arrays.iter().map(|array| &**array));
                interleave(&arrays, &places[pairs]).map_err(Error::other)
            }
        }
    }
}

/// Returns an array of a column's values in the column's type, or fails if they have another.
fn conform(array: ArrayRef, Column { name, data_type, .. }: &Column) -> Result<ArrayRef> {
    match array.data_type() {
        found if found == data_type => Ok(array),
        DataType::Null => Ok(new_null_array(data_type, array.len())),
        found => Err(Error::schema(format!(
            "the column {name} starts as {data_type}, but later has values of the type {found}; \
             only a text format such as CSV can hold both"
        ))),
    }
}

impl PairEncoder {
    /// Chooses the schema for a join's result.
    pub fn new(header: &Header) -> Self {
        let ids = Side::BOTH.map(|side| Field::new(side.name(), DataType::UInt64, false));
        let distance =
            header.has_distance.then(|| Field::new("distance", DataType::Float64, false));
        let columns = header.columns.iter().map(|column| match Values::new(column) {
            Values::Shapes(_) => {
                wkb_field(&column.name, header.crs[column.side as usize].as_deref())
            }
            Values::Text(..) => Field::new(&column.name, DataType::Utf8, true),
            Values::Typed(_) => Field::new(&column.name, column.data_type.clone(), true),
        });
        let fields = Vec::from_iter(ids.into_iter().chain(distance).chain(columns));
        Self { header: header.clone(), schema: Arc::new(Schema::new(fields)) }
    }

    /// Returns an encoder whose batches have a geometry. If no column is a shape, it adds that of
    /// each left object, as the column `geometry`.
    #[must_use]
    pub fn with_geometry(&self) -> Self {
        let mut header = self.header.clone();
        if header.columns.iter().all(|column| column.field.is_some()) {
            let mut name = "geometry".to_owned();
            while self.schema.column_with_name(&name).is_some() {
                name.insert_str(0, "left_");
            }
            let (side, data_type) = (Side::Left, DataType::Null);
            header.columns.push(Column { name, side, field: None, data_type });
        }
        Self::new(&header)
    }

    /// Returns the schema of every batch.
    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// Returns the pairs of a chunk as one batch, or as several if they have megabytes of text or
    /// shapes. Each batch is made only when it is asked for.
    ///
    /// # Errors
    /// - [`Error::Schema`] if a file has a value that does not fit its column's type.
    /// - [`Error::Malformed`] for a text of more than 1 GiB.
    /// - Those of [`Chunk::text`].
    pub fn encode(&self, chunk: &Chunk<'_>) -> impl Iterator<Item = Result<RecordBatch>> {
        let ids = Side::BOTH.map(|side| Arc::new(UInt64Array::from(chunk.ids(side))) as ArrayRef);
        let distances = self.header.has_distance.then(|| Float64Array::from(chunk.distances()));
        let fixed = Vec::from_iter(ids.into_iter().chain(distances.map(|it| Arc::new(it) as _)));
        let mut start = 0;
        std::iter::from_fn(move || {
            let batch = (start < chunk.len()).then(|| self.batch_from(start, chunk, &fixed))?;
            start += batch.as_ref().map_or(chunk.len(), RecordBatch::num_rows);
            Some(batch)
        })
    }

    /// Makes the batch that begins at the pair `start`. `fixed` has the chunk's ids and distances.
    fn batch_from(
        &self,
        start: usize,
        chunk: &Chunk<'_>,
        fixed: &[ArrayRef],
    ) -> Result<RecordBatch> {
        let mut columns =
            Vec::from_iter(self.header.columns.iter().map(|it| (Values::new(it), it)));
        let (mut end, mut bytes) = (if columns.is_empty() { chunk.len() } else { start }, 0);
        while end < chunk.len() && bytes < MAX_BYTES {
            for (values, column) in &mut columns {
                bytes += values.push(chunk, column, end)?;
            }
            end += 1;
        }
        let fixed = fixed.iter().map(|array| Ok(array.slice(start, end - start)));
        let rest = columns.into_iter().map(|(values, it)| values.finish(chunk, it, start..end));
        let arrays = fixed.chain(rest).collect::<Result<_>>()?;
        RecordBatch::try_new(self.schema.clone(), arrays).map_err(Error::other)
    }
}
