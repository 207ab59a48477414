//! Turning the rows of one file into objects with ids.

use std::fmt::{self, Display};

use anyhow::{Result, anyhow, bail, ensure};
use twolayer::Error;

use super::batch::{Batch, Field, Row, Wanted};
use super::columns::Columns;
use super::inputs::{RepeatedId, Rules, UnfitIds};
use super::source::Gauge;
use super::{Form, InputOptions, Item, Report};
use crate::text::{counted, shortened};

/// Why an object was not taken.
pub enum Refusal {
    /// Something about its id, which ends the reading.
    Id(String),
    /// Something about its geometry, which makes it a bad row.
    Row(String),
    Library(Error),
    Other(anyhow::Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

/// A failure that says all there is to say, so that no file's name is put before it.
#[derive(Debug)]
pub(super) struct Complete(pub(super) anyhow::Error);

impl Display for Complete {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub(super) type Take<'a> = &'a mut dyn FnMut(Item) -> Result<(), Refusal>;
/// Tells where a row, or a field of it, is in the file.
type Place<'a> = &'a dyn Fn(u64, Option<Field>) -> String;

pub(super) struct Intake<'a> {
    pub(super) options: &'a InputOptions,
    pub(super) gauge: &'a Gauge,
    name: &'a str,
    rules: &'a mut Rules,
    report: &'a mut Report,
    take: Take<'a>,
    first_row: u64,
    /// What has been told of the file's columns so far.
    names: Vec<String>,
    wanted: Option<Wanted>,
    srid: Option<u32>,
}

impl<'a> Intake<'a> {
    pub(super) fn new(
        name: &'a str,
        options: &'a InputOptions,
        gauge: &'a Gauge,
        rules: &'a mut Rules,
        report: &'a mut Report,
        take: Take<'a>,
    ) -> Self {
        let first_row = report.rows();
        Self {
            options,
            gauge,
            name,
            rules,
            report,
            take,
            first_row,
            names: Vec::new(),
            wanted: None,
            srid: None,
        }
    }

    /// Whether each row is to be handed on as soon as it has come.
    pub(super) fn is_prompt(&self) -> bool {
        self.rules.once.is_some()
    }

    /// Takes the columns of a file that names them all before its rows.
    pub(super) fn start(&mut self, columns: &Columns) -> Result<Wanted> {
        self.rules.keep.check(&columns.names)?;
        self.columns_so_far(columns)
    }

    /// Takes the columns of a file whose later rows may bring more. The ids are chosen only once.
    pub(super) fn columns_so_far(&mut self, columns: &Columns) -> Result<Wanted> {
        let id = match &self.wanted {
            Some(wanted) => wanted.id,
            None => self.choose_ids(columns).map_err(|error| anyhow!(Complete(error)))?,
        };
        let (keep, is_unfit) = (&self.rules.keep, self.rules.numbered_because.is_some());
        let kept = keep.columns(columns, is_unfit, &mut self.report.fields)?;
        self.names.clone_from(&columns.names);
        Ok(self
            .wanted
            .insert(Wanted { id, kept, seeks_more: keep.seeks_more(&columns.names) })
            .clone())
    }

    /// The column that the ids come from, if any. All the files must go the same way.
    fn choose_ids(&mut self, columns: &Columns) -> Result<Option<usize>> {
        let numbering = self.rules.numbering();
        let column = columns.id.filter(|_| !numbering.always);
        let ids = match (&self.rules.numbered_because, column) {
            (Some(fault), _) => {
                format!("row numbers from 0, as the id column will not do ({fault})")
            }
            (None, Some(column)) => format!("column {}", columns.names[column]),
            (None, None) => format!("row numbers from {}", numbering.first.unwrap_or(u64::MAX)),
        };
        if self.report.files.is_empty() {
            self.report.ids = ids;
            self.report.ids_fell_back = self.rules.numbered_because.is_some();
        } else if ids.starts_with("column") != self.report.ids.starts_with("column") {
            bail!(UnfitIds(format!("{}: only some of the inputs have one", self.name)));
        }
        Ok(column.filter(|_| self.rules.numbered_because.is_none()))
    }

    /// Takes the CRS of the file, by any name or definition. All the files must agree.
    pub(super) fn crs(&mut self, definition: &str) -> Result<()> {
        let Some(crs) = twolayer_crs::name_of(definition) else { return Ok(()) };
        self.check_crs(&crs)?;
        if let Some(earlier) = self
            .report
            .crs
            .as_ref()
            .filter(|it| !self.rules.ignores_crs && !twolayer_crs::same_crs(it, &crs))
        {
            let (crs, earlier) = (shortened(&crs), shortened(earlier));
            bail!(
                "this is in {crs}, but earlier rows are in {earlier}; convert them, or if they agree, name it with --crs"
            );
        }
        self.report.crs.get_or_insert(crs);
        Ok(())
    }

    /// Fails if the objects are for an index that has another CRS.
    pub(super) fn check_crs(&self, crs: &str) -> Result<()> {
        let Some(own) = self.rules.crs.as_ref().filter(|own| !twolayer_crs::same_crs(own, crs))
        else {
            return Ok(());
        };
        let (crs, own) = (shortened(crs), shortened(own));
        bail!("this is in {crs}, but the index is in {own}; if they agree, use --assume-same-crs")
    }

    pub(super) fn batch(&mut self, batch: Batch, place: Place<'_>) -> Result<()> {
        self.gauge.show();
        self.rows(batch, place).map_err(|error| anyhow!(Complete(error)))
    }

    fn rows(&mut self, batch: Batch, place: Place<'_>) -> Result<()> {
        let (mut ids, mut payloads) = (batch.ids.into_iter(), batch.payloads.into_iter());
        let name = self.name;
        for (row, at) in batch.rows.into_iter().zip(batch.places) {
            let placed =
                |field, cause: &dyn Display| format!("{name}: {}: {cause}", place(at, field));
            if let Some((field, cause)) =
                self.row(row, ids.next(), payloads.next().unwrap_or_default(), &placed)?
            {
                ensure!(
                    self.options.skip_invalid,
                    "{}; mend the row, or use --skip-invalid",
                    placed(field, &cause)
                );
                self.report.skip(|| placed(field, &cause));
            }
        }
        Ok(())
    }

    /// Hands a row on. Returns what is wrong with it, if it is one that may be skipped.
    #[inline(always)]
    fn row(
        &mut self,
        row: Row,
        id: Option<Result<u64, String>>,
        payload: Vec<u8>,
        placed: &dyn Fn(Option<Field>, &dyn Display) -> String,
    ) -> Result<Option<(Option<Field>, String)>> {
        let form = match row {
            Row::Bad(field, cause) => return Ok(Some((field, cause))),
            Row::Sides(sides) => Form::of_sides(sides, self.rules.wraps),
            Row::Shape(shape) if shape.rect().is_some() => {
                if let Some(new) = shape.srid().filter(|&new| self.srid.replace(new) != Some(new)) {
                    self.crs(&format!("EPSG:{new}"))
                        .map_err(|cause| anyhow!(placed(Some(Field::Side(0)), &cause)))?;
                }
                Ok(Form::Shape(shape))
            }
            Row::Shape(_) | Row::NoGeometry => {
                self.report.no_geometry += 1;
                return Ok(None);
            }
        };
        let unfit = |cause: &dyn Display| anyhow!(UnfitIds(placed(Some(Field::Id), cause)));
        let number = || self.rules.numbering().first?.checked_add(self.report.rows()).map(Ok);
        let Some(id) = id.or_else(number) else {
            bail!(placed(None, &"no greater id is left to number this row with"))
        };
        // The box comes first: a row that is skipped has no say in the choice of ids.
        let taken = match (form, id) {
            (Err(error), _) => Err(error.into()),
            (Ok(form), Ok(id)) => (self.take)(Item { id, form, payload }).map(|()| id),
            (_, Err(cause)) if self.options.id.is_some() => {
                return Ok(Some((Some(Field::Id), cause)));
            }
            (_, Err(cause)) if self.is_prompt() => {
                return Ok(Some((Some(Field::Id), cause + " (--number passes over this column)")));
            }
            (_, Err(cause)) => return Err(unfit(&cause)),
        };
        match taken {
            Ok(id) if self.rules.is_repeat(id) => Err(unfit(&RepeatedId(id))),
            Ok(_) => {
                self.report.objects += 1;
                Ok(None)
            }
            Err(Refusal::Library(Error::InvalidRect(fault))) => {
                Ok(Some((Some(Field::Side(fault.side())), fault.to_string())))
            }
            Err(Refusal::Row(cause)) => Ok(Some((None, cause))),
            Err(Refusal::Library(other)) => Err(other.into()),
            Err(Refusal::Other(other)) => Err(other),
            Err(Refusal::Id(cause)) => bail!(placed(Some(Field::Id), &cause)),
        }
    }

    /// Ends a file, of which `description` gives the format and the columns in use.
    pub(super) fn finish(self, description: &str) -> Result<()> {
        let (name, rows) = (self.name, self.report.rows() - self.first_row);
        if rows > 0 {
            self.rules.keep.check(&self.names)?;
        }
        let fields = self.rules.fields.iter().zip(self.wanted.unwrap_or_default().kept);
        for (field, _) in fields.filter(|(_, column)| column.is_none()) {
            self.report
                .unfilled
                .push(format!("{name}: no column for the field {field}, which is left empty"));
        }
        self.report.names.push(name.to_owned());
        self.report.files.push(format!("{name}: {} of {description}", counted(rows, "row")));
        Ok(())
    }
}
