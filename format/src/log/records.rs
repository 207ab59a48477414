//! What a commit does.
//!
//! Every object of a generation has a *number*: those of the file their homes, and those of the log
//! the numbers after them, in order. A removal gives that number, so that a reader looks nothing up.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{FormatError, MAX_ATTACHMENT, StoredBox, U64};

const INSERTIONS: u64 = 1;
const REMOVALS: u64 = 2;
const SHAPES: u64 = 3;
const PAYLOADS: u64 = 4;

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

/// The shapes, or the payloads, of a frame's insertions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attached<'a> {
    /// Where each insertion's bytes end. There are none if no insertion has any.
    pub ends: &'a [U64],
    /// The bytes.
    pub bytes: &'a [u8],
}

impl<'a> Attached<'a> {
    /// The bytes of the insertion at a position.
    #[inline]
    pub fn of(&self, position: usize) -> &'a [u8] {
        let Some(end) = self.ends.get(position) else { return &[] };
        let start = position.checked_sub(1).map_or(0, |before| self.ends[before].get());
        &self.bytes[start as usize..end.get() as usize]
    }

    fn parse(group: &'a [u8], insertions: usize) -> Option<Self> {
        let (ends, bytes) = <[U64]>::ref_from_prefix_with_elems(group, insertions).ok()?;
        let length = ends.iter().try_fold(0, |start, end| {
            (end.get().checked_sub(start)? <= MAX_ATTACHMENT as u64).then_some(end.get())
        })? as usize;
        (length.next_multiple_of(8) == bytes.len()).then(|| Self { ends, bytes: &bytes[..length] })
    }
}

/// The records of one frame. The insertions take effect first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Records<'a> {
    /// The new objects.
    pub insertions: &'a [Insertion],
    /// The objects that go.
    pub removals: &'a [Removal],
    /// The shapes of the new objects, and their payloads.
    pub attached: [Attached<'a>; 2],
}

impl<'a> Records<'a> {
    /// Whether there are none, as in a seal.
    pub fn is_empty(&self) -> bool {
        self.insertions.is_empty() && self.removals.is_empty()
    }

    /// Appends the records' bytes.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let [shapes, payloads] = self.attached;
        for (kind, items, bytes) in [
            (INSERTIONS, self.insertions.as_bytes(), &[][..]),
            (REMOVALS, self.removals.as_bytes(), &[]),
            (SHAPES, shapes.ends.as_bytes(), shapes.bytes),
            (PAYLOADS, payloads.ends.as_bytes(), payloads.bytes),
        ] {
            let length = items.len() + bytes.len().next_multiple_of(8);
            if length > 0 {
                out.extend_from_slice([kind, length as u64].map(U64::new).as_bytes());
                let end = out.len() + length;
                out.extend_from_slice(items);
                out.extend_from_slice(bytes);
                out.resize(end, 0);
            }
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
                SHAPES | PAYLOADS => {
                    records.attached[(kind - SHAPES) as usize] =
                        Attached::parse(group, records.insertions.len()).ok_or_else(malformed)?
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
        let payloads = Attached { ends: &[1.into()], bytes: &[5] };
        let attached = [Attached::default(), payloads];
        Records { insertions: &insertions, removals: &removals, attached }.encode(&mut bytes);
        assert_eq!(
            bytes,
            [1, 40, 7, 0, 0, 0, 2_f64.to_bits(), 2, 16, 8, 3, 4, 16, 1, 5].map(U64::new).as_bytes()
        );
        for length in 1..=bytes.len() {
            assert_eq!(Records::parse(&bytes[..length]).is_ok(), [56, 88, 120].contains(&length));
        }
        assert_eq!(Records::parse(&bytes).unwrap().attached.map(|it| it.of(0)), [&[][..], &[5]]);
        bytes[104] = 9;
        assert!(Records::parse(&bytes).is_err());
        bytes[56] = 9;
        assert_eq!(Records::parse(&bytes).err(), Some(FormatError::Records(9)));
    }
}
