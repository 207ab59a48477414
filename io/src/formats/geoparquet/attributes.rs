//! Converting the decoded values of a leaf column to an attribute in bulk.
//!
//! This handles the numbers, dates and timestamps that need only be copied or widened. Every other
//! column is converted one value at a time.

use std::ops::Range;

use twolayer::{AttributeType, Column, Values};

use super::entries::{Entries, NULL};
use super::types::ValueKind;
use crate::attributes::time_unit;

impl Entries {
    /// Returns these entries as a column of `kind`, or `None` if they cannot be converted in bulk.
    pub fn column(&self, entries: Range<usize>, kind: &AttributeType) -> Option<Column> {
        use parquet::basic::Type::{BOOLEAN, DOUBLE, FLOAT, INT32, INT64};
        let (all, positions) = (&self.values, self.positions.get(entries.clone()));
        let rows = Rows { entries, positions };
        let values = match (self.physical_type, self.kind, kind) {
            (BOOLEAN, _, AttributeType::Bool) => Values::Bool(rows.gather(&all.bools, |it| it)?),
            (DOUBLE, _, AttributeType::Float) => Values::F64(rows.gather(&all.doubles, |it| it)?),
            (FLOAT, _, AttributeType::Float) => Values::F64(rows.gather(&all.floats, f64::from)?),
            (INT32, ValueKind::Date, AttributeType::Date) => {
                Values::I32(rows.gather(&all.ints, |it| it)?)
            }
            (INT32, ValueKind::Plain, AttributeType::Int) => {
                Values::I64(rows.gather(&all.ints, i64::from)?)
            }
            (INT32, ValueKind::Unsigned, AttributeType::Int) => {
                Values::I64(rows.gather(&all.ints, |bits| (bits as u32).into())?)
            }
            (INT64, ValueKind::Plain, AttributeType::Int) => {
                Values::I64(rows.gather(&all.longs, |it| it)?)
            }
            (INT64, ValueKind::Unsigned, AttributeType::Int) => {
                let numbers = rows.gather(&all.longs, |it| it);
                Values::I64(numbers.filter(|it| it.iter().all(|&number| number >= 0))?)
            }
            (
                INT64,
                ValueKind::Timestamp { unit: own, is_utc },
                AttributeType::Timestamp { unit, zone },
            ) if time_unit(own) == *unit && is_utc == zone.is_some() => {
                Values::I64(rows.gather(&all.longs, |it| it)?)
            }
            (
                physical,
                ValueKind::Decimal { scale: own },
                &AttributeType::Decimal { scale, .. },
            ) if own == scale => Values::I128(match physical {
                INT32 => rows.gather(&all.ints, i128::from)?,
                INT64 => rows.gather(&all.longs, i128::from)?,
                _ => return None,
            }),
            _ => return None,
        };
        let validity = positions.map(|it| it.iter().map(|&position| position != NULL).collect());
        Column::from_parts(kind.clone(), values, validity).ok()
    }
}

/// Consecutive entries, with the positions of their values if any entry of the batch is null.
struct Rows<'a> {
    entries: Range<usize>,
    positions: Option<&'a [u32]>,
}

impl Rows<'_> {
    /// Returns the widened value of each entry, or zero for a null.
    fn gather<S: Copy, T: Default>(&self, values: &[S], widen: impl Fn(S) -> T) -> Option<Vec<T>> {
        let at =
            |&position: &u32| values.get(position as usize).map_or(T::default(), |&it| widen(it));
        Some(match self.positions {
            Some(positions) => positions.iter().map(at).collect(),
            None => values.get(self.entries.clone())?.iter().map(|&it| widen(it)).collect(),
        })
    }
}
