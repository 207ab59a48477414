//! What a file and some of its log add up to.

use twolayer_format::log::Records;

use crate::Rect;
use crate::geometry::bbox::load;
use crate::geometry::encoding::wkb;
use crate::segment::Segment;

#[derive(Clone, Copy)]
pub(crate) struct LogStats {
    /// The number that the next inserted object gets.
    pub(crate) next_number: u64,
    pub(crate) removals: u64,
    pub(crate) commits: u64,
    /// The greatest id that the index has ever held.
    pub(crate) greatest_id: Option<u64>,
}

impl LogStats {
    /// That of a file alone.
    pub(crate) fn of(file: &Segment) -> Self {
        let own = (file.objects() > 0).then(|| file.header().max_id.get());
        let greatest_id = own.max(file.metadata().greatest_id);
        Self { next_number: file.objects() as u64, removals: 0, commits: 0, greatest_id }
    }

    pub(crate) fn objects(&self) -> u64 {
        self.next_number.saturating_sub(self.removals)
    }

    /// The census after a frame.
    pub(crate) fn after(self, records: Records<'_>) -> Self {
        let ids = records.insertions.iter().map(|insertion| insertion.id.get());
        Self {
            next_number: self.next_number + records.insertions.len() as u64,
            removals: self.removals + records.removals.len() as u64,
            commits: self.commits + u64::from(!records.is_empty()),
            greatest_id: self.greatest_id.max(ids.max()),
        }
    }

    /// The same for a frame that was read, whose writer may have been faulty.
    pub(super) fn checked_after(self, records: Records<'_>) -> Result<Self, &'static str> {
        let (after, [shapes, _]) = (self.after(records), records.attached);
        let is_bad_shape = |position: usize| {
            let bytes = shapes.of(position);
            !bytes.is_empty() && !wkb::fits(bytes, &load(&records.insertions[position].sides))
        };
        if records.insertions.iter().any(|new| Rect::storable(load(&new.sides)).is_err()) {
            Err("a box is not finite, or is inverted")
        } else if (0..shapes.ends.len()).any(is_bad_shape) {
            Err("a shape is malformed, or does not have its object's box")
        } else if records.removals.iter().any(|removal| removal.number >= after.next_number) {
            Err("an object is removed that was never there")
        } else {
            Ok(after)
        }
    }
}
