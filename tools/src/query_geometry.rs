//! The flags that give `query` and `nearest` their geometry, which is one on the command line or a
//! file of many, and that say how their input files are read.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use clap::Args;
use twolayer::{Index, Shape, same_crs};
use twolayer_io::crs::describe;
use twolayer_io::join::Scan;
use twolayer_io::rules::check_index_crs;
use twolayer_io::rules::mistakes::{EdgeCheck, Question};
use twolayer_io::{
    Location, Message, OptionName, OwnedGeometry, Reader, Rejection, Reprojection,
    check_stdin_used_once,
};

use crate::args;
use crate::command::Common;
use crate::condition::ConditionFlag;
use crate::failure::{Usage, with_flags};
use crate::input::{CrsFlags, InputFlags};
use crate::mistakes::Searched;
use crate::output::OutputFlags;
use crate::sides::{self, QueriesFlags, Side, SideOptions, SourceFlags, on_input, with_side_flags};
use crate::source::{Objects, Source};

/// The first four flags are in the group `query_geometry`, which each command must declare.
#[derive(Args)]
#[group(skip)]
pub struct QueryGeometry {
    /// A box. If XMIN is greater than XMAX, it crosses 180°. In a query, any side may be inf or -inf
    #[arg(
        long,
        group = "query_geometry",
        value_name = "XMIN,YMIN,XMAX,YMAX",
        visible_alias = "bbox"
    )]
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

    #[command(flatten)]
    condition: ConditionFlag,

    /// Treat each shape of SOURCE as its bounding box
    #[arg(long)]
    pub boxes: bool,

    /// Run the query even if --shape or --queries is in another coordinate reference system than SOURCE
    #[arg(long)]
    assume_same_crs: bool,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    crs: CrsFlags,

    #[command(flatten)]
    source_flags: SourceFlags,

    #[command(flatten)]
    queries_flags: QueriesFlags,
}

