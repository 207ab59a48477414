//! Building an index that lives in memory only.

use std::path::Path;

use twolayer_format::{Header, MAX_COUNT, Metadata};

use super::Tiling;
use super::assemble::assemble;
use super::builder::{no_memory, too_large};
use super::layout::Layout;
use super::output::Medium;
use super::store::Store;
use crate::fs::Slab;
use crate::{Index, Rect, Result};

/// Room for nearly every index of so many boxes. Pages that stay unused cost nothing.
const BYTES_PER_BOX: usize = 60;
const BYTES_BESIDES: usize = 1 << 16;

/// An index of `boxes`, whose ids are their positions. It has the layout of a file.
pub(crate) fn in_memory(boxes: &[Rect]) -> Result<Index> {
    if boxes.len() as u64 > MAX_COUNT {
        return Err(too_large(name(), "objects"));
    }
    let bytes =
        Slab::new(boxes.len() * BYTES_PER_BOX + BYTES_BESIDES).map_err(no_memory(name()))?;
    let mut store = Store::default();
    for (id, rect) in (0..).zip(boxes) {
        store.push(id, rect.finite()?.0).map_err(no_memory(name()))?;
    }
    let (layout, mut memory) = (Layout::new(Tiling::auto(), &store), Memory { bytes, length: 0 });
    assemble(store, &layout, Header::new([0; 16]), &Metadata::default(), &mut memory)?;
    Index::over(name(), memory.length, memory.bytes.freeze().map_err(no_memory(name()))?)
}

fn name() -> &'static Path {
    Path::new("a temporary index")
}

struct Memory {
    bytes: Slab<u8>,
    length: usize,
}

impl Medium for Memory {
    fn path(&self) -> &Path {
        name()
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        let end = offset + bytes.len();
        if end > self.bytes.len() {
            let mut larger = Slab::new(2 * end).map_err(no_memory(name()))?;
            larger[..self.length].copy_from_slice(&self.bytes[..self.length]);
            self.bytes = larger;
        }
        self.bytes[offset..end].copy_from_slice(bytes);
        self.length = self.length.max(end);
        Ok(())
    }
}
