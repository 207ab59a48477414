//! The systems, datums and datum operations of the EPSG and Esri registries.
//!
//! They are tab-separated tables that are compiled in, and `data/README.md` describes their columns.
//! Finding a code parses only the rows that it needs. Other searches build an index on first use.

mod datums;
mod lookup;
mod operations;
mod systems;
mod table;

pub use datums::DatumEntry;
pub use operations::Operation;
pub use systems::System;
