//! The flags that give `query` and `nearest` their geometry: one on the command line, or a file of
//! many.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use twolayer::{Index, Shape, same_crs};
use twolayer_io::{OwnedGeometry, Rejection};

use crate::command::Common;
use crate::failure::Usage;
use crate::input::InputFlags;
use crate::{args, input};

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
}

impl QueryGeometry {
    /// Fails if input flags are given although there is no input file.
    pub fn check(&self, input: &InputFlags) -> Result<()> {
        ensure!(
            self.queries.is_some() || !input.are_given(),
            Usage("the input flags describe --queries, which is not given".into())
        );
        Ok(())
    }

    /// Returns the geometry of `--window`, `--point` or `--shape`, after checking that it suits the
    /// index. Returns `None` if none of them was given.
    pub fn single(&self, index: &Index) -> Result<Option<OwnedGeometry>> {
        let shape = self.shape.clone().map(|shape| OwnedGeometry::Shape(shape.into()));
        let geometry = self.window.clone().or(self.point.clone()).or(shape);
        geometry.iter().try_for_each(|geometry| check_wrapping(geometry, index))?;
        let srid = self.shape.as_ref().and_then(Shape::srid).filter(|_| !self.assume_same_crs);
        if let (Some(crs), Some(index_crs)) = (srid.map(|srid| format!("EPSG:{srid}")), index.crs())
        {
            ensure!(
                same_crs(&crs, index_crs),
                "--shape is in {crs}, but the index is in {index_crs}; if they agree, use --assume-same-crs"
            );
        }
        Ok(geometry)
    }

    /// Reads the ids and the geometries of `--queries`. A geometry that fails `check` is a bad row.
    pub fn read(
        &self,
        index: &Index,
        check: impl Fn(&OwnedGeometry) -> Result<(), String>,
        flags: &InputFlags,
        common: &Common,
    ) -> Result<(Vec<u64>, Vec<OwnedGeometry>)> {
        let mut reader = input::open(&self.queries, flags.options(), !common.quiet)?
            .wrapping_windows(index.is_geographic())
            .index_crs(index.crs().filter(|_| !self.assume_same_crs));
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
        Ok((ids, geometries))
    }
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
