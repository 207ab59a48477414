//! [`SegmentBuilder`]: the top level of a build, which takes the objects through all the stages
//! within a memory budget. Builders and compactions both use it.

use std::path::Path;

use twolayer_format::{Header, Metadata};

use super::Tiling;
use super::bands::BandReader;
use super::budget::MemoryBudget;
use super::column_plan::ColumnPlan;
use super::errors::{TOO_MANY_COPIES, no_memory, too_large};
use super::id_order::IdOrder;
use super::layout::Layout;
use super::output::{MemoryOutput, SegmentOutput};
use super::partition::RowPartition;
use super::pipeline::RowPipeline;
use super::sections::SectionWriter;
use super::spilling_store::SpillingStore;
use crate::segment::Segment;
use crate::storage::{Location, PendingFile, SpillFile};
use crate::{Error, Result};

/// The objects and the options of a segment that has not been written yet.
pub(crate) struct SegmentBuilder {
    pub(crate) objects: SpillingStore,
    pub(crate) tiling: Tiling,
    pub(crate) metadata: Metadata,
}

impl SegmentBuilder {
    /// Starts with no objects and the default options. If the objects outgrow the `budget`, they go
    /// to `spill_file`.
    pub(crate) fn new(spill_file: SpillFile, budget: MemoryBudget) -> Self {
        let objects = SpillingStore::new(spill_file, budget);
        Self { objects, tiling: Tiling::auto(), metadata: Metadata::default() }
    }

    /// Writes the segment to a temporary file, and returns that file ready to be published at
    /// `location`. The caller must hold the location's lock.
    pub(crate) fn into_file(mut self, location: &Location, header: Header) -> Result<PendingFile> {
        let mut file = PendingFile::of_index(location)?;
        let columns = self.objects.finish_input()?;
        self.write(&mut file, header, columns).map(|()| file)
    }

    /// Builds a segment that has no path, and that error messages call `name`.
    ///
    /// The segment stays in memory if it fits the budget together with the objects that it is built
    /// from. Otherwise it is written to an unnamed temporary file, which is then mapped.
    pub(crate) fn into_segment(mut self, name: &Path, header: Header) -> Result<Segment> {
        let columns = self.objects.finish_input()?;
        let (objects, totals) = (&self.objects, self.objects.totals());
        let needed = objects.store.memory_bytes() + MemoryOutput::estimate(&totals, &columns);
        if objects.has_spilled() || needed > objects.budget.split(totals.objects).half {
            let mut file = SpillFile::temporary(name);
            self.write(&mut file, header, columns)?;
            return Segment::new(name, file.into_mapping()?);
        }
        let mut memory = MemoryOutput::new(name, &totals, &columns)?;
        self.write(&mut memory, header, columns)?;
        memory.into_segment()
    }

    /// Plans the layout and writes the whole segment to `output`. `header` supplies the fields that
    /// identify the file, and the build fills in the others. The input must have been finished.
    fn write(
        self,
        output: &mut dyn SegmentOutput,
        header: Header,
        columns: ColumnPlan,
    ) -> Result<()> {
        let Self { mut objects, tiling, metadata } = self;
        let metadata = Metadata { tiling: tiling.rule(), ..metadata };
        let (totals, budget) = (objects.totals(), objects.budget.clone());
        let (split, store_bytes) = (budget.split(totals.objects), objects.store.memory_bytes());
        let layout = Layout::new(tiling, &objects, split.max_row_objects)?;
        if !layout.copies_fit(&objects)? {
            return Err(too_large(output.path(), TOO_MANY_COPIES));
        }

        // If the objects are in memory, partition them by row. A row may still be too large for the
        // pipeline. Only the band reader can split such a row, so in that case spill everything.
        let mut partition = (!objects.has_spilled())
            .then(|| RowPartition::new(std::mem::take(&mut objects.store), &layout, None));
        let has_oversized_row = |rows: &mut RowPartition<'_>| {
            (0..layout.rows.len()).any(|row| rows.len_of(row) > split.max_row_objects)
        };
        if let Some(rows) = partition
            .take_if(|rows| totals.objects > split.max_row_objects && has_oversized_row(rows))
        {
            objects.store = rows.into_store();
            objects.spill_all()?;
        }
        // The id table gets its memory first, and the bands get what it leaves.
        let for_ids = split.half.min(split.objects_and_ids.saturating_sub(store_bytes));
        let id_order = IdOrder::new(&totals, Some((for_ids, &objects.spiller.file)));
        let id_order = id_order.map_err(no_memory(output.path()))?;
        let for_bands = split.objects_and_ids.saturating_sub(id_order.memory_bytes());

        let sections = SectionWriter::new(output, header, &totals, columns, id_order, &budget)?;
        let mut pipeline = RowPipeline::new(sections, &budget)?;
        if let Some(rows) = partition {
            pipeline.write_all(rows, &layout, &metadata)?;
        } else {
            let expected = layout.estimate_row_sizes(&objects.sample()?, totals.objects);
            BandReader::new(&objects, &layout, for_bands).write_to(&expected, &mut pipeline)?;
            pipeline.finish(&metadata)?;
        }
        budget.check_cancelled()
    }
}

/// Returns random bytes for the file id or the stamp of the index called `name`.
pub(crate) fn random<const N: usize>(name: &Path) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| Error::io(name, "draw a file id")(cause.into()))?;
    Ok(bytes)
}
