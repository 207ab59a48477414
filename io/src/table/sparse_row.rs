//! A row that lists only the columns that it has values for, as in GeoJSON and FlatGeobuf.

/// Pairs of a column's number and its undecoded value, sorted for lookup in O(log n).
pub(crate) struct SparseRow<T>(Vec<(usize, T)>);

impl<T: Copy> SparseRow<T> {
    pub fn new(mut values: Vec<(usize, T)>) -> Self {
        values.sort_by_key(|(column, _)| *column);
        Self(values)
    }

    /// Returns the first value that was given for a column.
    pub fn get(&self, column: usize) -> Option<T> {
        let &(found, value) = self.0.get(self.0.partition_point(|it| it.0 < column))?;
        (found == column).then_some(value)
    }
}
