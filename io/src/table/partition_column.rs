//! A column whose value comes from a file's path, and not from its content.

/// A column that has one value in all the rows of a file, as a `key=value` folder gives it.
pub(crate) struct PartitionColumn {
    pub name: String,
    /// The text of the value, or `None` for null.
    pub value: Option<String>,
}
