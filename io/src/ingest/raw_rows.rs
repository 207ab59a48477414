//! The geometries of decoded rows, and a list of them that is compact for boxes and points.

use std::ops::Range;

use twolayer::{Rect, Shape};

use crate::message::Message;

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

    /// Returns whether the row's geometry is null or empty.
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::NoGeometry | Self::Shape(_)) && self.bbox().is_none()
    }

    /// Returns whether the row may become an object, and so needs its values.
    #[inline]
    pub(super) fn has_geometry(&self) -> bool {
        matches!(self, Self::BBox(_) | Self::Shape(_))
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

/// Returns the rectangle with this xmin, ymin, xmax and ymax, if an index can store it.
#[inline(always)]
fn finite_rect([xmin, ymin, xmax, ymax]: [f64; 4]) -> Option<Rect> {
    // Testing first saves building the engine's error.
    let is_range = |min, max| (f64::MIN <= min) & (min <= max) & (max <= f64::MAX);
    if is_range(xmin, xmax) & is_range(ymin, ymax)
        && let Ok(rect) = Rect::new(xmin, ymin, xmax, ymax)
    {
        return Some(rect);
    }
    None
}

/// A list of [`Row`]s, in which the valid boxes are kept apart from all other rows.
#[derive(Default)]
pub(crate) struct Rows {
    /// The rows that are finite boxes or points, in order.
    pub(super) rects: Vec<Rect>,
    /// The other rows, each with its position in the whole list.
    pub(super) others: Vec<(usize, Row)>,
}

impl Rows {
    /// Collects rows that are mostly boxes. `other` gives each row for which `bbox` gives no box
    /// that an index can store.
    #[inline]
    pub fn of_boxes(
        rows: Range<usize>,
        bbox: impl Fn(usize) -> Option<[f64; 4]>,
        mut other: impl FnMut(usize) -> Row,
    ) -> Self {
        let (mut rects, mut others) = (Vec::with_capacity(rows.len()), Vec::new());
        for row in rows {
            match bbox(row).and_then(finite_rect) {
                Some(rect) => rects.push(rect),
                None => others.push((rects.len() + others.len(), other(row))),
            }
        }
        Self { rects, others }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rects.len() + self.others.len()
    }

    #[inline(always)]
    pub fn push(&mut self, row: Row) {
        match row {
            Row::BBox(bbox) => match finite_rect(bbox) {
                Some(rect) => self.rects.push(rect),
                None => self.others.push((self.len(), Row::BBox(bbox))),
            },
            other => self.others.push((self.len(), other)),
        }
    }

    /// Replaces a row that is not a finite box.
    pub fn replace(&mut self, position: usize, row: Row) {
        if let Ok(at) = self.others.binary_search_by_key(&position, |other| other.0) {
            self.others[at].1 = row;
        }
    }

    /// Returns the bounding box of each row that has one, in no particular order.
    pub fn bboxes(&self) -> impl Iterator<Item = [f64; 4]> {
        let others = self.others.iter().filter_map(|(_, row)| row.bbox());
        self.rects.iter().map(|&rect| rect.into()).chain(others)
    }

    /// Returns the rows in order.
    pub(super) fn into_rows(self) -> impl Iterator<Item = Row> {
        let length = self.len();
        let (mut rects, mut others) = (self.rects.into_iter(), self.others.into_iter());
        (0..length).map_while(move |position| match others.as_slice().first() {
            Some(other) if other.0 == position => others.next().map(|(_, row)| row),
            _ => rects.next().map(|rect| Row::BBox(rect.into())),
        })
    }
}

impl FromIterator<Row> for Rows {
    fn from_iter<I: IntoIterator<Item = Row>>(rows: I) -> Self {
        let mut list = Self::default();
        rows.into_iter().for_each(|row| list.push(row));
        list
    }
}
