//! [`IndexTable`], which presents the objects of an index as Arrow record batches.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use twolayer::Index;

use super::objects::{MAX_BATCH_BYTES, MAX_BATCH_ROWS, ObjectArrays};
use crate::error::{Error, Result};
use crate::output::columns::{Content, GEOMETRY, ObjectColumn, find_content, no_such_column};

const ID: &str = "id";

/// The objects of an index as a table, whose columns are `id`, some attributes and fields, and
/// `geometry`.
///
/// The ids are `UInt64`, attributes have [their types](super::data_type_of), fields are `Utf8`, and
/// the geometry is [GeoArrow WKB](super::wkb_field). An attribute or a field that is called `id` or
/// `geometry` gets the suffix `_kept`. Creating a table reads nothing from the index.
///
/// ```
/// use twolayer::{Builder, payload_of};
/// use twolayer_io::output::IndexTable;
///
/// let mut builder = Builder::in_memory("towns").fields(["name"]);
/// builder.add_with(1, (7.42, 43.73), &payload_of([Some("Monaco")]))?;
/// let towns = builder.into_index()?;
///
/// let rows = towns.search((7.42, 43.73)).rows()?;
/// for batch in IndexTable::new(&towns, None)?.batches(&rows) {
///     assert_eq!(batch?.schema().field(1).name(), "name");
/// }
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct IndexTable {
    index: Index,
    /// What the columns after the id show.
    contents: Vec<Content>,
    schema: SchemaRef,
}

impl IndexTable {
    /// Creates the table that has the named attributes and fields, or all of them for `None`.
    ///
    /// A name is matched exactly, or else in any case. The names of the id and of the shape are
    /// passed over, unless the index has such a column.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] if the index has no column with one of the names.
    pub fn new(index: &Index, columns: Option<&[String]>) -> Result<Self> {
        let find = |name: &String| match find_content(index, name) {
            Some(Content::Shape) => None,
            None if name == ID => None,
            content => Some(content.ok_or_else(|| no_such_column(name, [index]))),
        };
        let mut contents: Vec<Content> = match columns {
            Some(names) => names.iter().filter_map(find).collect::<Result<_>>()?,
            None => Content::stored_in(index).map(|(content, _)| content).collect(),
        };
        let mut fields = vec![Field::new(ID, DataType::UInt64, false)];
        for &content in &contents {
            let mut column = ObjectColumn::new(index, 0, content, GEOMETRY);
            column.avoid(|name| name == GEOMETRY || fields.iter().any(|it| it.name() == name));
            fields.push(content.field(&column.name, index));
        }
        contents.push(Content::Shape);
        fields.push(Content::Shape.field(GEOMETRY, index));
        Ok(Self { index: index.clone(), contents, schema: Arc::new(Schema::new(fields)) })
    }

    /// Leaves out the column `geometry`.
    #[must_use]
    pub fn without_geometry(mut self) -> Self {
        self.contents.retain(|&content| content != Content::Shape);
        self.schema = Arc::new(Schema::new(&self.schema.fields()[..=self.contents.len()]));
        self
    }

    /// Returns the schema of every batch.
    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// Reads as many of the leading `rows` as fit one batch, which is up to 65,536 of them or about
    /// 8 MiB, and at least one. The rows are [row numbers](twolayer::Object::row) of the index.
    ///
    /// # Errors
    /// [`Error::Index`] if the index is damaged, or has no such row. [`Error::Other`] if a field is
    /// read from a payload that does not consist of field values.
    pub fn batch(&self, rows: &[u64]) -> Result<RecordBatch> {
        let mut arrays = ObjectArrays::new(&self.index, self.contents.iter().copied(), false);
        let (mut len, mut bytes) = (0, 0);
        while len < rows.len().min(MAX_BATCH_ROWS) && bytes < MAX_BATCH_BYTES {
            bytes += arrays.push(rows[len])?;
            len += 1;
        }
        let ids: ArrayRef = Arc::new(UInt64Array::from(self.index.ids_at(&rows[..len])?));
        let columns = [ids].into_iter().chain(arrays.finish()?).collect();
        RecordBatch::try_new(self.schema.clone(), columns).map_err(Error::other)
    }

    /// Returns the [batches](Self::batch) of all of `rows`, in order. Each is read when it is asked
    /// for, and an error is the last item.
    pub fn batches(&self, mut rows: &[u64]) -> impl Iterator<Item = Result<RecordBatch>> {
        std::iter::from_fn(move || {
            let batch = (!rows.is_empty()).then(|| self.batch(rows))?;
            rows = batch.as_ref().map_or(&[], |batch| &rows[batch.num_rows()..]);
            Some(batch)
        })
    }
}
