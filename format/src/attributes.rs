//! The two sections that store attributes: a directory with a [`ColumnEntry`] for each attribute,
//! and the columns of values.
//!
//! The directory stores no offsets. The columns follow each other in its order, and the length of
//! each of their [parts](ColumnParts) follows from the entry and the number of objects. So parts
//! cannot overlap, even in a damaged file.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::{FormatError, SECTION_ALIGNMENT, U16, U64};

/// The maximum number of attributes in a file.
pub const MAX_ATTRIBUTES: usize = 4096;
/// The maximum length of an attribute's name, and of its time zone, in bytes.
pub const MAX_NAME_BYTES: usize = u16::MAX as usize;
/// The maximum number of entries in a dictionary. That many can have codes of two bytes.
pub const MAX_DICTIONARY_LEN: usize = 1 << 16;
/// The number of consecutive homes that share one record of statistics.
pub const BLOCK_HOMES: usize = 256;
/// The flag in a block's statistics that is set if any of its objects has a null.
pub const BLOCK_HAS_NULLS: u8 = 1;
/// The flag in a block's statistics that is set if any of its objects has a value.
pub const BLOCK_HAS_VALUES: u8 = 2;

/// The maximum length of a column's content. With it, no sum of lengths can overflow.
const MAX_CONTENT_BYTES: u64 = 1 << 50;

// The flags of an entry.
const HAS_NULLS: u8 = 1;
const HAS_DICTIONARY: u8 = 2;
const HAS_ZONE: u8 = 4;

/// The type of a column's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum ValueType {
    /// A byte that is 0 or 1.
    Bool = 1,
    /// An `i64`.
    Int = 2,
    /// An `f64`.
    Float = 3,
    /// Text in UTF-8.
    Text = 4,
    /// Any bytes.
    Bytes = 5,
    /// An `i32` that counts days.
    Date = 6,
    /// An `i64` that counts a unit of time. The first parameter is the unit: 0 for seconds, 1 for
    /// milliseconds, 2 for microseconds and 3 for nanoseconds.
    Timestamp = 7,
    /// An `i128` of digits. The parameters are the precision and the scale.
    Decimal = 8,
}

impl ValueType {
    const ALL: [Self; 8] = [
        Self::Bool,
        Self::Int,
        Self::Float,
        Self::Text,
        Self::Bytes,
        Self::Date,
        Self::Timestamp,
        Self::Decimal,
    ];

    /// Returns the size of a value in bytes, or `None` for text and bytes, whose sizes vary.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Bool => Some(1),
            Self::Date => Some(4),
            Self::Int | Self::Float | Self::Timestamp => Some(8),
            Self::Decimal => Some(16),
            Self::Text | Self::Bytes => None,
        }
    }
}

/// The directory's description of one column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnEntry {
    /// The name of the attribute, of at most [`MAX_NAME_BYTES`].
    pub name: String,
    /// The type of the values.
    pub value_type: ValueType,
    /// The parameters of the type. Those that it does not use are 0.
    pub parameters: [u8; 2],
    /// The time zone of a timestamp, if it has one, of at most [`MAX_NAME_BYTES`].
    pub zone: Option<String>,
    /// Whether any object has a null, so that the column has a validity bitmap.
    pub has_nulls: bool,
    /// The number of entries in the dictionary, or `None` if the column has no dictionary.
    pub dictionary_len: Option<usize>,
    /// The total length of the dictionary's entries or, without a dictionary, of the column's text
    /// or bytes. It is 0 for the other types.
    pub content_bytes: usize,
}

/// The fixed part of a stored [`ColumnEntry`], which the name and the zone follow.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct StoredEntry {
    value_type: u8,
    parameters: [u8; 2],
    flags: u8,
    name_bytes: U16,
    zone_bytes: U16,
    dictionary_len: U64,
    content_bytes: U64,
}

