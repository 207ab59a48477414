//! All that goes into a new file, from the user or from an index that is being rewritten.

use std::path::Path;

use twolayer_format::{Header, Metadata};

use super::Tiling;
use super::assemble::Assembly;
use super::bands::Bands;
use super::budget::MemoryBudget;
use super::collection::Collection;
use super::id_order::IdOrder;
use super::layout::Layout;
use super::limits::{COPIES, no_memory, too_large};
use super::medium::{Medium, Memory};
use super::rows::Rows;
use super::sections::Sections;
use crate::segment::Segment;
use crate::storage::{Location, PendingFile, SpillFile};
use crate::{Error, Result};

/// The objects and the options of a segment that has not been written yet.
pub(crate) struct Contents {
    pub(crate) objects: Collection,
    pub(crate) tiling: Tiling,
    pub(crate) metadata: Metadata,
}

impl Contents {
    /// Starts with no objects. Those that exceed the `budget` go to `spill_file`.
    pub(crate) fn new(spill_file: SpillFile, budget: MemoryBudget) -> Self {
        let objects = Collection::new(spill_file, budget);
        Self { objects, tiling: Tiling::auto(), metadata: Metadata::default() }
    }

    /// Writes a file that is ready to be published at `location`. The caller holds its lock.
    pub(crate) fn into_file(self, location: &Location, header: Header) -> Result<PendingFile> {
        let mut file = PendingFile::of_index(location)?;
        self.write(&mut file, header).map(|()| file)
    }

    /// Builds a segment that has no path, and that error messages call `name`.
    ///
    /// The segment stays in memory if it fits the budget together with the objects that it is built
    /// from. Otherwise it is written to an unnamed temporary file, which is then mapped.
    pub(crate) fn into_segment(self, name: &Path, header: Header) -> Result<Segment> {
        let (objects, totals) = (&self.objects, self.objects.totals());
        let needed = objects.store.weight() + Memory::estimate(&totals);
        if objects.has_spilled() || needed > objects.budget.shares(totals.objects).half {
            let mut file = SpillFile::temporary(name);
            self.write(&mut file, header)?;
            return Segment::new(name, file.into_mapping()?);
        }
        let mut memory = Memory::new(name, &totals)?;
        self.write(&mut memory, header)?;
        memory.into_segment()
    }

    fn write(self, medium: &mut dyn Medium, header: Header) -> Result<()> {
        let Self { mut objects, tiling, metadata } = self;
        objects.settle()?;
        let metadata = Metadata { tiling: tiling.rule(), ..metadata };
        let (totals, budget) = (objects.totals(), objects.budget.clone());
        let (shares, weight) = (budget.shares(totals.objects), objects.store.weight());
        let layout = Layout::new(tiling, &objects, shares.row)?;
        if !layout.copies_fit(&objects)? {
            return Err(too_large(medium.path(), COPIES));
        }

        let mut held = (!objects.has_spilled())
            .then(|| Rows::new(std::mem::take(&mut objects.store), &layout, None));
        let is_large =
            |rows: &mut Rows<'_>| (0..layout.rows.len()).any(|row| rows.len_of(row) > shares.row);
        if let Some(rows) = held.take_if(|rows| totals.objects > shares.row && is_large(rows)) {
            objects.store = rows.into_store();
            objects.spill_all()?;
        }
        let for_ids = shares.half.min(shares.objects_and_ids.saturating_sub(weight));
        let id_order = IdOrder::new(&totals, Some((for_ids, &objects.spiller.file)));
        let id_order = id_order.map_err(no_memory(medium.path()))?;
        let for_bands = shares.objects_and_ids.saturating_sub(id_order.weight());

        let sections = Sections::new(medium, header, &totals, id_order, shares.half)?;
        let mut assembly = Assembly::new(sections, &budget)?;
        if let Some(rows) = held {
            assembly.complete(rows, &layout, &metadata)?;
        } else {
            let expected = layout.expected(&objects.sample()?, totals.objects);
            Bands::new(&objects, &layout, for_bands).assemble(&expected, &mut assembly)?;
            assembly.finish(&metadata)?;
        }
        budget.check_cancelled()
    }
}

/// Random bytes for the file id or the stamp of the index called `name`.
pub(crate) fn random<const N: usize>(name: &Path) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| Error::io(name, "draw a file id")(cause.into()))?;
    Ok(bytes)
}
