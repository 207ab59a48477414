//! Applying the caller's settings to the columns of one file, and reporting on that file.

use twolayer_crs::WGS84;

use super::crs::FileCrs;
use super::monitor::Monitor;
use super::pass::Pass;
use super::projection::Projection;
use super::settings::{IdText, Settings, Survey};
use crate::error::{Error, Result};
use crate::location::Location;
use crate::message::{Message, OptionName};
use crate::options::ReadOptions;
use crate::report::{FileReport, IdSource};
use crate::rules::fields::assign_columns;
use crate::rules::mistakes::{EdgeCheck, Footprint};
use crate::rules::schema::Schema;

/// Receives one file's schema, CRS and rows from a format reader.
pub(crate) struct Ingest<'a, 'p> {
    pub options: &'a ReadOptions,
    pub monitor: &'a Monitor<'a>,
    pub(super) settings: &'a Settings,
    pub(super) pass: &'a mut Pass<'p>,
    /// The number of rows in earlier files.
    first_row: u64,
    /// The number of objects in earlier files.
    first_object: u64,
    /// The names of the file's columns that are known so far.
    pub(super) column_names: Vec<String>,
    /// Whether the geometry is in four columns, so that even a point has an xmin and an xmax.
    pub(super) has_box_columns: bool,
    /// Whether there has been a warning about an id that may have been rounded.
    pub(super) has_rounded_id: bool,
    pub(super) projection: Option<Projection>,
    pub(super) crs: FileCrs<'a>,
    pub(super) footprint: Footprint,
    pub(super) edges: EdgeCheck,
    /// Whether `edges` has seen shapes from before their reprojection.
    pub(super) has_edges_in_degrees: bool,
    warnings: Vec<Message>,
}

