//! Checking a log against the invariants of `format/SPEC.md` that a replay takes on trust.

use std::path::Path;

use rayon::prelude::*;
use twolayer_format::log::{LOG_HEADER_SIZE, Standing};

use super::{Census, Log, Snapshot, Stretch};
use crate::fs::Access;
use crate::read::{Image, home_of};
use crate::{Error, Result};

/// Reads the snapshot's log again, unless it has been retired since.
pub(crate) fn verify(snapshot: &Snapshot) -> Result<()> {
    let (file, Some(end)) = (&snapshot.images[0], snapshot.end) else { return Ok(()) };
    let log = Log::open(&snapshot.location.resolved(), Access::Read)?;
    if let Some(log) = log.filter(|log| log.header.standing(file.header()) == Standing::Current) {
        let stretch = Stretch::read(&log, log.start(), Census::of(file))?.undamaged()?;
        if stretch.end.offset() < end.offset() {
            return Err(Error::log_changed(log.location.name(), stretch.end.offset()));
        }
        removals(log.location.name(), file, &stretch)?;
    }
    distinct_ids(&snapshot.images)
}

/// Each removal names an object that is there, by its number and by its id.
fn removals(name: &Path, file: &Image, stretch: &Stretch) -> Result<()> {
    let (mut logged_ids, mut gone) = (Vec::new(), vec![false; stretch.census.next_number as usize]);
    for (frame, records) in stretch.frames() {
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
fn distinct_ids(images: &[Image]) -> Result<()> {
    for (number, image) in images.iter().enumerate().skip(1) {
        let check = |home| {
            let id = image.id(home).map_err(|damage| image.error(damage))?;
            images[..number].iter().try_for_each(|earlier| {
                let found = home_of(earlier, id).map_err(|damage| earlier.error(damage))?;
                found.map_or(Ok(()), |_| Err(twice(image.path(), id)))
            })
        };
        let homes = (0..image.objects()).into_par_iter().filter(|&home| !image.is_removed(home));
        homes.find_map_first(|home| check(home).err()).map_or(Ok(()), Err)?;
    }
    Ok(())
}

pub(super) fn twice(log: &Path, id: u64) -> Error {
    let detail = format!("the frames from here on leave two objects with id {id}");
    Error::log_damaged(log, LOG_HEADER_SIZE as u64, detail)
}
