//! Writing the results of queries and joins as CSV, JSON Lines, GeoJSON, Arrow, Parquet or
//! GeoPackage.
//!
//! A [`ResultWriter`] writes to a [`Destination`], which is standard output or a file that appears
//! only once it is complete. It takes the [`Row`]s of a [`Table`], which are ids with some columns
//! of their objects. Through a [`TableWriter`] it also takes Arrow record batches, such as an
//! [`IndexTable`] reads from an index.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let (index_path, path) = (folder.path().join("plots.tl"), folder.path().join("hits.csv"));
//! # let mut reader = twolayer_io::Reader::open("../tools/tests/fixtures/plots.shp")?.keep(["name"]);
//! # reader.build(|| twolayer::Builder::create(&index_path))?;
//! use twolayer_io::output::{Destination, OutputOptions, ResultWriter, Row, Table};
//!
//! let index = twolayer::Index::open(&index_path)?;
//! let ids = index.search((5.0, 5.0)).ids()?;
//!
//! let mut options = OutputOptions::default();
//! options.columns = vec!["name".into()];
//! let mut writer = ResultWriter::new(Destination::file(&path, [&index_path])?, options);
//! let table = Table::new([("id", Some(&index))]);
//! writer.write_rows(table, ids.len(), |position| Row::new([ids[position]]))?;
//! writer.finish()?;
//! assert_eq!(std::fs::read_to_string(&path)?, "id,name\n7,Zürich\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// `rows` encodes rows of ids as text, which is the fast path. Everything else becomes record batches
// in `arrow`, and `tables` encodes those in each format. Both write text with `cells`.

mod arrow;
mod cells;
mod columns;
mod destination;
mod digits;
mod geojson;
mod layer;
mod object;
mod options;
mod rows;
mod stream;
mod table;
mod tables;
mod tokens;
mod wkt;
mod writer;

pub use arrow::{
    Coalescer, IndexTable, array_of, attribute_field, data_type_of, distance_field, text_in_json,
    wkb_field,
};
pub(crate) use arrow::{MAX_BATCH_BYTES, ObjectArrays};
pub(crate) use columns::{
    Content, GEOMETRY, ObjectColumn, names_shape, resolve, unknown_column, unqualified,
};
pub use destination::{Destination, refuse_overwriting};
pub(crate) use object::ShownObject;
pub use options::{OutputFormat, OutputOptions};
pub(crate) use rows::RowEncoder;
pub use table::{Row, Table};
pub use tables::{RowOrder, TableWriter};
pub use writer::ResultWriter;
