//! What is known about one side of a join, apart from its objects.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use arrow_schema::DataType;
use twolayer::{Attribute, AttributeType, Builder, Index};

use super::rows::rect_at;
use crate::Geometries;
use crate::error::{Error, Result};
use crate::location::Location;
use crate::message::{Message, OptionName, message};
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
    /// The fields of an index, or the columns of an input that the result may show.
    pub fields: Vec<String>,
    /// The type of each of an input's fields. It is empty if they are shown as text.
    pub types: Vec<DataType>,
    /// The columns that the engine can read: the attributes and then the fields of an index, or
    /// those that stay beside the rows of an input.
    pub attributes: Vec<Attribute>,
    /// The names of all an input's columns, if they were found before its report.
    pub names: Vec<String>,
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
        let fields = index.fields().iter().map(|name| Attribute::new(name, AttributeType::Text));
        Self {
            attributes: index.attributes().iter().cloned().chain(fields).collect(),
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

    /// Returns an empty builder with the input's name and attributes, and perhaps one more.
    pub fn builder(&self, more: Option<Attribute>) -> Result<Builder> {
        Ok(Builder::in_memory(&self.name)
            .attributes(self.attributes.iter().cloned().chain(more))?)
    }

    /// Finishes an index of the input's objects, with its CRS and its fields.
    pub fn build(&self, builder: Builder) -> Result<Index> {
        Ok(self.crs.iter().fold(builder.fields(&self.fields), Builder::crs).into_index()?)
    }

    /// Returns an index with the side's name, CRS and columns to show, which for an input has no
    /// objects. It lets the engine and the output apply their rules for indexes to every kind of side.
    pub fn outline(&self) -> Result<Index> {
        self.index.clone().map_or_else(|| self.build(Builder::in_memory(&self.name)), Ok)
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
    fn all_columns(&self) -> Vec<&str> {
        let kept = self.attributes.iter().map(|it| &it.name).chain(&self.fields);
        let mut names = match &self.report {
            Some(report) => Vec::from_iter(report.files.iter().flat_map(|file| &file.columns)),
            None => Vec::from_iter(self.names.iter().chain(kept)),
        };
        let mut seen = HashSet::new();
        names.retain(|name| seen.insert(*name));
        names.into_iter().map(String::as_str).collect()
    }
}

/// Says that `option` names a column that none of these sides has, and lists those that they have.
pub(super) fn missing_column(option: OptionName, name: &str, sides: &[&Description]) -> Message {
    let mut cause = message![option, format!(": there is no column {name}")];
    for side in sides {
        let names = side.all_columns().join(", ");
        let names = if names.is_empty() { "no columns" } else { &names };
        cause = cause.then(format!("; {} has {names}", side.name.display()));
        if side.index.as_ref().is_some_and(|index| index.attributes().is_empty()) {
            cause = message![cause, " from ", OptionName::Keep];
        }
    }
    cause
}
