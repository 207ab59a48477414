//! All that goes into a new file, from the user or from an index that is being rewritten.

use twolayer_format::{Header, MAX_COUNT, Metadata};

use super::assemble::assemble;
use super::builder::{COPIES, too_large};
use super::layout::Layout;
use super::{Store, TILE_ENTRIES, Tiling};
use crate::fs::{Draft, Location};
use crate::{Index, Result};

#[derive(Default)]
pub(super) struct Contents {
    pub(super) store: Store,
    pub(super) tiling: Tiling,
    pub(super) metadata: Metadata,
}

impl Contents {
    pub(super) fn of(index: &Index) -> Result<Self> {
        let mut store = Store::default();
        index.images().iter().try_for_each(|image| store.add_image(image))?;
        let greatest_id = index.snapshot.tally.greatest_id;
        let metadata = Metadata { greatest_id, ..index.file().metadata().clone() };
        Ok(Self { store, tiling: Tiling::of(index)?, metadata })
    }

    /// Writes a file for `location`, whose lock the caller holds.
    pub(super) fn write(self, location: &Location, header: Header) -> Result<Draft> {
        let Self { store, tiling, metadata } = self;
        if store.len() as u64 > MAX_COUNT {
            return Err(too_large(location.name(), "objects"));
        }
        let metadata = Metadata { tiling: tiling.rule(), ..metadata };
        let layout = Layout::new(tiling, &store, TILE_ENTRIES);
        if !layout.copies_fit(&store) {
            return Err(too_large(location.name(), COPIES));
        }
        let mut draft = Draft::of_index(location)?;
        assemble(store, &layout, header, &metadata, &mut draft)?;
        Ok(draft)
    }
}

/// The file that has all of `index`, and makes its log obsolete.
pub(crate) fn next_generation(index: &Index, location: &Location) -> Result<Draft> {
    let old = index.file().header();
    let mut header = Header::new(old.file_id, u64::from_le_bytes(random(location)?));
    let generation = old.generation.get().checked_add(1);
    let last = || crate::Error::damaged(location.name(), 0, "the generation is out of range");
    header.generation = generation.ok_or_else(last)?.into();
    (header.superseded_id, header.previous_stamp) = (old.superseded_id, old.stamp);
    Contents::of(index)?.write(location, header)
}

pub(super) fn random<const N: usize>(location: &Location) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| location.failed("draw a file id")(cause.into()))?;
    Ok(bytes)
}
