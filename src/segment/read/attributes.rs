//! Reading the columns of attributes: single values, runs of values for a vector scan, and the
//! statistics of blocks of homes.

use std::ops::Range;

use twolayer_format::attributes::{BLOCK_HAS_NULLS, BLOCK_HAS_VALUES, BLOCK_HOMES, ValueType};
use zerocopy::little_endian::{F64, I32, I64, I128, U16};
use zerocopy::{FromBytes, Immutable, Unaligned};

use super::column::{AttributeColumn, Column};
use super::{Damage, ReadResult, Segment};
use crate::attribute::{self, Attribute, AttributeType, Value, Values};
use crate::segment::schema::value_of;

/// The column of one attribute in one segment. Each segment chooses its own encoding, and has its
/// own dictionary.
#[derive(Clone, Copy)]
pub(crate) struct AttributeView<'a> {
    pub(super) segment: &'a Segment,
    pub(super) column: &'a AttributeColumn,
    kind: &'a AttributeType,
}

/// The slots of consecutive homes, as they are stored. The slot of a null is 0.
#[derive(Clone, Copy)]
pub(crate) enum StoredValues<'a> {
    /// Booleans, as 0 or 1.
    Bool(&'a [u8]),
    /// Dates.
    I32(&'a [I32]),
    /// Integers or timestamps.
    I64(&'a [I64]),
    /// Decimals.
    I128(&'a [I128]),
    F64(&'a [F64]),
    /// Codes of a dictionary with at most 256 entries. They may be out of range: in a damaged file,
    /// or in a column of nulls, whose dictionary is empty.
    NarrowCodes(&'a [u8]),
    /// Codes of a larger dictionary, which likewise have not been checked.
    WideCodes(&'a [U16]),
    /// Text or bytes without a dictionary. Read them with [`AttributeView::value`].
    Plain,
}

/// What a column holds in one block of [`BLOCK_HOMES`] homes, counting
/// removed objects too.
#[derive(Clone, Copy)]
pub(crate) struct BlockStatistics<'a> {
    /// The least value. It is null if the block has no values, or if the column is
    /// [plain](StoredValues::Plain).
    pub(crate) min: Value<'a>,
    /// The greatest value, which is null in the same cases.
    pub(crate) max: Value<'a>,
    pub(crate) has_nulls: bool,
    pub(crate) has_values: bool,
}

impl Segment {
    #[inline]
    pub(crate) fn attributes(&self) -> &[Attribute] {
        self.schema().attributes()
    }

    /// Returns the column of an attribute. It panics if there is no attribute with this number.
    #[inline]
    pub(crate) fn attribute(&self, number: usize) -> AttributeView<'_> {
        let (column, kind) = (&self.attribute_columns[number], &self.attributes()[number].kind);
        AttributeView { segment: self, column, kind }
    }

    /// Returns the homes that the [statistics](AttributeView::statistics) of a block describe.
    pub(crate) fn homes_of_block(&self, block: usize) -> Range<usize> {
        block * BLOCK_HOMES..self.objects().min((block + 1) * BLOCK_HOMES)
    }

    /// Returns the columns of all the attributes.
    pub(crate) fn attribute_views(&self) -> impl Iterator<Item = AttributeView<'_>> {
        (0..self.attribute_columns.len()).map(|number| self.attribute(number))
    }
}

impl<'a> AttributeView<'a> {
    /// Returns whether any object has a null, counting removed objects too.
    #[inline]
    pub(crate) fn has_nulls(self) -> bool {
        self.column.entry.has_nulls
    }

    /// Returns whether the column has text or bytes, and no dictionary.
    #[inline]
    pub(crate) fn is_plain(self) -> bool {
        self.column.entry.is_plain()
    }

    /// Returns the value of the object at `home`.
    #[inline]
    pub(crate) fn value(self, home: usize) -> ReadResult<Value<'a>> {
        if !self.has_value(home)? {
            return Ok(Value::Null);
        }
        if self.is_plain() {
            return self.decode(self.content(&self.column.parts.slots, home)?);
        }
        self.value_in(self.slot(home)?)
    }

    /// Returns the slots of a range of homes.
    #[inline]
    pub(crate) fn values(self, homes: Range<usize>) -> ReadResult<StoredValues<'a>> {
        let (entry, slots) = (&self.column.entry, &self.column.parts.slots);
        match entry.value_type {
            ValueType::Bool => self.slice(slots, homes).map(StoredValues::Bool),
            ValueType::Date => self.slice(slots, homes).map(StoredValues::I32),
            ValueType::Int | ValueType::Timestamp => {
                self.slice(slots, homes).map(StoredValues::I64)
            }
            ValueType::Decimal => self.slice(slots, homes).map(StoredValues::I128),
            ValueType::Float => self.slice(slots, homes).map(StoredValues::F64),
            ValueType::Text | ValueType::Bytes => match self.column.slot_bytes {
                1 => self.slice(slots, homes).map(StoredValues::NarrowCodes),
                2 => self.slice(slots, homes).map(StoredValues::WideCodes),
                _ => Ok(StoredValues::Plain),
            },
        }
    }

    /// Returns a mask in which bit `n` is set if the home `first + n` has a value. The bits past
    /// the last home are unspecified.
    #[inline]
    pub(crate) fn valid_mask(self, first: usize) -> ReadResult<u32> {
        if !self.has_nulls() {
            return Ok(u32::MAX);
        }
        let validity = &self.column.parts.validity;
        let bytes: &[u8] = self.slice(validity, first / 8..validity.len().min(first / 8 + 5))?;
        Ok((little_endian(bytes) >> (first % 8)) as u32)
    }

    /// Returns the statistics of the block with this number.
    #[inline]
    pub(crate) fn statistics(self, block: usize) -> ReadResult<BlockStatistics<'a>> {
        let (bounds, flags) = self.stored_statistics(block)?;
        let (has_nulls, has_values) = (flags & BLOCK_HAS_NULLS != 0, flags & BLOCK_HAS_VALUES != 0);
        let (min, max) = match bounds.split_at(bounds.len() / 2) {
            (min @ [_, ..], max) if has_values => (self.value_in(min)?, self.value_in(max)?),
            _ => (Value::Null, Value::Null),
        };
        Ok(BlockStatistics { min, max, has_nulls, has_values })
    }

    /// Returns the number of entries in the dictionary, or `None` if the column has no dictionary.
    /// The entries are distinct and in ascending order.
    #[inline]
    pub(crate) fn dictionary_len(self) -> Option<usize> {
        self.column.entry.dictionary_len
    }

    /// Returns the dictionary's entry for a code.
    #[inline]
    pub(crate) fn dictionary_entry(self, code: usize) -> ReadResult<Value<'a>> {
        self.decode(self.content(&self.column.parts.dictionary, code)?)
    }

    /// Returns the values of the objects at `homes`, in that order.
    pub(crate) fn gather(
        self,
        homes: impl Iterator<Item = usize> + Clone,
    ) -> ReadResult<attribute::Column> {
        let slots = &self.column.parts.slots;
        let values = match self.column.entry.value_type {
            ValueType::Date => {
                Values::I32(self.segment.items(&Column::at(slots), homes.clone(), I32::get)?)
            }
            ValueType::Float => {
                Values::F64(self.segment.items(&Column::at(slots), homes.clone(), F64::get)?)
            }
            ValueType::Int | ValueType::Timestamp => {
                Values::I64(self.segment.items(&Column::at(slots), homes.clone(), I64::get)?)
            }
            // The values of the other types must be validated one by one.
            ValueType::Bool | ValueType::Decimal | ValueType::Text | ValueType::Bytes => {
                let mut column = attribute::Column::new(self.kind.clone());
                for home in homes {
                    column.push_fitting(self.value(home)?);
                }
                return Ok(column);
            }
        };
        let validity = self.has_nulls().then(|| homes.map(|home| self.has_value(home)).collect());
        attribute::Column::from_parts(self.kind.clone(), values, validity.transpose()?)
            .map_err(|_| self.bad_value())
    }

    /// Prefetches the slots of a range of homes, and the statistics of its first block.
    #[inline]
    pub(crate) fn prefetch(self, homes: Range<usize>) {
        let AttributeColumn { entry, parts, slot_bytes } = self.column;
        let record = homes.start / BLOCK_HOMES * entry.statistics_bytes();
        self.segment.prefetch_item(&Column::<u8>::at(&parts.statistics), record);
        self.segment.prefetch(
            &Column::<u8>::at(&parts.slots),
            homes.start * slot_bytes..homes.end * slot_bytes,
        );
    }

    /// Returns the number of bytes that the column takes in the segment.
    pub(crate) fn stored_bytes(self) -> usize {
        self.column.parts.content.end - self.column.parts.slots.start
    }

    /// Returns an upper bound on the total length of the objects' text or bytes. With a dictionary,
    /// that can be far more than the column takes.
    pub(crate) fn max_content_bytes(self) -> ReadResult<usize> {
        let Some(len) = self.dictionary_len() else { return Ok(self.column.entry.content_bytes) };
        let longest = (0..len).try_fold(0, |longest, code| {
            Ok(self.content_range(&self.column.parts.dictionary, code)?.len().max(longest))
        });
        Ok(longest? * self.segment.objects())
    }

    #[inline(always)]
    pub(super) fn has_value(self, home: usize) -> ReadResult<bool> {
        let bit = |byte: &u8| byte >> (home % 8) & 1 != 0;
        Ok(!self.has_nulls()
            || bit(self.segment.item(&Column::at(&self.column.parts.validity), home / 8)?))
    }

    #[inline]
    pub(super) fn slot(self, home: usize) -> ReadResult<&'a [u8]> {
        let size = self.column.slot_bytes;
        self.slice(&self.column.parts.slots, home * size..(home + 1) * size)
    }

    /// Returns a block's least and greatest slot, concatenated, and its flags.
    #[inline]
    pub(super) fn stored_statistics(self, block: usize) -> ReadResult<(&'a [u8], u8)> {
        let size = self.column.entry.statistics_bytes();
        let record = self.slice(&self.column.parts.statistics, block * size..(block + 1) * size)?;
        Ok((&record[..size - 1], record[size - 1]))
    }

    /// Returns the position in the content of item `number` of a part that holds end offsets.
    #[inline]
    pub(super) fn content_range(
        self,
        ends: &Range<usize>,
        number: usize,
    ) -> ReadResult<Range<usize>> {
        self.segment.range_between(&Column::at(ends), number, self.column.entry.content_bytes)
    }

    #[inline]
    fn content(self, ends: &Range<usize>, number: usize) -> ReadResult<&'a [u8]> {
        self.slice(&self.column.parts.content, self.content_range(ends, number)?)
    }

    /// Returns the value that a slot stands for. The column must not be plain.
    #[inline]
    fn value_in(self, slot: &'a [u8]) -> ReadResult<Value<'a>> {
        match self.dictionary_len() {
            Some(_) => self.dictionary_entry(little_endian(slot) as usize),
            None => self.decode(slot),
        }
    }

    #[inline]
    fn decode(self, bytes: &'a [u8]) -> ReadResult<Value<'a>> {
        value_of(self.kind, bytes).ok_or_else(|| self.bad_value())
    }

    /// Returns some items of a part that is an array of `T`.
    #[inline(always)]
    fn slice<T>(self, part: &Range<usize>, items: Range<usize>) -> ReadResult<&'a [T]>
    where
        T: FromBytes + Immutable + Unaligned,
    {
        self.segment.slice(&Column::at(part), items)
    }

    #[cold]
    fn bad_value(self) -> Damage {
        let detail = "a value in the column here does not fit its type";
        Damage { offset: self.column.parts.slots.start, detail }
    }
}

/// Returns the unsigned integer that up to eight bytes encode.
#[inline(always)]
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