/// The byte ranges of one column's parts. A part that the column does not need is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnParts {
    /// A *slot* for each home: the value, its code in the dictionary, or the offset in `content` at
    /// which it ends.
    pub slots: Range<usize>,
    /// A bit for each home, which is set if the object has a value.
    pub validity: Range<usize>,
    /// For each block of [`BLOCK_HOMES`] homes, its least slot, its greatest slot and its flags.
    pub statistics: Range<usize>,
    /// For each entry of the dictionary, the offset in `content` at which it ends.
    pub dictionary: Range<usize>,
    /// The dictionary's entries or the objects' text or bytes, concatenated.
    pub content: Range<usize>,
}

impl ColumnParts {
    /// Returns all the parts, in order of offset.
    pub fn all(&self) -> [&Range<usize>; 5] {
        [&self.slots, &self.validity, &self.statistics, &self.dictionary, &self.content]
    }
}

impl ColumnEntry {
    /// Returns whether the column has text or bytes, and no dictionary.
    pub fn is_plain(&self) -> bool {
        self.value_type.width().is_none() && self.dictionary_len.is_none()
    }

    /// Returns the size of a slot in bytes.
    pub fn slot_bytes(&self) -> usize {
        match self.dictionary_len {
            Some(..=256) => 1,
            Some(_) => 2,
            None => self.value_type.width().unwrap_or(size_of::<U64>()),
        }
    }

    /// Returns the size of one block's statistics in bytes. A plain column stores only the flags.
    pub fn statistics_bytes(&self) -> usize {
        if self.is_plain() { 1 } else { 2 * self.slot_bytes() + 1 }
    }

    /// Places the column's parts for this many objects at `*end` or later, and advances `*end` to
    /// the end of the last part.
    pub fn place(&self, objects: usize, end: &mut usize) -> ColumnParts {
        let mut part = |length: usize| {
            let start = end.next_multiple_of(SECTION_ALIGNMENT);
            *end = start + length;
            start..*end
        };
        let blocks = objects.div_ceil(BLOCK_HOMES);
        ColumnParts {
            slots: part(objects * self.slot_bytes()),
            validity: part(if self.has_nulls { blocks * BLOCK_HOMES / 8 } else { 0 }),
            statistics: part(blocks * self.statistics_bytes()),
            dictionary: part(self.dictionary_len.unwrap_or(0) * size_of::<U64>()),
            content: part(self.content_bytes),
        }
    }

    /// Appends the entry to the bytes of a directory.
    pub fn encode(&self, directory: &mut Vec<u8>) {
        let flag = |flag: u8, is_set: bool| if is_set { flag } else { 0 };
        let zone = self.zone.as_deref().unwrap_or_default();
        let stored = StoredEntry {
            value_type: self.value_type as u8,
            parameters: self.parameters,
            flags: flag(HAS_NULLS, self.has_nulls)
                | flag(HAS_DICTIONARY, self.dictionary_len.is_some())
                | flag(HAS_ZONE, self.zone.is_some()),
            name_bytes: (self.name.len() as u16).into(),
            zone_bytes: (zone.len() as u16).into(),
            dictionary_len: (self.dictionary_len.unwrap_or(0) as u64).into(),
            content_bytes: (self.content_bytes as u64).into(),
        };
        for bytes in [stored.as_bytes(), self.name.as_bytes(), zone.as_bytes()] {
            directory.extend_from_slice(bytes);
        }
    }

    /// Decodes a whole directory. It does not check the parameters of the types, or that the names
    /// differ.
    ///
    /// # Errors
    /// [`FormatError::Malformed`] if an entry is truncated or invalid, or if there are no entries
    /// or too many.
    pub fn parse_directory(mut bytes: &[u8]) -> Result<Vec<Self>, FormatError> {
        let mut entries = Vec::new();
        while entries.is_empty() || !bytes.is_empty() {
            let number = entries.len();
            let entry = Self::parse(&mut bytes).filter(|_| number < MAX_ATTRIBUTES);
            let invalid = || format!("entry {number} of the directory of attributes is invalid");
            entries.push(entry.ok_or_else(|| FormatError::Malformed(invalid()))?);
        }
        Ok(entries)
    }

