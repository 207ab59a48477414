//! An overview of each attribute: its size in the file, its nulls and the range of its values.

use crate::segment::{BLOCK_HOMES, ReadResult, Segment};
use crate::simd::{LANES, first_lanes};
use crate::{Attribute, Column, Index, Result, Value};

/// The size of the largest column without statistics whose values are read to find their range.
const MAX_SCANNED_BYTES: usize = 64 << 20;

/// An overview of one attribute, from [`summary`](super::summary()).
///
/// The nulls and the range describe the objects of the index with its log applied. The other fields
/// describe the column in the file.
///
/// ```
/// use twolayer::{Attribute, AttributeType, Builder, Value, inspect};
///
/// let fare = Attribute::new("fare", AttributeType::Float);
/// let mut builder = Builder::in_memory("trips").attributes([fare])?;
/// for (id, fare) in [(1, Some(12.5)), (2, None), (3, Some(7.0))] {
///     builder.add_with_values(id, (0.0, 0.0), &[], &[fare.into()])?;
/// }
///
/// let fare = &inspect::summary(&builder.into_index()?)?.attributes[0];
/// assert_eq!((fare.nulls, fare.range()), (1, [Value::Float(7.0), Value::Float(12.5)]));
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AttributeSummary {
    /// The name and the type.
    pub attribute: Attribute,
    /// The length of the column in bytes.
    pub bytes: u64,
    /// The number of entries in the column's dictionary, or `None` if it has no dictionary.
    pub dictionary_len: Option<usize>,
    /// The number of objects that have no value.
    pub nulls: u64,
    /// The least value and the greatest.
    range: Column,
}

impl AttributeSummary {
    /// Returns the least value and the greatest. Both are null if no object has a value.
    ///
    /// They are also null for text or bytes that have no dictionary and take more than 64 MiB,
    /// because all of those would have to be read.
    pub fn range(&self) -> [Value<'_>; 2] {
        [self.range.get(0), self.range.get(1)]
    }
}

/// Returns the overview of the attribute with this number.
pub(super) fn attribute_summary(index: &Index, number: usize) -> Result<AttributeSummary> {
    let (attribute, in_file) =
        (&index.attributes()[number], index.snapshot.base().attribute(number));
    let wants_range = !in_file.is_plain() || in_file.stored_bytes() <= MAX_SCANNED_BYTES;
    let (mut nulls, mut bounds) = (0, [Value::Null; 2]);
    for segment in &index.snapshot.segments {
        let error = |damage| segment.error(damage);
        nulls += count_nulls(segment, number).map_err(error)?;
        if wants_range {
            widen_to_segment(&mut bounds, segment, number).map_err(error)?;
        }
    }
    let mut range = Column::new(attribute.kind.clone());
    bounds.into_iter().for_each(|bound| range.push_fitting(bound));
    Ok(AttributeSummary {
        attribute: attribute.clone(),
        bytes: in_file.stored_bytes() as u64,
        dictionary_len: in_file.dictionary_len(),
        nulls,
        range,
    })
}

/// Counts the objects of a segment that have a null and have not been removed.
fn count_nulls(segment: &Segment, number: usize) -> ReadResult<u64> {
    let (view, objects) = (segment.attribute(number), segment.objects());
    let homes = if view.has_nulls() { 0..objects } else { 0..0 };
    homes.step_by(LANES).try_fold(0, |count, first| {
        let removed = segment.removed().map_or(0, |removed| removed.mask(first));
        let nulls = !(view.valid_mask(first)? | removed) & first_lanes(objects - first);
        Ok(count + u64::from(nulls.count_ones()))
    })
}

/// Widens `bounds` to include the values of a segment's objects that have not been removed. It
/// reads a block's values only if the statistics do not give their range.
fn widen_to_segment<'a>(
    bounds: &mut [Value<'a>; 2],
    segment: &'a Segment,
    number: usize,
) -> ReadResult<()> {
    let view = segment.attribute(number);
    for block in 0..segment.objects().div_ceil(BLOCK_HOMES) {
        let homes = segment.homes_of_block(block);
        if view.is_plain() || segment.removed().is_some_and(|it| it.count_in(&homes) > 0) {
            for home in homes.filter(|&home| !segment.is_removed(home)) {
                view.value(home)?.widen(bounds);
            }
        } else {
            let statistics = view.statistics(block)?;
            [statistics.min, statistics.max].iter().for_each(|bound| bound.widen(bounds));
        }
    }
    Ok(())
}
