//! Reads geospatial files into [`twolayer`] indexes or batches of rows, and writes query results.
//!
//! This builds an index from a Shapefile, and stores the column `name` with each object:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let (shapefile, path) = ("../tools/tests/fixtures/plots.shp", folder.path().join("plots.tl"));
//! use twolayer::{Builder, Index};
//! use twolayer_io::Reader;
//!
//! let report = Reader::open(shapefile)?.keep(["name"]).build(|| Builder::create(&path))?;
//! assert_eq!(report.crs.as_deref(), Some("EPSG:32633"));
//! assert_eq!(Index::open(&path)?.search((5.0, 5.0)).ids()?, [7]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Where to start
//!
//! | To | Use |
//! |---|---|
//! | Build an index from files of any [`Format`] | [`Reader::build`] |
//! | Read batches of geometries and columns | [`Reader::for_each_batch`] |
//! | Read columns as typed attributes | [`Reader::attributes`], [`Reader::all_attributes`] |
//! | Read objects one at a time, ready to insert or to query with | [`Reader::for_each_feature`] |
//! | Join files, indexes or batches, in memory that does not grow with the larger | [`join`] |
//! | Build an index from Arrow record batches | [`arrow::BatchReader`] |
//! | List the parts of a folder, or the files that a pattern matches | [`list_files`] |
//! | Name the columns, the layer or the encoding | [`ReadOptions`] |
//! | Show progress, or cancel | [`Reader::on_progress`], [`Reader::cancel_on`] |
//! | Write results as CSV, JSON, Arrow, Parquet or GeoPackage | [`output`] |
//! | Apply the readers' rules to a table in memory | [`rules`] |
//! | Name and compare coordinate reference systems | [`crs`] |
//! | Select objects by a condition in SQL | [`SqlCondition`] |
//! | Reproject | [`Reader::to_crs`], [`Reprojection`] |
//!
//! # Errors
//!
//! An [`Error`] carries the file, the place in it and the cause. Where it advises an option, the
//! option is a typed [`OptionName`], so that a command line or a binding for another language can
//! show its own name for it: see [`Message::spelled`].

// Rows flow from `formats`, which decodes each file format into the columns of `table`, through
// `ingest`, which applies `rules` and `attributes`, to `read`, which is the public API. `output` is independent of
// those. `arrow` applies the same rules to data that is already in memory. `join` builds on all of
// them.

pub mod arrow;
mod attributes;
mod encoding;
mod error;
mod formats;
mod geometry;
mod ingest;
pub mod join;
mod listing;
mod location;
mod message;
mod options;
mod orientation;
pub mod output;
mod read;
mod report;
mod reproject;
pub mod rules;
mod sql;
mod sqlite;
mod table;
pub mod text;
mod unsupported;

#[doc(no_inline)]
pub use {arrow_array, arrow_schema};

/// Names and compares coordinate reference systems (CRSs).
pub mod crs {
    pub use twolayer_crs::{
        WGS84, angular_unit, describe, given, is_geographic, name_of, same_crs,
    };
}

pub use attributes::AttributeSpec;
pub use error::{CrsOrigin, Error, Result};
pub use geometry::{Geometries, OwnedGeometry};
pub use ingest::{Progress, Rejection};
pub use listing::{FileList, list_files};
pub use location::{Location, Place};
pub use message::{Message, OptionName};
pub use options::{Encoding, Format, GeometryColumns, ReadOptions};
pub use read::{Batch, Feature, InputSize, Reader, check_stdin_used_once, read_ids};
pub use report::{FileReport, IdSource, PaddedIds, Report};
pub use reproject::Reprojection;
pub use sql::SqlCondition;
