//! Turning the rows of some files into objects with ids.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use twolayer::{Error, payload_of, same_crs};

use super::csv::Csv;
use super::raw::Raw;
use super::source::Source;
use super::{Field, Form, Format, InputOptions, Item, Keep, Reader, Report, Row};
use crate::command::Usage;
use crate::text::counted;

/// Files that are read as one list of objects, with row numbers running on.
pub struct Inputs<'a> {
    paths: &'a [PathBuf],
    /// The pipes that have been opened, which cannot be opened again. Files can, and there may be
    /// more of them than a process may have open.
    pipes: Vec<Option<Source>>,
    options: &'a InputOptions,
    pub keep: Keep,
    /// The fields that the objects have in any case, and before all others.
    pub fields: Vec<String>,
    /// Whether a box whose xmin is greater than its xmax is a window across 180°.
    pub wraps: bool,
    /// The CRS of an index, with which that of the inputs must agree.
    pub crs: Option<String>,
    /// How to number the rows of inputs that are read only once. `None` for all others.
    once: Option<Numbering>,
    /// Why the default column of ids is not used, once that is known.
    numbered_because: Option<String>,
    /// An id whose second row is being looked for, and whether its first has been passed.
    repeated: Option<(u64, bool)>,
}

/// How rows without ids get theirs.
#[derive(Clone, Copy)]
pub struct Numbering {
    /// The id of the first row, unless all have been used.
    pub first: Option<u64>,
    /// Whether any column of ids is passed over.
    pub always: bool,
}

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

/// The column of ids does not hold distinct whole numbers.
#[derive(Debug)]
struct UnfitIds(String);

impl Display for UnfitIds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// An id that the work on the inputs found twice.
#[derive(Debug)]
pub struct RepeatedId(pub u64);

impl Display for RepeatedId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "id {} is repeated from an earlier row", self.0)
    }
}

impl std::error::Error for RepeatedId {}

/// Fails if more than one of `paths` is `-`.
pub fn refuse_stdin_twice<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let uses = paths.into_iter().filter(|&path| path == Path::new("-")).count();
    ensure!(uses <= 1, Usage("standard input can be read only once".into()));
    Ok(())
}

impl<'a> Inputs<'a> {
    pub fn open(paths: &'a [PathBuf], options: &'a InputOptions) -> Result<Self> {
        Self::new(paths, options, None)
    }

    /// Inputs for work that cannot be taken back. Each row is handed on as soon as it has come.
    pub fn open_once(
        paths: &'a [PathBuf],
        options: &'a InputOptions,
        numbering: Numbering,
    ) -> Result<Self> {
        Self::new(paths, options, Some(numbering))
    }

    fn new(
        paths: &'a [PathBuf],
        options: &'a InputOptions,
        once: Option<Numbering>,
    ) -> Result<Self> {
        refuse_stdin_twice(paths)?;
        // Opening each now reports a mistyped name before the others are read.
        let pipe = |path: &PathBuf| {
            let source = Source::open(path)?;
            Ok(Some(if once.is_some() { source } else { source.rewindable()? })
                .filter(Source::is_pipe))
        };
        let pipes = paths.iter().map(pipe).collect::<Result<_>>()?;
        Ok(Self {
            paths,
            pipes,
            options,
            keep: Keep::default(),
            fields: Vec::new(),
            wraps: false,
            crs: None,
            once,
            numbered_because: None,
            repeated: None,
        })
    }

