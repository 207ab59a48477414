//! Opening one side of a join, which is an index or an input file.
//!
//! An input is read into a temporary index. If it contains only boxes and points, and the join
//! needs nothing but their intersections, it is read into a plain list instead, which is faster.

use std::path::Path;

use anyhow::{Result, ensure};
use twolayer::{Builder, Error, Index, JoinSide, Rect};
use twolayer_io::rules::check_distinct_ids;
use twolayer_io::{Feature, OwnedGeometry, ReadOptions, Reader, Report};

use crate::command::Common;
use crate::failure::Usage;
use crate::input;

pub enum Side {
    /// An index file.
    Index(Index),
    /// An input file that has been given a temporary index, and its name.
    IndexedInput(Index, std::path::PathBuf),
    /// An input file as a list. The engine identifies each box by its position in the list.
    Boxes { ids: Vec<u64>, boxes: Vec<Rect> },
}

/// What the join requires of a side that is an input file.
pub struct Requirements {
    /// Whether the input must be indexed even if it contains only boxes.
    pub needs_index: bool,
    /// Whether shapes are replaced by their bounding boxes.
    pub boxes: bool,
    /// The columns to keep if the input has them.
    pub columns: Vec<String>,
}

impl Side {
    /// Opens an index, or reads an input file. `own` are the options for this side alone, and
    /// `shared` those for both sides.
    pub fn open(
        path: &Path,
        own: ReadOptions,
        shared: &ReadOptions,
        requirements: &Requirements,
        common: &Common,
    ) -> Result<Self> {
        if let Some(index) = open_index(path)? {
            let message = format!("{}: an index takes no input flags", path.display());
            ensure!(own == ReadOptions::default(), Usage(message));
            return Ok(Self::Index(index));
        }
        let mut reader = input::open([path], own.or(shared), !common.quiet)?
            .boxes(requirements.boxes)
            .keep_if_present(&requirements.columns);
        let name = reader.names().next().unwrap_or(path).to_owned();
        let (side, report) = reader
            .with_id_fallback(|reader| Self::read(reader, &name, requirements.needs_index))?;
        common.summarise(&report);
        Ok(side)
    }

    fn read(
        reader: &mut Reader<'_>,
        name: &Path,
        needs_index: bool,
    ) -> twolayer_io::Result<(Self, Report)> {
        let builder = None;
        let mut loader =
            Loader { needs_index, folder: None, ids: Vec::new(), boxes: Vec::new(), builder };
        let report = reader.for_each_feature(|feature| Ok(loader.add(&feature)?))?;
        // A list cannot record a CRS, which the join must compare with that of the other side.
        if !needs_index && loader.builder.is_none() && report.crs.is_none() {
            check_distinct_ids(&loader.ids)?;
            return Ok((Self::Boxes { ids: loader.ids, boxes: loader.boxes }, report));
        }
        let index = report.apply_to(loader.take_builder()?).into_index()?;
        Ok((Self::IndexedInput(index, name.to_owned()), report))
    }

    /// Replaces the path of a temporary index in a message with the name of the input.
    pub fn rename(&self, message: String) -> String {
        let Self::IndexedInput(index, name) = self else { return message };
        let path = index.path().unwrap_or(name);
        message.replace(&*path.to_string_lossy(), &name.to_string_lossy())
    }

    pub fn index(&self) -> Option<&Index> {
        match self {
            Self::Index(index) | Self::IndexedInput(index, _) => Some(index),
            Self::Boxes { .. } => None,
        }
    }

    /// Converts a number in one of the engine's pairs to the id that the user knows.
    #[inline]
    pub fn id(&self, number: u64) -> u64 {
        if let Self::Boxes { ids, .. } = self { ids[number as usize] } else { number }
    }
}

impl<'a> From<&'a Side> for JoinSide<'a> {
    fn from(side: &'a Side) -> Self {
        match side {
            Side::Index(index) | Side::IndexedInput(index, _) => index.into(),
            Side::Boxes { boxes, .. } => boxes.into(),
        }
    }
}

/// Collects an input's objects in lists, and switches to a builder at the first shape.
struct Loader {
    needs_index: bool,
    folder: Option<tempfile::TempDir>,
    ids: Vec<u64>,
    boxes: Vec<Rect>,
    builder: Option<Builder>,
}

impl Loader {
    #[inline]
    fn add(&mut self, feature: &Feature<'_>) -> twolayer_io::Result<()> {
        let builder = match (&mut self.builder, &feature.geometry) {
            (Some(builder), _) => builder,
            (None, OwnedGeometry::Rect(rect)) if !self.needs_index => {
                self.boxes.push(rect.finite()?);
                self.ids.push(feature.id);
                return Ok(());
            }
            (None, _) => {
                let builder = self.take_builder()?;
                self.builder.insert(builder)
            }
        };
        Ok(builder.add_with(feature.id, feature.geometry.as_geometry()?, feature.payload)?)
    }

    /// Returns a builder that contains all the objects so far, and leaves the loader empty.
    fn take_builder(&mut self) -> twolayer_io::Result<Builder> {
        if let Some(builder) = self.builder.take() {
            return Ok(builder);
        }
        let mut to_delete = crate::cleanup::files_to_delete();
        let folder = self.folder.insert(tempfile::Builder::new().prefix("twolayer-").tempdir()?);
        to_delete.push(folder.path().to_owned());
        let mut builder = Builder::create(folder.path().join("input.tl"))?.sync(false);
        let mut listed =
            std::mem::take(&mut self.ids).into_iter().zip(std::mem::take(&mut self.boxes));
        listed.try_for_each(|(id, rect)| builder.add(id, rect))?;
        Ok(builder)
    }
}

/// Opens `path` as an index, or returns `None` if it is an input file. A name that ends in `.tl` is
/// always opened as an index, so that a damaged index is not read as CSV.
fn open_index(path: &Path) -> Result<Option<Index>> {
    let must_be_index = path.extension().is_some_and(|extension| extension == "tl");
    if !must_be_index && (path == Path::new("-") || !path.is_file()) {
        return Ok(None);
    }
    match Index::open(path) {
        Err(Error::NotAnIndex { .. } | Error::Io { .. }) if !must_be_index => Ok(None),
        opened => Ok(Some(opened?)),
    }
}
