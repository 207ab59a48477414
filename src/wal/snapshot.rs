//! A file and its log as one set of objects.
//!
//! Logged objects are laid out in memory as a file's are, so queries and joins need nothing new:
//! they read a list of segments, each less its removed homes.

use std::fmt;
use std::path::Path;

use twolayer_format::log::{LOG_HEADER_SIZE, Position};

use super::{IndexFiles, Log, LogStats, LogTail};
use crate::geometry::bbox::{BBox, EMPTY, load, union};
use crate::segment::build::{Store, TILE_ENTRIES, in_memory, no_memory};
use crate::segment::{Damage, Grid, Segment, home_of};
use crate::simd::Level;
use crate::storage::{Access, Location};
use crate::{Error, Result};

/// Each segment of logged objects is kept this many times as large as the next. A greater ratio
/// leaves queries fewer segments, and has an object laid out again more often.
const RATIO: usize = 16;
/// Logged objects are sparse, so a small window scans a tile of them for nothing. Small tiles make
/// that cheap.
const LOGGED_TILE_ENTRIES: usize = 48;

#[derive(Clone)]
pub(crate) struct Snapshot {
    /// The index's path, or `None` for an index in memory. Symbolic links are not resolved, so that
    /// a refresh follows a link that has been moved.
    pub(crate) location: Option<Location>,
    /// The file, and then the logged objects from the oldest to the newest.
    pub(crate) segments: Vec<Segment>,
    /// The least number that an object of each segment can have.
    first_numbers: Vec<u64>,
    /// How far the log has been read, if there is one.
    pub(crate) end: Option<Position>,
    pub(crate) stats: LogStats,
    /// Whether any of the segments has shapes.
    pub(crate) has_shapes: bool,
    /// Whether the coordinates are longitude and latitude, or `None` if the CRS does not say.
    pub(crate) is_geographic: Option<bool>,
    /// The vector instructions that queries use.
    pub(crate) level: Level,
}

impl Snapshot {
    /// A snapshot of one segment, with no log.
    pub(crate) fn of(base: Segment, location: Option<Location>) -> Result<Self> {
        Ok(Self {
            location,
            stats: LogStats::of(&base),
            has_shapes: base.has_shapes(),
            is_geographic: base.metadata().crs.as_deref().and_then(twolayer_crs::is_geographic),
            level: Level::current()?,
            segments: vec![base],
            first_numbers: vec![0],
            end: None,
        })
    }

    /// The first segment, which is the index file unless the index is in memory.
    pub(crate) fn base(&self) -> &Segment {
        &self.segments[0]
    }

    /// The name of the index in error messages.
    pub(crate) fn name(&self) -> &Path {
        self.base().path()
    }

    pub(crate) fn crs(&self) -> Option<&str> {
        self.base().metadata().crs.as_deref()
    }

    /// The grids of all the segments.
    pub(crate) fn grids(&self) -> impl Iterator<Item = Grid<'_>> {
        self.segments.iter().flat_map(Segment::grids)
    }

    /// The number of objects.
    pub(crate) fn len(&self) -> u64 {
        self.segments.iter().map(|segment| segment.live() as u64).sum()
    }

    /// A box that covers every object, or [`EMPTY`]. It may also cover removed objects.
    pub(crate) fn bounds(&self) -> BBox {
        let segments = self.segments.iter().filter(|segment| segment.live() > 0);
        segments.map(|segment| load(&segment.header().extent)).fold(EMPTY, union)
    }

    /// Turns damage that a query found into an error. Only the first segment can be damaged,
    /// because the others are built in memory.
    pub(crate) fn error(&self, damage: Damage) -> Error {
        self.base().error(damage)
    }

    /// The index as it is now, as far as its log is whole; and what is wrong with the log, if
    /// anything. Of what `known` has, nothing is read again.
    pub(crate) fn read(location: &Location, known: Option<&Self>) -> Result<(Self, Option<Error>)> {
        let IndexFiles { segment, log, .. } =
            IndexFiles::open(location, Access::Read, known.map(|known| &known.segments[0]))?;
        let mut snapshot = Self::of(segment, Some(location.clone()))?;
        let log = match log {
            Ok(Some(log)) => log,
            other => return Ok((snapshot, other.err())),
        };
        if let Some(known @ Self { end: Some(end), .. }) = known
            && log.reaches(end)?
        {
            snapshot = known.clone();
        }
        let tail = LogTail::read(&log, snapshot.end.unwrap_or(log.start()), snapshot.stats)?;
        snapshot.replay(&log, &tail)?;
        Ok((snapshot, tail.damage))
    }

    fn replay(&mut self, log: &Log, tail: &LogTail) -> Result<()> {
        let (name, mut first_number) = (log.location.name(), self.stats.next_number);
        let gone = self.remove(tail)?;
        let mut count = gone.iter().filter(|&&gone| !gone).count();
        (self.end, self.stats) = (Some(tail.end), tail.stats);
        if count == 0 {
            return Ok(());
        }

        let mut store = Store::expecting(count);
        let mut gone = gone.into_iter();
        for (_, records) in tail.frames() {
            for (position, insertion) in records.insertions.iter().enumerate() {
                if gone.next() == Some(false) {
                    let attached = records.attached.map(|attached| attached.of(position));
                    store
                        .push((insertion.id.get(), load(&insertion.sides), attached))
                        .map_err(no_memory(name))?;
                }
            }
        }
        while let [_, .., last] = &self.segments[..]
            && last.live() < TILE_ENTRIES.max(RATIO * count)
        {
            store.add_segment(last)?;
            count += last.live();
            self.segments.pop();
            first_number = self.first_numbers.pop().unwrap_or(first_number);
        }
        let segment = in_memory(name, store, LOGGED_TILE_ENTRIES).map_err(|error| match error {
            Error::DuplicateId { id, .. } => duplicate_id(name, id),
            other => other,
        })?;
        self.segments.push(segment);
        self.first_numbers.push(first_number);
        self.has_shapes = self.segments.iter().any(Segment::has_shapes);
        Ok(())
    }

    /// Applies a stretch's removals to the segments. Returns which of its own insertions they remove.
    fn remove(&mut self, tail: &LogTail) -> Result<Vec<bool>> {
        let first_new = self.stats.next_number;
        let mut gone = vec![false; (tail.stats.next_number - first_new) as usize];
        let mut homes = vec![Vec::new(); self.segments.len()];
        for removal in tail.frames().flat_map(|(_, records)| records.removals) {
            let number = removal.number.get();
            if let Some(new) = number.checked_sub(first_new) {
                gone[new as usize] = true;
            } else if number < self.segments[0].objects() as u64 {
                homes[0].push(number as u32);
            } else {
                let holder = self.first_numbers.partition_point(|&first| first <= number) - 1;
                let segment = &self.segments[holder];
                let home =
                    home_of(segment, removal.id.get()).map_err(|damage| segment.error(damage))?;
                homes[holder].extend(home.map(|home| home as u32));
            }
        }
        self.segments.iter_mut().zip(homes).for_each(|(segment, homes)| segment.remove(&homes));
        Ok(gone)
    }
}

/// Prints as the [`Index`](crate::Index) that users know a snapshot by.
impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Index");
        fields.field("path", &self.name()).field("len", &self.len()).finish_non_exhaustive()
    }
}

/// The error for a log whose frames leave two objects with the same id.
pub(super) fn duplicate_id(log: &Path, id: u64) -> Error {
    let detail = format!("the frames from here on leave two objects with id {id}");
    Error::log_damaged(log, LOG_HEADER_SIZE as u64, detail)
}