    /// Runs `work`, which calls [`read`](Self::read). If the default column of ids turns out to hold
    /// something other than whole numbers, it runs it again with the rows numbered.
    pub fn with_any_ids<T>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        work(self).or_else(|error| match error.downcast::<UnfitIds>() {
            Ok(UnfitIds(fault)) if self.options.id.is_some() => bail!(fault),
            Ok(UnfitIds(fault)) => {
                self.numbered_because = Some(fault);
                work(self)
            }
            Err(other) => Err(other),
        })
    }

    /// Like [`with_any_ids`](Self::with_any_ids), for work that fails on a repeated id.
    pub fn with_distinct_ids<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.with_any_ids(|inputs| {
            work(inputs).map_err(|error| match (error.downcast_ref(), error.downcast_ref()) {
                (Some(&Error::DuplicateId { id, .. }), _) | (_, Some(&RepeatedId(id))) => {
                    inputs.find_repeat(id).unwrap_or(error)
                }
                _ => error,
            })
        })
    }

    /// Reads the inputs again to tell where an id is repeated.
    fn find_repeat(&mut self, id: u64) -> Option<anyhow::Error> {
        self.repeated = Some((id, false));
        let found = self.read(|_| Ok(())).err();
        self.repeated = None;
        found
    }

    /// Gives `take` every object. A box that it refuses counts as a bad row.
    pub fn read(&mut self, mut take: impl FnMut(Item) -> Result<(), Refusal>) -> Result<Report> {
        let mut report = Report::default();
        report.fields.clone_from(&self.fields);
        for (number, path) in self.paths.iter().enumerate() {
            let mut source = self.pipes[number].take().map_or_else(|| Source::open(path), Ok)?;
            let outcome = self.read_source(path, &mut source, &mut report, &mut take);
            self.pipes[number] = Some(source).filter(Source::is_pipe);
            outcome?;
        }
        Ok(report)
    }

    fn read_source(
        &mut self,
        path: &Path,
        source: &mut Source,
        report: &mut Report,
        take: &mut impl FnMut(Item) -> Result<(), Refusal>,
    ) -> Result<()> {
        let name = source.name.clone();
        source.rewind().with_context(|| format!("{name}: cannot read"))?;
        let named_f64 = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("f64"));
        match self.options.format.unwrap_or(if named_f64 { Format::F64 } else { Format::Csv }) {
            Format::Csv => {
                let reader = Csv::new(source, self.options).with_context(|| name.clone())?;
                self.read_rows(&name, reader, report, take)
            }
            Format::F64 => {
                let columns_named =
                    self.options.id.is_some() || self.options.named_columns().is_some();
                let message = format!(
                    "{name}: raw f64 has no named columns for --id, --columns or --geometry"
                );
                ensure!(!columns_named, Usage(message));
                self.read_rows(&name, Raw::new(source), report, take)
            }
        }
    }

    fn read_rows(
        &mut self,
        name: &str,
        mut reader: impl Reader,
        report: &mut Report,
        take: &mut impl FnMut(Item) -> Result<(), Refusal>,
    ) -> Result<()> {
        let id_column = reader.id_column().map(|column| reader.columns()[column].as_str());
        let from_column = self.choose_ids(name, id_column, report)?;
        let kept = self.keep.columns(&reader, self.numbered_because.is_some(), &mut report.fields);
        let kept = kept.with_context(|| name.to_owned())?;
        let unfilled = self.fields.iter().zip(&kept).filter(|(_, column)| column.is_none());
        report.unfilled.extend(unfilled.map(|(field, _)| {
            format!("{name}: no column for the field {field}, which is left empty")
        }));
        let (first_row, first_id, mut srid) = (report.rows(), self.numbering().first, None);
        let may_number = self.options.id.is_none() && self.once.is_none();
        'rows: while let Some(row) = reader.next().with_context(|| name.to_owned())? {
            let placed =
                |field, cause: &dyn Display| format!("{name}: {}: {cause}", reader.place(field));
            let (field, cause) = 'bad: {
                let form = match row {
                    Row::Bad(field, cause) => break 'bad (field, cause),
                    Row::Sides(sides) => Form::of_sides(sides, self.wraps),
                    Row::Shape(shape) if shape.rect().is_some() => {
                        if let Some(new) =
                            shape.srid().filter(|&new| srid.replace(new) != Some(new))
                        {
                            let noted = self.note_crs(format!("EPSG:{new}"), report);
                            noted.map_err(|cause| anyhow!(placed(Some(Field::Side(0)), &cause)))?;
                        }
                        Ok(Form::Shape(shape))
                    }
                    Row::Shape(_) | Row::NoGeometry => {
                        report.no_geometry += 1;
                        continue 'rows;
                    }
                };
                let unfit = |cause: &dyn Display| anyhow!(UnfitIds(placed(Some(Field::Id), cause)));
                let id = match first_id.and_then(|first| first.checked_add(report.rows())) {
                    _ if from_column => reader.id(),
                    Some(number) => Ok(number),
                    None => bail!(placed(None, &"no greater id is left to number this row with")),
                };
                // The box comes first: a row that is skipped has no say in the choice of ids.
                let taken = form.map_err(Refusal::from).and_then(|form| match id {
                    Ok(id) => {
                        take(Item { id, form, payload: payload(&reader, &kept) }).map(|()| Ok(id))
                    }
                    Err(cause) => Ok(Err(cause)),
                });
                match taken {
                    Ok(Ok(id)) if self.is_repeat(id) => return Err(unfit(&RepeatedId(id))),
                    Ok(Ok(_)) => {
                        report.objects += 1;
                        continue 'rows;
                    }
                    Ok(Err(cause)) if may_number => return Err(unfit(&cause)),
                    Ok(Err(cause)) if self.options.id.is_none() => {
                        (Some(Field::Id), cause + " (--number passes over this column)")
                    }
                    Ok(Err(cause)) => (Some(Field::Id), cause),
                    Err(Refusal::Library(Error::InvalidRect(fault))) => {
                        (Some(Field::Side(fault.side())), fault.to_string())
                    }
                    Err(Refusal::Row(cause)) => (None, cause),
                    Err(Refusal::Library(other)) => return Err(other.into()),
                    Err(Refusal::Other(other)) => return Err(other),
                    Err(Refusal::Id(cause)) => bail!(placed(Some(Field::Id), &cause)),
                }
            };
            let skip = self.options.skip_invalid;
            ensure!(skip, "{}; mend the row, or use --skip-invalid", placed(field, &cause));
            report.skip(|| placed(field, &cause));
        }
        let rows = counted(report.rows() - first_row, "row");
        report.names.push(name.to_owned());
        report.files.push(format!("{name}: {rows} of {}", reader.describe()));
        Ok(())
    }

    /// Takes note of the CRS of an input or a row. All must agree.
    fn note_crs(&self, crs: String, report: &mut Report) -> Result<(), String> {
        let other = |known: &Option<String>| known.clone().filter(|known| !same_crs(known, &crs));
        if let Some(own) = other(&self.crs) {
            return Err(format!(
                "this is in {crs}, but the index is in {own}; if they agree, use --assume-same-crs"
            ));
        }
        if let Some(earlier) = other(&report.crs) {
            return Err(format!(
                "this is in {crs}, but earlier rows are in {earlier}; convert them to one CRS"
            ));
        }
        report.crs.get_or_insert(crs);
        Ok(())
    }

    /// Whether a file's ids come from its column. All the files must go the same way.
    fn choose_ids(&self, name: &str, column: Option<&str>, report: &mut Report) -> Result<bool> {
        let Numbering { first, always } = self.numbering();
        let column = column.filter(|_| !always);
        let ids = match (&self.numbered_because, column) {
            (Some(fault), _) => {
                format!("row numbers from 0, as the id column will not do ({fault})")
            }
            (None, Some(column)) => format!("column {column}"),
            (None, None) => format!("row numbers from {}", first.unwrap_or(u64::MAX)),
        };
        if report.files.is_empty() {
            report.ids = ids;
        } else if ids.starts_with("column") != report.ids.starts_with("column") {
            bail!(UnfitIds(format!("{name}: only some of the inputs have one")));
        }
        Ok(self.numbered_because.is_none() && column.is_some())
    }

    fn numbering(&self) -> Numbering {
        self.once.unwrap_or(Numbering { first: Some(0), always: false })
    }

    #[inline]
    fn is_repeat(&mut self, id: u64) -> bool {
        let sought = self.repeated.as_mut().filter(|(sought, _)| *sought == id);
        sought.is_some_and(|(_, passed)| std::mem::replace(passed, true))
    }
}

/// The current row's values in some columns.
#[inline(always)]
fn payload(reader: &impl Reader, columns: &[Option<usize>]) -> Vec<u8> {
    if columns.is_empty() {
        return Vec::new();
    }
    let values: Vec<_> = columns.iter().map(|&column| reader.value(column?)).collect();
    payload_of(values.iter().map(Option::as_deref))
}
