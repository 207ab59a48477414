//! Rows as a format reader decodes them, before any rule has been applied.

use twolayer::Shape;

use crate::location::Place;
use crate::message::Message;
use crate::rules::ids::id_from_value;
use crate::table::{Column, Value};

/// The maximum number of rows in a batch, for binary formats. Text is split by bytes alone.
pub(crate) const BATCH_ROWS: usize = 4096;
/// A batch ends once its rows take about this many bytes in the file. The bytes and the decoded
/// rows then fit in one core's cache.
pub(crate) const BATCH_BYTES: usize = 256 << 10;

/// The geometry of a decoded row, or the reason why it has none.
pub(crate) enum Row {
    /// xmin, ymin, xmax and ymax, not yet validated.
    BBox([f64; 4]),
    /// A shape, which may be empty.
    Shape(Box<Shape>),
    NoGeometry,
    /// An invalid row: the part at fault, if only one is, and the cause.
    Bad(Option<RowPart>, Message),
}

impl Row {
    pub fn bad_geometry(cause: impl Into<Message>) -> Self {
        Self::Bad(Some(RowPart::GEOMETRY), cause.into())
    }
}

/// The part of a row that an error concerns. The format reader maps it to a column.
#[derive(Clone, Copy)]
pub(crate) enum RowPart {
    Id,
    /// 0 to 3 for xmin, ymin, xmax and ymax. For a shape, all four are the same column.
    Coordinate(usize),
}

impl RowPart {
    pub const GEOMETRY: Self = Self::Coordinate(0);
}

/// The columns that a format reader must decode, in addition to the geometry.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Projection {
    /// The column of ids, unless the rows are numbered.
    pub id: Option<usize>,
    /// For each field, the file's column that fills it, if there is one.
    pub fields: Vec<Option<usize>>,
    /// Whether the reader should report columns that first appear in later rows, as in GeoJSON.
    pub wants_new_columns: bool,
}

impl Projection {
    pub fn contains(&self, column: usize) -> bool {
        self.id == Some(column) || self.fields.contains(&Some(column))
    }

    pub fn is_empty(&self) -> bool {
        self.id.is_none() && self.fields.is_empty()
    }
}

/// Consecutive rows of one file.
#[derive(Default)]
pub(crate) struct RawBatch {
    pub rows: Vec<Row>,
    /// The position of each row in the file: a line or a feature number, depending on the format.
    pub positions: Vec<u64>,
    /// The id of each row, or the reason why it is invalid. It is empty if rows are numbered.
    pub ids: Vec<Result<u64, Message>>,
    /// The values of each field. It is empty until a row with a geometry has been added.
    pub columns: Vec<Column>,
}

impl RawBatch {
    /// Appends a row. `value` returns the row's value in a column of the file, or `None` for null.
    #[inline]
    pub fn push<'a>(
        &mut self,
        row: Row,
        position: u64,
        projection: &Projection,
        mut value: impl FnMut(usize) -> Option<Value<'a>>,
    ) {
        if let Some(column) = projection.id {
            self.ids.push(id_from_value(value(column)));
        }
        // The values of other rows are never used. Skipping them also keeps many short, invalid
        // rows under a very wide header from taking quadratic time.
        if !projection.fields.is_empty() && matches!(row, Row::BBox(_) | Row::Shape(_)) {
            self.columns.resize_with(projection.fields.len(), Column::default);
            for (column, source) in self.columns.iter_mut().zip(&projection.fields) {
                if let Some(value) = source.and_then(&mut value) {
                    column.push(self.rows.len(), value);
                }
            }
        }
        self.rows.push(row);
        self.positions.push(position);
    }
}

/// Converts a row's position to a place, for formats that number their features.
pub(crate) fn feature_place(number: u64, _: Option<RowPart>) -> Place {
    Place::Feature(number)
}
