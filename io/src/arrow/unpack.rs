//! Copying rows of an Arrow column that may be a dictionary or runs, and may not be valid.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, LargeBinaryArray, LargeStringArray, UInt64Array};
use arrow_schema::{ArrowError, DataType};
use arrow_select::take::{TakeOptions, take};

use super::bytes::{OUTSIDE_THE_COLUMN, byte_reader, is_text};
use super::cells::Cells;
use crate::error::{Error, Result};

/// Copies some rows of a column to an array that has been validated, and that is not encoded.
pub(crate) fn unpack((name, array): &(String, ArrayRef), rows: &[u64]) -> Result<ArrayRef> {
    let cells = Cells::new(array);
    let positions = rows.iter().map(|&row| cells.position(row as usize));
    let unpacked = copy(cells.values, positions);
    unpacked.map_err(|cause| Error::malformed(format!("the column {name}: {cause}")))
}

fn copy(
    values: &dyn Array,
    positions: impl Iterator<Item = Option<usize>>,
) -> Result<ArrayRef, ArrowError> {
    let has_fixed_size =
        matches!(values.data_type(), DataType::Null | DataType::FixedSizeBinary(_));
    let Some(bytes) = byte_reader(values).filter(|_| !has_fixed_size) else {
        values.to_data().validate_full()?;
        let positions = UInt64Array::from_iter(positions.map(|it| Some(it? as u64)));
        return take(values, &positions, Some(TakeOptions { check_bounds: true }));
    };
    // Arrow would validate the whole of a large array's text again for each slice of it.
    let read = |at| bytes(at).ok_or_else(|| ArrowError::ParseError(OUTSIDE_THE_COLUMN.into()));
    let binary: LargeBinaryArray =
        positions.map(|it| it.map(read).transpose()).collect::<Result<_, _>>()?;
    Ok(match is_text(values) {
        true => Arc::new(LargeStringArray::try_from_binary(binary)?),
        false => Arc::new(binary),
    })
}