    /// Removes one entry from the front of `bytes`. Returns `None` if it is truncated or invalid.
    fn parse(bytes: &mut &[u8]) -> Option<Self> {
        let stored;
        (stored, *bytes) = StoredEntry::read_from_prefix(bytes).ok()?;
        let mut text = |length: U16| str::from_utf8(bytes.split_off(..usize::from(length))?).ok();
        let (name, zone) = (text(stored.name_bytes)?, text(stored.zone_bytes)?);
        let value_type = ValueType::ALL.into_iter().find(|&it| it as u8 == stored.value_type)?;
        let has = |flag: u8| stored.flags & flag != 0;
        let max_dictionary_len = if has(HAS_DICTIONARY) { MAX_DICTIONARY_LEN } else { 0 };
        let is_valid = !has(!(HAS_NULLS | HAS_DICTIONARY | HAS_ZONE))
            && (has(HAS_ZONE) || zone.is_empty())
            && stored.dictionary_len <= max_dictionary_len as u64
            && stored.content_bytes <= MAX_CONTENT_BYTES
            && (value_type.width().is_none() || !has(HAS_DICTIONARY) && stored.content_bytes == 0);
        is_valid.then(|| Self {
            name: name.to_owned(),
            value_type,
            parameters: stored.parameters,
            zone: has(HAS_ZONE).then(|| zone.to_owned()),
            has_nulls: has(HAS_NULLS),
            dictionary_len: has(HAS_DICTIONARY).then(|| stored.dictionary_len.get() as usize),
            content_bytes: stored.content_bytes.get() as usize,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text_with_a_dictionary() -> ColumnEntry {
        ColumnEntry {
            name: "é".into(),
            value_type: ValueType::Text,
            parameters: [0; 2],
            zone: None,
            has_nulls: true,
            dictionary_len: Some(257),
            content_bytes: 1000,
        }
    }

    #[test]
    fn an_entry_and_its_parts_lie_where_the_spec_says() {
        let (entry, mut bytes, mut end) = (text_with_a_dictionary(), Vec::new(), 1);
        entry.encode(&mut bytes);
        let lengths = [257, 1000].map(U64::new);
        assert_eq!(bytes, [&[4, 0, 0, 3, 2, 0, 0, 0], lengths.as_bytes(), "é".as_bytes()].concat());
        let expected = [64..664, 704..768, 768..778, 832..2888, 2944..3944];
        assert_eq!(entry.place(300, &mut end).all().map(Range::clone), expected);
        assert_eq!(end, 3944);
        assert_eq!(ColumnEntry::parse_directory(&bytes), Ok(vec![entry]));
    }

    #[test]
    fn a_directory_that_breaks_a_rule_is_an_error() {
        let mut valid = Vec::new();
        text_with_a_dictionary().encode(&mut valid);
        assert!((0..valid.len()).all(|end| ColumnEntry::parse_directory(&valid[..end]).is_err()));
        // An unknown type, an integer with a dictionary, an unknown flag, a dictionary without its
        // flag, too long a dictionary, too much content, and a name that is not UTF-8.
        for (offset, byte) in [(0, 9), (0, 2), (3, 11), (3, 1), (10, 1), (23, 1), (24, 0xFF)] {
            let mut bytes = valid.clone();
            bytes[offset] = byte;
            assert!(ColumnEntry::parse_directory(&bytes).is_err(), "byte {offset}");
        }
        assert!(ColumnEntry::parse_directory(&valid.repeat(MAX_ATTRIBUTES)).is_ok());
        assert!(ColumnEntry::parse_directory(&valid.repeat(MAX_ATTRIBUTES + 1)).is_err());
    }
}