impl<'a, 'p> Ingest<'a, 'p> {
    pub fn new(pass: &'a mut Pass<'p>, monitor: &'a Monitor<'a>) -> Self {
        let known = pass.settings.declared_crss.as_ref();
        let declared = known.and_then(|all| all.get(monitor.file)).cloned();
        let crs = FileCrs::new(&pass.settings.crs, declared);
        Self {
            options: &pass.settings.options,
            monitor,
            settings: pass.settings,
            first_row: pass.report.rows(),
            first_object: pass.report.objects,
            pass,
            column_names: Vec::new(),
            has_box_columns: false,
            has_rounded_id: false,
            projection: None,
            crs,
            footprint: Footprint::new(monitor.file.to_string_lossy()),
            edges: EdgeCheck::default(),
            has_edges_in_degrees: false,
            warnings: Vec::new(),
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
        let projection = self.update_schema(schema)?;
        self.settings.attributes.selection.check(&schema.names)?;
        self.crs.may_declare_later = false;
        self.projection.iter_mut().for_each(|known| known.wants_new_columns = false);
        self.check_type_survey().map(|()| projection)
    }

    /// Receives the columns found so far in a file whose later rows may add more. Returns the
    /// columns to decode. The id column is chosen only at the first call.
    pub fn update_schema(&mut self, schema: &Schema) -> Result<Projection> {
        let settings = self.settings;
        let id = match &self.projection {
            Some(projection) => projection.id,
            None => settings.crs.check_result().and_then(|()| self.choose_id_column(schema))?,
        };
        self.crs.may_declare_later = true;
        let keep_id = match id {
            None => settings.id_fallback.is_some(),
            Some(_) => settings.id_text == IdText::Kept,
        };
        let typed = self.project_attributes(schema)?;
        let taken = typed.attributes.iter().filter_map(|source| source.column).collect();
        let kept = settings.selection.columns(schema, keep_id, &taken)?;
        let fields = assign_columns(&schema.names, kept, &mut self.pass.report.fields);
        self.column_names.clone_from(&schema.names);
        self.footprint
            .set_column_names(&Vec::from_iter(schema.geometry.iter().map(|&it| &schema.names[it])));
        self.footprint.is_named_degrees |= schema.is_lat_lon;
        self.has_box_columns = schema.geometry.len() == 4;
        let wants_new_columns =
            typed.wants_new_columns || settings.selection.wants_more_than(&schema.names);
        let is_id_named = self.options.id.is_some();
        let is_only_ids = settings.survey == Some(Survey::IdColumn);
        let projection =
            Projection { id, is_id_named, is_only_ids, fields, wants_new_columns, ..typed };
        Ok(self.projection.insert(projection).clone())
    }

    /// Returns the column that supplies the ids, or `None` to number the rows. Either every input
    /// has an id column or none does, because row numbers could collide with another file's ids.
    fn choose_id_column(&mut self, schema: &Schema) -> Result<Option<usize>> {
        let (settings, report) = (self.settings, &mut self.pass.report);
        let column = schema.id.filter(|_| settings.uses_id_column());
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
        self.check_id_survey(column.is_some())?;
        Ok(column)
    }

    /// Receives a CRS that the file declares, by any name or definition.
    pub fn declare_crs(&mut self, definition: &str) -> Result<()> {
        self.crs.declare(definition, &mut self.pass.report.crs)
    }

    /// Receives the CRS of the next batch by the default of the file's format. Unlike
    /// [`declare_crs`](Self::declare_crs), it does not record the CRS, which the file may yet name.
    pub fn check_crs(&mut self, default: &str) -> Result<()> {
        self.crs.assume(default)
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
    pub fn declare_edges(&mut self, kind: &str) {
        self.edges.declare(kind);
    }

    /// Returns the number of this file's rows that have been delivered.
    pub(super) fn objects(&self) -> u64 {
        self.pass.report.objects - self.first_object
    }

    pub(super) fn report_progress(&mut self, is_finished: bool) -> Result<()> {
        (self.pass.on_progress)(self.monitor.progress(self.pass.report.rows(), is_finished))?;
        self.monitor.cancel.check()
    }

    /// Ends the file, and adds it to the report with the format reader's `description` of it.
    pub fn finish(mut self, description: Message) -> Result<()> {
        let rows = self.pass.report.rows() - self.first_row;
        // In GeoJSON, only the end of the file shows that a required column never appears.
        if rows > 0 {
            self.settings.selection.check(&self.column_names)?;
            self.settings.attributes.selection.check(&self.column_names)?;
        }
        // A survey leaves most files at their start, and their rows are still to be read.
        if self.settings.survey.is_none() {
            self.report_progress(true)?;
        }
        let is_about_columns =
            |it: &Message| it.options().any(|it| it == OptionName::CoordinateColumns);
        self.footprint.has_doubtful_columns = self.warnings.iter().any(is_about_columns);
        let crs =
            if self.has_edges_in_degrees { Some(WGS84) } else { self.pass.report.crs.as_deref() };
        if let Some(warning) = self.edges.warning(crs) {
            self.warn(warning);
        }
        self.footprint.set_crs(self.pass.report.crs.as_deref());
        self.footprint.is_named_degrees &= self.settings.crs.to.is_none();
        let overridden_crs = self.crs.overridden().filter(|_| rows > 0);
        self.pass
            .report
            .declared_crss
            .extend(self.crs.declared.map(|it| (self.monitor.file.to_owned(), it)));
        let Projection { fields, attributes, .. } = self.projection.unwrap_or_default();
        let absent = attributes.into_iter().filter(|source| source.column.is_none() && rows > 0);
        let missing_attributes = absent.map(|source| source.attribute.name).collect();
        let fields = self.settings.index_fields.iter().zip(fields);
        let missing_fields =
            fields.filter(|(_, column)| column.is_none()).map(|(name, _)| name.clone()).collect();
        let name = self.monitor.file.to_owned();
        let Self { column_names: columns, warnings, footprint, .. } = self;
        let file = FileReport {
            name,
            rows,
            description,
            overridden_crs,
            columns,
            missing_fields,
            missing_attributes,
            warnings,
            footprint,
        };
        self.pass.report.files.push(file);
        Ok(())
    }
}
