//! [`ColumnWriter`]: writing the values of one attribute, with their statistics.

use twolayer_format::U64;
use twolayer_format::attributes::{
    BLOCK_HAS_NULLS, BLOCK_HAS_VALUES, BLOCK_HOMES, ColumnEntry, ColumnParts, ValueType,
};
use zerocopy::IntoBytes;

use super::column_plan::Dictionary;
use super::part_stream::{PartOutput, PartStream};
use crate::Result;
use crate::segment::schema::{Schema, Tuples};
use crate::sort::ordered_bits;

/// Takes one attribute's values from tuples that arrive in order of home, and writes its column a
/// block at a time.
pub(super) struct ColumnWriter {
    /// The number of the attribute.
    number: usize,
    pub(super) entry: ColumnEntry,
    dictionary: Dictionary,
    /// The number of homes in the current block.
    len: usize,
    /// The slots of those homes.
    block: Vec<u8>,
    /// A bit for each of those homes, which is set if it has a value. It is used only if the column
    /// has nulls.
    is_valid: [u8; BLOCK_HOMES / 8],
    /// The number of bytes that have been written to `content`.
    content_end: u64,
    slots: PartStream,
    validity: PartStream,
    statistics: PartStream,
    content: PartStream,
}

impl ColumnWriter {
    /// Starts the column of attribute `number`, and writes its dictionary. Each of the streams for
    /// the `parts` buffers at most `write_size` bytes.
    pub(super) fn new(
        number: usize,
        (entry, mut dictionary): (ColumnEntry, Dictionary),
        parts: ColumnParts,
        write_size: usize,
        out: &mut PartOutput<'_>,
    ) -> Result<Self> {
        let [slots, validity, statistics, mut ends, mut content] =
            parts.all().map(|part| PartStream::new(part.clone(), write_size));
        let (mut sorted, mut content_end) = (Vec::from_iter(&mut dictionary), 0);
        sorted.sort_unstable();
        for (rank, (value, code)) in sorted.into_iter().enumerate() {
            *code = rank as u16;
            content_end += value.len() as u64;
            content.write(out, value)?;
            ends.write(out, U64::new(content_end).as_bytes())?;
        }
        Ok(Self {
            number,
            entry,
            dictionary,
            len: 0,
            block: Vec::new(),
            is_valid: Default::default(),
            content_end,
            slots,
            validity,
            statistics,
            content,
        })
    }

    /// Appends the values of the next homes.
    pub(super) fn extend(
        &mut self,
        schema: &Schema,
        tuples: &Tuples,
        out: &mut PartOutput<'_>,
    ) -> Result<()> {
        let (bytes, mut rest, slot) =
            (&tuples.bytes[..], tuples.starts(), schema.slot(self.number));
        while !rest.is_empty() {
            let starts;
            (starts, rest) = rest.split_at(rest.len().min(BLOCK_HOMES - self.len));
            let slots = &bytes[slot.offset..];
            match slot.width {
                Some(1) => gather::<1>(slots, starts, &mut self.block),
                Some(4) => gather::<4>(slots, starts, &mut self.block),
                Some(8) => gather::<8>(slots, starts, &mut self.block),
                Some(_) => gather::<16>(slots, starts, &mut self.block),
                None => starts.iter().try_for_each(|&start| {
                    let value = schema.bytes_of(&bytes[start..], self.number);
                    self.push_content(value.unwrap_or_default(), out)
                })?,
            }
            if self.entry.has_nulls {
                for (home, &start) in (self.len..).zip(starts) {
                    let is_valid = Schema::has_value(&bytes[start..], self.number);
                    self.is_valid[home / 8] |= u8::from(is_valid) << (home % 8);
                }
            }
            self.len += starts.len();
            if self.len == BLOCK_HOMES {
                self.write_block(out)?;
            }
        }
        Ok(())
    }

    /// Writes the current block, unless it is empty. Only the column's last block may be partial.
    pub(super) fn write_block(&mut self, out: &mut PartOutput<'_>) -> Result<()> {
        if self.len == 0 {
            return Ok(());
        }
        let mut values = self.len;
        if self.entry.has_nulls {
            values = self.is_valid.iter().map(|bits| bits.count_ones() as usize).sum();
            self.validity.write(out, &self.is_valid)?;
        }
        if !self.entry.is_plain() {
            let zeros = &[0; 16][..self.entry.slot_bytes()];
            let slot_at = |position: usize| &self.block[position * zeros.len()..][..zeros.len()];
            for slot in self.least_and_greatest().map_or([zeros; 2], |it| it.map(slot_at)) {
                self.statistics.write(out, slot)?;
            }
        }
        let flags = if values < self.len { BLOCK_HAS_NULLS } else { 0 }
            | if values > 0 { BLOCK_HAS_VALUES } else { 0 };
        self.statistics.write(out, &[flags])?;
        self.slots.write(out, &self.block)?;
        self.block.clear();
        (self.len, self.is_valid) = Default::default();
        Ok(())
    }

    /// Appends the slot for text or bytes. A null is empty, and so gets the code 0.
    #[inline]
    fn push_content(&mut self, value: &[u8], out: &mut PartOutput<'_>) -> Result<()> {
        if self.entry.is_plain() {
            self.content_end += value.len() as u64;
            self.block.extend(self.content_end.to_le_bytes());
            return self.content.write(out, value);
        }
        let code = self.dictionary.get(value).copied().unwrap_or(0);
        self.block.extend(code.to_le_bytes().into_iter().take(self.entry.slot_bytes()));
        Ok(())
    }

    /// Returns the positions of the least and the greatest value in the current block, or `None` if
    /// it has only nulls.
    fn least_and_greatest(&self) -> Option<[usize; 2]> {
        // NaN is greater than every other float, whatever its sign.
        let float_key = |float: f64| if float.is_nan() { u64::MAX } else { ordered_bits(float) };
        match (self.entry.value_type, self.entry.slot_bytes()) {
            (ValueType::Float, _) => self.extremes_by(|slot| float_key(f64::from_le_bytes(slot))),
            (_, 1) => self.extremes_by(u8::from_le_bytes),
            (_, 2) => self.extremes_by(u16::from_le_bytes),
            (_, 4) => self.extremes_by(i32::from_le_bytes),
            (_, 8) => self.extremes_by(i64::from_le_bytes),
            _ => self.extremes_by(i128::from_le_bytes),
        }
    }

    /// Does the work of [`least_and_greatest`](Self::least_and_greatest) for slots of `N` bytes.
    fn extremes_by<const N: usize, K: Ord + Copy>(
        &self,
        key: impl Fn([u8; N]) -> K,
    ) -> Option<[usize; 2]> {
        let has_nulls = self.entry.has_nulls;
        let keys = self.block.as_chunks().0.iter().map(|&slot| key(slot)).enumerate();
        let keys = keys.filter(|&(home, _)| !has_nulls || Schema::has_value(&self.is_valid, home));
        let (mut least, mut greatest) = keys.clone().next().map(|first| (first, first))?;
        keys.for_each(|next| {
            least = std::hint::select_unpredictable(next.1 < least.1, next, least);
            greatest = std::hint::select_unpredictable(next.1 > greatest.1, next, greatest);
        });
        Some([least.0, greatest.0])
    }
}

/// Appends the `N` bytes at each of the `offsets` to `out`.
#[inline]
fn gather<const N: usize>(bytes: &[u8], offsets: &[usize], out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + N * offsets.len(), 0);
    for (slot, &offset) in out[start..].as_chunks_mut::<N>().0.iter_mut().zip(offsets) {
        slot.copy_from_slice(&bytes[offset..offset + N]);
    }
}
