//! Does for rows in memory what a reader does for the rows of a file, once they are decoded.

use std::fmt;
use std::ops::Range;

use arrow_array::{Array, cast::AsArray};
use twolayer::{Builder, Column};
use twolayer_crs::{WGS84, is_geographic};

use super::bytes::byte_reader;
use super::cells::Cells;
use super::id_text::IdText;
use super::ids::{float_precision, read_ids};
use super::options::RowOptions;
use super::row::GeometryRow;
use super::row_crs::RowCrs;
use crate::Reprojection;
use crate::error::{Error, Result};
use crate::location::Place;
use crate::message::Message;
use crate::options::GeometryColumns;
use crate::report::{FileReport, Report};
use crate::rules::column_warnings::{BoxCheck, SAMPLE_ROWS};
use crate::rules::ids::rounding_warning;
use crate::rules::mistakes::{EdgeCheck, Footprint, fits_degrees};
use crate::rules::numbers::unquoted;
use crate::rules::skipped::is_worth_skipping;
use crate::rules::{SkippedRows, check_degrees, geometry_warning, id_loses_text, whole_number_id};

/// Prepares the consecutive batches of one input for use.
///
/// It numbers the rows, takes their coordinate reference system (CRS) from any SRIDs, reprojects
/// them, refuses or skips the invalid ones, and gathers evidence of
/// [mistakes](crate::rules::mistakes). Declare what the input says about itself,
/// [`apply`](Self::apply) the filter to each batch, and then call [`finish`](Self::finish).
///
/// ```
/// use twolayer_io::arrow::{GeometryRow, RowFilter, RowOptions};
///
/// let cells = ["SRID=3857;POINT (1 2)", "POINT (1", ""];
/// let mut rows = cells.map(|text| GeometryRow::from_text(text.as_bytes()));
/// let mut options = RowOptions::default();
/// options.skip_invalid = true;
/// let mut filter = RowFilter::new("the stops", options);
/// assert_eq!(filter.apply(&mut rows)?, 0..3);
/// filter.finish()?;
/// assert_eq!((filter.skipped().invalid, filter.skipped().no_geometry), (1, 1));
/// assert_eq!(filter.crs(), Some("EPSG:3857"));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub struct RowFilter {
    options: RowOptions,
    rows: u64,
    skipped: SkippedRows,
    crs: RowCrs,
    footprint: Footprint,
    edges: EdgeCheck,
    /// Whether the input declares its kind of edges, and `edges` has not yet been shown a box.
    wants_a_box: bool,
    /// Whether `edges` has been shown shapes from before their reprojection.
    has_edges_in_degrees: bool,
    column_warning: Option<Message>,
    /// The search for a point beside the table's box, until it has seen the first cells.
    box_check: Option<BoxCheck>,
    /// A warning about the first id that may have been rounded.
    id_warning: Option<Message>,
    id_text: IdText,
}

impl RowFilter {
    /// Starts an input, which warnings will call `name`.
    pub fn new(name: impl Into<String>, options: RowOptions) -> Self {
        Self {
            rows: 0,
            skipped: SkippedRows::new(options.skip_invalid),
            crs: RowCrs::new(&options),
            footprint: Footprint::new(name),
            edges: EdgeCheck::default(),
            wants_a_box: false,
            has_edges_in_degrees: false,
            column_warning: None,
            box_check: None,
            id_warning: None,
            id_text: IdText::default(),
            options,
        }
    }

    /// Receives the CRS that the input declares, by any name or definition.
    ///
    /// # Errors
    /// [`Error::CrsMismatch`] if it has declared another.
    pub fn declare_crs(&mut self, definition: &str) -> Result<()> {
        self.crs.declare(definition)
    }

    /// Receives the kind of edges that the input declares, such as `spherical`.
    pub fn declare_edges(&mut self, kind: &str) {
        self.edges.declare(kind);
        self.wants_a_box = true;
    }

