//! Frames: how a commit is known to be whole, in its place, and on the disk.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::{LOG_HEADER_SIZE, LogHeader};
use crate::{U32, U64, checksum};

/// The size of a frame's header.
pub const FRAME_HEADER_SIZE: usize = 48;

/// Not zeros, so that space that was never written is no frame.
const MARKER: [u8; 4] = *b"\xF72LF";
/// Every frame starts at a multiple of this.
const ALIGNMENT: usize = 8;

/// What comes before the records of a frame.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct FrameHeader {
    marker: [u8; 4],
    previous: U32,
    /// Where the frame starts in the log.
    pub offset: U64,
    /// Its number, from 1.
    pub sequence: U64,
    /// How much of the log was on the disk before the frame was written.
    pub synced: U64,
    /// The length of its records. A seal has none.
    pub length: U64,
    records_checksum: U32,
    checksum: U32,
}

const _: () = assert!(size_of::<FrameHeader>() == FRAME_HEADER_SIZE);

/// The place in a log where the next frame goes, with what that frame must say.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    /// The checksum of the log's header.
    seed: u32,
    last: Option<FrameHeader>,
}

impl Position {
    /// The place of a log's first frame.
    pub fn start(log: &LogHeader) -> Self {
        Self { seed: log.checksum.get(), last: None }
    }

    /// The place after `frame`, which was made or read here.
    pub fn after(self, frame: FrameHeader) -> Self {
        Self { last: Some(frame), ..self }
    }

    /// The frame that ends here.
    pub fn last(&self) -> Option<&FrameHeader> {
        self.last.as_ref()
    }

    /// The offset in the log.
    pub fn offset(&self) -> u64 {
        let end = |last: FrameHeader| last.offset.get() + last.length.get();
        self.last.map_or(LOG_HEADER_SIZE as u64, |last| end(last) + FRAME_HEADER_SIZE as u64)
    }

    /// The header of a frame with these records, to be written here.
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

    /// The frame with which `bytes` start, and its records; or why there is none.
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

    /// Whether some frame in `bytes`, which start here, says that the disk had more than this.
    pub fn is_vouched_past(&self, bytes: &[u8]) -> bool {
        let here = self.offset();
        let header_at = |skip: usize| self.header_at(here + skip as u64, &bytes[skip..]);
        (0..bytes.len()).step_by(ALIGNMENT).filter_map(header_at).any(|frame| frame.synced > here)
    }

    /// The header with which `bytes` start, if it was written for this offset of this log.
    fn header_at(&self, offset: u64, bytes: &[u8]) -> Option<FrameHeader> {
        let (frame, _) = FrameHeader::ref_from_prefix(bytes).ok()?;
        let whole = frame.marker == MARKER
            && frame.offset == offset
            && frame.checksum == self.checksum_of(frame);
        whole.then_some(*frame)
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
    fn the_checksum_goes_on_from_that_of_the_header() {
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
