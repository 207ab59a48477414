//! Evaluating a condition for rows whose columns are in memory.

use std::convert::Infallible;

use super::{BoundTest, ColumnRef, Condition};
use crate::attribute::{Attribute, Column, Value, Values};
use crate::simd::{LANES, Level, MAX_STEPS, all_lanes, retain_lanes, set_lanes};
use crate::{Error, Result};

impl Condition {
    /// Returns the positions of the rows that satisfy the condition, in ascending order.
    ///
    /// `ids` has the id of each row, and `columns` has the values of each of `attributes`. See
    /// [`Condition`] for an example.
    ///
    /// # Errors
    /// - [`InvalidColumn`](Error::InvalidColumn) if the condition names a column that is not there,
    ///   or compares a column with a value of another type. Also if an attribute has no column of
    ///   its type with a row for each id.
    /// - [`InvalidOption`](Error::InvalidOption) if the condition is [too deep](Self::MAX_DEPTH).
    pub fn matching_rows(
        &self,
        ids: &[u64],
        attributes: &[Attribute],
        columns: &[Column],
    ) -> Result<Vec<usize>> {
        for (number, Attribute { name, kind }) in attributes.iter().enumerate() {
            if !columns.get(number).is_some_and(|it| it.kind() == kind && it.len() == ids.len()) {
                return Err(Error::column(name, format!("it needs {} {kind} values", ids.len())));
            }
        }
        let (tree, level, mut rows) = (self.bind(attributes, &[])?, Level::current()?, Vec::new());
        let mut buffer = [0; MAX_STEPS];
        for first in (0..ids.len()).step_by(MAX_STEPS * LANES) {
            let masks = all_lanes(ids.len() - first, &mut buffer);
            let Ok(()) = tree.retain(masks, &mut |test, masks| match test.column {
                ColumnRef::Attribute(number) => retain(test, level, &columns[number], first, masks),
                _ => retain_lanes(first, masks, |row| {
                    Ok(test.accepts(Value::Decimal(ids[row].into())))
                }),
            });
            rows.extend(set_lanes(first, masks));
        }
        Ok(rows)
    }
}

/// Clears the bits of the rows that fail `test`. The masks start at the row `first`.
fn retain(
    test: &BoundTest,
    level: Level,
    column: &Column,
    first: usize,
    masks: &mut [u32],
) -> Result<(), Infallible> {
    match (test.keys(), column.values()) {
        (Some(keys), Values::Bool(values)) => keys.retain(level, &values[first..], masks),
        (Some(keys), Values::I32(values)) => keys.retain(level, &values[first..], masks),
        (Some(keys), Values::I64(values)) => keys.retain(level, &values[first..], masks),
        (Some(keys), Values::F64(values)) => keys.retain(level, &values[first..], masks),
        _ => return retain_lanes(first, masks, |row| Ok(test.accepts(column.get(row)))),
    }
    column.validity().map_or(Ok(()), |validity| retain_lanes(first, masks, |row| Ok(validity[row])))
}
