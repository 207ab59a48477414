//! Copying the tuples of a sorted row into order of home.
//!
//! A tuple stays where it was collected while its object is partitioned and sorted. Copying it
//! afterwards costs one cache miss for each object, however many attributes there are.

use super::chunk::{AttachmentRef, TUPLE};
use super::partition::{ObjectColumns, RowPartition};
use crate::Result;
use crate::segment::schema::{Schema, Tuples};

/// The largest mean size of tuples that are copied a whole row at a time, in bytes.
const MAX_SMALL_BYTES: usize = 64;
/// The number of tuples below which copying them is not shared between threads.
const MIN_SHARED_TUPLES: usize = 4096;
/// Tuples are prefetched this many objects ahead.
const PREFETCH_DISTANCE: usize = 24;

/// The tuples of a row's objects, which were gathered from `rows`.
#[derive(Clone, Copy)]
pub(super) struct RowTuples<'a> {
    pub(super) schema: &'a Schema,
    pub(super) objects: &'a ObjectColumns,
    pub(super) rows: &'a RowPartition<'a>,
}

impl RowTuples<'_> {
    /// Returns whether the row's tuples are small enough to be copied all at once.
    pub(super) fn are_small(self) -> bool {
        self.lengths(0).sum::<usize>() <= self.objects.ids.len() * MAX_SMALL_BYTES
    }

    /// Replaces `out` with the tuples from position `first` on, up to about `target_bytes`.
    pub(super) fn copy(self, first: usize, target_bytes: usize, out: &mut Tuples) -> Result<()> {
        out.allocate(self.lengths(first), target_bytes);
        let locations = self.objects.attachment_refs.get(first..).unwrap_or_default();
        let locations = &locations[..out.starts().len().min(locations.len())];
        copy_tuples(self.rows, locations, &out.offsets, &mut out.bytes)
    }

    /// Returns the lengths of the copies, from position `first` on. An empty tuple becomes a tuple
    /// of zeros, which also has only nulls.
    fn lengths(self, first: usize) -> impl Iterator<Item = usize> {
        (first..self.objects.ids.len()).map(move |position| {
            let location = self.objects.attachment_refs.get(position);
            location.map_or(0, |it| it.lengths[TUPLE] as usize).max(self.schema.fixed_bytes())
        })
    }
}

/// Copies the tuples at `locations` to their `offsets`. `bytes` starts at the first of those
/// offsets.
fn copy_tuples(
    rows: &RowPartition<'_>,
    locations: &[AttachmentRef],
    offsets: &[usize],
    bytes: &mut [u8],
) -> Result<()> {
    if locations.len() > MIN_SHARED_TUPLES {
        let half = locations.len() / 2;
        let (front, back) = bytes.split_at_mut(offsets[half] - offsets[0]);
        let (front, back) = rayon::join(
            || copy_tuples(rows, &locations[..half], offsets, front),
            || copy_tuples(rows, &locations[half..], &offsets[half..], back),
        );
        return front.and(back);
    }
    for (position, location) in locations.iter().enumerate() {
        if let Some(later) = locations.get(position + PREFETCH_DISTANCE) {
            rows.prefetch(later, TUPLE);
        }
        let mut offset = offsets[position] - offsets[0];
        rows.copy(location, TUPLE, |piece| {
            bytes[offset..][..piece.len()].copy_from_slice(piece);
            offset += piece.len();
            Ok(())
        })?;
    }
    Ok(())
}
