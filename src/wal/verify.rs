//! Checking a log against the invariants of `format/SPEC.md` that a replay takes on trust.

use std::path::Path;

use rayon::prelude::*;
use twolayer_format::log::Standing;

use super::snapshot::duplicate_id;
use super::{Log, LogStats, LogTail, Snapshot};
use crate::segment::{Segment, home_of};
use crate::storage::Access;
use crate::{Error, Result};

/// Reads the snapshot's log again, unless it has been retired since.
pub(crate) fn verify(snapshot: &Snapshot) -> Result<()> {
    let (Some(location), Some(end)) = (&snapshot.location, snapshot.end) else { return Ok(()) };
    let file = snapshot.base();
    let log = Log::open(&location.resolved(), Access::Read)?;
    if let Some(log) = log.filter(|log| log.header.standing(file.header()) == Standing::Current) {
        let tail = LogTail::read(&log, log.start(), LogStats::of(file))?.undamaged()?;
        if tail.end.offset() < end.offset() {
            return Err(Error::log_changed(log.location.name(), tail.end.offset()));
        }
        removals(log.location.name(), file, &tail)?;
    }
    distinct_ids(&snapshot.segments)
}

/// Each removal names an object that is there, by its number and by its id.
fn removals(name: &Path, file: &Segment, tail: &LogTail) -> Result<()> {
    let (mut logged_ids, mut gone) = (Vec::new(), vec![false; tail.stats.next_number as usize]);
    for (frame, records) in tail.frames() {
        logged_ids.extend(records.insertions.iter().map(|insertion| insertion.id.get()));
        for removal in records.removals {
            let number = removal.number.get() as usize;
            let id = match number.checked_sub(file.objects()) {
                Some(logged) => logged_ids[logged],
                None => file.id(number).map_err(|damage| file.error(damage))?,
            };
            if removal.id != id || std::mem::replace(&mut gone[number], true) {
                let detail = format!("the removal of id {} names the wrong object", removal.id);
                return Err(Error::log_damaged(name, frame.offset.get(), detail));
            }
        }
    }
    Ok(())
}

/// No logged object has the id of an earlier one that is still there.
fn distinct_ids(segments: &[Segment]) -> Result<()> {
    for (number, segment) in segments.iter().enumerate().skip(1) {
        let check = |home| {
            let id = segment.id(home).map_err(|damage| segment.error(damage))?;
            segments[..number].iter().try_for_each(|earlier| {
                let found = home_of(earlier, id).map_err(|damage| earlier.error(damage))?;
                found.map_or(Ok(()), |_| Err(duplicate_id(segment.path(), id)))
            })
        };
        let homes =
            (0..segment.objects()).into_par_iter().filter(|&home| !segment.is_removed(home));
        homes.find_map_first(|home| check(home).err()).map_or(Ok(()), Err)?;
    }
    Ok(())
}
