//! The write-ahead log. `docs/durability.md` argues each step.
//!
//! `pair` opens an index file with the log that continues it. A `stretch` is the frames that were
//! read from that log, and a `census` what they add up to. Readers `replay` them into a snapshot,
//! and the writer `append`s to them. A build deals with a `leftover` log.

mod append;
mod census;
mod leftover;
mod pair;
mod replay;
mod stretch;
mod verify;

pub(crate) use append::Appender;
pub(crate) use census::Census;
pub(crate) use leftover::Leftover;
pub(crate) use pair::{Log, Pair, log_of};
pub(crate) use replay::Snapshot;
pub(crate) use stretch::Stretch;
pub(crate) use verify::verify;
