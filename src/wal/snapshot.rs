//! A snapshot: an index file and its log, presented as one unchanging list of segments.
//!
//! Replaying the log builds the inserted objects into in-memory segments, which have the same
//! layout as an index file, and marks deleted objects as removed in their segments. Queries and
//! joins therefore need no separate code for the log.
//!
//! A refresh shares the segments of the previous snapshot and adds one for the new frames. Small
//! segments are merged into the new one, so that the list stays short.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use twolayer_format::log::{Commit, LOG_HEADER_SIZE, Position};

use super::{IndexFiles, Log, LogStats, LogTail};
use crate::geometry::bbox::{BBox, EMPTY, load, union};
use crate::segment::build::{MemoryStore, TILE_ENTRIES, in_memory, no_memory};
use crate::segment::{Damage, Grid, Segment, SegmentPlace, home_of};
use crate::simd::Level;
use crate::storage::{Access, Location};
use crate::{Error, Result};

/// A logged segment is merged into a new segment if it has fewer than this many times as many
/// objects. A higher ratio gives queries fewer segments to search, but rebuilds each object more
/// often.
const SEGMENT_SIZE_RATIO: usize = 16;
/// The target number of entries in a tile of a logged segment. Logged objects are sparse, so a
/// small window usually scans one of their tiles without finding anything. Small tiles keep that
/// scan cheap.
const LOGGED_TILE_ENTRIES: usize = 48;

/// The objects of an index at one moment. Clones share the segments' bytes.
#[derive(Clone)]
pub(crate) struct Snapshot {
    /// The index's path, or `None` for an index in memory. Symbolic links are not resolved, so that
    /// a refresh follows a link that has been moved.
    pub(crate) location: Option<Location>,
    /// The base segment, followed by the segments of logged objects from the oldest to the newest.
    pub(crate) segments: Vec<Segment>,
    /// For each segment, the lowest object number that it can contain. This finds the segment that
    /// a removal refers to.
    first_numbers: Vec<u64>,
    /// The end of the last frame that was replayed, or `None` if there is no log.
    pub(crate) end: Option<Position>,
    /// The totals of the base segment and the replayed frames.
    pub(crate) stats: LogStats,
    /// Whether any of the segments has shapes.
    pub(crate) has_shapes: bool,
    /// Whether the coordinates are longitude and latitude, or `None` if the CRS does not say.
    pub(crate) is_geographic: Option<bool>,
    /// The vector instructions that queries use.
    pub(crate) level: Level,
}

impl Snapshot {
    /// Returns a snapshot of one segment, with no log. Fails if `TWOLAYER_SIMD` is invalid.
    pub(crate) fn of(mut base: Segment, location: Option<Location>) -> Result<Self> {
        base.place = Some(SegmentPlace::default());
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

    /// Reads the current state of the index at `location`.
    ///
    /// If the log is damaged or unusable, returns the snapshot up to the problem together with the
    /// error, so that the caller can either fail or salvage the index. If `known` is an earlier
    /// snapshot of the same file and log, only the newer frames are read.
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
        let start = snapshot.end.unwrap_or(log.start());
        let tail = LogTail::read(&log, start, snapshot.stats, snapshot.base().schema())?;
        snapshot.replay(&log, &tail)?;
        Ok((snapshot, tail.damage))
    }

    /// Applies the frames of `tail`, which must start where this snapshot ends.
    fn replay(&mut self, log: &Log, tail: &LogTail) -> Result<()> {
        let (name, mut first_number) = (log.location.name(), self.stats.next_number);
        let is_removed = self.apply_removals(tail)?;
        let mut count = is_removed.iter().filter(|&&is_removed| !is_removed).count();
        (self.end, self.stats) = (Some(tail.end), tail.stats);
        if count == 0 {
            return Ok(());
        }

        // Collect the inserted objects, except those that the same frames also remove.
        let mut store = MemoryStore::expecting(count);
        let mut is_removed = is_removed.into_iter();
        for (_, Commit { records, tuples }) in tail.frames() {
            for (position, insertion) in records.insertions.iter().enumerate() {
                if is_removed.next() == Some(false) {
                    let [shapes, payloads] = records.attached;
                    let attached = [shapes, payloads, tuples].map(|it| it.of(position));
                    store
                        .push((insertion.id.get(), load(&insertion.sides), attached))
                        .map_err(no_memory(name))?;
                }
            }
        }
        // Merge in the newest logged segments while they are small. The pattern never matches the
        // base segment alone.
        while let [_, .., last] = &self.segments[..]
            && last.live() < TILE_ENTRIES.max(SEGMENT_SIZE_RATIO * count)
        {
            store.add_segment(last)?;
            count += last.live();
            self.segments.pop();
            first_number = self.first_numbers.pop().unwrap_or(first_number);
        }
        let schema = Arc::clone(self.base().schema());
        let mut segment =
            in_memory(name, store, schema, LOGGED_TILE_ENTRIES).map_err(|error| match error {
                Error::DuplicateId { id, .. } => duplicate_id(name, id),
                other => other,
            })?;
        segment.place =
            Some(SegmentPlace { number: self.segments.len(), first_row: self.row_limit() });
        self.segments.push(segment);
        self.first_numbers.push(first_number);
        self.has_shapes = self.segments.iter().any(Segment::has_shapes);
        Ok(())
    }

    /// Marks the objects that `tail` removes in the existing segments.
    ///
    /// Returns a flag for each of the tail's own insertions, which is set if the tail also removes
    /// that object.
    fn apply_removals(&mut self, tail: &LogTail) -> Result<Vec<bool>> {
        let first_new = self.stats.next_number;
        let mut is_removed = vec![false; (tail.stats.next_number - first_new) as usize];
        let mut homes = vec![Vec::new(); self.segments.len()];
        for removal in tail.frames().flat_map(|(_, commit)| commit.records.removals) {
            let number = removal.number.get();
            if let Some(new) = number.checked_sub(first_new) {
                is_removed[new as usize] = true;
            } else if number < self.segments[0].objects() as u64 {
                // In the base segment, an object's number is its home.
                homes[0].push(number as u32);
            } else {
                // A logged segment orders its objects by tile, so the home must be looked up by id.
                let segment_index =
                    self.first_numbers.partition_point(|&first| first <= number) - 1;
                let segment = &self.segments[segment_index];
                let home =
                    home_of(segment, removal.id.get()).map_err(|damage| segment.error(damage))?;
                homes[segment_index].extend(home.map(|home| home as u32));
            }
        }
        self.segments.iter_mut().zip(homes).for_each(|(segment, homes)| segment.remove(&homes));
        Ok(is_removed)
    }
}

/// Prints the snapshot under the name of the public type, [`Index`](crate::Index).
impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Index");
        fields.field("path", &self.name()).field("len", &self.len()).finish_non_exhaustive()
    }
}

/// Returns the error for a log whose frames leave two objects with the same id.
pub(super) fn duplicate_id(log: &Path, id: u64) -> Error {
    let detail = format!("the frames from here on leave two objects with id {id}");
    Error::log_damaged(log, LOG_HEADER_SIZE as u64, detail)
}
