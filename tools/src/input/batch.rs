//! Some rows of a file, in the same form whatever its format.

use std::borrow::Cow;

use twolayer::{Shape, payload_of};

use super::numbers::whole_number;

/// The rows of a batch, where a format does not go by bytes.
pub const BATCH_ROWS: usize = 4096;
/// It has fewer if they took this many bytes in the file.
pub const BATCH_BYTES: usize = 256 << 10;

pub enum Row {
    /// xmin, ymin, xmax and ymax, not yet checked.
    Sides([f64; 4]),
    /// It may be empty.
    Shape(Box<Shape>),
    NoGeometry,
    Bad(Option<Field>, String),
}

impl Row {
    /// A fault of the geometry.
    pub fn bad(cause: impl Into<String>) -> Self {
        Self::Bad(Some(Field::Side(0)), cause.into())
    }

    pub fn of_shape(shape: twolayer::Result<Shape>) -> Self {
        shape.map_or_else(|error| Self::bad(error.to_string()), |shape| Self::Shape(shape.into()))
    }
}

#[derive(Clone, Copy)]
pub enum Field {
    Id,
    /// 0 for xmin, and so on. A shape is all four.
    Side(usize),
}

/// The columns that are to be read, besides the geometry.
#[derive(Clone, Default, PartialEq)]
pub struct Wanted {
    pub id: Option<usize>,
    /// The column of each field, if the file has one.
    pub kept: Vec<Option<usize>>,
    /// Whether further columns would be kept, in a format where later rows can bring them.
    pub seeks_more: bool,
}

impl Wanted {
    pub fn has(&self, column: usize) -> bool {
        self.id == Some(column) || self.kept.contains(&Some(column))
    }
}

/// The values of a row that names its own columns, in any order.
pub struct Values<T>(Vec<(usize, T)>);

impl<T: Copy> Values<T> {
    pub fn new(mut values: Vec<(usize, T)>) -> Self {
        values.sort_by_key(|it| it.0);
        Self(values)
    }

    /// The first that was given for a column.
    pub fn of(&self, column: usize) -> Option<T> {
        let found = self.0.get(self.0.partition_point(|it| it.0 < column))?;
        (found.0 == column).then_some(found.1)
    }
}

#[derive(Default)]
pub struct Batch {
    pub rows: Vec<Row>,
    /// A number for each row, from which its format can tell where it is.
    pub places: Vec<u64>,
    /// One for each row, or none if they are not wanted.
    pub ids: Vec<Result<u64, String>>,
    pub payloads: Vec<Vec<u8>>,
}

impl Batch {
    /// Adds a row. `value` gives the text in one of its columns, unless that is null.
    #[inline]
    pub fn push<'a>(
        &mut self,
        row: Row,
        place: u64,
        wanted: &Wanted,
        mut value: impl FnMut(usize) -> Option<Cow<'a, str>>,
    ) {
        if let Some(column) = wanted.id {
            self.ids.push(whole_number(value(column).unwrap_or_default().as_bytes().trim_ascii()));
        }
        if !wanted.kept.is_empty() {
            // A row that gives no object may be far shorter than the list of fields.
            let is_object = matches!(row, Row::Sides(_) | Row::Shape(_));
            let kept = if is_object { &wanted.kept[..] } else { &[] };
            let mut values: Vec<_> = kept.iter().map(|&column| value(column?)).collect();
            while values.pop_if(|value| value.is_none()).is_some() {}
            self.payloads.push(payload_of(values.iter().map(Option::as_deref)));
        }
        self.rows.push(row);
        self.places.push(place);
    }
}

/// The place of a row in a format that has no lines. It counts from 0, as row numbers do.
pub fn feature(number: u64, _: Option<Field>) -> String {
    format!("feature {number}")
}

/// Bytes that are no text, as text.
pub fn hexadecimal(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])).collect()
}
