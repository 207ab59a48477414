//! Reading objects from users' files.
//!
//! Each format has a module with a function `read`, which tells an `intake` of the file's `columns`
//! and then gives it the rows, a `batch` at a time. The intake does all that does not depend on the
//! format: numbering rows, choosing ids, and skipping or refusing bad rows.

mod archive;
mod batch;
mod columns;
mod csv;
mod decode;
mod fields;
mod flatgeobuf;
mod format;
mod geojson;
mod geopackage;
mod geoparquet;
mod inputs;
mod intake;
mod item;
mod numbers;
mod options;
mod pipeline;
mod raw;
mod report;
mod shapefile;
mod source;
mod text_shapes;
mod wkb;

pub use self::csv::read_ids;
pub use fields::{Keep, KeepOptions};
pub use inputs::{Inputs, Numbering, RepeatedId, refuse_stdin_twice};
pub use intake::Refusal;
pub use item::{Form, Item};
pub use options::{InputOptions, SideOptions};
pub use report::Report;
pub use twolayer_crs::{given as crs_given, name_of as crs_name, same_crs as crs_agree};
