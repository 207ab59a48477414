//! [`Schema`]: the attributes of an index, and the row-wise encoding of their values.
//!
//! A segment stores values column by column. Until they get there, in a build's memory, in its
//! spill file and in the log, the values of one object are kept together as a *tuple*. `encode`
//! makes tuples, this module reads them, and `stored` converts types and single values to and from
//! their stored form.
//!
//! A tuple has a bit for each attribute that is set if it has a value, then a slot of fixed size
//! for each attribute, and then the content of its text and bytes. The slot of such a value holds
//! the offset at which it ends in that content. A tuple of zeros has only nulls. A build, but not
//! the log, also takes an empty tuple to mean that.

mod encode;
mod stored;

use std::collections::HashSet;

use twolayer_format::attributes::{MAX_ATTRIBUTES, MAX_NAME_BYTES};

pub(crate) use self::encode::Tuples;
pub(super) use self::stored::{attribute_of, entry_of, value_of};
use crate::attribute::{Attribute, AttributeType};
use crate::{Error, Result};

/// A valid list of attributes, with the position of each in a tuple. The default has none.
#[derive(Default)]
pub(crate) struct Schema {
    attributes: Vec<Attribute>,
    slots: Vec<Slot>,
    /// The length of a tuple without its content.
    fixed_bytes: usize,
}

/// The position of one attribute in a tuple.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// The offset of the slot.
    pub(super) offset: usize,
    /// The size of a value, or `None` for text and bytes.
    pub(super) width: Option<usize>,
    /// The offset of the last earlier slot of text or bytes, which says where this value starts.
    previous_end: Option<usize>,
}

impl Schema {
    /// Checks that a file can store these attributes, and fails with [`Error::InvalidColumn`] if
    /// not.
    pub(crate) fn new(attributes: Vec<Attribute>) -> Result<Self> {
        let (mut names, mut slots) = (HashSet::new(), Vec::new());
        let (mut offset, mut previous_end) = (attributes.len().div_ceil(8), None);
        for attribute in &attributes {
            let (Attribute { name, kind }, entry) = (attribute, entry_of(attribute));
            let detail = if slots.len() == MAX_ATTRIBUTES {
                format!("an index holds at most {MAX_ATTRIBUTES} attributes")
            } else if !names.insert(name) {
                "two attributes have this name".to_owned()
            } else if name.len().max(entry.zone.map_or(0, |zone| zone.len())) > MAX_NAME_BYTES {
                format!("a name or a time zone has at most {MAX_NAME_BYTES} bytes")
            } else if !kind.is_valid() {
                let most = AttributeType::MAX_PRECISION;
                format!("{kind} needs a precision from 1 to {most}, and a scale that is no greater")
            } else {
                let width = entry.value_type.width();
                slots.push(Slot { offset, width, previous_end });
                previous_end = if width.is_none() { Some(offset) } else { previous_end };
                offset += width.unwrap_or(size_of::<u32>());
                continue;
            };
            return Err(Error::column(name, detail));
        }
        Ok(Self { attributes, slots, fixed_bytes: offset })
    }

    #[inline]
    pub(crate) fn attributes(&self) -> &[Attribute] {
        &self.attributes
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.attributes.is_empty()
    }

    /// Returns the length of a tuple without the content of its text and bytes.
    pub(super) fn fixed_bytes(&self) -> usize {
        self.fixed_bytes
    }

    pub(super) fn slot(&self, number: usize) -> Slot {
        self.slots[number]
    }

    /// Returns whether attribute `number` of a tuple has a value.
    #[inline(always)]
    pub(super) fn has_value(tuple: &[u8], number: usize) -> bool {
        tuple.get(number / 8).is_some_and(|bits| bits >> (number % 8) & 1 != 0)
    }

    /// Returns the stored form of one value of a tuple: its slot, or its text or bytes. Returns
    /// `None` if the tuple is too short for it.
    #[inline]
    pub(super) fn bytes_of<'t>(&self, tuple: &'t [u8], number: usize) -> Option<&'t [u8]> {
        let Slot { offset, width, previous_end } = self.slots[number];
        if let Some(width) = width {
            return tuple.get(offset..offset + width);
        }
        let end_at = |offset: usize| {
            Some(
                self.fixed_bytes
                    + u32::from_le_bytes(*tuple.get(offset..)?.first_chunk()?) as usize,
            )
        };
        tuple.get(previous_end.map_or(Some(self.fixed_bytes), end_at)?..end_at(offset)?)
    }

    /// Returns whether bytes from a log follow the format's rules for a tuple. A build assumes that
    /// they do.
    pub(crate) fn is_valid(&self, tuple: &[u8]) -> bool {
        let add_length = |length: usize, (number, attribute): (usize, &Attribute)| {
            let (bytes, is_fixed) =
                (self.bytes_of(tuple, number)?, self.slots[number].width.is_some());
            let is_valid = if Self::has_value(tuple, number) {
                value_of(&attribute.kind, bytes).is_some()
            } else {
                bytes.iter().all(|&byte| is_fixed && byte == 0)
            };
            is_valid.then_some(if is_fixed { length } else { length + bytes.len() })
        };
        let count = self.attributes.len();
        let mut attributes = self.attributes.iter().enumerate();
        attributes.try_fold(self.fixed_bytes, add_length) == Some(tuple.len())
            && !(count..count.next_multiple_of(8)).any(|bit| Self::has_value(tuple, bit))
    }
}
