//! Applying the caller's settings to the rows of one file.

use arrow_schema::DataType;

use super::monitor::{Monitor, Progress};
use super::raw::{Projection, RawBatch, Row, RowPart};
use super::settings::Settings;
use super::sink::{BatchLayout, Rejection, Sink};
use crate::error::{Error, Locate, Result};
use crate::geometry::OwnedGeometry;
use crate::location::{Location, Place};
use crate::message::{Message, OptionName, message};
use crate::options::ReadOptions;
use crate::report::{FileReport, IdSource, Report};
use crate::rules::SkippedRows;
use crate::rules::fields::KeepIdColumn;
use crate::rules::mistakes::{EdgeCheck, Footprint};
use crate::rules::schema::Schema;
use crate::table::Column;

/// Converts a row's position, and the part of the row at fault, to a place in the file.
type Locator<'a> = &'a dyn Fn(u64, Option<RowPart>) -> Place;

/// What makes a row bad: the part at fault, if only one is, and the cause.
type Defect = (Option<RowPart>, Message);

/// The state that is carried from one file to the next during a pass over the inputs.
pub(crate) struct Pass<'a> {
    settings: &'a Settings,
    sink: &'a mut dyn Sink,
    /// Receives progress, and fails if the caller asks to stop.
    on_progress: &'a mut dyn FnMut(Progress<'_>) -> Result<()>,
    report: Report,
    /// Whether a row with [`Settings::repeated_id`] has been seen.
    has_seen_repeated_id: bool,
}

impl<'a> Pass<'a> {
    pub fn new(
        settings: &'a Settings,
        sink: &'a mut dyn Sink,
        on_progress: &'a mut dyn FnMut(Progress<'_>) -> Result<()>,
    ) -> Self {
        let report = Report {
            objects: 0,
            skipped: SkippedRows::new(settings.options.skip_invalid),
            fields: settings.index_fields.clone(),
            crs: settings.crs.given.clone(),
            ids: IdSource::RowNumbers(0),
            files: Vec::new(),
        };
        Self { settings, sink, on_progress, report, has_seen_repeated_id: false }
    }

    pub fn into_report(self) -> Report {
        self.report
    }
}

/// Receives one file's schema, CRS and rows from a format reader.
pub(crate) struct Ingest<'a, 'p> {
    pub options: &'a ReadOptions,
    pub monitor: &'a Monitor<'a>,
    settings: &'a Settings,
    pass: &'a mut Pass<'p>,
    /// The number of rows in earlier files.
    first_row: u64,
    /// The names of the file's columns that are known so far.
    column_names: Vec<String>,
    projection: Option<Projection>,
    /// The declared type of each field in this file.
    field_types: Vec<DataType>,
    /// The SRID of the last shape that had one. It avoids comparing the same CRS for every row.
    last_srid: Option<u32>,
    warnings: Vec<Message>,
    footprint: Footprint,
    edges: EdgeCheck,
}

impl<'a, 'p> Ingest<'a, 'p> {
    pub fn new(pass: &'a mut Pass<'p>, monitor: &'a Monitor<'a>) -> Self {
        Self {
            options: &pass.settings.options,
            monitor,
            settings: pass.settings,
            first_row: pass.report.rows(),
            pass,
            column_names: Vec::new(),
            projection: None,
            field_types: Vec::new(),
            last_srid: None,
            warnings: Vec::new(),
            footprint: Footprint::new(monitor.file.to_string_lossy()),
            edges: EdgeCheck::default(),
        }
    }

    /// Returns whether each row must be delivered as soon as it has arrived.
    pub fn is_streaming(&self) -> bool {
        self.settings.streaming
    }

    /// Receives the schema of a file that declares all its columns before its rows. Returns the
    /// columns to decode.
    pub fn set_schema(&mut self, schema: &Schema) -> Result<Projection> {
        self.settings.selection.check(&schema.names)?;
        self.update_schema(schema)
    }

