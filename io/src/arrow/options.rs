//! The settings for preparing rows in memory.

/// Says how a [`RowFilter`](super::RowFilter) treats its rows. By default they must be fit to store,
/// and are unchanged.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RowOptions {
    /// Whether to skip and count invalid rows instead of failing at the first.
    pub skip_invalid: bool,
    /// Whether to replace each shape with its bounding box, after any reprojection.
    pub boxes: bool,
    /// Whether distances in metres will be measured from the rows. A row that is out of range for
    /// degrees is then invalid, unless the input is in a projected CRS.
    pub metres: bool,
    /// Whether the rows are windows to query with, which may be infinite.
    pub windows: bool,
    /// Whether the result may have windows that cross the antimeridian.
    pub wrapping_windows: bool,
    /// The coordinate reference system (CRS) of the rows. It replaces any that they declare.
    pub crs: Option<String>,
    /// The CRS to reproject the rows to.
    pub to_crs: Option<String>,
    /// Whether to accept rows whose SRIDs differ.
    pub assume_same_crs: bool,
    /// The number of the first row, if the rows are a part of a larger input.
    pub first_row: u64,
}
