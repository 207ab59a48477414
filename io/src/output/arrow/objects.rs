//! Reading the attributes, fields and shapes of an index's objects into Arrow arrays.

use arrow_array::ArrayRef;
use arrow_array::types::GenericBinaryType;
use arrow_schema::{DataType, Field};
use twolayer::{AttributeType, Column, Index, Object, Shape, Value};

use super::arrays::{array_of, bytes};
use super::fields::{attribute_field, wkb_field};
use crate::error::Result;
use crate::output::columns::Content;
use crate::output::object::field_values;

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
/// when it is large enough. Values of a fixed size, points and boxes are read in bulk at the end.
pub(crate) struct ObjectArrays<'a> {
    index: &'a Index,
    columns: Vec<PendingColumn>,
    /// The bytes of each row in the columns that are read in bulk.
    fixed_bytes: usize,
    /// Whether any column is not read in bulk.
    reads_objects: bool,
    has_fields: bool,
    /// The row numbers of the objects.
    rows: Vec<u64>,
}

enum PendingColumn {
    FixedSize(usize),
    VariableSize(usize, Column),
    Field(usize, Column),
    /// The shapes of objects that are all points or boxes, or that are shown as their boxes.
    Boxes,
    Shapes {
        offsets: Vec<i64>,
        wkb: Vec<u8>,
    },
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
            Content::Shape if boxes || !index.has_shapes() => PendingColumn::Boxes,
            Content::Shape => PendingColumn::Shapes { offsets: vec![0], wkb: Vec::new() },
        }));
        Self {
            index,
            fixed_bytes: columns.len() * size_of::<u64>(),
            reads_objects: columns
                .iter()
                .any(|it| !matches!(it, PendingColumn::FixedSize(_) | PendingColumn::Boxes)),
            has_fields: columns.iter().any(|it| matches!(it, PendingColumn::Field(..))),
            columns,
            rows: Vec::new(),
        }
    }

    /// Adds the object that has this row number, and returns roughly how many bytes that added.
    #[inline]
    pub fn push(&mut self, row: u64) -> Result<usize> {
        self.rows.push(row);
        let copied = if self.reads_objects { self.copy(self.index.object_at(row)?)? } else { 0 };
        Ok(self.fixed_bytes + copied)
    }

    /// Copies the text, the bytes and the shape of an object, and returns their size.
    fn copy(&mut self, object: Object<'_>) -> Result<usize> {
        let fields = if self.has_fields { field_values(object)? } else { Vec::new() };
        let mut size = 0;
        for column in &mut self.columns {
            size += match column {
                PendingColumn::FixedSize(_) | PendingColumn::Boxes => 0,
                PendingColumn::VariableSize(number, values) => {
                    push_value(values, object.attribute(*number)?)?
                }
                PendingColumn::Field(field, values) => {
                    push_value(values, fields.get(*field).copied().flatten().into())?
                }
                PendingColumn::Shapes { offsets, wkb } => {
                    let start = wkb.len();
                    object.shape()?.write_wkb(wkb);
                    offsets.push(wkb.len() as i64);
                    wkb.len() - start
                }
            };
        }
        Ok(size)
    }

    /// Returns an array for each column.
    pub fn finish(self) -> Result<Vec<ArrayRef>> {
        let finish = |column| match column {
            PendingColumn::FixedSize(number) => {
                array_of(self.index.column_at(&self.index.attributes()[number].name, &self.rows)?)
            }
            PendingColumn::VariableSize(_, values) | PendingColumn::Field(_, values) => {
                array_of(values)
            }
            PendingColumn::Boxes => boxes_as_wkb(self.index, &self.rows),
            PendingColumn::Shapes { offsets, wkb } => {
                bytes::<GenericBinaryType<i32>>(&offsets, wkb, None)
            }
        };
        self.columns.into_iter().map(finish).collect()
    }
}

/// Returns the bounding boxes of objects as WKB.
fn boxes_as_wkb(index: &Index, rows: &[u64]) -> Result<ArrayRef> {
    const POINT_BYTES: usize = 21;
    let mut wkb = Vec::with_capacity(rows.len() * POINT_BYTES);
    let ends = index.rects_at(rows)?.into_iter().map(|rect| {
        Shape::from(rect).write_wkb(&mut wkb);
        wkb.len() as i64
    });
    let offsets = Vec::from_iter([0].into_iter().chain(ends));
    bytes::<GenericBinaryType<i32>>(&offsets, wkb, None)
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
