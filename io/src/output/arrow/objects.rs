//! Reading the attributes, fields and shapes of an index's objects into Arrow arrays.

use arrow_array::types::GenericBinaryType;
use arrow_array::{ArrayRef, UInt32Array};
use arrow_buffer::NullBufferBuilder;
use arrow_schema::{DataType, Field};
use arrow_select::take::take;
use twolayer::{AttributeType, Column, Index, Object, Value};

use super::arrays::{array_of, bytes};
use super::fields::{attribute_field, wkb_field};
use crate::error::{Error, Result};
use crate::output::columns::Content;
use crate::output::object::{ShownObject, field_values};

/// The most rows of a record batch that is read from an index.
pub(crate) const MAX_BATCH_ROWS: usize = 1 << 16;
/// A record batch ends with the row at which its values take this many bytes. No stored value exceeds
/// 1 GiB, so a batch always fits Arrow's 32-bit offsets.
pub(crate) const MAX_BATCH_BYTES: usize = 8 << 20;

impl Content {
    /// Returns the field of a column called `name` that shows this content of `index`.
    pub(crate) fn field(self, name: &str, index: &Index) -> Field {
        match self {
            Self::Attribute(number) => attribute_field(name, &index.attributes()[number].kind),
            Self::Field(_) => Field::new(name, DataType::Utf8, true),
            Self::Shape => wkb_field(name, index.crs()),
        }
    }
}

/// Some columns of one record batch, to which objects of an index are added one at a time.
///
/// Text, bytes and shapes are copied as each object is added, so that the caller can end the batch
/// when it is large enough. Values of a fixed size are read in bulk at the end.
pub(crate) struct ObjectArrays<'a> {
    index: &'a Index,
    boxes: bool,
    columns: Vec<PendingColumn>,
    /// The bytes of each row in the columns that are read in bulk.
    fixed_bytes: usize,
    /// Whether any column is not read in bulk.
    reads_objects: bool,
    has_fields: bool,
    /// The row numbers of the objects.
    rows: Vec<u64>,
    /// Whether each row of the batch has an object.
    validity: NullBufferBuilder,
}

enum PendingColumn {
    FixedSize(usize),
    VariableSize(usize, Column),
    Field(usize, Column),
    Shapes { offsets: Vec<i64>, wkb: Vec<u8> },
}

impl<'a> ObjectArrays<'a> {
    /// Starts a column for each of `contents`. With `boxes`, a shape is replaced by its bounding box.
    pub fn new(index: &'a Index, contents: impl IntoIterator<Item = Content>, boxes: bool) -> Self {
        let columns = Vec::from_iter(contents.into_iter().map(|content| match content {
            Content::Attribute(number) => match &index.attributes()[number].kind {
                kind @ (AttributeType::Text | AttributeType::Bytes) => {
                    PendingColumn::VariableSize(number, Column::new(kind.clone()))
                }
                _ => PendingColumn::FixedSize(number),
            },
            Content::Field(field) => PendingColumn::Field(field, Column::new(AttributeType::Text)),
            Content::Shape => PendingColumn::Shapes { offsets: vec![0], wkb: Vec::new() },
        }));
        Self {
            index,
            boxes,
            fixed_bytes: columns.len() * size_of::<u64>(),
            reads_objects: columns.iter().any(|it| !matches!(it, PendingColumn::FixedSize(_))),
            has_fields: columns.iter().any(|it| matches!(it, PendingColumn::Field(..))),
            columns,
            rows: Vec::new(),
            validity: NullBufferBuilder::new(0),
        }
    }

    /// Adds the object that has this row number, or a row of nulls for `None`. Returns roughly how
    /// many bytes that added.
    #[inline]
    pub fn push(&mut self, row: Option<u64>) -> Result<usize> {
        self.rows.extend(row);
        self.validity.append(row.is_some());
        if !self.reads_objects {
            return Ok(self.fixed_bytes);
        }
        let object = row.map(|row| self.index.object_at(row)).transpose()?;
        Ok(self.fixed_bytes + self.copy(object)?)
    }

    /// Copies the text, the bytes and the shape of an object, and returns their size.
    fn copy(&mut self, object: Option<Object<'_>>) -> Result<usize> {
        let fields = object.filter(|_| self.has_fields).map(field_values).transpose()?;
        let mut size = 0;
        for column in &mut self.columns {
            size += match column {
                PendingColumn::FixedSize(_) => 0,
                PendingColumn::VariableSize(number, values) => {
                    let value = object.map(|object| object.attribute(*number)).transpose()?;
                    push_value(values, value.unwrap_or_default())?
                }
                PendingColumn::Field(field, values) => {
                    push_value(values, fields.as_ref().and_then(|it| *it.get(*field)?).into())?
                }
                PendingColumn::Shapes { offsets, wkb } => {
                    let start = wkb.len();
                    if let Some(object) = object {
                        object.shown_shape(self.boxes)?.write_wkb(wkb);
                    }
                    offsets.push(wkb.len() as i64);
                    wkb.len() - start
                }
            };
        }
        Ok(size)
    }

    /// Returns an array for each column.
    pub fn finish(mut self) -> Result<Vec<ArrayRef>> {
        let nulls = self.validity.finish();
        // The position of each row's object among `rows`, if some rows have none.
        let positions = nulls.as_ref().map(|nulls| {
            let mut positions = 0..;
            let position = |has_object: bool| has_object.then(|| positions.next()).flatten();
            UInt32Array::from_iter(nulls.iter().map(position))
        });
        let finish = |column| match column {
            PendingColumn::FixedSize(number) => {
                let name = &self.index.attributes()[number].name;
                let values = array_of(self.index.column_at(name, &self.rows)?)?;
                match &positions {
                    Some(positions) => take(&values, positions, None).map_err(Error::other),
                    None => Ok(values),
                }
            }
            PendingColumn::VariableSize(_, values) | PendingColumn::Field(_, values) => {
                array_of(values)
            }
            PendingColumn::Shapes { offsets, wkb } => {
                bytes::<GenericBinaryType<i32>>(&offsets, wkb, nulls.clone())
            }
        };
        self.columns.into_iter().map(finish).collect()
    }
}

/// Adds text, bytes or a null to a column, and returns the size of the value.
fn push_value(column: &mut Column, value: Value<'_>) -> Result<usize> {
    column.push(value)?;
    Ok(match value {
        Value::Text(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        _ => 0,
    })
}
