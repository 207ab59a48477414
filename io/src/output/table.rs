//! The description of a result whose rows start with ids, and one of its rows.

use twolayer::{Index, Object};

use super::object::look_up;
use crate::error::{Error, Result};

/// Describes rows that consist of `N` whole numbers, and optionally a distance.
///
/// A query has one number in each row, the id. A join has two.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Table<'a, const N: usize> {
    pub(super) names: [&'a str; N],
    pub(super) indexes: [Option<&'a Index>; N],
    pub(super) has_distance: bool,
    pub(super) boxes: bool,
}

impl<'a, const N: usize> Table<'a, N> {
    /// Takes the name of each column of numbers. If the numbers are ids of objects, it also takes
    /// the index that contains those objects, from which their columns are looked up.
    ///
    /// `N` must be at least 1, which is checked at compile time.
    pub fn new(columns: [(&'a str, Option<&'a Index>); N]) -> Self {
        const { assert!(N > 0, "a table needs at least one column") };
        let (names, indexes) = (columns.map(|it| it.0), columns.map(|it| it.1));
        Self { names, indexes, has_distance: false, boxes: false }
    }

    /// Sets whether a column called `distance` follows the numbers.
    pub fn distance(self, has_distance: bool) -> Self {
        Self { has_distance, ..self }
    }

    /// Sets whether each object's bounding box is written in place of its shape.
    pub fn boxes(self, boxes: bool) -> Self {
        Self { boxes, ..self }
    }

    /// Returns the names of the columns that every row has, before those of its objects.
    pub(super) fn fixed_columns(&self) -> impl Iterator<Item = &str> {
        self.names.into_iter().chain(self.has_distance.then_some("distance"))
    }

    /// Returns the index whose ids are in one of the columns of numbers.
    pub(super) fn index(&self, side: usize) -> Result<&'a Index> {
        self.indexes[side].ok_or_else(|| Error::other("there is no index"))
    }

    /// Returns the object whose id is one of the numbers of a row.
    pub(super) fn object(&self, row: &Row<'a, N>, side: usize) -> Result<Object<'a>> {
        row.objects[side].map_or_else(|| look_up(self.index(side)?, row.numbers[side]), Ok)
    }
}

/// One row of a [`Table`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Row<'a, const N: usize> {
    pub(super) numbers: [u64; N],
    pub(super) distance: f64,
    objects: [Option<Object<'a>>; N],
}

impl<'a, const N: usize> Row<'a, N> {
    /// Creates a row of numbers. If it shows the columns of an object, that is looked up by its id.
    #[inline]
    pub fn new(numbers: [u64; N]) -> Self {
        Self { numbers, distance: 0.0, objects: [None; N] }
    }

    /// Gives the object whose id is the last number, which saves looking it up.
    #[inline]
    pub fn object(mut self, object: Object<'a>) -> Self {
        self.objects[N - 1] = Some(object);
        self
    }

    /// Sets the distance, which is ignored unless the table has that column.
    #[inline]
    pub fn distance(self, distance: f64) -> Self {
        Self { distance, ..self }
    }
}
