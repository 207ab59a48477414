//! Addressing the objects of a snapshot by their row numbers.
//!
//! The homes of the first segment are its row numbers, and each later segment continues where the
//! one before it ends. A removed object keeps its number.

use super::Snapshot;
use crate::attribute::Column;
use crate::condition::ColumnRef;
use crate::segment::{ReadResult, Segment};
use crate::{Error, Result};

impl Snapshot {
    /// Returns the number of rows, including those of removed objects.
    pub(crate) fn row_limit(&self) -> u64 {
        self.segments.iter().map(|segment| segment.objects() as u64).sum()
    }

    /// Returns the row number of each object, in ascending order.
    pub(crate) fn rows(&self) -> impl Iterator<Item = u64> {
        self.segments.iter().flat_map(|segment| {
            let homes = (0..segment.objects()).filter(|&home| !segment.is_removed(home));
            homes.map(|home| segment.place().first_row + home as u64)
        })
    }

    /// Returns the segment and the home of a row.
    #[inline]
    pub(crate) fn locate(&self, row: u64) -> Result<(&Segment, usize)> {
        let found =
            self.segments.iter().find_map(|segment| Some((segment, home_in(segment, row)?)));
        found.ok_or_else(|| Error::InvalidOption {
            option: "row",
            expected: "a row number of this index",
            found: row.to_string(),
        })
    }

    /// Calls `read` with each run of consecutive items of `rows` that are in the same segment.
    pub(crate) fn for_each_segment_of(
        &self,
        mut rows: &[u64],
        mut read: impl FnMut(&Segment, Homes<'_>) -> ReadResult<()>,
    ) -> Result<()> {
        while let [first, ..] = *rows {
            let own;
            let (segment, _) = self.locate(first)?;
            let length = rows.iter().take_while(|&&row| home_in(segment, row).is_some()).count();
            (own, rows) = rows.split_at(length);
            let homes = Homes { rows: own.iter(), first_row: segment.place().first_row };
            read(segment, homes).map_err(|damage| segment.error(damage))?;
        }
        Ok(())
    }

    /// Returns the values of a column in these rows.
    pub(crate) fn gather(&self, column: ColumnRef, rows: &[u64]) -> Result<Column> {
        let mut values = Column::new(self.base().column_type(column).clone());
        self.for_each_segment_of(rows, |segment, homes| {
            segment.gather(column, homes).map(|more| values.absorb(more))
        })?;
        Ok(values)
    }
}

/// The homes of some rows that are all in one segment.
#[derive(Clone)]
pub(crate) struct Homes<'a> {
    rows: std::slice::Iter<'a, u64>,
    first_row: u64,
}

impl Iterator for Homes<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        self.rows.next().map(|row| (row - self.first_row) as usize)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rows.size_hint()
    }
}

#[inline]
fn home_in(segment: &Segment, row: u64) -> Option<usize> {
    let home = row.wrapping_sub(segment.place().first_row) as usize;
    (home < segment.objects()).then_some(home)
}
