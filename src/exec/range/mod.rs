//! Range queries.
//!
//! The tiles of `one` window, or of `many`, are found. `walk` takes them in turn: `plan` decides what
//! each needs, `scan` does that, and a `collector` takes the hits.
//!
//! A `list` of regions is answered on all threads: in the `order` of their tiles, or, for a `crowd` of
//! small windows, as a join.
//!
//! Any other `region` or predicate, or an index with shapes, makes a `question`. `rim` walks the
//! tiles for that, and `sift` finds the entries that need a closer look.

mod collector;
mod crowd;
mod cursor;
mod each;
mod list;
mod many;
mod one;
mod order;
mod plan;
mod question;
mod rim;
mod scan;
mod search;
mod sift;
mod stop;
mod walk;

use crate::{Disk, Region, WrappingWindow};
pub(crate) use collector::{Collector, Count, Flow, Halt, STEPS, Step, Visit};
pub(crate) use cursor::Cursor;
pub use each::SearchEach;
pub(crate) use one::Window;
pub(crate) use order::order_by_tile;
pub(crate) use plan::{Crossing, Plan, Span};
pub(crate) use scan::scan;
pub use search::Search;
pub(crate) use stop::Stop;
