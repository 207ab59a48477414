//! What is known about one side of a join, apart from its objects.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use arrow_schema::DataType;
use twolayer::{Builder, Index};

use super::rows::rect_at;
use crate::Geometries;
use crate::error::{Error, Result};
use crate::location::Location;
use crate::message::{OptionName, message};
use crate::report::Report;
use crate::rules::mistakes::Footprint;

/// One row in this many belongs to the sample of an input.
const SAMPLE_STEP: usize = 256;

/// The name, the coordinate reference system (CRS) and the kept columns of a side. For an input
/// they are provisional until it has a report.
#[derive(Clone, Default)]
pub(super) struct Description {
    pub name: PathBuf,
    pub crs: Option<String>,
    /// Whether `crs` is only the default of the file's format, which the file may yet replace.
    pub is_crs_assumed: bool,
    /// Whether an input's ids are row numbers because its id column is unusable.
    pub is_renumbered: bool,
    pub fields: Vec<String>,
    /// The type that an input declares for each field, as far as the rows so far have shown it.
    pub types: Vec<DataType>,
    /// The index, if the side was given as one.
    pub index: Option<Index>,
    /// Where some of the rows that have been read lie.
    pub sample: Option<Footprint>,
    /// What was found in an input, once it has been read to its end.
    pub report: Option<Report>,
}

impl Description {
    pub fn of_input(name: impl AsRef<Path>) -> Self {
        Self { name: name.as_ref().to_owned(), ..Self::default() }
    }

    pub fn of_index(index: &Index) -> Self {
        Self {
            crs: index.crs().map(str::to_owned),
            fields: index.fields().to_vec(),
            index: Some(index.clone()),
            ..Self::of_input(index.path().unwrap_or("the index".as_ref()))
        }
    }

    pub fn is_input(&self) -> bool {
        self.index.is_none()
    }

    /// Records the CRS that a batch declares, or else the one that it is taken to be in.
    pub fn note_crs(&mut self, declared: Option<String>, default: Option<String>) {
        if self.report.is_none() && (declared.is_some() || default.is_some()) {
            self.is_crs_assumed = declared.is_none();
            self.crs = declared.or(default);
        }
    }

    /// Records the columns of a batch. A later batch may have more, after the earlier ones.
    pub fn note_columns(&mut self, fields: &[String], types: &[DataType]) {
        self.fields.extend(fields.iter().skip(self.fields.len()).cloned());
        self.types.extend(types.iter().skip(self.types.len()).cloned());
    }

    /// Adds some of these rows to the sample.
    pub fn note_rows(&mut self, rows: &Geometries) {
        let sample = self.sample.get_or_insert_with(|| Footprint::new(self.name.to_string_lossy()));
        let positions = (0..rows.len()).step_by(SAMPLE_STEP);
        sample.extend(positions.filter_map(|position| rect_at(rows, position)).map(Into::into));
    }

    /// Records the report of an input that has been read to its end.
    pub fn finish(&mut self, report: Report) -> Result<()> {
        let causes = || report.skipped.examples.iter().flat_map(|(_, cause)| cause.options());
        if report.objects == 0 && causes().any(|option| option == OptionName::Metres) {
            let rest = " needs longitude and latitude, and every row is out of range for degrees";
            let (location, cause) =
                (Location::new(&self.name, None), message![OptionName::Metres, rest]);
            return Err(Error::BadRow { location, cause, advice: None });
        }
        (self.crs, self.is_crs_assumed) = (report.crs.clone(), false);
        self.report = Some(report);
        Ok(())
    }

    /// Returns an empty builder under the side's name.
    pub fn builder(&self) -> Builder {
        Builder::in_memory(&self.name)
    }

    /// Finishes an index of the side's objects, with its CRS and its fields.
    pub fn build(&self, builder: Builder) -> Result<Index> {
        Ok(self.crs.iter().fold(builder.fields(&self.fields), Builder::crs).into_index()?)
    }

    /// Returns an index with the side's name, CRS and fields, which for an input has no objects.
    /// It lets the engine and the output apply their rules for indexes to every kind of side.
    pub fn outline(&self) -> Result<Index> {
        self.index.clone().map_or_else(|| self.build(self.builder()), Ok)
    }

    /// Returns where the objects lie, or `None` if that cannot be read. Until an input has a report,
    /// only its sample is known.
    pub fn footprint(&self) -> Option<Footprint> {
        match (&self.index, &self.report) {
            (Some(index), _) => Footprint::of_index(self.name.to_string_lossy(), index).ok(),
            (None, Some(report)) => Some(report.footprint()),
            (None, None) => {
                let mut sample = self.sample.clone()?;
                sample.set_crs(self.crs.as_deref());
                Some(sample)
            }
        }
    }

    /// Returns the names of all the side's columns, and not only of those that were kept.
    pub fn all_columns(&self) -> Vec<&str> {
        let mut names = match &self.report {
            Some(report) => Vec::from_iter(report.files.iter().flat_map(|file| &file.columns)),
            None => Vec::from_iter(&self.fields),
        };
        let mut seen = HashSet::new();
        names.retain(|name| seen.insert(*name));
        names.into_iter().map(String::as_str).collect()
    }
}
