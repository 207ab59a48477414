//! The writer's map from ids to object numbers.
//!
//! The log records a removal by the object's number (see [`crate::wal`]), so a writer must find
//! that number for each id that it deletes or replaces. It needs no spatial structure.

use std::collections::HashMap;

use twolayer_format::log::Records;

use crate::Result;
use crate::segment::{Segment, home_of};
use crate::wal::LogStats;

/// Maps an id to the number of the object that currently has the id, or to `None` if that object
/// was deleted.
pub(super) type NumbersById = HashMap<u64, Option<u64>, foldhash::fast::RandomState>;

/// Finds objects by id: first among the log's changes, and then in the index file.
pub(super) struct IdMap {
    /// The index file, with none of the log's removals applied.
    pub(super) file: Segment,
    /// The ids that the log has inserted, replaced or deleted.
    logged: NumbersById,
    pub(super) stats: LogStats,
}

impl IdMap {
    /// Returns the map of an index file before any frame of its log.
    pub(super) fn of(file: Segment) -> Self {
        Self { stats: LogStats::of(&file), file, logged: NumbersById::default() }
    }

    /// Returns the number of the object with this id, or `None` if there is no such object.
    #[inline]
    pub(super) fn number_of(&self, id: u64) -> Result<Option<u64>> {
        if Some(id) > self.stats.greatest_id {
            return Ok(None);
        }
        if let Some(&number) = self.logged.get(&id) {
            return Ok(number);
        }
        let home = home_of(&self.file, id).map_err(|damage| self.file.error(damage))?;
        Ok(home.map(|home| home as u64))
    }

    /// Updates the map with the records of the next frame.
    pub(super) fn apply(&mut self, records: Records<'_>) {
        let numbered = records.insertions.iter().zip(self.stats.next_number..);
        self.logged.extend(numbered.map(|(insertion, number)| (insertion.id.get(), Some(number))));
        for removal in records.removals {
            let number = self.logged.entry(removal.id.get()).or_default();
            // If the id has a different number by now, a newer object has replaced the removed one
            // and must stay in the map.
            number.take_if(|number| removal.number == *number);
        }
        self.stats = self.stats.after(records);
    }
}
