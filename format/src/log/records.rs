//! What a commit does.
//!
//! Every object of a generation has a *number*: those of the file their homes, and those of the log
//! the numbers after them, in order. A removal gives that number, so that a reader looks nothing up.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{FormatError, StoredBox, U64};

const INSERTIONS: u64 = 1;
const REMOVALS: u64 = 2;

/// A new object.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Insertion {
    /// Its id.
    pub id: U64,
    /// Its box.
    pub sides: StoredBox,
}

/// The end of an object that is deleted or replaced.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Removal {
    /// Its id.
    pub id: U64,
    /// Its number.
    pub number: U64,
}

/// The records of one frame. The insertions take effect first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Records<'a> {
    /// The new objects.
    pub insertions: &'a [Insertion],
    /// The objects that go.
    pub removals: &'a [Removal],
}

impl<'a> Records<'a> {
    /// Whether there are none, as in a seal.
    pub fn is_empty(&self) -> bool {
        self.insertions.is_empty() && self.removals.is_empty()
    }

    /// Appends the records' bytes.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let groups =
            [(INSERTIONS, self.insertions.as_bytes()), (REMOVALS, self.removals.as_bytes())];
        for (kind, bytes) in groups.into_iter().filter(|(_, bytes)| !bytes.is_empty()) {
            out.extend_from_slice([kind, bytes.len() as u64].map(U64::new).as_bytes());
            out.extend_from_slice(bytes);
        }
    }

    /// Reads the records of a frame.
    pub fn parse(mut bytes: &'a [u8]) -> Result<Self, FormatError> {
        let malformed = || FormatError::Malformed("a group of records is out of shape".to_owned());
        let (mut records, mut last_kind) = (Self::default(), 0);
        while !bytes.is_empty() {
            let (head, rest) = <[U64; 2]>::read_from_prefix(bytes).map_err(|_| malformed())?;
            let ([kind, length], group) = (head.map(U64::get), rest);
            let (group, rest) = group.split_at_checked(length as usize).ok_or_else(malformed)?;
            match kind {
                _ if kind <= last_kind || group.is_empty() => return Err(malformed()),
                INSERTIONS => {
                    records.insertions =
                        FromBytes::ref_from_bytes(group).map_err(|_| malformed())?
                }
                REMOVALS => {
                    records.removals = FromBytes::ref_from_bytes(group).map_err(|_| malformed())?
                }
                _ => return Err(FormatError::Records(kind)),
            }
            (bytes, last_kind) = (rest, kind);
        }
        Ok(records)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_are_spelled_as_the_spec_says_and_a_cut_group_is_an_error() {
        let insertions = [Insertion { id: 7.into(), sides: [0.0, 0.0, 0.0, 2.0].map(Into::into) }];
        let removals = [Removal { id: 8.into(), number: 3.into() }];
        let mut bytes = Vec::new();
        Records { insertions: &insertions, removals: &removals }.encode(&mut bytes);
        assert_eq!(
            bytes,
            [1, 40, 7, 0, 0, 0, 2_f64.to_bits(), 2, 16, 8, 3].map(U64::new).as_bytes()
        );
        for length in 1..=bytes.len() {
            assert_eq!(Records::parse(&bytes[..length]).is_ok(), [56, 88].contains(&length));
        }
        bytes[56] = 9;
        assert_eq!(Records::parse(&bytes).err(), Some(FormatError::Records(9)));
    }
}
