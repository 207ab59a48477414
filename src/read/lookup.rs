//! Finding an object by its id.

use std::cmp::Ordering;

use super::{Image, Read};

/// The home of the object with this id, unless it has been removed.
pub(crate) fn home_of(image: &Image, id: u64) -> Read<Option<usize>> {
    let header = image.header();
    let (Some(above_min), Some(below_max)) =
        (id.checked_sub(header.min_id.get()), header.max_id.get().checked_sub(id))
    else {
        return Ok(None);
    };
    // Ids are distinct whole numbers, so the distance from either end bounds the rank. Without
    // gaps, the two bounds meet.
    let mut low = image.objects().saturating_sub(1).saturating_sub(below_max as usize);
    let mut high = image.objects().min((above_min as usize).saturating_add(1));
    while low < high {
        let rank = low.midpoint(high);
        let home = image.slice(&image.id_order, rank..rank + 1)?[0].get() as usize;
        match image.id(home)?.cmp(&id) {
            Ordering::Less => low = rank + 1,
            Ordering::Greater => high = rank,
            Ordering::Equal => return Ok(Some(home).filter(|&home| !image.is_removed(home))),
        }
    }
    Ok(None)
}
