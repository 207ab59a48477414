//! Evaluating one test of a condition on a segment's stored column.
//!
//! The minimum and the maximum of each block of homes are tried first, which may decide the whole
//! block without reading its values. Numbers are then compared 32 at a time. Text that has a
//! dictionary is tested once for each distinct value.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use crate::attribute::Value;
use crate::condition::{BoundTest, ColumnRef};
use crate::segment::{
    AttributeView, BLOCK_HOMES, BlockStatistics, ReadResult, Segment, StoredValues,
};
use crate::simd::{LANES, Level, MAX_STEPS, retain_lanes};

/// The states of a dictionary's entry in [`StoredTest::outcomes`], besides 0 for "not yet tested".
const REJECTED: u8 = 1;
const ACCEPTED: u8 = 2;

/// A test of a stored column.
#[derive(Debug)]
pub(super) struct StoredTest {
    test: BoundTest,
    /// For each segment, the outcome for each entry of the column's dictionary.
    outcomes: Box<[OnceLock<Box<[AtomicU8]>>]>,
}

impl StoredTest {
    pub(super) fn new(test: BoundTest, segments: usize) -> Self {
        Self { test, outcomes: (0..segments).map(|_| OnceLock::new()).collect() }
    }

    pub(super) fn column(&self) -> ColumnRef {
        self.test.column
    }

    /// Does the work of [`Filter::retain`](super::Filter::retain) for this test. At least one bit
    /// must be set.
    pub(super) fn retain(
        &self,
        level: Level,
        segment: &Segment,
        first: usize,
        masks: &mut [u32],
    ) -> ReadResult<()> {
        let ColumnRef::Attribute(number) = self.test.column else {
            return self.retain_each(segment, first, masks);
        };
        let (column, homes) = (segment.attribute(number), span(first, masks));
        segment.check_homes(&homes)?;
        // The bits of a block that is accepted whole are set aside while the others are tested.
        let mut accepted = [0; MAX_STEPS];
        for block in homes.start / BLOCK_HOMES..homes.end.div_ceil(BLOCK_HOMES) {
            let Some(outcome) = self.decide(&column.statistics(block)?) else { continue };
            let block = block * BLOCK_HOMES..(block + 1) * BLOCK_HOMES;
            for (step, mask) in masks.iter_mut().enumerate() {
                let decided = *mask & lanes_in(first + step * LANES, &block);
                *mask ^= decided;
                accepted[step] |= if outcome { decided } else { 0 };
            }
        }
        if masks.iter().any(|&mask| mask != 0) {
            self.retain_by_values(level, segment, column, first, masks)?;
        }
        masks.iter_mut().zip(accepted).for_each(|(mask, accepted)| *mask |= accepted);
        Ok(())
    }

    /// Works like [`retain`](Self::retain), but reads one value at a time.
    pub(super) fn retain_each(
        &self,
        segment: &Segment,
        first: usize,
        masks: &mut [u32],
    ) -> ReadResult<()> {
        retain_lanes(first, masks, |home| {
            Ok(self.test.accepts(segment.value(self.test.column, home)?))
        })
    }

    /// Returns the outcome for all the objects of a block, if its statistics show it to be the same.
    #[inline]
    fn decide(&self, statistics: &BlockStatistics<'_>) -> Option<bool> {
        let &BlockStatistics { min, max, has_nulls, has_values } = statistics;
        if !has_values {
            return Some(self.test.accepts(Value::Null));
        }
        // Text without a dictionary has no minimum.
        if matches!(min, Value::Null) {
            return None;
        }
        let outcome = self.test.accepts_range(min, max)?;
        (!has_nulls || outcome == self.test.accepts(Value::Null)).then_some(outcome)
    }

    fn retain_by_values(
        &self,
        level: Level,
        segment: &Segment,
        column: AttributeView<'_>,
        mut first: usize,
        mut masks: &mut [u32],
    ) -> ReadResult<()> {
        // Only the pages that hold the remaining steps are read.
        while let [0, rest @ ..] = masks {
            (first, masks) = (first + LANES, rest);
        }
        let homes = span(first, masks);
        let homes =
            first..segment.objects().min(first + (homes.end - first).next_multiple_of(LANES));
        let mut nulls = [0; MAX_STEPS];
        if column.has_nulls() {
            for (step, mask) in masks.iter_mut().enumerate().filter(|(_, mask)| **mask != 0) {
                nulls[step] = *mask & !column.valid_mask(first + step * LANES)?;
                *mask ^= nulls[step];
            }
        }
        match (self.test.keys(), column.values(homes)?) {
            (Some(keys), StoredValues::Bool(values)) => keys.retain(level, values, masks),
            (Some(keys), StoredValues::I32(values)) => keys.retain(level, values, masks),
            (Some(keys), StoredValues::I64(values)) => keys.retain(level, values, masks),
            (Some(keys), StoredValues::F64(values)) => keys.retain(level, values, masks),
            (_, StoredValues::I128(values)) => {
                retain_lanes(0, masks, |at| {
                    Ok(self.test.accepts(Value::Decimal(values[at].get())))
                })?;
            }
            (_, StoredValues::NarrowCodes(codes)) => {
                self.retain_codes(segment, column, masks, |at| codes[at].into())?;
            }
            (_, StoredValues::WideCodes(codes)) => {
                self.retain_codes(segment, column, masks, |at| codes[at].get().into())?;
            }
            _ => retain_lanes(first, masks, |home| Ok(self.test.accepts(column.value(home)?)))?,
        }
        if self.test.accepts(Value::Null) {
            masks.iter_mut().zip(nulls).for_each(|(mask, nulls)| *mask |= nulls);
        }
        Ok(())
    }

    /// Tests values by their codes in a dictionary. `code_at` counts from the start of `masks`.
    #[inline]
    fn retain_codes(
        &self,
        segment: &Segment,
        column: AttributeView<'_>,
        masks: &mut [u32],
        code_at: impl Fn(usize) -> usize,
    ) -> ReadResult<()> {
        let untested = || (0..column.dictionary_len().unwrap_or(0)).map(|_| 0.into()).collect();
        let outcomes = self.outcomes[segment.place().number].get_or_init(untested);
        retain_lanes(0, masks, |at| {
            let code = code_at(at);
            let known = outcomes.get(code).map_or(0, |outcome| outcome.load(Relaxed));
            if known != 0 {
                return Ok(known == ACCEPTED);
            }
            // This fails for a code that is not in the dictionary.
            let is_accepted = self.test.accepts(column.dictionary_entry(code)?);
            outcomes[code].store(if is_accepted { ACCEPTED } else { REJECTED }, Relaxed);
            Ok(is_accepted)
        })
    }
}

/// Returns the homes from the first set bit of `masks` to the last, of which there must be one.
#[inline]
fn span(first: usize, masks: &[u32]) -> Range<usize> {
    let low = masks.iter().position(|&mask| mask != 0).unwrap_or(0);
    let high = masks.iter().rposition(|&mask| mask != 0).unwrap_or(0);
    let start = first + low * LANES + masks[low].trailing_zeros() as usize;
    start..first + (high + 1) * LANES - masks[high].leading_zeros() as usize
}

/// Returns the mask of the homes from `first` on that lie in `homes`.
#[inline]
fn lanes_in(first: usize, homes: &Range<usize>) -> u32 {
    let below = |end: usize| ((1_u64 << end.saturating_sub(first).min(LANES)) - 1) as u32;
    below(homes.end) & !below(homes.start)
}
