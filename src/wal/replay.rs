//! A file and its log as one set of objects.
//!
//! Logged objects are laid out in memory as a file's are, so queries and joins need nothing new:
//! they read a list of images, each less its removed homes.

use twolayer_format::log::Position;

use super::{Census, Log, Pair, Stretch};
use crate::build::{Store, TILE_ENTRIES, in_memory, no_memory};
use crate::fs::{Access, Location};
use crate::read::{Image, home_of};
use crate::rect::load;
use crate::{Error, Result};

/// Each image of logged objects is kept this many times as large as the next. A greater ratio
/// leaves queries fewer images, and has an object laid out again more often.
const RATIO: usize = 16;
/// Logged objects are sparse, so a small window scans a tile of them for nothing. Small tiles make
/// that cheap.
const LOGGED_TILE_ENTRIES: usize = 48;

#[derive(Clone)]
pub(crate) struct Snapshot {
    /// Not resolved, so that a refresh follows a link that has been moved.
    pub(crate) location: Location,
    /// The file, and then the logged objects from the oldest to the newest.
    pub(crate) images: Vec<Image>,
    /// The least number that an object of each image can have.
    first_numbers: Vec<u64>,
    /// How far the log has been read, if there is one.
    pub(crate) end: Option<Position>,
    pub(crate) census: Census,
}

impl Snapshot {
    /// The index as it is now, as far as its log is whole; and what is wrong with the log, if
    /// anything. Of what `known` has, nothing is read again.
    pub(crate) fn read(location: &Location, known: Option<&Self>) -> Result<(Self, Option<Error>)> {
        let Pair { image, log, .. } =
            Pair::open(location, Access::Read, known.map(|known| &known.images[0]))?;
        let mut snapshot = Self {
            location: location.clone(),
            census: Census::of(&image),
            images: vec![image],
            first_numbers: vec![0],
            end: None,
        };
        let log = match log {
            Ok(Some(log)) => log,
            other => return Ok((snapshot, other.err())),
        };
        if let Some(known @ Self { end: Some(end), .. }) = known
            && log.reaches(end)?
        {
            snapshot = known.clone();
        }
        let stretch = Stretch::read(&log, snapshot.end.unwrap_or(log.start()), snapshot.census)?;
        snapshot.replay(&log, &stretch)?;
        Ok((snapshot, stretch.damage))
    }

    fn replay(&mut self, log: &Log, stretch: &Stretch) -> Result<()> {
        let (name, mut first_number) = (log.location.name(), self.census.next_number);
        let gone = self.remove(stretch)?;
        let mut count = gone.iter().filter(|&&gone| !gone).count();
        (self.end, self.census) = (Some(stretch.end), stretch.census);
        if count == 0 {
            return Ok(());
        }

        let mut store = Store::expecting(count);
        let mut gone = gone.into_iter();
        for (_, records) in stretch.frames() {
            for (position, insertion) in records.insertions.iter().enumerate() {
                if gone.next() == Some(false) {
                    let attached = records.attached.map(|attached| attached.of(position));
                    store
                        .push((insertion.id.get(), load(&insertion.sides), attached))
                        .map_err(no_memory(name))?;
                }
            }
        }
        while let [_, .., last] = &self.images[..]
            && last.live() < TILE_ENTRIES.max(RATIO * count)
        {
            store.add_image(last)?;
            count += last.live();
            self.images.pop();
            first_number = self.first_numbers.pop().unwrap_or(first_number);
        }
        let image = in_memory(name, store, LOGGED_TILE_ENTRIES).map_err(|error| match error {
            Error::DuplicateId { id, .. } => super::verify::twice(name, id),
            other => other,
        })?;
        self.images.push(image);
        self.first_numbers.push(first_number);
        Ok(())
    }

    /// Applies a stretch's removals to the images. Returns which of its own insertions they remove.
    fn remove(&mut self, stretch: &Stretch) -> Result<Vec<bool>> {
        let first_new = self.census.next_number;
        let mut gone = vec![false; (stretch.census.next_number - first_new) as usize];
        let mut homes = vec![Vec::new(); self.images.len()];
        for removal in stretch.frames().flat_map(|(_, records)| records.removals) {
            let number = removal.number.get();
            if let Some(new) = number.checked_sub(first_new) {
                gone[new as usize] = true;
            } else if number < self.images[0].objects() as u64 {
                homes[0].push(number as u32);
            } else {
                let holder = self.first_numbers.partition_point(|&first| first <= number) - 1;
                let image = &self.images[holder];
                let home =
                    home_of(image, removal.id.get()).map_err(|damage| image.error(damage))?;
                homes[holder].extend(home.map(|home| home as u32));
            }
        }
        self.images.iter_mut().zip(homes).for_each(|(image, homes)| image.remove(&homes));
        Ok(gone)
    }
}
