//! Rewriting a snapshot as a single segment, for a compaction or a copy.

use twolayer_format::{Header, Metadata};

use super::Snapshot;
use crate::segment::build::{Contents, MemoryBudget, Tiling, random};
use crate::storage::{Location, PendingFile, SpillFile};
use crate::{Error, Result};

/// The bytes of memory that an open index and its writer hold for each byte of the log.
const MEMORY_PER_LOGGED_BYTE: usize = 3;

/// Adds the objects of a snapshot to `contents`, which also takes its metadata and its tiling.
pub(crate) fn copy_into(contents: &mut Contents, snapshot: &Snapshot) -> Result<()> {
    let log_bytes = snapshot.end.map_or(0, |end| end.offset() as usize);
    contents.objects.budget = contents.objects.budget.less(MEMORY_PER_LOGGED_BYTE * log_bytes);
    let greatest_id = snapshot.stats.greatest_id;
    contents.metadata = Metadata { greatest_id, ..snapshot.base().metadata().clone() };
    contents.tiling = Tiling::of(snapshot.base())?;
    snapshot.segments.iter().try_for_each(|segment| contents.objects.add_segment(segment))
}

/// Writes the file that replaces the index at `location`. Publishing it makes the log obsolete.
pub(crate) fn next_generation(
    snapshot: &Snapshot,
    location: &Location,
    budget: MemoryBudget,
) -> Result<PendingFile> {
    let old = snapshot.base().header();
    let mut header = Header::new(old.file_id, u64::from_le_bytes(random(location.name())?));
    let generation = old.generation.get().checked_add(1);
    let overflow = || Error::damaged(location.name(), 0, "the generation is out of range");
    header.generation = generation.ok_or_else(overflow)?.into();
    (header.superseded_id, header.previous_stamp) = (old.superseded_id, old.stamp);
    let mut contents = Contents::new(SpillFile::beside(location), budget);
    copy_into(&mut contents, snapshot)?;
    contents.into_file(location, header)
}
