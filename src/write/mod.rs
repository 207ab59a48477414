//! Changing an index: the public face of its log.

mod batch;
mod ledger;
mod options;
mod warning;
mod writer;

pub use batch::Batch;
pub use options::WriterOptions;
pub use warning::Warning;
pub use writer::Writer;
