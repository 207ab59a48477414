//! Rewriting a snapshot as a single segment, for a compaction or for a copy of an index.

use twolayer_format::{Header, Metadata};

use super::Snapshot;
use crate::segment::build::{MemoryBudget, SegmentBuilder, Tiling, random};
use crate::storage::{Location, PendingFile, SpillFile};
use crate::{Error, Result};

/// The bytes of memory that an open index and its writer use for each byte of the log. This memory
/// is subtracted from the budget of the build.
const MEMORY_PER_LOGGED_BYTE: usize = 3;

/// Adds all objects of `snapshot` to `segment_builder`, and copies its metadata and its choice of
/// tiling.
pub(crate) fn copy_into(segment_builder: &mut SegmentBuilder, snapshot: &Snapshot) -> Result<()> {
    let log_bytes = snapshot.end.map_or(0, |end| end.offset() as usize);
    segment_builder.objects.budget =
        segment_builder.objects.budget.reduced_by(MEMORY_PER_LOGGED_BYTE * log_bytes);
    let greatest_id = snapshot.stats.greatest_id;
    segment_builder.metadata = Metadata { greatest_id, ..snapshot.base().metadata().clone() };
    segment_builder.tiling = Tiling::of(snapshot.base())?;
    snapshot.segments.iter().try_for_each(|segment| segment_builder.objects.add_segment(segment))
}

/// Writes the compacted file that will replace the index at `location`, under a temporary name.
///
/// The new header has the same file id, the next generation number, a new random stamp, and the old
/// file's stamp as its previous stamp. Readers recognise from these that the old log is obsolete as
/// soon as the caller publishes the file.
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
    let mut segment_builder = SegmentBuilder::new(SpillFile::beside(location), budget);
    copy_into(&mut segment_builder, snapshot)?;
    segment_builder.into_file(location, header)
}
