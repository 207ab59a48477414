//! Reading frames, and telling a torn tail from damage.

use std::ops::Range;

use twolayer_format::log::{FRAME_HEADER_SIZE, FrameHeader, Position, Records};
use zerocopy::FromBytes;

use super::{Log, LogStats};
use crate::storage::Slab;
use crate::{Error, Result};

/// A log from some position to its end, as it was read.
///
/// The log is copied and never mapped, because a writer may cut its tail off.
pub(crate) struct LogTail {
    bytes: Slab<u8>,
    /// The offsets of the bytes in the log.
    offsets: Range<u64>,
    /// The end of the last whole frame, and the census there.
    pub(crate) end: Position,
    pub(crate) stats: LogStats,
    /// Why the frames end early, unless all that follows them is a torn tail.
    pub(crate) damage: Option<Error>,
}

impl LogTail {
    /// Reads from `start`, where the census is `stats`.
    pub(crate) fn read(log: &Log, start: Position, stats: LogStats) -> Result<Self> {
        let mut suspected = None;
        loop {
            let tail = Self::read_once(log, start, stats)?;
            // A frame that was being written can be read in part, and a later one whole. But by
            // then the first is whole too, so what fails twice is damage.
            if tail.damage.is_none() || suspected.replace(tail.end) == Some(tail.end) {
                return Ok(tail);
            }
        }
    }

    fn read_once(log: &Log, start: Position, mut stats: LogStats) -> Result<Self> {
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
                Ok(whole) => whole,
                Err(fault) => break end.is_vouched_past(rest).then(|| damaged(fault)),
            };
            let records = Records::parse(records)
                .map_err(|fault| Error::log_format(name, end.offset(), fault));
            match records.and_then(|records| stats.checked_after(records).map_err(damaged)) {
                Ok(after) => (end, stats) = (end.after(frame), after),
                Err(fault) => break Some(fault),
            }
        };
        Ok(Self { bytes, offsets: first..first + read as u64, end, stats, damage })
    }

    /// The stretch, or its damage as an error.
    pub(crate) fn undamaged(mut self) -> Result<Self> {
        self.damage.take().map_or(Ok(self), Err)
    }

    /// The whole frames.
    pub(crate) fn frames(&self) -> impl Iterator<Item = (&FrameHeader, Records<'_>)> {
        let mut rest = self.between(self.offsets.start..self.end.offset());
        std::iter::from_fn(move || {
            let (frame, _) = FrameHeader::ref_from_prefix(rest).ok()?;
            let records;
            (records, rest) = rest[FRAME_HEADER_SIZE..].split_at(frame.length.get() as usize);
            Some((frame, Records::parse(records).ok()?))
        })
    }

    /// What follows them.
    pub(crate) fn torn_bytes(&self) -> &[u8] {
        self.between(self.end.offset()..self.offsets.end)
    }

    /// The bytes at some offsets of the log.
    pub(super) fn between(&self, offsets: Range<u64>) -> &[u8] {
        let within = |offset: u64| (offset - self.offsets.start) as usize;
        &self.bytes[within(offsets.start)..within(offsets.end)]
    }
}
