//! Window queries.
//!
//! `walk` finds the tiles that a window meets, `plan` decides what each needs, `scan` does that,
//! and a `sink` takes the hits.

mod cursor;
mod each;
mod plan;
mod scan;
mod search;
mod sink;
mod walk;

pub(crate) use cursor::Cursor;
pub use each::SearchEach;
pub(crate) use each::sort_by_tile;
pub(crate) use plan::{Plan, Span};
pub(crate) use scan::scan;
pub use search::Search;
pub(crate) use sink::{Count, Flow, Halt, Sink, Step, Visit};
pub(crate) use walk::Walk;
