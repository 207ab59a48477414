//! Opening one side of a join, which is an index or an input file.
//!
//! An input is read into a temporary index. If it contains only boxes and points, and the join
//! needs nothing but their intersections, it is read into a plain list instead, which is faster.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use twolayer::{Builder, Error, Index, JoinSide, Rect};
use twolayer_io::rules::check_distinct_ids;
use twolayer_io::rules::mistakes::Footprint;
use twolayer_io::{Feature, OptionName, OwnedGeometry, Reader, Report};

use super::flags::SideOptions;
use crate::command::Common;
use crate::{input, mistakes};

pub struct Side {
    /// The path as it was given, or `standard input`.
    pub name: PathBuf,
    /// What was found in an input file. It is `None` for an index file.
    pub report: Option<Report>,
    objects: Objects,
}

enum Objects {
    /// An index file, or the temporary index of an input file.
    Index(Index),
    /// An input file as a list. The engine identifies each box by its position in the list.
    Boxes { ids: Vec<u64>, boxes: Vec<Rect> },
}

/// What the join requires of a side that is an input file.
pub struct Requirements {
    /// Whether the input must be indexed even if it contains only boxes.
    pub needs_index: bool,
    /// Whether shapes are replaced by their bounding boxes.
    pub boxes: bool,
    /// Whether the rows must be in range for distances in metres.
    pub metres: bool,
    /// The columns to keep if the input has them.
    pub columns: Vec<String>,
    /// The coordinate reference system to reproject to.
    pub to_crs: Option<String>,
}

impl Side {
    /// Opens `path` as an index, or returns `None` if it is an input file. A name that ends in `.tl`
    /// is always opened as an index, so that a damaged index is not read as CSV.
    pub fn open_index(path: &Path) -> Result<Option<Self>> {
        let must_be_index = path.extension().is_some_and(|extension| extension == "tl");
        if !must_be_index && (path == Path::new("-") || !path.is_file()) {
            return Ok(None);
        }
        match Index::open(path) {
            Err(Error::NotAnIndex { .. } | Error::Io { .. }) if !must_be_index => Ok(None),
            opened => Ok(Some(Self {
                name: path.to_owned(),
                report: None,
                objects: Objects::Index(opened?),
            })),
        }
    }

    /// Reads an input file, and prints its summary.
    pub fn read(
        path: &Path,
        options: SideOptions,
        requirements: &Requirements,
        common: &Common,
    ) -> Result<Self> {
        let reader = input::open([path], options.read, !common.quiet)?
            .boxes(requirements.boxes)
            .metres(requirements.metres)
            .keep_if_present(&requirements.columns);
        let mut reader =
            input::with_crs(reader, options.crs.as_deref(), requirements.to_crs.as_deref())?;
        let name = reader.names().next().unwrap_or(path).to_owned();
        let (objects, report) =
            reader.with_id_fallback(|reader| Objects::read(reader, requirements.needs_index))?;
        let causes = || report.skipped.examples.iter().flat_map(|(_, cause)| cause.options());
        ensure!(
            report.objects > 0 || !causes().any(|option| option == OptionName::Metres),
            "{}: --metres needs longitude and latitude, and every row is out of range for degrees",
            name.display()
        );
        Ok(Self { name, report: Some(report), objects })
    }

    /// Replaces the path of a temporary index in a message with the name of the input.
    pub fn rename(&self, message: String) -> String {
        match self.index().and_then(Index::path).filter(|_| self.report.is_some()) {
            Some(path) => message.replace(&*path.to_string_lossy(), &self.name.to_string_lossy()),
            None => message,
        }
    }

    pub fn index(&self) -> Option<&Index> {
        match &self.objects {
            Objects::Index(index) => Some(index),
            Objects::Boxes { .. } => None,
        }
    }

    pub fn crs(&self) -> Option<&str> {
        self.index()?.crs()
    }

    /// Returns where the objects lie, or `None` if that cannot be read.
    pub fn footprint(&self) -> Option<Footprint> {
        self.report
            .as_ref()
            .map(Report::footprint)
            .or_else(|| mistakes::footprint_of(self.index()?))
    }

    /// Converts a number in one of the engine's pairs to the id that the user knows.
    #[inline]
    pub fn id(&self, number: u64) -> u64 {
        if let Objects::Boxes { ids, .. } = &self.objects { ids[number as usize] } else { number }
    }
}

impl<'a> From<&'a Side> for JoinSide<'a> {
    fn from(side: &'a Side) -> Self {
        match &side.objects {
            Objects::Index(index) => index.into(),
            Objects::Boxes { boxes, .. } => boxes.into(),
        }
    }
}

impl Objects {
    fn read(reader: &mut Reader<'_>, needs_index: bool) -> twolayer_io::Result<(Self, Report)> {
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
        Ok((Self::Index(index), report))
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
