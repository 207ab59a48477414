//! The frames of a log.

use std::path::{Path, PathBuf};

use crate::storage::{Access, Location};
use crate::wal::{IndexFiles, LogStats, LogTail};
use crate::{Error, Result};

/// A log, frame by frame.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frames {
    /// Where it is.
    pub path: PathBuf,
    /// The whole frames.
    pub frames: Vec<Frame>,
    /// How many bytes follow them. Without damage, those are an unfinished commit.
    pub tail_bytes: u64,
    /// What is wrong after the last of the frames, if anything is.
    pub damage: Option<Error>,
}

/// One commit; or, with no changes, the seal that a writer leaves when it closes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// Its number, from 1.
    pub sequence: u64,
    /// Where it starts.
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
    /// How much of the log was on the disk before it was written.
    pub synced: u64,
    /// The objects that it inserts.
    pub inserted: u64,
    /// The objects that it deletes or replaces.
    pub removed: u64,
}

/// Reads the log of the index at `path`, if it has one. It takes a path so that it works on an
/// index that is too damaged to open.
pub fn frames(path: impl AsRef<Path>) -> Result<Option<Frames>> {
    let IndexFiles { segment, log, .. } =
        IndexFiles::open(&Location::new(path.as_ref())?, Access::Read, None)?;
    let Some(log) = log? else { return Ok(None) };
    let tail = LogTail::read(&log, log.start(), LogStats::of(&segment))?;
    let frames = tail.frames().map(|(frame, records)| Frame {
        sequence: frame.sequence.get(),
        offset: frame.offset.get(),
        bytes: size_of_val(frame) as u64 + frame.length.get(),
        synced: frame.synced.get(),
        inserted: records.insertions.len() as u64,
        removed: records.removals.len() as u64,
    });
    let (frames, tail_bytes) = (frames.collect(), tail.torn_bytes().len() as u64);
    Ok(Some(Frames { path: log.location.name().into(), frames, tail_bytes, damage: tail.damage }))
}
