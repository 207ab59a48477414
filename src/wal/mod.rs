//! The write-ahead log, and snapshots that combine an index file with its log.
//!
//! A commit is stored as one *frame* at the end of the log. `format/SPEC.md` defines the bytes, and
//! `docs/durability.md` explains why a crash at any step is safe.
//!
//! - `open` opens an index file together with the log that belongs to it.
//! - `tail` reads frames, and distinguishes an unfinished write from damage.
//! - `stats` validates the records of each frame, and keeps running totals.
//! - `snapshot` replays frames into the list of segments that queries read.
//! - `append` creates a log, recovers one after a crash, and appends frames for the writer.
//! - `compact` rewrites a snapshot as a single segment.
//! - `leftover` handles an old log at the path where a build publishes a new index.
//! - `verify` makes the checks that are too slow to run on every open.
//!
//! The log refers to an object by its *number*. An object in the index file has its home as its
//! number. Logged objects get the numbers that follow, in order of insertion. Unlike an id, a
//! number is never reused until the next compaction.

mod append;
mod compact;
mod leftover;
mod open;
mod rows;
mod snapshot;
mod stats;
mod tail;
mod verify;

pub(crate) use append::Appender;
pub(crate) use compact::{copy_into, next_generation};
pub(crate) use leftover::LeftoverLog;
pub(crate) use open::{IndexFiles, Log, log_of};
pub(crate) use snapshot::Snapshot;
pub(crate) use stats::LogStats;
pub(crate) use tail::LogTail;
pub(crate) use verify::verify;
