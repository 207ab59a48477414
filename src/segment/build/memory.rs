//! Building an index that lives in memory only.

use std::path::Path;

use twolayer_format::{Header, MAX_COUNT, Metadata};

use super::assemble::Assembly;
use super::budget::MemoryBudget;
use super::id_order::IdOrder;
use super::layout::Layout;
use super::limits::{no_memory, too_large};
use super::medium::Memory;
use super::rows::Rows;
use super::sections::Sections;
use super::store::Store;
use super::{TILE_ENTRIES, sample};
use crate::segment::Segment;
use crate::{Geometry, Rect, Result, Shape};

/// The objects in the layout of a file, called `name` in errors.
pub(crate) fn in_memory(name: &Path, store: Store, tile_entries: usize) -> Result<Segment> {
    if store.len() as u64 > MAX_COUNT {
        return Err(too_large(name, "objects"));
    }
    let (totals, header) = (store.totals(), Header::new([0; 16], 0));
    let mut memory = Memory::new(name, &totals)?;
    let layout =
        Layout::auto(sample::of_chunks(store.chunks()), store.len(), tile_entries, usize::MAX);
    let id_order = IdOrder::new(&totals, None).map_err(no_memory(name))?;
    let sections = Sections::new(&mut memory, header, &totals, id_order, usize::MAX)?;
    let rows = Rows::new(store, &layout, None);
    Assembly::new(sections, &MemoryBudget::UNLIMITED)?.complete(
        rows,
        &layout,
        &Metadata::default(),
    )?;
    memory.into_segment()
}

/// A segment of `boxes`, whose ids are their positions.
pub(crate) fn of_boxes(boxes: &[Rect]) -> Result<Segment> {
    of_slice(boxes.len(), |position| boxes[position].into())
}

/// The same for shapes. Those that are empty are left out.
pub(crate) fn of_shapes(shapes: &[Shape]) -> Result<Segment> {
    of_slice(shapes.len(), |position| (&shapes[position]).into())
}

fn of_slice<'a>(count: usize, at: impl Fn(usize) -> Geometry<'a> + Sync) -> Result<Segment> {
    let name = Path::new("the input");
    let object = |position: usize| {
        let stored = Some(at(position)).filter(|it| !it.is_empty()).map(|it| it.storable(&[]));
        Ok(stored.transpose()?.map(|(bbox, attached)| (position as u64, bbox, attached)))
    };
    in_memory(name, Store::of_each(name, count, object)?, TILE_ENTRIES)
}
