//! All that goes into a new file, from the user or from an index that is being rewritten.

use twolayer_format::{Header, Metadata};

use super::Tiling;
use super::allowance::Allowance;
use super::assemble::Assembly;
use super::bands::Bands;
use super::collection::Collection;
use super::id_order::IdOrder;
use super::layout::Layout;
use super::limits::{COPIES, no_memory, too_large};
use super::rows::Rows;
use super::sections::Sections;
use crate::fs::{Draft, Location};
use crate::{Index, Result};

/// What an open index and its writer hold for each byte of the log.
const HELD_PER_LOGGED_BYTE: usize = 3;

pub(super) struct Contents {
    pub(super) objects: Collection,
    pub(super) tiling: Tiling,
    pub(super) metadata: Metadata,
}

impl Contents {
    pub(super) fn new(location: &Location, allowance: Allowance) -> Self {
        let objects = Collection::new(location, allowance);
        Self { objects, tiling: Tiling::auto(), metadata: Metadata::default() }
    }

    /// Adds the objects of an index, and takes its options.
    pub(super) fn copy(&mut self, index: &Index) -> Result<()> {
        let (greatest_id, log) = (index.snapshot.census.greatest_id, index.snapshot.end);
        let logged = log.map_or(0, |end| end.offset() as usize);
        self.objects.allowance = self.objects.allowance.less(HELD_PER_LOGGED_BYTE * logged);
        self.metadata = Metadata { greatest_id, ..index.file().metadata().clone() };
        self.tiling = Tiling::of(index)?;
        index.images().iter().try_for_each(|image| self.objects.add_image(image))
    }

    /// Writes a file for `location`, whose lock the caller holds.
    pub(super) fn write(self, location: &Location, header: Header) -> Result<Draft> {
        let Self { mut objects, tiling, metadata } = self;
        objects.settle()?;
        let metadata = Metadata { tiling: tiling.rule(), ..metadata };
        let (totals, allowance) = (objects.totals(), objects.allowance.clone());
        let (shares, weight) = (allowance.shares(totals.objects), objects.store.weight());
        let layout = Layout::new(tiling, &objects, shares.row)?;
        if !layout.copies_fit(&objects)? {
            return Err(too_large(location.name(), COPIES));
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
        let id_order = id_order.map_err(no_memory(location.name()))?;
        let for_bands = shares.objects_and_ids.saturating_sub(id_order.weight());

        let mut draft = Draft::of_index(location)?;
        let sections = Sections::new(&mut draft, header, &totals, id_order, shares.half)?;
        let mut assembly = Assembly::new(sections, &allowance)?;
        if let Some(rows) = held {
            assembly.complete(rows, &layout, &metadata)?;
        } else {
            let expected = layout.expected(&objects.sample()?, totals.objects);
            Bands::new(&objects, &layout, for_bands).assemble(&expected, &mut assembly)?;
            assembly.finish(&metadata)?;
        }
        allowance.go_on().map(|()| draft)
    }
}

/// The file that has all of `index`, and makes its log obsolete.
pub(crate) fn next_generation(
    index: &Index,
    location: &Location,
    allowance: Allowance,
) -> Result<Draft> {
    let old = index.file().header();
    let mut header = Header::new(old.file_id, u64::from_le_bytes(random(location)?));
    let generation = old.generation.get().checked_add(1);
    let last = || crate::Error::damaged(location.name(), 0, "the generation is out of range");
    header.generation = generation.ok_or_else(last)?.into();
    (header.superseded_id, header.previous_stamp) = (old.superseded_id, old.stamp);
    let mut contents = Contents::new(location, allowance);
    contents.copy(index)?;
    contents.write(location, header)
}

pub(super) fn random<const N: usize>(location: &Location) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| location.failed("draw a file id")(cause.into()))?;
    Ok(bytes)
}
