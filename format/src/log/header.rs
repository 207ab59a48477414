//! The log's header, which identifies the index file to which the log's changes apply.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{FormatError, Header, U32, U64, VERSION, checksum};

/// The size of a log's header, in bytes. This is also the offset of the first frame.
pub const LOG_HEADER_SIZE: usize = 64;

const MAGIC: [u8; 8] = *b"\x892L-WAL\n";

/// The header of a log. Its file id, generation and stamp identify exactly one index file.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct LogHeader {
    magic: [u8; 8],
    version: U32,
    reserved: U32,
    required_features: U64,
    /// The index file's [`file_id`](Header::file_id).
    pub file_id: [u8; 16],
    /// The index file's [`generation`](Header::generation).
    pub generation: U64,
    /// The index file's [`stamp`](Header::stamp).
    pub stamp: U64,
    padding: U32,
    pub(super) checksum: U32,
}

const _: () = assert!(size_of::<LogHeader>() == LOG_HEADER_SIZE);

/// The relationship between a log and the index file next to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// The log belongs to this file, and its frames must be applied.
    Current,
    /// The log was left behind by a compaction or a rebuild, and must be ignored.
    Obsolete,
    /// The log belongs to a later generation, to a copy of the index that has diverged, or to
    /// another index. Opening the two together is an error.
    Foreign,
}

impl LogHeader {
    /// Creates the header of a log for the given index file.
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

    /// Validates and returns the header at the start of `log`.
    ///
    /// # Errors
    /// - [`FormatError::Malformed`] if the header is truncated, or its magic bytes or checksum are
    ///   wrong.
    /// - [`FormatError::Version`] or [`FormatError::Features`] if this release cannot read the log.
    pub fn parse(log: &[u8]) -> Result<Self, FormatError> {
        let malformed = |detail: &str| FormatError::Malformed(detail.to_owned());
        let (header, _) =
            Self::read_from_prefix(log).map_err(|_| malformed("the header is cut short"))?;
        if header.magic != MAGIC {
            return Err(malformed("it does not start as a log does"));
        }
        // The checksum has this position in every version. We check it before the version, so that
        // a damaged version field is not mistaken for a later format.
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

    /// Returns whether this log is current, obsolete or foreign for the given index file.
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

    /// Returns whether this log was already compacted into `file`, which has the same file id.
    ///
    /// A file records only the stamp of the generation just before it. For an older log we cannot
    /// check the stamp, and rely on the generation alone.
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
    fn a_later_version_or_feature_is_distinguished_from_damage() {
        let valid = LogHeader::of(&Header::new([1; 16], 2));
        let parse = |mut header: LogHeader, sealed: bool| {
            if sealed {
                header.checksum = header.computed_checksum().into();
            }
            LogHeader::parse(header.as_bytes()).err()
        };
        let later = LogHeader { version: 2.into(), ..valid };
        assert_eq!(parse(later, true), Some(FormatError::Version(2)));
        assert!(matches!(parse(later, false), Some(FormatError::Malformed(_))));
        let featured = LogHeader { required_features: 4.into(), ..valid };
        assert_eq!(parse(featured, true), Some(FormatError::Features(4)));
    }
}
