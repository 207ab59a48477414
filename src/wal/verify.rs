//! The log's part of [`Index::verify`](crate::Index::verify).
//!
//! It checks the invariants of `format/SPEC.md` that a replay assumes without checking, because
//! they need a look-up for every record.

use std::path::Path;

use rayon::prelude::*;
use twolayer_format::log::{Commit, Standing};

use super::snapshot::duplicate_id;
use super::{Log, LogStats, LogTail, Snapshot};
use crate::segment::{Segment, home_of};
use crate::storage::Access;
use crate::{Error, Result};

/// Reads the snapshot's log again and checks it, then checks that the ids in the snapshot are
/// distinct.
///
/// The log is skipped if a compaction or a rebuild has replaced it since the snapshot was taken.
pub(crate) fn verify(snapshot: &Snapshot) -> Result<()> {
    let (Some(location), Some(end)) = (&snapshot.location, snapshot.end) else { return Ok(()) };
    let file = snapshot.base();
    let log = Log::open(&location.resolved(), Access::Read)?;
    if let Some(log) = log.filter(|log| log.header.standing(file.header()) == Standing::Current) {
        let tail =
            LogTail::read(&log, log.start(), LogStats::of(file), file.schema())?.undamaged()?;
        if tail.end.offset() < end.offset() {
            return Err(Error::log_changed(log.location.name(), tail.end.offset()));
        }
        check_removals(log.location.name(), file, &tail)?;
    }
    check_distinct_ids(&snapshot.segments)
}

/// Checks that each removal's number and id refer to the same object, and that no object is removed
/// twice.
fn check_removals(name: &Path, file: &Segment, tail: &LogTail) -> Result<()> {
    let (mut logged_ids, mut is_removed) =
        (Vec::new(), vec![false; tail.stats.next_number as usize]);
    for (frame, Commit { records, .. }) in tail.frames() {
        logged_ids.extend(records.insertions.iter().map(|insertion| insertion.id.get()));
        for removal in records.removals {
            let number = removal.number.get() as usize;
            let id = match number.checked_sub(file.objects()) {
                Some(logged) => logged_ids[logged],
                None => file.id(number).map_err(|damage| file.error(damage))?,
            };
            if removal.id != id || std::mem::replace(&mut is_removed[number], true) {
                let detail = format!("the removal of id {} names the wrong object", removal.id);
                return Err(Error::log_damaged(name, frame.offset.get(), detail));
            }
        }
    }
    Ok(())
}

/// Checks that no logged object has the same id as an object in an earlier segment, ignoring
/// removed objects.
fn check_distinct_ids(segments: &[Segment]) -> Result<()> {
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
