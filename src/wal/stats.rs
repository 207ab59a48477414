//! Running totals over an index file and the frames of its log, and the validation of each frame's
//! records.

use twolayer_format::log::{Commit, Records};

use crate::Rect;
use crate::geometry::bbox::load;
use crate::geometry::encoding::wkb;
use crate::segment::{Schema, Segment};

/// The totals of an index file and its log, up to some frame.
#[derive(Clone, Copy)]
pub(crate) struct LogStats {
    /// The number that the next inserted object will get. It equals the count of objects in the
    /// file plus the insertions so far.
    pub(crate) next_number: u64,
    /// The count of objects that the log has deleted or replaced.
    pub(crate) removals: u64,
    /// The count of frames, excluding seals.
    pub(crate) commits: u64,
    /// The highest id that the index has ever contained, including those of deleted objects.
    pub(crate) greatest_id: Option<u64>,
}

impl LogStats {
    /// Returns the totals of an index file before any frame.
    pub(crate) fn of(file: &Segment) -> Self {
        let max_in_file = (file.objects() > 0).then(|| file.header().max_id.get());
        let greatest_id = max_in_file.max(file.metadata().greatest_id);
        Self { next_number: file.objects() as u64, removals: 0, commits: 0, greatest_id }
    }

    /// Returns the count of objects that have not been removed.
    pub(crate) fn objects(&self) -> u64 {
        self.next_number.saturating_sub(self.removals)
    }

    /// Returns the totals after one more frame.
    pub(crate) fn after(self, records: Records<'_>) -> Self {
        let ids = records.insertions.iter().map(|insertion| insertion.id.get());
        Self {
            next_number: self.next_number + records.insertions.len() as u64,
            removals: self.removals + records.removals.len() as u64,
            commits: self.commits + u64::from(!records.is_empty()),
            greatest_id: self.greatest_id.max(ids.max()),
        }
    }

    /// Like [`after`](Self::after), but validates the records and returns a description of any
    /// defect.
    ///
    /// This is for frames read from the disk. A correct checksum does not prove that the program
    /// that wrote the frame was correct.
    pub(super) fn checked_after(
        self,
        Commit { records, tuples }: Commit<'_>,
        schema: &Schema,
    ) -> Result<Self, &'static str> {
        let (after, [shapes, _]) = (self.after(records), records.attached);
        let tuple_count =
            if schema.is_empty() { tuples.ends.len() } else { records.insertions.len() };
        let is_bad_shape = |position: usize| {
            let bytes = shapes.of(position);
            !bytes.is_empty()
                && !wkb::is_stored_form_with_bbox(bytes, &load(&records.insertions[position].sides))
        };
        if records
            .insertions
            .iter()
            .any(|insertion| Rect::storable(load(&insertion.sides)).is_err())
        {
            Err("a box is not finite, or is inverted")
        } else if (0..shapes.ends.len()).any(is_bad_shape) {
            Err("a shape is malformed, or does not have its object's box")
        } else if !(0..tuple_count).all(|position| schema.is_valid(tuples.of(position))) {
            Err("an object's values do not fit the attributes of the index")
        } else if records.removals.iter().any(|removal| removal.number >= after.next_number) {
            Err("an object is removed that was never there")
        } else {
            Ok(after)
        }
    }
}
