//! Checking the column of an attribute against the invariants in `format/SPEC.md`.

use std::cmp::Ordering::{Equal, Less};

use twolayer_format::attributes::{BLOCK_HAS_NULLS, BLOCK_HAS_VALUES, BLOCK_HOMES};

use super::{AttributeView, ReadResult, first_error, require};
use crate::attribute::Value;

/// Checks every value of a column, and its dictionary, validity bitmap and statistics.
pub(super) fn check_column(view: AttributeView<'_>) -> ReadResult<()> {
    let (entry, parts, objects) = (&view.column.entry, &view.column.parts, view.segment.objects());
    let dictionary_len = view.dictionary_len().unwrap_or(0);
    first_error(0..dictionary_len, |code| {
        let value = view.dictionary_entry(code)?;
        let ascends = code == 0 || view.dictionary_entry(code - 1)?.compare(&value) == Some(Less);
        require(ascends, parts.dictionary.start, "a dictionary repeats an entry or is out of order")
    })?;
    let blocks = objects.div_ceil(BLOCK_HOMES);
    first_error(0..blocks, |block| check_block(view, block))?;

    let (ends, count) = if entry.is_plain() {
        (&parts.slots, objects)
    } else {
        (&parts.dictionary, dictionary_len)
    };
    let end = if count == 0 { 0 } else { view.content_range(ends, count - 1)?.end };
    require(
        end == entry.content_bytes,
        parts.content.start + end,
        "some bytes belong to no value",
    )?;
    if entry.has_nulls {
        for home in objects..blocks * BLOCK_HOMES {
            require(!view.has_value(home)?, parts.validity.start, "padding is not zero")?;
        }
        let has_null = |found, block| Ok(found || view.statistics(block)?.has_nulls);
        let is_needed = (0..blocks).try_fold(false, has_null)?;
        require(is_needed, parts.validity.start, "a column without nulls has a validity bitmap")?;
    }
    Ok(())
}

/// Checks the values of one block of homes, and that the block's statistics describe them.
fn check_block(view: AttributeView<'_>, block: usize) -> ReadResult<()> {
    let (is_plain, parts) = (view.is_plain(), &view.column.parts);
    let is_zero = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
    let (mut range, mut flags) = ([Value::Null; 2], 0);
    for home in view.segment.homes_of_block(block) {
        let value = view.value(home)?;
        if matches!(value, Value::Null) {
            let is_blank = match is_plain {
                true => view.content_range(&parts.slots, home)?.is_empty(),
                false => is_zero(view.slot(home)?),
            };
            require(is_blank, parts.slots.start, "a null has a value")?;
            flags |= BLOCK_HAS_NULLS;
        } else {
            value.widen(&mut range);
            flags |= BLOCK_HAS_VALUES;
        }
    }
    let (stored, (bounds, stored_flags)) =
        (view.statistics(block)?, view.stored_statistics(block)?);
    let bounds_match = if stored.has_values && !is_plain {
        [stored.min.compare(&range[0]), stored.max.compare(&range[1])] == [Some(Equal); 2]
    } else {
        is_zero(bounds)
    };
    let detail = "the statistics of a block do not match its values";
    require(bounds_match && flags == stored_flags, parts.statistics.start, detail)
}
