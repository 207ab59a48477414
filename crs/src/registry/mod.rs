//! The systems, datums and datum operations of the EPSG and Esri registries.
//!
//! They are tab-separated tables that are compiled in, and `data/README.md` describes their columns.
//! A lookup parses only the rows that it needs, so there is nothing to load.

mod datums;
mod operations;
mod systems;
mod table;

pub use datums::DatumEntry;
pub use operations::Operation;
pub use systems::System;
