//! Rows as a format reader decodes them, before any rule has been applied.

use twolayer::AttributeType;

use super::projection::Projection;
use super::raw_ids::RawIds;
use super::raw_rows::{Row, RowPart, Rows};
use super::raw_values::RawValues;
use crate::location::Place;
use crate::message::Message;
use crate::table::{Column, Value};

/// The maximum number of rows in a batch, for binary formats. Text is split by bytes alone.
pub(crate) const BATCH_ROWS: usize = 4096;
/// A batch ends once its rows take about this many bytes in the file. The bytes and the decoded
/// rows then fit in one core's cache.
pub(crate) const BATCH_BYTES: usize = 256 << 10;

/// The position of each row of a batch in its file: a line or a feature number, by the format.
///
/// An entry is a row's place in the batch, and how far its position is ahead of that. It holds
/// until the next entry, so rows that follow one another need only one.
#[derive(Default)]
pub(super) struct Positions(Vec<(usize, u64)>);

impl Positions {
    #[inline]
    fn push(&mut self, row: usize, position: u64) {
        let lead = position.wrapping_sub(row as u64);
        if self.0.last().is_none_or(|last| last.1 != lead) {
            self.0.push((row, lead));
        }
    }

    pub fn get(&self, row: usize) -> u64 {
        let earlier = &self.0[..self.0.partition_point(|entry| entry.0 <= row)];
        earlier.last().map_or(0, |entry| entry.1).wrapping_add(row as u64)
    }
}

/// Consecutive rows of one file.
#[derive(Default)]
pub(crate) struct RawBatch {
    pub rows: Rows,
    pub(super) positions: Positions,
    /// It is empty if rows are numbered.
    pub ids: RawIds,
    pub columns: RawColumns,
}

/// The values of a batch's rows, other than their geometries and ids.
#[derive(Default)]
pub(crate) struct RawColumns {
    /// The values of each field. It is empty until a row with a geometry has been added.
    pub fields: Vec<Column>,
    pub attributes: RawValues,
}

impl RawBatch {
    /// Starts a batch from rows with consecutive positions, which have no values yet.
    pub fn new(rows: Rows, first_position: u64) -> Self {
        Self { rows, positions: Positions(vec![(0, first_position)]), ..Self::default() }
    }

    /// Appends a row. `value` returns the row's value in a column of the file, or `None` for null.
    #[inline(always)]
    pub fn push<'a>(
        &mut self,
        row: Row,
        position: u64,
        projection: &Projection,
        mut value: impl FnMut(usize) -> Option<Value<'a>>,
    ) {
        if let Some(column) = projection.id {
            self.ids.push(value(column).as_ref(), projection.is_id_named, row.has_geometry());
        }
        if !projection.fields.is_empty() && row.has_geometry() {
            push_fields(&mut self.columns.fields, self.rows.len(), projection, &mut value);
        }
        if projection.has_attributes() {
            self.columns.attributes.push(self.rows.len(), row.has_geometry(), projection, value);
        }
        self.positions.push(self.rows.len(), position);
        self.rows.push(row);
    }

    /// Gives the `count` rows of a [`new`](Self::new) batch their ids and fields. `value` returns
    /// that of a row in a column of the file. It is not asked for the ids if they are `known_ids`.
    pub fn add_values<'a>(
        &mut self,
        count: usize,
        known_ids: Option<Vec<u64>>,
        projection: &Projection,
        value: impl Fn(usize, usize) -> Option<Value<'a>>,
    ) {
        let id_column = projection.id.filter(|_| known_ids.is_none());
        self.ids.numbers = known_ids.unwrap_or_default();
        if id_column.is_none() && projection.fields.is_empty() && projection.examined.is_empty() {
            return;
        }
        let mut others = self.rows.others.iter().peekable();
        for row in 0..count {
            let has_geometry =
                others.next_if(|it| it.0 == row).is_none_or(|it| it.1.has_geometry());
            if let Some(column) = id_column {
                self.ids.push(value(row, column).as_ref(), projection.is_id_named, has_geometry);
            }
            if has_geometry {
                push_fields(&mut self.columns.fields, row, projection, |column| value(row, column));
                self.columns.attributes.examine(projection, |column| value(row, column));
            }
        }
    }

    /// Gives the `count` rows of a [`new`](Self::new) batch their attributes. `whole` returns a
    /// column of the file with a given type, if it can do so faster than `value` would one by one.
    pub fn add_attributes<'a>(
        &mut self,
        count: usize,
        projection: &Projection,
        whole: impl Fn(usize, &AttributeType) -> Option<twolayer::Column>,
        value: impl Fn(usize, usize) -> Option<Value<'a>>,
    ) {
        for source in &projection.attributes {
            let values = (0..count).map(|row| value(row, source.column?));
            match source.column.and_then(|column| whole(column, &source.attribute.kind)) {
                Some(column) => self.columns.attributes.push_column(column),
                None => self.columns.attributes.convert_column(source, values),
            }
        }
    }
}

/// Stores the values of a row that has a geometry. Those of other rows are never used, and skipping
/// them keeps many short, invalid rows under a very wide header from taking quadratic time.
#[inline]
fn push_fields<'a>(
    columns: &mut Vec<Column>,
    row: usize,
    projection: &Projection,
    mut value: impl FnMut(usize) -> Option<Value<'a>>,
) {
    columns.resize_with(projection.fields.len(), Column::default);
    for (column, source) in columns.iter_mut().zip(&projection.fields) {
        if let Some(value) = source.and_then(&mut value) {
            column.push(row, value);
        }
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
