//! The readers of the file formats.
//!
//! `detect` unwraps `gzip` and zip (`archive`), works out the format, and calls the `read` function
//! of that format's module. `crate::unsupported` names the formats that have none.
//! Each `read` gives an [`Ingest`](crate::ingest::Ingest) the file's schema, its
//! CRS and then its rows in batches, and returns a description of the file for the summary.
//!
//! The formats share `decode` for text encodings, `text_geometry` for geometries in text cells,
//! `wkb` for building shapes, `layers` for choosing a layer, `limits` for bounding memory,
//! `file_cursor` for reading from many threads and `pipeline` for parsing in parallel.

mod archive;
mod csv;
mod decode;
mod detect;
mod file_cursor;
mod flatgeobuf;
mod geojson;
mod geopackage;
mod geoparquet;
mod gzip;
mod layers;
mod limits;
mod memory;
mod pipeline;
mod raw;
mod shapefile;
pub(crate) mod text_geometry;
mod wkb;

pub(crate) use detect::{Content, check_options, is_compressed, read, read_id_list};
pub(crate) use file_cursor::FileCursor;
pub(crate) use geoparquet::{MIN_ROW_BYTES, ParquetFile, Parts};
