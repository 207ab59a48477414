//! The write-ahead log. `docs/durability.md` argues each step.
//!
//! `pair` opens an index file with the log that continues it. A `tail` is the frames that were
//! read from that log, and a `stats` what they add up to. Readers `replay` them into a snapshot,
//! and the writer `append`s to them. A build deals with a `leftover` log.

mod append;
mod compact;
mod leftover;
mod open;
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
