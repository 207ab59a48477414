//! Rows as a format reader decodes them, before any rule has been applied.

use twolayer::Shape;

use crate::location::Place;
use crate::message::Message;
use crate::rules::ids::{id_from_value, is_text_id, lost_text, rounding_warning};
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

    /// Returns xmin, ymin, xmax and ymax, if the row has a geometry that is not empty.
    pub fn bbox(&self) -> Option<[f64; 4]> {
        match self {
            &Self::BBox(bbox) => Some(bbox),
            Self::Shape(shape) => shape.rect().map(Into::into),
            Self::NoGeometry | Self::Bad(..) => None,
        }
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
    /// Whether the caller named that column, so that any spelling of a whole number is an id.
    pub is_id_named: bool,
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

/// Why a cell of the id column is not an id.
pub(crate) struct BadId {
    pub cause: Message,
    /// Whether the cell is a code such as `12N`, which suggests that the whole column is text.
    pub is_text: bool,
}

/// Consecutive rows of one file.
#[derive(Default)]
pub(crate) struct RawBatch {
    pub rows: Vec<Row>,
    /// The position of each row in the file: a line or a feature number, depending on the format.
    pub positions: Vec<u64>,
    /// The id of each row, or the reason why it is invalid. It is empty if rows are numbered.
    pub ids: Vec<Result<u64, BadId>>,
    /// The text of the first id that says more than its number, such as `007`, and that number.
    pub padded_id: Option<(String, u64)>,
    /// A warning about the first id that is a float large enough to have been rounded.
    pub rounded_id: Option<Message>,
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
            self.push_id(value(column).as_ref(), projection.is_id_named, &row);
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

    /// Makes the id of the last row invalid, unless it is so already.
    pub fn refuse_last_id(&mut self, cause: Message) {
        if let Some(id @ Ok(_)) = self.ids.last_mut() {
            *id = Err(BadId { cause, is_text: false });
        }
    }

    #[inline]
    fn push_id(&mut self, value: Option<&Value<'_>>, is_named: bool, row: &Row) {
        let id = id_from_value(value, is_named);
        if let (None, Ok(id), Row::BBox(_) | Row::Shape(_)) = (&self.padded_id, &id, row)
            && let Some(text) = value.and_then(|value| lost_text(value, is_named))
        {
            self.padded_id = Some((text.to_owned(), *id));
        }
        if let (None, &Ok(id), Some(bits)) =
            (&self.rounded_id, &id, value.and_then(Value::float_precision))
        {
            self.rounded_id = rounding_warning(id, bits);
        }
        self.ids.push(id.map_err(|cause| BadId { cause, is_text: value.is_some_and(is_text_id) }));
    }
}

/// Converts a row's position to a place, for formats that number their features.
pub(crate) fn feature_place(number: u64, _: Option<RowPart>) -> Place {
    Place::Feature(number)
}

/// Returns the part at fault and the cause for a box that the engine has refused. For a point, the
/// cause speaks of x and y and not of sides.
#[cold]
pub(super) fn invalid_box(
    bbox: [f64; 4],
    error: twolayer::Error,
    has_box_columns: bool,
) -> (Option<RowPart>, Message) {
    let twolayer::Error::InvalidRect(fault) = error else {
        return (None, error.to_string().into());
    };
    let (bits, cause) = (bbox.map(f64::to_bits), fault.to_string());
    let is_point = bits[..2] == bits[2..] && !has_box_columns;
    let cause = if is_point { cause.replacen("min ", " ", 1) } else { cause };
    (Some(RowPart::Coordinate(fault.side())), cause.into())
}