impl QueryGeometry {
    /// Checks the input flags, and opens SOURCE. An input file will keep the columns that `output`
    /// shows, and its rows must be in degrees if the search is in `metres`.
    pub fn open_source<'a>(
        &self,
        path: &Path,
        output: &OutputFlags,
        metres: bool,
        common: &'a Common,
    ) -> Result<Source<'a>> {
        let (source, queries) = (Side::open(path, self.source_flags.options())?, self.queries());
        check_stdin_used_once(queries.iter().map(|it| it.path).chain([path]))?;
        let has_input = queries.is_some() || source.index.is_none();
        ensure!(
            queries.is_some() || self.queries_flags.options() == SideOptions::default(),
            Usage("flags such as --queries-id describe --queries, which is not given".into())
        );
        ensure!(
            has_input || self.shared_options() == SideOptions::default(),
            Usage("the input flags describe --queries, which is not given".into())
        );
        let message = "--to-crs reprojects an input file, or a --shape that starts with an SRID such \
            as SRID=4326; any other geometry is in the CRS of the index, which is never reprojected";
        let can_reproject = has_input || self.shape_crs().is_some();
        ensure!(can_reproject || self.crs.to_crs.is_none(), Usage(message.into()));
        sides::check_flags(queries.iter().chain([&source]), &self.shared_options())?;

        let objects = if let Some(index) = source.index {
            if let Some(to) = self.crs.to_crs.as_ref().filter(|_| !self.assume_same_crs) {
                check_index_crs(path, index.crs(), to)?;
            }
            Objects::Index(self.condition.select(&index)?)
        } else {
            let reader = self.reader(&source, metres, common)?.boxes(self.boxes);
            let scan = Scan::new(reader, &output.with, None).typed(output.is_typed());
            Objects::Input(Box::new(scan.condition(self.condition.condition.clone())))
        };
        let side: &[_] = if queries.is_some() { &[SourceFlags::SIDE] } else { &[] };
        Ok(Source { objects, side, common })
    }

    fn queries(&self) -> Option<Side<'_>> {
        let options = self.queries_flags.options();
        Some(Side { path: self.queries.as_ref()?, options, index: None })
    }

    fn shared_options(&self) -> SideOptions {
        SideOptions { read: self.input.options(), crs: self.crs.crs.clone() }
    }

    fn reader(&self, side: &Side<'_>, metres: bool, common: &Common) -> Result<Reader<'static>> {
        let reader = side.reader(&self.shared_options(), !common.quiet)?.metres(metres);
        Ok(self.crs.to_crs.iter().try_fold(reader, |reader, to| reader.to_crs(to))?)
    }

    /// Returns the geometry of `--window`, `--point` or `--shape`, after any reprojection. Returns
    /// `None` if none of them was given.
    pub fn single(&self, common: &Common) -> Result<Option<OwnedGeometry>> {
        let Some(shape) = &self.shape else {
            return Ok(self.window.clone().or(self.point.clone()));
        };
        let mut geometry = OwnedGeometry::Shape(shape.clone().into());
        if let (Some(from), Some(to)) = (self.shape_crs(), &self.crs.to_crs) {
            reproject(&mut geometry, &from, to, common)?;
        }
        Ok(Some(geometry))
    }

    /// Fails if the geometry of [`single`](Self::single) does not suit the CRS of `index`.
    pub fn check_crs(&self, index: &Index) -> Result<()> {
        self.window.iter().try_for_each(|window| check_wrapping(window, index))?;
        match (self.shape_crs(), &self.crs.to_crs, index.crs()) {
            (Some(from), None, Some(to)) if !self.assume_same_crs && !same_crs(&from, to) => bail!(
                "--shape is in {from}, but the {} is in {}; reproject it with {}, or if they agree, \
                 use --assume-same-crs",
                if index.path().is_some() { "index" } else { "source" },
                describe(to),
                with_flags(&OptionName::to_crs(to))
            ),
            _ => Ok(()),
        }
    }

    fn shape_crs(&self) -> Option<String> {
        Some(format!("EPSG:{}", self.shape.as_ref()?.srid()?))
    }

    /// Returns a warning if a search with the geometry that [`single`](Self::single) returned is
    /// probably a mistake.
    pub fn check_single(
        &self,
        geometry: &OwnedGeometry,
        searched: &Searched,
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
        searched
            .check_single(flag, geometry.bbox()?, question)
            .or_else(|| edges.warning(searched.crs()))
    }

    /// Reads the ids and the geometries of `--queries`, and warns if `question` is probably a
    /// mistake. A geometry that fails `check`, or is out of range for `metres`, is a bad row.
    pub fn read(
        &self,
        (index, searched): (&Index, &Searched),
        question: Question,
        metres: bool,
        check: impl Fn(&OwnedGeometry) -> Result<(), String>,
        common: &Common,
    ) -> Result<(Vec<u64>, Vec<OwnedGeometry>)> {
        let Some(queries) = self.queries() else { return Ok(Default::default()) };
        let (own, both): (&[_], &[_]) = match searched {
            Searched::Index(_) => (&[], &[]),
            Searched::Input(_) => (&[QueriesFlags::SIDE], &[SourceFlags::SIDE, QueriesFlags::SIDE]),
        };
        let mut reader = self
            .reader(&queries, metres, common)?
            .wrapping_windows(index.is_geographic())
            .index_crs(index.crs().filter(|_| !self.assume_same_crs));
        let read = reader.with_id_fallback(|reader| {
            let (mut ids, mut geometries) = (Vec::new(), Vec::new());
            let report = reader.for_each_feature(|feature| {
                check(&feature.geometry).map_err(Rejection::Row)?;
                ids.push(feature.id);
                geometries.push(feature.geometry);
                Ok(())
            })?;
            Ok((ids, geometries, report))
        });
        let (ids, geometries, mut report) = read.map_err(|error| on_input(error.into(), own))?;
        // The reader keeps an unusable id column as a field, but queries have no use for fields.
        report.fields.clear();
        report.summary().iter().for_each(|line| common.note(with_side_flags(line, own)));
        let find = || question.check(&report.footprint(), &searched.footprint()?);
        if let Some(warning) = (!common.quiet).then(find).flatten() {
            common.note(format_args!("warning: {}", with_side_flags(&warning, both)));
        }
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
             with a CRS of longitude and latitude, such as twolayer-build --crs EPSG:4326 gives, or in \
             an input file with such a CRS"
        );
        ensure!(index.is_geographic(), Usage(message));
    }
    Ok(())
}
