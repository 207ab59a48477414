//! Reading the frames of a log, and distinguishing a torn tail from damage.
//!
//! Reading stops at the first frame that is incomplete or fails its checksum. If a later frame
//! records that this part of the log had been synced, the bad frame is damage. Otherwise it is a
//! *torn tail*: an unfinished write, which readers ignore. A frame with a correct checksum but
//! invalid records is always an error.

use std::ops::Range;

use twolayer_format::log::{Commit, FRAME_HEADER_SIZE, FrameHeader, Position};
use zerocopy::FromBytes;

use super::{Log, LogStats};
use crate::segment::Schema;
use crate::storage::Slab;
use crate::{Error, Result};

/// An in-memory copy of a log from some position to its end, which includes the complete frames and
/// any torn tail.
///
/// The log is copied instead of mapped, because a writer may truncate it at any time.
pub(crate) struct LogTail {
    bytes: Slab<u8>,
    /// The range of the log file that was read into `bytes`.
    offsets: Range<u64>,
    /// The end of the last valid frame.
    pub(crate) end: Position,
    /// The log statistics at `end`.
    pub(crate) stats: LogStats,
    /// The error in the frame at `end`. `None` if the log ends there, or only a torn tail follows.
    pub(crate) damage: Option<Error>,
}

impl LogTail {
    /// Reads `log` from `start` to its end. `stats` must be the log statistics at `start`, and
    /// `schema` that of the index file.
    ///
    /// An I/O failure is returned as an error, whereas a bad frame is reported in `damage`.
    pub(crate) fn read(
        log: &Log,
        start: Position,
        stats: LogStats,
        schema: &Schema,
    ) -> Result<Self> {
        let mut last_damage_at = None;
        loop {
            let tail = Self::read_once(log, start, stats, schema)?;
            // A read that races with the writer can see part of one frame and all of a later frame,
            // which looks like damage. The first frame is complete by the time of a second read, so
            // damage is reported only if it appears twice at the same position.
            if tail.damage.is_none() || last_damage_at.replace(tail.end) == Some(tail.end) {
                return Ok(tail);
            }
        }
    }

    /// Copies the log's bytes from `start`, and validates frames until one is bad or the bytes end.
    fn read_once(log: &Log, start: Position, mut stats: LogStats, schema: &Schema) -> Result<Self> {
        let (name, failed, first) =
            (log.location.name(), log.location.failed("read"), start.offset());
        let length = log.file.len().map_err(&failed)?.saturating_sub(first);
        let mut bytes = Slab::new(length as usize).map_err(&failed)?;
        let read = log.file.read_at(first, &mut bytes).map_err(&failed)?;

        let mut end = start;
        let damage = loop {
            let rest = &bytes[(end.offset() - first) as usize..read];
            let damaged = |detail| Error::log_damaged(name, end.offset(), detail);
            let (frame, records) = match end.read(rest) {
                Ok(complete) => complete,
                Err(cause) => break end.is_vouched_past(rest).then(|| damaged(cause)),
            };
            let commit = Commit::parse(records)
                .map_err(|cause| Error::log_format(name, end.offset(), cause));
            match commit.and_then(|commit| stats.checked_after(commit, schema).map_err(damaged)) {
                Ok(after) => (end, stats) = (end.after(frame), after),
                Err(cause) => break Some(cause),
            }
        };
        Ok(Self { bytes, offsets: first..first + read as u64, end, stats, damage })
    }

    /// Returns the tail if it has no damage, and otherwise returns the damage as an error.
    pub(crate) fn undamaged(mut self) -> Result<Self> {
        self.damage.take().map_or(Ok(self), Err)
    }

    /// Iterates over the valid frames, including seals.
    pub(crate) fn frames(&self) -> impl Iterator<Item = (&FrameHeader, Commit<'_>)> {
        let mut rest = self.between(self.offsets.start..self.end.offset());
        std::iter::from_fn(move || {
            let (frame, _) = FrameHeader::ref_from_prefix(rest).ok()?;
            let records;
            (records, rest) = rest[FRAME_HEADER_SIZE..].split_at(frame.length.get() as usize);
            Some((frame, Commit::parse(records).ok()?))
        })
    }

    /// Returns the bytes after the last valid frame.
    pub(crate) fn torn_bytes(&self) -> &[u8] {
        self.between(self.end.offset()..self.offsets.end)
    }

    /// Returns the bytes at a range of offsets in the log file. The range must lie within this
    /// tail.
    pub(super) fn between(&self, offsets: Range<u64>) -> &[u8] {
        let index_of = |offset: u64| (offset - self.offsets.start) as usize;
        &self.bytes[index_of(offsets.start)..index_of(offsets.end)]
    }
}
