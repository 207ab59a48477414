//! The start of a log, which names the index file that it continues.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{FormatError, Header, U32, U64, VERSION, checksum};

/// The size of a log's header, and so the offset of its first frame.
pub const LOG_HEADER_SIZE: usize = 64;

const MAGIC: [u8; 8] = *b"\x892L-WAL\n";

/// The header of a log.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct LogHeader {
    magic: [u8; 8],
    version: U32,
    reserved: U32,
    required_features: U64,
    /// The file id of the index.
    pub file_id: [u8; 16],
    /// The generation of its file.
    pub generation: U64,
    /// The stamp of that file.
    pub stamp: U64,
    padding: U32,
    pub(super) checksum: U32,
}

const _: () = assert!(size_of::<LogHeader>() == LOG_HEADER_SIZE);

/// What a log is to the file beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// Its continuation.
    Current,
    /// Left over from before a compaction or a rebuild, and to be ignored.
    Obsolete,
    /// That of a later generation, of a copy that has gone its own way, or of another index.
    Foreign,
}

impl LogHeader {
    /// The header of the log that continues a file.
    pub fn of(file: &Header) -> Self {
        let mut header = Self {
            magic: MAGIC,
            version: VERSION.into(),
            file_id: file.file_id,
            generation: file.generation,
            stamp: file.stamp,
            ..Self::new_zeroed()
        };
        header.checksum = header.computed_checksum().into();
        header
    }

    /// Reads and checks the header at the start of `log`.
    pub fn parse(log: &[u8]) -> Result<Self, FormatError> {
        let malformed = |detail: &str| FormatError::Malformed(detail.to_owned());
        let (header, _) =
            Self::read_from_prefix(log).map_err(|_| malformed("the header is cut short"))?;
        if header.magic != MAGIC {
            return Err(malformed("it does not start as a log does"));
        }
        // Every version has its checksum here, so that damage is not taken for a later version.
        if header.checksum != header.computed_checksum() {
            return Err(malformed("the header does not match its checksum"));
        }
        if header.version != VERSION {
            return Err(FormatError::Version(header.version.get()));
        }
        if header.required_features != 0 {
            return Err(FormatError::Features(header.required_features.get()));
        }
        Ok(header)
    }

    /// What this log is to a file.
    pub fn standing(&self, file: &Header) -> Standing {
        let same_index = self.file_id == file.file_id;
        if same_index && (self.generation, self.stamp) == (file.generation, file.stamp) {
            Standing::Current
        } else if same_index && self.precedes(file)
            || !same_index && self.file_id == file.superseded_id
        {
            Standing::Obsolete
        } else {
            Standing::Foreign
        }
    }

    /// Whether a file of the same index has this log in it, as far as that can be told.
    fn precedes(&self, file: &Header) -> bool {
        let behind = file.generation.get().saturating_sub(self.generation.get());
        behind > 1 || behind == 1 && self.stamp == file.previous_stamp
    }

    fn computed_checksum(&self) -> u32 {
        checksum(&self.as_bytes()[..LOG_HEADER_SIZE - size_of::<U32>()])
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;

    #[test]
    fn fields_lie_where_the_spec_says() {
        let offsets = [
            offset_of!(LogHeader, version),
            offset_of!(LogHeader, required_features),
            offset_of!(LogHeader, file_id),
            offset_of!(LogHeader, generation),
            offset_of!(LogHeader, stamp),
            offset_of!(LogHeader, checksum),
        ];
        assert_eq!(offsets, [8, 16, 24, 40, 48, 60]);
    }

    #[test]
    fn a_later_version_or_feature_is_told_from_damage() {
        let whole = LogHeader::of(&Header::new([1; 16], 2));
        let parse = |mut header: LogHeader, sealed: bool| {
            if sealed {
                header.checksum = header.computed_checksum().into();
            }
            LogHeader::parse(header.as_bytes()).err()
        };
        let later = LogHeader { version: 2.into(), ..whole };
        assert_eq!(parse(later, true), Some(FormatError::Version(2)));
        assert!(matches!(parse(later, false), Some(FormatError::Malformed(_))));
        let featured = LogHeader { required_features: 4.into(), ..whole };
        assert_eq!(parse(featured, true), Some(FormatError::Features(4)));
    }
}
