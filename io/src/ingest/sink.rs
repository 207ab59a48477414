//! The interface through which valid rows leave the ingest stage.

use std::sync::Arc;

use twolayer::Attribute;

use super::raw::RawColumns;
use crate::attributes::TypeSurvey;
use crate::error::{Error, Result};
use crate::geometry::{Geometries, OwnedGeometry};

/// Why the callback of [`for_each_feature`](crate::Reader::for_each_feature) did not accept a
/// feature. The reader adds the file and the place to the cause.
///
/// The `?` operator converts both this crate's errors and the engine's. The engine's
/// [`InvalidRect`](twolayer::Error::InvalidRect) counts as a bad row, and any other error ends the
/// read.
#[derive(Debug)]
#[non_exhaustive]
pub enum Rejection {
    /// The row is invalid for this reason. It is skipped or ends the read, like any bad row.
    Row(String),
    /// The row's id cannot be used for this reason. The read ends with [`Error::IdUnavailable`].
    Id(String),
    /// The read ends with this error.
    Error(Error),
}

impl From<Error> for Rejection {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<twolayer::Error> for Rejection {
    fn from(error: twolayer::Error) -> Self {
        Self::Error(error.into())
    }
}

/// Receives the valid rows of each batch, and then the batch's columns.
pub(crate) trait Sink {
    /// Receives one row. Its values are at position `row` of `columns`.
    fn row(
        &mut self,
        id: u64,
        geometry: OwnedGeometry,
        columns: &RawColumns,
        row: usize,
    ) -> Result<(), Rejection>;

    /// Returns where the sink collects the rows of a batch, if it does nothing else with them. The
    /// rows can then be put there all at once, in place of calls to [`row`](Self::row).
    fn valid_rows(&mut self) -> Option<&mut ValidRows> {
        None
    }

    /// Receives values of the id column during a survey of it, in place of rows.
    fn surveyed_ids(&mut self, _ids: &[u64]) -> Result<()> {
        Ok(())
    }

    /// Returns the survey of types, if that is what this sink is. It gets no rows.
    fn type_survey(&mut self) -> Option<&mut TypeSurvey> {
        None
    }

    /// Receives the columns of a batch after its last row.
    fn end_batch(&mut self, _columns: RawColumns, _layout: BatchLayout<'_>) -> Result<()> {
        Ok(())
    }
}

/// The valid rows of one batch.
#[derive(Default)]
pub(crate) struct ValidRows {
    pub ids: Vec<u64>,
    pub geometries: Geometries,
    /// The position of each row in the batch's columns. It may be empty if there are no fields,
    /// and either no attributes or no skipped rows.
    pub positions: Vec<usize>,
}

/// What is known about the columns and the coordinates of a batch.
pub(crate) struct BatchLayout<'a> {
    pub names: &'a [String],
    pub attributes: &'a Arc<[Attribute]>,
    pub crs: Option<&'a str>,
    /// The CRS of the rows by the default of their format, unless the file names another later.
    pub default_crs: Option<&'a str>,
    /// Whether the ids are row numbers because the default id column is unusable.
    pub is_renumbered: bool,
}
