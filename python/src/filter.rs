//! `RowFilter`, which prepares the chunks of one input for a build, an insert, a query or a join.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use twolayer_io::arrow::RowOptions;
use twolayer_io::{Error, rules};

use crate::column::{Column, numbers};
use crate::error::{Failure, Outcome, invalid};
use crate::mistakes::Footprint;
use crate::rules::geometry_columns;
use crate::spelling::{Caller, spelled};
use crate::work;

/// Wraps [`twolayer_io::arrow::RowFilter`], and words its messages for the Python caller.
#[pyclass(module = "twolayer._core")]
pub struct RowFilter {
    pub filter: twolayer_io::arrow::RowFilter,
    caller: Caller,
    reprojects: bool,
}

impl RowFilter {
    /// Converts an error in choosing the columns of the input.
    pub fn failure(&self, error: Error) -> Failure {
        match self.caller {
            Caller::Join(_) => Failure::of(error, self.caller),
            _ => error.into(),
        }
    }
}

#[pymethods]
impl RowFilter {
    /// The arguments after `caller` are the fields of [`RowOptions`].
    #[new]
    #[pyo3(signature = (
        name, caller, crs = None, to_crs = None, assume_same_crs = false, windows = false,
        wrapping_windows = false, *, skip_invalid = false, boxes = false, metres = false,
        first_row = 0,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        name: String,
        caller: &str,
        crs: Option<String>,
        to_crs: Option<String>,
        assume_same_crs: bool,
        windows: bool,
        wrapping_windows: bool,
        skip_invalid: bool,
        boxes: bool,
        metres: bool,
        first_row: u64,
    ) -> Outcome<Self> {
        let (mut options, reprojects) = (RowOptions::default(), to_crs.is_some());
        (options.skip_invalid, options.boxes, options.first_row) = (skip_invalid, boxes, first_row);
        (options.windows, options.wrapping_windows, options.metres) =
            (windows, wrapping_windows, metres);
        (options.crs, options.to_crs, options.assume_same_crs) = (crs, to_crs, assume_same_crs);
        let filter = twolayer_io::arrow::RowFilter::new(name, options);
        Ok(Self { filter, caller: Caller::named(caller)?, reprojects })
    }

    fn declare_crs(&mut self, definition: &str) -> Outcome {
        Ok(self.filter.declare_crs(definition)?)
    }

    /// Returns the positions of a table's geometry columns: those that the user named, or else the
    /// conventional ones.
    fn choose_columns(
        &mut self,
        names: Vec<String>,
        geometry: Option<Vec<String>>,
        lat_lon: Option<String>,
    ) -> Outcome<Vec<usize>> {
        let given = geometry_columns(geometry, lat_lon)?;
        let positions =
            rules::find_table_geometry(&names, given.as_ref()).map_err(|it| self.failure(it))?;
        self.filter.declare_columns(&names, &positions, given.as_ref());
        Ok(positions)
    }

    fn declare_cells(&mut self, cells: Vec<(usize, Vec<u8>)>) {
        self.filter.declare_cells(cells.iter().map(|(column, cell)| (*column, &cell[..])));
    }

    fn keep_id_text(&mut self, field: String, is_known_to_be_needed: bool) {
        self.filter.keep_id_text(field, is_known_to_be_needed);
    }

    #[getter]
    fn is_id_text_partial(&self) -> bool {
        self.filter.is_id_text_partial()
    }

    fn check_float_ids(&mut self, ids: PyReadonlyArray1<'_, u64>, bits: u32) -> Outcome {
        numbers(&ids).map(|ids| self.filter.check_float_ids(ids, bits))
    }

    /// Prepares a chunk. Returns the row number of its first row, and that of the row after its last.
    /// If a query `is_single`, an error does not name the row.
    #[pyo3(signature = (column, is_single = false))]
    fn apply(
        &mut self,
        py: Python<'_>,
        column: &mut Column,
        is_single: bool,
    ) -> Outcome<(u64, u64)> {
        let mut apply = || self.filter.apply(&mut column.rows);
        let numbers = match (is_single, self.reprojects) {
            (true, false) => apply(),
            (false, false) => py.detach(apply),
            (_, true) => work::run(py, |_| Ok(apply()))?,
        };
        match numbers {
            Ok(numbers) => Ok((numbers.start, numbers.end)),
            // Only a build or an insert can skip rows, so the other callers get no such advice.
            Err(Error::BadRow { location, cause, .. }) if self.caller != Caller::Build => {
                let place = if is_single { String::new() } else { format!("{location}: ") };
                Err(invalid(place + &self.caller.spell(&cause)))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Raises `ValueError` if the input as a whole could not be reprojected.
    fn finish(&self) -> Outcome {
        Ok(self.filter.finish()?)
    }

    #[getter]
    fn crs(&self) -> Option<&str> {
        self.filter.crs()
    }

    fn footprint(&self) -> Footprint {
        Footprint(self.filter.footprint())
    }

    /// Returns the lines of a warning about the skipped rows. It is empty if none was skipped.
    fn skipped(&self) -> Vec<String> {
        let (rows, skipped, mut lines) = (self.filter.rows(), self.filter.skipped(), Vec::new());
        if skipped.no_geometry > 0 {
            lines.push(format!("skipped {} of {rows} rows with no geometry", skipped.no_geometry));
        }
        if let Some((location, cause)) = skipped.examples.first() {
            let (count, cause) = (skipped.invalid, spelled(cause));
            lines.push(format!(
                "skipped {count} of {rows} rows as invalid, starting with {location}: {cause}"
            ));
        }
        lines
    }

    /// Returns reasons why the input may not mean what it was taken to mean.
    fn warnings(&self) -> Vec<String> {
        self.filter.warnings().iter().map(|warning| self.caller.spell(warning)).collect()
    }

    /// Returns lines that name the operations that reprojected the rows.
    fn operations(&self) -> Vec<String> {
        self.filter.operations().iter().map(spelled).collect()
    }
}
