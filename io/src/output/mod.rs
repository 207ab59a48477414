//! Writing the results of queries and joins as CSV, JSON Lines or GeoJSON.
//!
//! A [`ResultWriter`] writes to a [`Destination`], which is standard output or a file that appears
//! only once it is complete. [`ResultWriter::start`] writes the header for a [`Table`] and returns
//! a [`RowEncoder`], which several threads can use at once to format rows.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let (index_path, path) = (folder.path().join("plots.tl"), folder.path().join("hits.csv"));
//! # let mut reader = twolayer_io::Reader::open("../tools/tests/fixtures/plots.shp")?.keep(["name"]);
//! # reader.build(|| twolayer::Builder::create(&index_path))?;
//! use twolayer_io::output::{Destination, OutputOptions, ResultWriter, Table};
//!
//! let index = twolayer::Index::open(&index_path)?;
//! let ids = index.search((5.0, 5.0)).ids()?;
//!
//! let mut options = OutputOptions::default();
//! options.columns = vec!["name".into()];
//! let mut writer = ResultWriter::new(Destination::file(&path, [&index_path])?, options);
//! let encoder = writer.start(Table::new([("id", Some(&index))]))?;
//! writer.write_rows(ids.len(), |buffer, row| encoder.push(buffer, [ids[row]], 0.0))?;
//! writer.finish()?;
//! assert_eq!(std::fs::read_to_string(&path)?, "id,name\n7,Zürich\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cells;
mod columns;
mod destination;
mod digits;
mod geojson;
mod object;
mod options;
mod rows;
mod table;
mod wkt;
mod writer;

pub(crate) use columns::{
    GEOMETRY, ObjectColumn, names_shape, resolve, unknown_column, unqualified,
};
pub use destination::{Destination, refuse_overwriting};
pub(crate) use object::{ShownObject, look_up};
pub use options::{OutputFormat, OutputOptions};
pub use rows::RowEncoder;
pub use table::Table;
pub use writer::ResultWriter;
