//! The columns that a format reader must decode.

use crate::attributes::{AttributeSource, Reading};

/// The columns that a format reader must decode, in addition to the geometry.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Projection {
    /// The column of ids, unless the rows are numbered.
    pub id: Option<usize>,
    /// Whether the caller named that column, so that any spelling of a whole number is an id.
    pub is_id_named: bool,
    /// Whether only the ids are wanted, so that the reader need not decode the geometry.
    pub is_only_ids: bool,
    /// For each field, the file's column that fills it, if there is one.
    pub fields: Vec<Option<usize>>,
    /// Each attribute, with the file's column that fills it.
    pub attributes: Vec<AttributeSource>,
    /// In a survey of types, the column whose values must be examined for each attribute.
    pub examined: Vec<Option<(usize, Reading)>>,
    /// Whether the reader should report columns that first appear in later rows, as in GeoJSON.
    pub wants_new_columns: bool,
}

impl Projection {
    pub fn contains(&self, column: usize) -> bool {
        self.id == Some(column)
            || self.fields.contains(&Some(column))
            || self.attributes.iter().any(|source| source.column == Some(column))
            || self.examined.iter().flatten().any(|&(examined, _)| examined == column)
    }

    pub fn is_empty(&self) -> bool {
        self.id.is_none() && self.fields.is_empty() && !self.has_attributes()
    }

    #[inline]
    pub(super) fn has_attributes(&self) -> bool {
        !self.attributes.is_empty() || !self.examined.is_empty()
    }
}