    /// Receives the columns found so far in a file whose later rows may add more. Returns the
    /// columns to decode. The id column is chosen only at the first call.
    pub fn update_schema(&mut self, schema: &Schema) -> Result<Projection> {
        let settings = self.settings;
        let id = match &self.projection {
            Some(projection) => projection.id,
            None => self.choose_id_column(schema)?,
        };
        let keep_id = match id {
            None if settings.no_default_id_column => KeepIdColumn::LikeOthers,
            None if settings.id_fallback.is_some() => KeepIdColumn::Yes,
            _ => KeepIdColumn::No,
        };
        let fields = settings.selection.assign(schema, keep_id, &mut self.pass.report.fields)?;
        let declared_type = |column: &Option<usize>| schema.types.get((*column)?).cloned();
        self.field_types =
            fields.iter().map(|column| declared_type(column).unwrap_or(DataType::Null)).collect();
        self.column_names.clone_from(&schema.names);
        self.footprint
            .set_column_names(&Vec::from_iter(schema.geometry.iter().map(|&it| &schema.names[it])));
        self.footprint.is_named_degrees |= schema.is_lat_lon;
        let wants_new_columns = settings.selection.wants_more_than(&schema.names);
        Ok(self.projection.insert(Projection { id, fields, wants_new_columns }).clone())
    }

    /// Returns the column that supplies the ids, or `None` to number the rows. Either every input
    /// has an id column or none does, because row numbers could collide with another file's ids.
    fn choose_id_column(&mut self, schema: &Schema) -> Result<Option<usize>> {
        let (settings, report) = (self.settings, &mut self.pass.report);
        let is_ignored = settings.number_rows
            || settings.id_fallback.is_some()
            || (settings.no_default_id_column && self.options.id.is_none());
        let column = schema.id.filter(|_| !is_ignored);
        if report.files.is_empty() {
            report.ids = match (column, &settings.id_fallback) {
                (Some(column), _) => IdSource::Column(schema.names[column].clone()),
                (None, Some(reason)) => IdSource::Fallback(reason.clone()),
                (None, None) => IdSource::RowNumbers(settings.id_of_row(0).unwrap_or(u64::MAX)),
            };
        } else if column.is_some() != matches!(report.ids, IdSource::Column(_)) {
            let location = Location::new(self.monitor.file, None);
            let cause = "only some of the inputs have one".into();
            return Err(Error::UnusableIds { location, cause });
        }
        Ok(column)
    }

    /// Receives a CRS that the file declares, by any name or definition.
    pub fn declare_crs(&mut self, definition: &str) -> Result<()> {
        self.settings.crs.declare(definition, &mut self.pass.report.crs)
    }

    /// Fails if the rows are meant for an index in a CRS other than `crs`. Unlike
    /// [`declare_crs`](Self::declare_crs), it does not record the CRS.
    pub fn check_crs(&self, crs: &str) -> Result<()> {
        self.settings.crs.check_against_index(crs)
    }