    /// Receives the names of a table's columns, the positions of those that have its geometry, and
    /// the choice that the caller made, if any.
    pub fn declare_columns(
        &mut self,
        names: &[impl AsRef<str>],
        geometry: &[usize],
        given: Option<&GeometryColumns>,
    ) {
        let chosen = geometry.iter().filter_map(|&position| names.get(position));
        self.footprint.set_column_names(&Vec::from_iter(chosen));
        self.footprint.is_named_degrees |= matches!(given, Some(GeometryColumns::LatLon(_)));
        self.footprint.is_named_degrees &= self.options.to_crs.is_none();
        self.column_warning = geometry_warning(names, geometry, given);
        self.footprint.has_doubtful_columns = self.column_warning.is_some();
        self.box_check = BoxCheck::new(names, geometry, given);
    }

    /// Receives cells of text or WKB from the first rows of a table, each with the position of its
    /// column, and warns of a point beside the table's box. Only the first call has an effect.
    pub fn declare_cells<'a>(&mut self, cells: impl IntoIterator<Item = (usize, &'a [u8])>) {
        if let Some(check) = self.box_check.take() {
            self.column_warning =
                cells.into_iter().find_map(|(column, cell)| check.warning(column, cell));
            self.footprint.has_doubtful_columns = self.column_warning.is_some();
        }
    }

    /// Like [`declare_cells`](Self::declare_cells), for a batch of an Arrow table.
    pub fn declare_batch(&mut self, batch: &dyn Array) {
        let Some(table) = batch.as_struct_opt().filter(|_| self.box_check.is_some()) else {
            return;
        };
        let mut sample = Vec::new();
        for (column, array) in table.columns().iter().enumerate() {
            let cells = Cells::new(array.as_ref());
            let Some(bytes) = byte_reader(cells.values) else { continue };
            let rows = 0..array.len().min(SAMPLE_ROWS);
            sample.extend(rows.filter_map(|row| Some((column, bytes(cells.position(row)?)?))));
        }
        self.declare_cells(sample);
    }

    /// Returns the ids of the next rows, from a column of integers, floats, decimals or text. Call it
    /// before [`apply`](Self::apply), with the geometries of the same `rows`.
    ///
    /// An id that is null, negative or not a whole number makes its row
    /// [invalid](GeometryRow::Invalid), unless the row is missing. Its place in the result is 0.
    ///
    /// # Errors
    /// [`Error::ColumnType`] if the column has any other type.
    ///
    /// ```
    /// use twolayer_io::arrow::{GeometryRow, RowFilter};
    /// use twolayer_io::arrow_array::Int32Array;
    ///
    /// let mut rows = vec![GeometryRow::BBox([0.0; 4]); 2];
    /// let mut filter = RowFilter::new("the stops", Default::default());
    /// assert_eq!(filter.read_ids(&Int32Array::from(vec![7, -1]), &mut rows)?, [7, 0]);
    /// assert!(filter.apply(&mut rows).is_err());
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn read_ids(&mut self, column: &dyn Array, rows: &mut [GeometryRow]) -> Result<Vec<u64>> {
        let ids = read_ids(column, rows, |text| self.parse_id(text))?;
        if let Some(bits) = float_precision(column) {
            self.check_float_ids(&ids, bits);
        }
        Ok(ids)
    }

    /// Gives a warning if any of these ids, which were floats with this many bits of precision, may
    /// have been rounded.
    pub fn check_float_ids(&mut self, ids: &[u64], bits: u32) {
        if self.id_warning.is_none() {
            self.id_warning = ids.iter().find_map(|&id| rounding_warning(id, bits));
        }
    }

    /// Parses an id that is text. One such as `007` also gives a warning.
    ///
    /// # Errors
    /// Those of [`whole_number_id`].
    pub fn parse_id(&mut self, text: &[u8]) -> Result<u64, Message> {
        let id = whole_number_id(text)?;
        if let Some(text) = str::from_utf8(text.trim_ascii()).ok().filter(|it| id_loses_text(it)) {
            self.id_text.push(id, unquoted(text));
        }
        Ok(id)
    }

    /// Makes [`add_to`](Self::add_to) store the text of the ids as `field`, once an id such as `007`
    /// has been parsed. If `is_known_to_be_needed`, it does so from the first row.
    pub fn keep_id_text(&mut self, field: impl Into<String>, is_known_to_be_needed: bool) {
        (self.id_text.field, self.id_text.is_needed) = (Some(field.into()), is_known_to_be_needed);
    }

    /// Adds the prepared rows that are not missing to `builder`, with the text of their ids if that
    /// is being kept. `values` has a column for each of the builder's attributes.
    ///
    /// # Errors
    /// Those of [`Builder::add_all`].
    ///
    /// # Panics
    /// If `ids` or a column is shorter than `rows`.
    pub fn add_to(
        &mut self,
        builder: &mut Builder,
        ids: &[u64],
        rows: &[GeometryRow],
        values: &[Column],
    ) -> twolayer::Result<()> {
        let present = (0..rows.len()).filter(|&row| rows[row].geometry().is_some());
        let has_gaps = !values.is_empty() && present.clone().count() < rows.len();
        let taken =
            has_gaps.then(|| Vec::from_iter(values.iter().map(|it| it.take(present.clone()))));
        let payloads = self.id_text.payloads(present.map(|row| ids[row]));
        let objects = rows
            .iter()
            .zip(&ids[..rows.len()])
            .filter_map(|(row, &id)| Some((id, row.geometry()?)));
        let payloads = payloads.iter().map(Vec::as_slice).chain(std::iter::repeat(&[][..]));
        let objects =
            objects.zip(payloads).map(|((id, geometry), payload)| (id, geometry, payload));
        builder.add_all(objects, taken.as_deref().unwrap_or(values))
    }

    /// Returns the name of the field in which the text of the ids was stored, if it was.
    pub fn id_field(&self) -> Option<&str> {
        self.id_text.field.as_deref().filter(|_| self.id_text.is_needed)
    }

    /// Returns whether some rows were added without the text of their ids, before it proved to be
    /// needed. A caller that can read its input again should then start again.
    pub fn is_id_text_partial(&self) -> bool {
        self.id_text.is_partial()
    }

    /// Prepares the next rows of the input, and returns their row numbers. An invalid row that is
    /// skipped becomes a missing one, so afterwards every row is either missing or fit for use.
    ///
    /// Reprojection runs on the current rayon pool.
    ///
    /// # Errors
    /// - [`Error::BadRow`] for the first invalid row, unless they are skipped.
    ///   A row that cannot be reprojected is invalid.
    /// - [`Error::CrsMismatch`] for a row whose SRID names another CRS,
    ///   unless the rows are reprojected.
    /// - Those of [`Reprojection::new`], and
    ///   [`Error::UnknownCrs`] if there is no CRS to reproject from.
    pub fn apply(&mut self, rows: &mut [GeometryRow]) -> Result<Range<u64>> {
        let RowOptions { boxes, windows, wrapping_windows, first_row, .. } = self.options;
        let start = first_row + self.rows;
        self.rows += rows.len() as u64;
        for (position, original) in self.crs.reproject(rows, windows)? {
            self.has_edges_in_degrees = true;
            self.edges.add(&original, || Place::Row(start + position as u64).into());
        }
        if self.options.metres {
            self.reject_outside_degrees(rows, start)?;
        }
        for position in 0..rows.len() {
            let (number, row) = (start + position as u64, &mut rows[position]);
            // Most rows are points or ordinary boxes, which need only these comparisons.
            if let GeometryRow::BBox(bbox @ [xmin, ymin, xmax, ymax]) = *row
                && (xmin <= xmax) & (ymin <= ymax) & (xmax - xmin + (ymax - ymin) < f64::INFINITY)
                && !self.wants_a_box
            {
                self.footprint.add(bbox);
            } else if let Some(cause) = row.defect(!windows, wrapping_windows) {
                let rejected = self.skipped.reject_lazily(|| Place::Row(number).into(), cause);
                rejected.map_err(|error| self.advise(error, &rows[position..]))?;
                rows[position] = GeometryRow::Missing;
            } else if let GeometryRow::Shape(shape) = row {
                self.crs.check_srid(shape, number)?;
                self.edges.add(shape, || Place::Row(number).into());
                self.footprint.extend(shape.rect().map(Into::into));
                if boxes {
                    row.replace_with_bbox();
                }
            } else if let Some(bbox) = row.coordinates() {
                self.add_box(row, bbox, number);
            } else {
                self.skipped.no_geometry += 1;
            }
        }
        Ok(start..start + rows.len() as u64)
    }

    /// Rejects the rows that are out of range for degrees, unless the CRS shows why they are.
    fn reject_outside_degrees(&mut self, rows: &mut [GeometryRow], start: u64) -> Result<()> {
        for (number, row) in (start..).zip(rows) {
            let Some(Err(cause)) = row.bbox().map(|it| check_degrees(it.into())) else { continue };
            if let GeometryRow::Shape(shape) = row {
                self.crs.check_srid(shape, number)?;
            }
            if self.crs().and_then(is_geographic) == Some(false) {
                break;
            }
            row.reject(cause);
        }
        Ok(())
    }

    /// Withdraws the advice to skip a bad row if hardly any rows are valid. `rest` is the remainder
    /// of the batch, starting with that row.
    #[cold]
    fn advise(&self, mut error: Error, rest: &[GeometryRow]) -> Error {
        let bad = rest.iter().filter(|row| row.defect(true, false).is_some()).count() as u64;
        let missing = rest.iter().filter(|row| matches!(row, GeometryRow::Missing)).count() as u64;
        let valid = self.rows - self.skipped.no_geometry - missing - bad;
        if let Error::BadRow { advice, .. } = &mut error {
            advice.take_if(|_| !is_worth_skipping(valid, bad));
        }
        error
    }

    /// Examines a box, a point or a rectangle. Making a polygon takes an allocation, so we do that
    /// only if its edges could deserve a warning.
    #[inline]
    fn add_box(&mut self, row: &GeometryRow, bbox: [f64; 4], number: u64) {
        self.footprint.add(bbox);
        let is_wide_polygon = matches!(row, GeometryRow::Rectangle { .. })
            && bbox[2] - bbox[0] > 180.0
            && fits_degrees(bbox);
        if is_wide_polygon || (self.wants_a_box && bbox[..2] != bbox[2..]) {
            self.wants_a_box = false;
            self.edges.add(&row.clone().into_shape(), || Place::Row(number).into());
        }
    }

    /// Ends the input.
    ///
    /// # Errors
    /// Those of [`Reprojection::check`], or of
    /// [`Reprojection::check_target`] if there were no geometries.
    pub fn finish(&self) -> Result<()> {
        self.crs.finish()
    }

    /// Returns the number of rows that have been checked, including skipped ones.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Returns the counts of the skipped rows, with examples of the invalid ones.
    pub fn skipped(&self) -> &SkippedRows {
        &self.skipped
    }

    /// Returns the name of the CRS that the prepared rows are in, as far as it is known yet.
    pub fn crs(&self) -> Option<&str> {
        self.crs.name()
    }

    /// Returns where the prepared rows lie.
    pub fn footprint(&self) -> Footprint {
        let mut footprint = self.footprint.clone();
        footprint.set_crs(self.crs());
        footprint
    }

    /// Returns reasons why the input may not mean what it was taken to mean: doubtful columns, ids
    /// that are padded or rounded, edges that are curved or very long, and doubts about the
    /// reprojection.
    pub fn warnings(&self) -> Vec<Message> {
        let edges =
            self.edges.warning(if self.has_edges_in_degrees { Some(WGS84) } else { self.crs() });
        let own =
            [self.column_warning.clone(), self.id_warning.clone(), self.id_text.note(), edges];
        own.into_iter().flatten().chain(self.crs.lines(Reprojection::warnings)).collect()
    }

    /// Describes the finished input as a reader describes a file that has these `columns`.
    pub(crate) fn report(&self, columns: Vec<String>) -> Report {
        let (skipped, footprint) = (self.skipped.clone(), self.footprint());
        let data = FileReport {
            name: footprint.name.as_str().into(),
            rows: self.rows,
            description: "Arrow".into(),
            columns,
            missing_fields: Vec::new(),
            missing_attributes: Vec::new(),
            warnings: self.warnings(),
            overridden_crs: None,
            footprint,
        };
        Report {
            objects: self.rows - skipped.no_geometry - skipped.invalid,
            skipped,
            crs: self.crs().map(str::to_owned),
            fields: Vec::from_iter(self.id_field().map(str::to_owned)),
            files: vec![data],
            operations: self.operations(),
            ..Report::new(false)
        }
    }

    /// Returns lines that name the operations that reprojected the rows, and their accuracy.
    pub fn operations(&self) -> Vec<Message> {
        self.crs.lines(Reprojection::summary)
    }
}

impl fmt::Debug for RowFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RowFilter").field("options", &self.options).finish_non_exhaustive()
    }
}
