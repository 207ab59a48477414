//! Lists and opens files, and builds an index from them, with the readers of `twolayer-io`.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use twolayer_io::arrow::AttributeChoice as Choice;
use twolayer_io::crs::given;
use twolayer_io::{GeometryColumns, Message, OptionName, ReadOptions, Reader};

use crate::attributes::AttributeChoice;
use crate::builder::BuildOptions;
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::rules::geometry_columns;
use crate::spelling::{Caller, spelled};
use crate::work;

/// How to read some files: the attributes of `twolayer._files.FileOptions`.
#[derive(FromPyObject)]
pub struct FileOptions {
    ids: Option<String>,
    geometry: Option<Vec<String>>,
    lat_lon: Option<String>,
    skip_invalid: bool,
    layer: Option<String>,
    format: Option<String>,
    encoding: Option<String>,
}

impl FileOptions {
    /// Checks the options. An error names the keyword that `caller` has for the one at fault.
    pub fn parse(self, caller: Caller) -> Outcome<ReadOptions> {
        let refuse = |value: &str, option: OptionName, error: twolayer_io::Error| {
            let [keyword, cause] = [option.into(), error.message()].map(|it| caller.spell(&it));
            invalid(format!("invalid value {value}for {keyword}: {cause}"))
        };
        let mut read = ReadOptions::default();
        (read.id, read.layer, read.skip_invalid) = (self.ids, self.layer, self.skip_invalid);
        read.geometry = match self.geometry {
            Some(names) if names.len() > 1 && self.lat_lon.is_none() => {
                let columns = GeometryColumns::coordinates(names);
                Some(columns.map_err(|it| refuse("", OptionName::CoordinateColumns, it))?)
            }
            single => geometry_columns(single, self.lat_lon)?,
        };
        if let Some(name) = self.format {
            let refuse = |error| refuse(&format!("'{name}' "), OptionName::Format, error);
            read.format = Some(name.parse().map_err(refuse)?);
        }
        if let Some(name) = self.encoding {
            let refuse = |error| refuse(&format!("'{name}' "), OptionName::Encoding, error);
            read.encoding = Some(name.parse().map_err(refuse)?);
        }
        Ok(read)
    }
}

/// Tells a reader the CRS that the user gave, if any.
pub fn with_crs(reader: Reader<'_>, crs: Option<String>, reprojects: bool) -> Reader<'_> {
    // The reader records `crs` as it is, unless it reprojects, which needs the whole definition.
    let crs = if reprojects { crs } else { crs.as_deref().and_then(given) };
    crs.into_iter().fold(reader, Reader::crs)
}

/// Builds as `twolayer-build` does. The keywords are those of `twolayer.build`. Returns the index if
/// it is in memory, the lines of any warning, and those that name the operations of a reprojection.
#[pyfunction]
#[pyo3(signature = (options, files, read, *, crs, to_crs, boxes, keep, attributes))]
#[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn build_from_files(
    py: Python<'_>,
    options: &BuildOptions,
    files: Vec<PathBuf>,
    read: FileOptions,
    crs: Option<String>,
    to_crs: Option<String>,
    boxes: bool,
    keep: Vec<String>,
    attributes: Option<&AttributeChoice>,
) -> Outcome<(Option<Index>, Vec<String>, Vec<String>)> {
    let read = read.parse(Caller::Build)?;
    let cancel = Arc::default();
    work::run_on_own_pool(py, &cancel, || {
        if let Some(path) = options.path() {
            twolayer_io::output::refuse_overwriting(path, &files)?;
        }
        let reader = Reader::open_all(&files)?.options(read).keep(keep).boxes(boxes);
        let reader = match attributes.map(|choice| &choice.0) {
            Some(Choice::Named(specs)) => reader.attributes(specs.clone()),
            Some(Choice::All) => reader.all_attributes(),
            Some(Choice::OfIndex(attributes)) => reader.index_attributes(attributes)?,
            None => reader,
        };
        let reader = with_crs(reader, crs, to_crs.is_some()).cancel_on(cancel.clone());
        let mut reader = to_crs.iter().try_fold(reader, |reader, to| reader.to_crs(to))?;
        let (index, report) =
            reader.build_with(|| options.start(&cancel), |builder| options.finish(builder))?;
        let lines = |messages: &[Message]| messages.iter().map(spelled).collect();
        Ok((index, lines(&report.warnings()), lines(&report.operations)))
    })
}

/// Expands folders and patterns. Returns the files, and the lines of any warning about them.
#[pyfunction]
pub fn list_files(py: Python<'_>, paths: Vec<PathBuf>) -> Outcome<(Vec<PathBuf>, Vec<String>)> {
    let list = py.detach(|| twolayer_io::list_files(paths))?;
    Ok((list.files, list.warnings.iter().map(spelled).collect()))
}

/// Opens a side of a join as an index, or returns `None` if it is an input file.
#[pyfunction]
pub fn open_if_index(py: Python<'_>, path: PathBuf) -> Outcome<Option<Index>> {
    work::run(py, |_| Ok(twolayer_io::join::open_index(path)?.map(Index::from)))
}
