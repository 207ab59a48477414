//! Building an index that lives in memory only.

use std::path::Path;

use twolayer_format::{Header, MAX_COUNT, Metadata};

use super::allowance::Allowance;
use super::assemble::Assembly;
use super::id_order::IdOrder;
use super::layout::Layout;
use super::limits::{no_memory, too_large};
use super::output::Medium;
use super::rows::Rows;
use super::sections::Sections;
use super::store::Store;
use super::{TILE_ENTRIES, sample};
use crate::fs::Slab;
use crate::read::Image;
use crate::{Geometry, Rect, Result, Shape};

/// Room for nearly every index of so many boxes. Pages that stay unused cost nothing.
const BYTES_PER_BOX: usize = 60;
const BYTES_BESIDES: usize = 1 << 16;

/// The objects in the layout of a file, called `name` in errors.
pub(crate) fn in_memory(name: &Path, store: Store, tile_entries: usize) -> Result<Image> {
    if store.len() as u64 > MAX_COUNT {
        return Err(too_large(name, "objects"));
    }
    let (totals, header) = (store.totals(), Header::new([0; 16], 0));
    let room = totals.objects * BYTES_PER_BOX + totals.attached_bytes() * 5 / 4 + BYTES_BESIDES;
    let mut memory = Memory { name, bytes: Slab::new(room).map_err(no_memory(name))?, length: 0 };
    let layout =
        Layout::auto(sample::of_chunks(store.chunks()), store.len(), tile_entries, usize::MAX);
    let id_order = IdOrder::new(&totals, None).map_err(no_memory(name))?;
    let sections = Sections::new(&mut memory, header, &totals, id_order, usize::MAX)?;
    let rows = Rows::new(store, &layout, None);
    Assembly::new(sections, &Allowance::UNLIMITED)?.complete(
        rows,
        &layout,
        &Metadata::default(),
    )?;
    Image::trusted(name, memory.bytes.freeze(memory.length).map_err(no_memory(name))?)
}

/// An image of `boxes`, whose ids are their positions.
pub(crate) fn of_boxes(boxes: &[Rect]) -> Result<Image> {
    of_slice(boxes.len(), |position| boxes[position].into())
}

/// The same for shapes. Those that are empty are left out.
pub(crate) fn of_shapes(shapes: &[Shape]) -> Result<Image> {
    of_slice(shapes.len(), |position| (&shapes[position]).into())
}

fn of_slice<'a>(count: usize, at: impl Fn(usize) -> Geometry<'a> + Sync) -> Result<Image> {
    let name = Path::new("the input");
    let object = |position: usize| {
        let stored = Some(at(position)).filter(|it| !it.is_empty()).map(|it| it.storable(&[]));
        Ok(stored.transpose()?.map(|(sides, attached)| (position as u64, sides, attached)))
    };
    in_memory(name, Store::of_each(name, count, object)?, TILE_ENTRIES)
}

struct Memory<'a> {
    name: &'a Path,
    bytes: Slab<u8>,
    length: usize,
}

impl Medium for Memory<'_> {
    fn path(&self) -> &Path {
        self.name
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        let end = offset + bytes.len();
        if end > self.bytes.len() {
            let mut larger = Slab::new(2 * end).map_err(no_memory(self.name))?;
            larger[..self.length].copy_from_slice(&self.bytes[..self.length]);
            self.bytes = larger;
        }
        self.bytes[offset..end].copy_from_slice(bytes);
        self.length = self.length.max(end);
        Ok(())
    }
}
