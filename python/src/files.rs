//! Lists files and builds an index from them, with the readers of `twolayer-io`.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use twolayer_io::crs::given;
use twolayer_io::{GeometryColumns, Message, ReadOptions, Reader};

use crate::builder::BuildOptions;
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::rules::geometry_columns;
use crate::spelling::spelled;
use crate::work;

/// Builds as `twolayer-build` does. The keywords are those of `twolayer.build`. Returns the index if
/// it is in memory, the lines of any warning, and those that name the operations of a reprojection.
#[pyfunction]
#[pyo3(signature = (
    options, files, *, ids, geometry, lat_lon, crs, to_crs, boxes, skip_invalid, layer, format, encoding, keep,
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn build_from_files(
    py: Python<'_>,
    options: &BuildOptions,
    files: Vec<PathBuf>,
    ids: Option<String>,
    geometry: Option<Vec<String>>,
    lat_lon: Option<String>,
    crs: Option<String>,
    to_crs: Option<String>,
    boxes: bool,
    skip_invalid: bool,
    layer: Option<String>,
    format: Option<&str>,
    encoding: Option<&str>,
    keep: Vec<String>,
) -> Outcome<(Option<Index>, Vec<String>, Vec<String>)> {
    let mut read = ReadOptions::default();
    (read.id, read.layer, read.skip_invalid) = (ids, layer, skip_invalid);
    read.geometry = match geometry {
        Some(names) if names.len() > 1 && lat_lon.is_none() => {
            Some(GeometryColumns::coordinates(names).map_err(|error| {
                invalid(format!("invalid value for geometry=: {}", spelled(&error.message())))
            })?)
        }
        single => geometry_columns(single, lat_lon)?,
    };
    read.format = format.map(|name| parse_keyword("format", name)).transpose()?;
    read.encoding = encoding.map(|name| parse_keyword("encoding", name)).transpose()?;
    let cancel = Arc::default();
    work::run_on_own_pool(py, &cancel, || {
        if let Some(path) = options.path() {
            twolayer_io::output::refuse_overwriting(path, &files)?;
        }
        let reader = Reader::open_all(&files)?.options(read).keep(keep).boxes(boxes);
        // The reader records `crs` as it is, unless it reprojects, which needs the whole definition.
        let crs = if to_crs.is_some() { crs } else { crs.as_deref().and_then(given) };
        let reader = crs.into_iter().fold(reader, Reader::crs).cancel_on(cancel.clone());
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

/// Parses the value of a keyword argument, and names the keyword in any error.
fn parse_keyword<T: std::str::FromStr<Err = twolayer_io::Error>>(
    keyword: &str,
    value: &str,
) -> Outcome<T> {
    value.parse().map_err(|error: T::Err| {
        invalid(format!("invalid value '{value}' for {keyword}=: {}", spelled(&error.message())))
    })
}
