//! The description of a result's rows.

use twolayer::Index;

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
    /// the index that contains those objects, from which fields and shapes are looked up.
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

    /// Returns the names of the columns that every row has, before any fields.
    pub(super) fn fixed_columns(&self) -> impl Iterator<Item = &str> {
        self.names.into_iter().chain(self.has_distance.then_some("distance"))
    }
}
