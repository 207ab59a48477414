//! Range queries.
//!
//! `walk` finds the tiles that a window meets, `plan` decides what each needs, `scan` does that,
//! and a `sink` takes the hits.
//!
//! Any other `region` or predicate, or an index with shapes, makes a `question`. `rim` walks the
//! tiles for that, and `sift` finds the entries that need a closer look.

mod cursor;
mod each;
mod hits;
mod plan;
mod question;
mod region;
mod rim;
mod scan;
mod search;
mod sift;
mod sink;
mod stop;
mod walk;

pub(crate) use cursor::Cursor;
pub use each::SearchEach;
pub(crate) use each::order_by_tile;
pub use hits::Hits;
pub(crate) use plan::{Plan, Span};
pub use region::{Disk, Region, WrappingWindow};
pub(crate) use scan::scan;
pub use search::Search;
pub(crate) use sink::{Count, Flow, Halt, STEPS, Sink, Step, Visit};
pub(crate) use stop::Stop;
pub(crate) use walk::Walk;
