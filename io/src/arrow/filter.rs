//! Applies the rule for missing and invalid rows to rows in memory that are about to be stored.

use std::ops::Range;

use super::row::GeometryRow;
use crate::error::Result;
use crate::location::Place;
use crate::rules::SkippedRows;

/// Checks the consecutive batches of one input, numbers their rows, and counts those that are skipped.
///
/// ```
/// use twolayer_io::arrow::{GeometryRow, RowFilter};
///
/// let mut rows = ["POINT (1 2)", "POINT (1", ""].map(|text| GeometryRow::from_text(text.as_bytes()));
/// let mut filter = RowFilter::new(true);
/// assert_eq!(filter.apply(&mut rows)?, 0..3);
/// assert_eq!((filter.skipped().invalid, filter.skipped().no_geometry), (1, 1));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RowFilter {
    rows: u64,
    skipped: SkippedRows,
}

impl RowFilter {
    /// Starts at row 0. `skip_invalid` is as in [`ReadOptions`](crate::ReadOptions::skip_invalid).
    pub fn new(skip_invalid: bool) -> Self {
        Self { rows: 0, skipped: SkippedRows::new(skip_invalid) }
    }

    /// Checks the next rows of the input, and returns their row numbers. An invalid row that is
    /// skipped becomes a missing one, so afterwards every row is either missing or fit to store.
    ///
    /// # Errors
    /// [`Error::BadRow`](crate::Error::BadRow) for the first invalid row, unless they are skipped.
    pub fn apply(&mut self, rows: &mut [GeometryRow]) -> Result<Range<u64>> {
        let numbers = self.rows..self.rows + rows.len() as u64;
        for (number, row) in numbers.clone().zip(rows) {
            self.skipped.no_geometry += u64::from(matches!(row, GeometryRow::Missing));
            if let Some(cause) = row.defect(true, false) {
                self.skipped.reject_lazily(|| Place::Row(number).into(), cause.into())?;
                *row = GeometryRow::Missing;
            }
        }
        self.rows = numbers.end;
        Ok(numbers)
    }

    /// Returns the number of rows that have been checked, including skipped ones.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Returns the counts of the skipped rows, with examples of the invalid ones.
    pub fn skipped(&self) -> &SkippedRows {
        &self.skipped
    }
}
