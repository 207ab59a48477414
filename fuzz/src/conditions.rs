//! Runs a random condition on the attributes of an index, and finds its answer by brute force.

use fastrand::Rng;
use twolayer::{Comparison, Condition, Index, Rect, Result, Value};

use crate::samples;

/// Selects the objects that have a null for one attribute, or those that have less than some value,
/// and reads their values in bulk. Returns the ids that were found, and the expected ids.
pub fn found_and_expected(index: &Index, seed: u16) -> Result<[Vec<u64>; 2]> {
    let attributes = index.attributes();
    let Some(number) = Rng::with_seed(seed.into()).choice(0..attributes.len()) else {
        return Ok(Default::default());
    };
    let (name, pivot) =
        (&attributes[number].name, samples::values(attributes, seed.into())[number]);
    let (condition, wants_nulls) = match pivot {
        Value::Null => (Condition::is_null(name), true),
        _ => (Condition::compare(name, Comparison::Less, pivot), false),
    };
    let rows = index.select(&condition)?.search(Rect::EVERYWHERE).rows()?;
    index.column_at(name, &rows)?;

    let mut expected = Vec::new();
    for object in index {
        let (object, value) = object.and_then(|it| Ok((it, it.attribute(number)?)))?;
        let is_less = value.compare(&pivot).is_some_and(|order| order.is_lt());
        if is_less || wants_nulls && matches!(value, Value::Null) {
            expected.push(object.id());
        }
    }
    Ok([index.ids_at(&rows)?, expected].map(|mut ids| {
        ids.sort_unstable();
        ids
    }))
}
