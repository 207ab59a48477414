//! The flags that give `query` and `nearest` their geometry: one on the command line, or a file of
//! many.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use clap::Args;
use twolayer::{Index, Shape, same_crs};
use twolayer_io::crs::describe;
use twolayer_io::rules::check_index_crs;
use twolayer_io::rules::mistakes::{EdgeCheck, Question};
use twolayer_io::{Location, Message, OptionName, OwnedGeometry, Rejection, Reprojection};

use crate::command::Common;
use crate::failure::{Usage, with_flags};
use crate::input::{CrsFlags, InputFlags};
use crate::{args, input, mistakes};

/// The first four flags are in the group `query_geometry`, which each command must declare.
#[derive(Args)]
#[group(skip)]
pub struct QueryGeometry {
    /// A box. If XMIN is greater than XMAX, it crosses 180°. In a query, any side may be inf or -inf
    #[arg(long, group = "query_geometry", value_name = "XMIN,YMIN,XMAX,YMAX")]
    #[arg(allow_hyphen_values = true, value_parser = args::window)]
    window: Option<OwnedGeometry>,

    /// A point
    #[arg(long, group = "query_geometry", value_name = "X,Y")]
    #[arg(allow_hyphen_values = true, value_parser = args::point)]
    point: Option<OwnedGeometry>,

    /// Any shape, such as "POLYGON ((0 0, 4 0, 0 3, 0 0))"
    #[arg(long, group = "query_geometry", value_name = "WKT", value_parser = Shape::from_wkt)]
    shape: Option<Shape>,

    /// Run one query for each box, point or shape in a file, or in standard input if INPUT is -
    #[arg(long, group = "query_geometry", value_name = "INPUT")]
    pub queries: Option<PathBuf>,

    /// Treat each stored shape as its bounding box
    #[arg(long)]
    pub boxes: bool,

    /// Run the query even if --shape or --queries is in another coordinate reference system than the index
    #[arg(long)]
    assume_same_crs: bool,

    #[command(flatten)]
    crs: CrsFlags,
}

impl QueryGeometry {
    /// Fails if a flag is given that has no input file or shape to apply to.
    pub fn check(&self, input: &InputFlags) -> Result<()> {
        ensure!(
            self.queries.is_some() || !(input.are_given() || self.crs.crs.is_some()),
            Usage("the input flags describe --queries, which is not given".into())
        );
        let message = "--to-crs reprojects --queries, or a --shape that starts with an SRID such as \
            SRID=4326; any other geometry is in the CRS of the index, which is never reprojected";
        let has_source = self.queries.is_some() || self.shape_crs().is_some();
        ensure!(has_source || self.crs.to_crs.is_none(), Usage(message.into()));
        Ok(())
    }

    /// Opens the index, and fails unless it is in the CRS of `--to-crs`.
    pub fn open_index(&self, path: &Path) -> Result<Index> {
        let index = Index::open(path)?;
        if let Some(to) = self.crs.to_crs.as_ref().filter(|_| !self.assume_same_crs) {
            check_index_crs(path, index.crs(), to)?;
        }
        Ok(index)
    }

    /// Returns the geometry of `--window`, `--point` or `--shape` in the CRS of the index. Returns
    /// `None` if none of them was given.
    pub fn single(&self, index: &Index, common: &Common) -> Result<Option<OwnedGeometry>> {
        let Some(shape) = &self.shape else {
            let geometry = self.window.clone().or(self.point.clone());
            geometry.iter().try_for_each(|geometry| check_wrapping(geometry, index))?;
            return Ok(geometry);
        };
        let mut geometry = OwnedGeometry::Shape(shape.clone().into());
        match (self.shape_crs(), &self.crs.to_crs, index.crs()) {
            (Some(from), Some(to), _) => reproject(&mut geometry, &from, to, common)?,
            (Some(from), None, Some(to)) if !self.assume_same_crs && !same_crs(&from, to) => bail!(
                "--shape is in {from}, but the index is in {}; reproject it with {}, or if they \
                 agree, use --assume-same-crs",
                describe(to),
                with_flags(&OptionName::to_crs(to))
            ),
            _ => {}
        }
        Ok(Some(geometry))
    }

    fn shape_crs(&self) -> Option<String> {
        Some(format!("EPSG:{}", self.shape.as_ref()?.srid()?))
    }

    /// Returns a warning if a search with the geometry that [`single`](Self::single) returned is
    /// probably a mistake.
    pub fn check_single(
        &self,
        geometry: &OwnedGeometry,
        index: &Index,
        question: Question,
    ) -> Option<Message> {
        let mut edges = EdgeCheck::default();
        let flag = match geometry {
            OwnedGeometry::Shape(shape) => {
                edges.add(shape, Location::default);
                "--shape"
            }
            _ if self.point.is_some() => "--point",
            _ => "--window",
        };
        mistakes::in_single_search(flag, geometry.bbox()?, index, question)
            .or_else(|| edges.warning(index.crs()))
    }

    /// Reads the ids and the geometries of `--queries`, and warns if `question` is probably a
    /// mistake. A geometry that fails `check`, or is out of range for `metres`, is a bad row.
    pub fn read(
        &self,
        index: &Index,
        question: Question,
        metres: bool,
        check: impl Fn(&OwnedGeometry) -> Result<(), String>,
        flags: &InputFlags,
        common: &Common,
    ) -> Result<(Vec<u64>, Vec<OwnedGeometry>)> {
        let reader = input::open(&self.queries, flags.options(), !common.quiet)?
            .wrapping_windows(index.is_geographic())
            .metres(metres)
            .index_crs(index.crs().filter(|_| !self.assume_same_crs));
        let mut reader =
            input::with_crs(reader, self.crs.crs.as_deref(), self.crs.to_crs.as_deref())?;
        let (ids, geometries, mut report) = reader.with_id_fallback(|reader| {
            let (mut ids, mut geometries) = (Vec::new(), Vec::new());
            let report = reader.for_each_feature(|feature| {
                check(&feature.geometry).map_err(Rejection::Row)?;
                ids.push(feature.id);
                geometries.push(feature.geometry);
                Ok(())
            })?;
            Ok((ids, geometries, report))
        })?;
        // The reader keeps an unusable id column as a field, but queries have no use for fields.
        report.fields.clear();
        common.summarise(&report);
        common.warn(|| question.check(&report.footprint(), &mistakes::footprint_of(index)?));
        Ok((ids, geometries))
    }
}

/// Reprojects the geometry of `--shape`, and prints how.
fn reproject(geometry: &mut OwnedGeometry, from: &str, to: &str, common: &Common) -> Result<()> {
    let reprojection = Reprojection::new(from, to)?;
    reprojection.apply(geometry).map_err(|cause| anyhow!("--shape: {}", with_flags(&cause)))?;
    reprojection.check()?;
    reprojection.summary().iter().for_each(|line| common.note(with_flags(line)));
    reprojection.warnings().into_iter().for_each(|warning| common.warn(|| Some(warning)));
    Ok(())
}

/// Fails for a window that crosses 180°, unless the index is in longitude and latitude.
pub fn check_wrapping(geometry: &OwnedGeometry, index: &Index) -> Result<()> {
    if let &OwnedGeometry::Wrapping(window) = geometry {
        let [xmin, _, xmax, _]: [f64; 4] = window.into();
        let message = format!(
            "xmin ({xmin:?}) is greater than xmax ({xmax:?}); a window wraps across 180° only in an index \
             with a CRS of longitude and latitude, such as twolayer-build --crs EPSG:4326 gives"
        );
        ensure!(index.is_geographic(), Usage(message));
    }
    Ok(())
}
