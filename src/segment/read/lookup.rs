//! Finding an object by its id, with a binary search of the section that lists the homes in order
//! of id.

use std::cmp::Ordering;

use super::{ReadResult, Segment};

/// Returns the home of the object with this id, or `None` if the segment has no such object or the
/// object has been removed.
///
/// It takes O(log n) reads in general, and O(1) if the segment's ids are consecutive.
pub(crate) fn home_of(segment: &Segment, id: u64) -> ReadResult<Option<usize>> {
    let header = segment.header();
    let (Some(above_min), Some(below_max)) =
        (id.checked_sub(header.min_id.get()), header.max_id.get().checked_sub(id))
    else {
        return Ok(None);
    };
    // Ids are distinct integers, so an id's distances from the minimum and the maximum id bound its
    // rank. If the ids have no gaps, the bounds leave only one candidate.
    let mut low = segment.objects().saturating_sub(1).saturating_sub(below_max as usize);
    let mut high = segment.objects().min((above_min as usize).saturating_add(1));
    while low < high {
        let rank = low.midpoint(high);
        let home = segment.slice(&segment.id_order, rank..rank + 1)?[0].get() as usize;
        match segment.id(home)?.cmp(&id) {
            Ordering::Less => low = rank + 1,
            Ordering::Greater => high = rank,
            Ordering::Equal => return Ok(Some(home).filter(|&home| !segment.is_removed(home))),
        }
    }
    Ok(None)
}
