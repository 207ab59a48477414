//! Gives Python the rules of `twolayer-io` for CRSs, sizes, columns and bad rows.

use pyo3::prelude::*;
use twolayer_io::{GeometryColumns, crs, rules};

use crate::column::Column;
use crate::error::{Outcome, invalid, spelled};

/// Returns the name for a CRS that data declares, or `None` if it says that the CRS is unknown.
#[pyfunction]
pub fn crs_name(definition: &str) -> Option<String> {
    crs::name_of(definition)
}

/// Returns the name to record for a CRS that a user typed, or `None` if it says that it is unknown.
#[pyfunction]
pub fn crs_given(text: &str) -> Option<String> {
    crs::given(text)
}

/// Returns whether two names or definitions are of the same CRS.
#[pyfunction]
pub fn same_crs(a: &str, b: &str) -> bool {
    crs::same_crs(a, b)
}

/// Returns the number of bytes in a size such as "1GiB".
#[pyfunction]
pub fn parse_size(text: &str) -> Outcome<u64> {
    let size = twolayer_io::text::parse_size(text);
    size.map_err(|cause| invalid(format!("memory is {text:?}: {cause}")))
}

/// Returns the position of a named column of a table.
#[pyfunction]
pub fn find_column(names: Vec<String>, wanted: &str) -> Outcome<usize> {
    Ok(rules::find_table_column(&names, wanted)?)
}

/// Returns the positions of a table's geometry columns: those in `given`, or else the conventional ones.
#[pyfunction]
pub fn find_geometry(names: Vec<String>, given: Option<Vec<String>>) -> Outcome<Vec<usize>> {
    Ok(rules::find_table_geometry(&names, geometry_columns(given)?.as_ref())?)
}

/// Returns the name of the primary column in GeoParquet's `geo` metadata, if it describes one.
#[pyfunction]
pub fn primary_geometry_column(geo: &[u8]) -> Option<String> {
    rules::primary_geometry_column(str::from_utf8(geo).ok()?)
}

/// Converts the names in the argument `geometry=`.
pub fn geometry_columns(names: Option<Vec<String>>) -> Outcome<Option<GeometryColumns>> {
    let Some(names) = names else { return Ok(None) };
    let columns = (names.try_into().map(|[name]: [String; 1]| GeometryColumns::Shape(name)))
        .or_else(|names: Vec<_>| names.try_into().map(GeometryColumns::Point))
        .or_else(|names: Vec<_>| names.try_into().map(GeometryColumns::Box));
    columns.map(Some).map_err(|names: Vec<_>| {
        invalid(format!("geometry must name one column, two or four, but is {names:?}"))
    })
}

/// Checks the chunks of one input on their way into an index, and counts the rows that are skipped.
#[pyclass(module = "twolayer._core")]
pub struct RowFilter(twolayer_io::arrow::RowFilter);

#[pymethods]
impl RowFilter {
    #[new]
    #[pyo3(signature = (*, skip_invalid))]
    fn new(skip_invalid: bool) -> Self {
        Self(twolayer_io::arrow::RowFilter::new(skip_invalid))
    }

    /// Raises `ValueError` for the first invalid row, or makes each one missing if they are skipped.
    /// Returns the row number of the chunk's first row, and that of the row after its last.
    fn apply(&mut self, py: Python<'_>, column: &mut Column) -> Outcome<(u64, u64)> {
        let numbers = py.detach(|| self.0.apply(&mut column.rows))?;
        Ok((numbers.start, numbers.end))
    }

    /// Returns the lines of a warning about the skipped rows. It is empty if none was skipped.
    fn warnings(&self) -> Vec<String> {
        let (rows, skipped, mut lines) = (self.0.rows(), self.0.skipped(), Vec::new());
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
}
