//! Which object has which id: all that a writer knows of an index.

use std::collections::HashMap;

use twolayer_format::log::Records;

use crate::Result;
use crate::segment::{Segment, home_of};
use crate::wal::LogStats;

/// For some ids, the number of the object that has each now, if any does.
pub(super) type Numbers = HashMap<u64, Option<u64>, foldhash::fast::RandomState>;

pub(super) struct IdMap {
    pub(super) file: Segment,
    /// The ids that the log has touched.
    logged: Numbers,
    pub(super) stats: LogStats,
}

impl IdMap {
    pub(super) fn of(file: Segment) -> Self {
        Self { stats: LogStats::of(&file), file, logged: Numbers::default() }
    }

    /// The number of the object with this id.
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

    /// Takes note of a frame.
    pub(super) fn enter(&mut self, records: Records<'_>) {
        let numbered = records.insertions.iter().zip(self.stats.next_number..);
        self.logged.extend(numbered.map(|(insertion, number)| (insertion.id.get(), Some(number))));
        for removal in records.removals {
            let number = self.logged.entry(removal.id.get()).or_default();
            // If it has another number by now, the object was replaced.
            number.take_if(|number| removal.number == *number);
        }
        self.stats = self.stats.after(records);
    }
}
