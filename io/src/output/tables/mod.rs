//! Writing record batches in each output format.
//!
//! Each format implements the trait in `encoder`: `text`, `ipc`, `parquet` and `geopackage`. `writer`
//! chooses one, and feeds it from one thread or many. `shapes` finds the bounds and types of WKB,
//! and `sort` puts rows in spatial order.

mod encoder;
mod geopackage;
mod ipc;
mod parquet;
mod shapes;
mod sort;
mod text;
mod writer;

pub use sort::RowOrder;
pub(super) use writer::OpenTable;
pub use writer::TableWriter;
