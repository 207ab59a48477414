//! Log frames, each of which stores one commit.
//!
//! A frame's header lets a reader check that the frame is complete, belongs to this log, and
//! directly follows the previous frame. It also records how much of the log had been synced, which
//! lets a reader distinguish a write that a crash interrupted from later damage.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::{LOG_HEADER_SIZE, LogHeader};
use crate::{U32, U64, checksum};

/// The size of a frame's header, in bytes.
pub const FRAME_HEADER_SIZE: usize = 48;

/// The first bytes of every frame. They are not zeros, so unwritten space never looks like a frame.
const MARKER: [u8; 4] = *b"\xF72LF";
/// The offset of every frame is a multiple of this number of bytes.
const ALIGNMENT: usize = 8;

/// The header that precedes a frame's records. [`Position::frame`] creates one.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct FrameHeader {
    marker: [u8; 4],
    /// The `checksum` of the previous frame or, in the first frame, that of the log's header.
    previous: U32,
    /// The offset of this frame in the log, in bytes.
    pub offset: U64,
    /// The frame's sequence number. The first frame has number 1.
    pub sequence: U64,
    /// The number of bytes of the log that had been synced to disk before this frame was written.
    pub synced: U64,
    /// The length of the frame's records, in bytes. It is 0 for a seal.
    pub length: U64,
    records_checksum: U32,
    /// The checksum of the log's header followed by the fields above.
    checksum: U32,
}

const _: () = assert!(size_of::<FrameHeader>() == FRAME_HEADER_SIZE);

/// A position between the frames of a log. It has the state that is needed to create or validate
/// the next frame.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    /// The checksum of the log's header. Each frame's checksum continues from it, which ties the
    /// frame to this log.
    seed: u32,
    /// The header of the preceding frame, or `None` at the start of the log.
    last: Option<FrameHeader>,
}

impl Position {
    /// Returns the position of a log's first frame.
    pub fn start(log: &LogHeader) -> Self {
        Self { seed: log.checksum.get(), last: None }
    }

    /// Returns the position after `frame`, which must have been created or read at this position.
    pub fn after(self, frame: FrameHeader) -> Self {
        Self { last: Some(frame), ..self }
    }

    /// Returns the header of the preceding frame, or `None` at the start of the log.
    pub fn last(&self) -> Option<&FrameHeader> {
        self.last.as_ref()
    }

    /// Returns the offset of this position in the log, in bytes.
    pub fn offset(&self) -> u64 {
        let end = |last: FrameHeader| last.offset.get() + last.length.get();
        self.last.map_or(LOG_HEADER_SIZE as u64, |last| end(last) + FRAME_HEADER_SIZE as u64)
    }

    /// Returns the header for a frame of encoded `records` that will be written at this position.
    /// `synced` is the number of bytes of the log that are already known to be on disk.
    pub fn frame(&self, synced: u64, records: &[u8]) -> FrameHeader {
        let mut frame = FrameHeader {
            marker: MARKER,
            previous: self.last.map_or(self.seed.into(), |last| last.checksum),
            offset: self.offset().into(),
            sequence: self.last.map_or(1, |last| last.sequence.get() + 1).into(),
            synced: synced.into(),
            length: (records.len() as u64).into(),
            records_checksum: checksum(records).into(),
            checksum: 0.into(),
        };
        frame.checksum = self.checksum_of(&frame).into();
        frame
    }

    /// Validates the frame at the start of `bytes`, and returns its header and its encoded records.
    /// `bytes` must start at this position in the log.
    ///
    /// # Errors
    /// Returns a description of the problem if the frame is incomplete, fails a checksum, or is not
    /// the frame that belongs at this position. [`is_vouched_past`](Self::is_vouched_past) can then
    /// determine whether the log is damaged.
    pub fn read<'a>(&self, bytes: &'a [u8]) -> Result<(FrameHeader, &'a [u8]), &'static str> {
        let frame = self.header_at(self.offset(), bytes).ok_or("a frame's header is not whole")?;
        let records = bytes[FRAME_HEADER_SIZE..].get(..frame.length.get() as usize);
        let records = records.ok_or("a frame is cut short")?;
        let expected = self.frame(frame.synced.get(), records);
        if frame.records_checksum != expected.records_checksum {
            Err("a frame's records do not match their checksum")
        } else if frame != expected
            || !(LOG_HEADER_SIZE as u64..=self.offset()).contains(&frame.synced.get())
        {
            Err("a frame does not follow the one before it")
        } else {
            Ok((frame, records))
        }
    }

    /// Returns whether any frame header in `bytes` records that the log was synced beyond this
    /// position. `bytes` must start at this position in the log.
    ///
    /// Call this after [`read`](Self::read) fails. If it returns true, the invalid frame was once
    /// safely on disk, so the log is damaged. Otherwise the bytes are a torn tail (an interrupted
    /// write), and can be ignored. The cost is linear in the length of `bytes`.
    pub fn is_vouched_past(&self, bytes: &[u8]) -> bool {
        let here = self.offset();
        let header_at = |skip: usize| self.header_at(here + skip as u64, &bytes[skip..]);
        (0..bytes.len()).step_by(ALIGNMENT).filter_map(header_at).any(|frame| frame.synced > here)
    }

    /// Returns the frame header at the start of `bytes`, if it is intact and was written for this
    /// `offset` of this log.
    fn header_at(&self, offset: u64, bytes: &[u8]) -> Option<FrameHeader> {
        let (frame, _) = FrameHeader::ref_from_prefix(bytes).ok()?;
        let is_valid = frame.marker == MARKER
            && frame.offset == offset
            && frame.checksum == self.checksum_of(frame);
        is_valid.then_some(*frame)
    }

    fn checksum_of(&self, frame: &FrameHeader) -> u32 {
        let mut crc = crc32fast::Hasher::new_with_initial(self.seed);
        crc.update(&frame.as_bytes()[..FRAME_HEADER_SIZE - size_of::<U32>()]);
        crc.finalize()
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;
    use crate::Header;

    fn start(stamp: u64) -> Position {
        Position::start(&LogHeader::of(&Header::new([1; 16], stamp)))
    }

    #[test]
    fn fields_lie_where_the_spec_says() {
        let offsets = [
            offset_of!(FrameHeader, previous),
            offset_of!(FrameHeader, offset),
            offset_of!(FrameHeader, sequence),
            offset_of!(FrameHeader, synced),
            offset_of!(FrameHeader, length),
            offset_of!(FrameHeader, records_checksum),
            offset_of!(FrameHeader, checksum),
        ];
        assert_eq!(offsets, [4, 8, 16, 24, 32, 40, 44]);
    }

    #[test]
    fn the_checksum_continues_from_the_log_header_checksum() {
        let log = LogHeader::of(&Header::new([1; 16], 2));
        let frame = Position::start(&log).frame(64, &[]);
        assert_eq!(
            frame.checksum,
            checksum(&[&log.as_bytes()[..60], &frame.as_bytes()[..44]].concat())
        );
    }

    #[test]
    fn a_frame_passes_only_in_its_own_log_after_its_own_predecessor() {
        let after = |start: Position, records: &[u8]| start.after(start.frame(64, records));
        let seal = after(start(1), b"12345678").frame(120, &[]);
        assert!(after(start(1), b"12345678").read(seal.as_bytes()).is_ok());
        for elsewhere in [start(1), after(start(2), b"12345678"), after(start(1), b"87654321")] {
            assert!(elsewhere.read(seal.as_bytes()).is_err());
        }
        assert!(start(1).read(&[0; 64]).is_err());
    }
}
