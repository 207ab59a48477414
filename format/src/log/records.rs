//! The records of a log frame: the insertions and removals of one commit.
//!
//! Records are stored in groups, each with a kind and a length.
//!
//! Every object in a generation has a *number*. For an object in the index file, that is its home
//! (row number). Objects that the log inserts get the following numbers, in order. A removal stores
//! the object's number, so a reader can apply it without looking up the id.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{FormatError, MAX_ATTACHMENT, StoredBox, U64};

// The kinds of group, in the order in which they must appear.
const INSERTIONS: u64 = 1;
const REMOVALS: u64 = 2;
const SHAPES: u64 = 3;
const PAYLOADS: u64 = 4;
const TUPLES: u64 = 5;

/// The record of an inserted object.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Insertion {
    /// The object's id.
    pub id: U64,
    /// The object's bounding box.
    pub sides: StoredBox,
}

/// The record of an object that is deleted or replaced.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Removal {
    /// The object's id.
    pub id: U64,
    /// The object's number. For an object in the index file, this is its home (row number). Objects
    /// that the log inserts get the following numbers, in order.
    pub number: U64,
}

/// The shapes, the payloads or the tuples of a frame's insertions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attached<'a> {
    /// For each insertion, the offset in `bytes` at which its data ends. This is empty if no
    /// insertion has any data.
    pub ends: &'a [U64],
    /// The data of all the insertions, concatenated.
    pub bytes: &'a [u8],
}

impl<'a> Attached<'a> {
    /// Returns the data of the insertion at `position`, which is empty if it has none.
    ///
    /// # Panics
    /// Panics if `ends` decreases or points outside `bytes`. That cannot happen for a value from
    /// [`Records::parse`].
    #[inline]
    pub fn of(&self, position: usize) -> &'a [u8] {
        let Some(end) = self.ends.get(position) else { return &[] };
        let start = position.checked_sub(1).map_or(0, |before| self.ends[before].get());
        &self.bytes[start as usize..end.get() as usize]
    }

    /// Splits a group into its end offsets and data. Returns `None` if the offsets decrease, an
    /// item is too large, or the group's length is not that of the data padded to 8 bytes.
    fn parse(group: &'a [u8], insertions: usize) -> Option<Self> {
        let (ends, bytes) = <[U64]>::ref_from_prefix_with_elems(group, insertions).ok()?;
        let length = ends.iter().try_fold(0, |start, end| {
            (end.get().checked_sub(start)? <= MAX_ATTACHMENT as u64).then_some(end.get())
        })? as usize;
        (length.next_multiple_of(8) == bytes.len()).then(|| Self { ends, bytes: &bytes[..length] })
    }
}

/// The changes made by one commit. Insertions are applied before removals, so a commit can remove
/// an object that it inserts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Records<'a> {
    /// The objects that are inserted.
    pub insertions: &'a [Insertion],
    /// The objects that are deleted or replaced.
    pub removals: &'a [Removal],
    /// The shapes of the inserted objects, followed by their payloads.
    pub attached: [Attached<'a>; 2],
}

impl<'a> Records<'a> {
    /// Returns whether there are no insertions and no removals, as in a seal.
    pub fn is_empty(&self) -> bool {
        self.insertions.is_empty() && self.removals.is_empty()
    }

    /// Appends the encoded records to `out`, as a [`Commit`] that has no tuples.
    pub fn encode(&self, out: &mut Vec<u8>) {
        Commit { records: *self, tuples: Attached::default() }.encode(out);
    }

    /// Decodes the records of a frame that has no tuples.
    ///
    /// # Errors
    /// Those of [`Commit::parse`], and [`FormatError::Records`] if the frame has tuples.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, FormatError> {
        let Commit { records, tuples } = Commit::parse(bytes)?;
        if tuples.ends.is_empty() { Ok(records) } else { Err(FormatError::Records(TUPLES)) }
    }
}

/// Everything that a frame stores after its header.
#[derive(Clone, Copy, Debug, Default)]
pub struct Commit<'a> {
    /// The insertions and the removals.
    pub records: Records<'a>,
    /// The *tuple* of each inserted object, which holds the values of its attributes.
    pub tuples: Attached<'a>,
}

impl<'a> Commit<'a> {
    /// Appends the encoded records to `out`. Empty groups are omitted.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let Self {
            records: Records { insertions, removals, attached: [shapes, payloads] },
            tuples,
        } = self;
        for (kind, items, bytes) in [
            (INSERTIONS, insertions.as_bytes(), &[][..]),
            (REMOVALS, removals.as_bytes(), &[]),
            (SHAPES, shapes.ends.as_bytes(), shapes.bytes),
            (PAYLOADS, payloads.ends.as_bytes(), payloads.bytes),
            (TUPLES, tuples.ends.as_bytes(), tuples.bytes),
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

    /// Decodes a frame's records, borrowing from `bytes`. This checks the structure of the groups,
    /// but not the ids, boxes, shapes or tuples in them.
    ///
    /// # Errors
    /// - [`FormatError::Malformed`] if a group is truncated, empty, out of order or has invalid
    ///   lengths.
    /// - [`FormatError::Records`] if a group has a kind that this release does not know.
    pub fn parse(mut bytes: &'a [u8]) -> Result<Self, FormatError> {
        let malformed = || FormatError::Malformed("a group of records is out of shape".to_owned());
        let (Self { mut records, mut tuples }, mut last_kind) = (Self::default(), 0);
        while !bytes.is_empty() {
            let (group_header, rest) =
                <[U64; 2]>::read_from_prefix(bytes).map_err(|_| malformed())?;
            let ([kind, length], group) = (group_header.map(U64::get), rest);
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
                TUPLES => {
                    tuples =
                        Attached::parse(group, records.insertions.len()).ok_or_else(malformed)?
                }
                _ => return Err(FormatError::Records(kind)),
            }
            (bytes, last_kind) = (rest, kind);
        }
        Ok(Self { records, tuples })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encoding_matches_the_spec_and_a_truncated_group_is_an_error() {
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