    /// Records a warning about this file, unless it has the same one already. The file's name is
    /// put before it.
    pub fn warn(&mut self, warning: impl Into<Message>) {
        let warning = Location::new(self.monitor.file, None).prefix(warning);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Receives the kind of edges that the file declares, such as `spherical`, before its rows.
    #[allow(dead_code)]
    pub fn declare_edges(&mut self, kind: &str) {
        self.edges.declare(kind);
    }

    /// Receives the next rows of the file, and delivers the valid ones to the sink.
    pub fn batch(&mut self, batch: RawBatch, locator: Locator<'_>) -> Result<()> {
        self.report_progress(false)?;
        let RawBatch { rows, positions, ids, columns } = batch;
        let (mut ids, file) = (ids.into_iter(), self.monitor.file);
        for (number, (row, position)) in rows.into_iter().zip(positions).enumerate() {
            let locate = |part| Location::new(file, Some(locator(position, part)));
            if let Some((part, cause)) = self.row(row, ids.next(), &columns, number, &locate)? {
                self.pass.report.skipped.reject_lazily(|| locate(part), cause)?;
            }
        }
        let Report { fields, crs, .. } = &self.pass.report;
        let layout = BatchLayout { names: fields, types: &self.field_types, crs: crs.as_deref() };
        self.pass.sink.end_batch(columns, layout)
    }

    /// Delivers one row to the sink. If it is a bad row, returns its defect instead.
    /// An `Err` is a failure that skipping the row cannot avoid.
    #[inline(always)]
    fn row(
        &mut self,
        row: Row,
        id: Option<Result<u64, Message>>,
        columns: &[Column],
        number: usize,
        locate: &dyn Fn(Option<RowPart>) -> Location,
    ) -> Result<Option<Defect>> {
        let settings = self.settings;
        let geometry = match row {
            Row::Bad(part, cause) => return Ok(Some((part, cause))),
            Row::BBox(bbox) => OwnedGeometry::from_bbox(bbox, settings.wrapping_windows),
            Row::Shape(shape) => {
                let Some(bbox) = shape.rect() else { return Ok(self.skip_no_geometry()) };
                if let Some(srid) = shape.srid().filter(|&srid| self.last_srid != Some(srid)) {
                    self.declare_srid(srid, locate(Some(RowPart::GEOMETRY)))?;
                }
                self.edges.add(&shape, || Location { file: None, ..locate(None) });
                Ok(if settings.boxes {
                    OwnedGeometry::Rect(bbox)
                } else {
                    OwnedGeometry::Shape(shape)
                })
            }
            Row::NoGeometry => return Ok(self.skip_no_geometry()),
        };
        let Some(id) = id.or_else(|| settings.id_of_row(self.pass.report.rows()).map(Ok)) else {
            let cause = "no greater id is left to number this row with".into();
            return Err(Error::IdUnavailable { location: locate(None), cause });
        };
        let unusable_ids =
            |cause| Error::UnusableIds { location: locate(Some(RowPart::Id)), cause };
        // The geometry is checked first, so that a row that will be skipped cannot make the whole
        // id column unusable.
        let delivered = match (geometry, id) {
            (Err(error), _) => Err(error.into()),
            (Ok(geometry), Ok(id)) => {
                let bbox = geometry.bbox().unwrap_or_default();
                self.pass.sink.row(id, geometry, columns, number).map(|()| {
                    self.footprint.add(bbox);
                    id
                })
            }
            (_, Err(cause)) if self.options.id.is_some() => {
                return Ok(Some((Some(RowPart::Id), cause)));
            }
            // Streamed rows cannot be read again with row numbers, so only this row is invalid.
            (_, Err(cause)) if settings.streaming => {
                let cause =
                    message![cause, " (", OptionName::NumberRows, " passes over this column)"];
                return Ok(Some((Some(RowPart::Id), cause)));
            }
            (_, Err(cause)) => return Err(unusable_ids(cause)),
        };
        match delivered {
            Ok(id) => {
                if settings.repeated_id == Some(id)
                    && std::mem::replace(&mut self.pass.has_seen_repeated_id, true)
                {
                    return Err(unusable_ids(Error::RepeatedId { id }.message()));
                }
                self.pass.report.objects += 1;
                Ok(None)
            }
            Err(Rejection::Error(Error::Index(twolayer::Error::InvalidRect(defect)))) => {
                Ok(Some((Some(RowPart::Coordinate(defect.side())), defect.to_string().into())))
            }
            Err(Rejection::Row(cause)) => Ok(Some((None, cause.into()))),
            Err(Rejection::Id(cause)) => Err(Error::IdUnavailable {
                location: locate(Some(RowPart::Id)),
                cause: cause.into(),
            }),
            Err(Rejection::Error(error)) => Err(error),
        }
    }

    /// Counts a row whose geometry is null or empty. Such a row has no defect to report.
    fn skip_no_geometry(&mut self) -> Option<Defect> {
        self.pass.report.skipped.no_geometry += 1;
        None
    }

    /// Receives the SRID that a shape in EWKB or EWKT carries at `location`.
    #[cold]
    fn declare_srid(&mut self, srid: u32, location: Location) -> Result<()> {
        self.last_srid = Some(srid);
        let declared = self.declare_crs(&format!("EPSG:{srid}"));
        location.places.into_iter().fold(declared, Locate::at).in_file(self.monitor.file)
    }

    fn report_progress(&mut self, is_finished: bool) -> Result<()> {
        (self.pass.on_progress)(self.monitor.progress(self.pass.report.rows(), is_finished))?;
        self.monitor.cancel.check()
    }

    /// Ends the file, and adds it to the report with the format reader's `description` of it.
    pub fn finish(mut self, description: Message) -> Result<()> {
        let rows = self.pass.report.rows() - self.first_row;
        // In GeoJSON, only the end of the file shows that a required column never appears.
        if rows > 0 {
            self.settings.selection.check(&self.column_names)?;
        }
        self.report_progress(true)?;
        if let Some(warning) = self.edges.warning(self.pass.report.crs.as_deref()) {
            self.warn(warning);
        }
        self.footprint.set_crs(self.pass.report.crs.as_deref());
        let fields =
            self.settings.index_fields.iter().zip(self.projection.unwrap_or_default().fields);
        let missing_fields =
            fields.filter(|(_, column)| column.is_none()).map(|(name, _)| name.clone()).collect();
        let name = self.monitor.file.to_owned();
        let Self { warnings, footprint, .. } = self;
        let file = FileReport { name, rows, description, missing_fields, warnings, footprint };
        self.pass.report.files.push(file);
        Ok(())
    }
}
