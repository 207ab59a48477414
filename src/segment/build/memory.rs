//! Building the internal segments that exist only in memory: those for the objects of a log, and
//! the temporary index of a join's unindexed side.
//!
//! These builds always use the automatic tiling, have no memory limit and never spill. An index
//! that the user builds in memory goes through [`SegmentBuilder`](super::Contents) instead.

use std::path::Path;
use std::sync::Arc;

use twolayer_format::{Header, MAX_COUNT, Metadata};

use super::budget::MemoryBudget;
use super::column_plan::ColumnSurvey;
use super::errors::{no_memory, too_large};
use super::id_order::IdOrder;
use super::layout::Layout;
use super::output::MemoryOutput;
use super::partition::RowPartition;
use super::pipeline::RowPipeline;
use super::sections::SectionWriter;
use super::store::MemoryStore;
use super::{TILE_ENTRIES, sample};
use crate::segment::{Schema, Segment};
use crate::{Geometry, Rect, Result, Shape};

/// Builds a segment from the objects of `store`, with about `tile_entries` entries in each tile.
/// The objects' tuples follow `schema`, and error messages call the segment `name`.
pub(crate) fn in_memory(
    name: &Path,
    store: MemoryStore,
    schema: Arc<Schema>,
    tile_entries: usize,
) -> Result<Segment> {
    if store.len() as u64 > MAX_COUNT {
        return Err(too_large(name, "objects"));
    }
    let (totals, header) = (store.totals(), Header::new([0; 16], 0));
    let mut survey = ColumnSurvey::new(schema);
    survey.add(store.chunks(), usize::MAX);
    let columns = survey.into_plan(totals.objects);
    let mut memory = MemoryOutput::new(name, &totals, &columns)?;
    let layout =
        Layout::auto(sample::of_chunks(store.chunks()), store.len(), tile_entries, usize::MAX);
    let id_order = IdOrder::new(&totals, None).map_err(no_memory(name))?;
    let budget = &MemoryBudget::UNLIMITED;
    let sections = SectionWriter::new(&mut memory, header, &totals, columns, id_order, budget)?;
    let rows = RowPartition::new(store, &layout, None);
    RowPipeline::new(sections, budget)?.write_all(rows, &layout, &Metadata::default())?;
    memory.into_segment()
}

/// Builds a segment of `boxes`. The id of each box is its position in the slice.
pub(crate) fn of_boxes(boxes: &[Rect]) -> Result<Segment> {
    of_slice(boxes.len(), |position| boxes[position].into())
}

/// Builds a segment of `shapes`. The id of each shape is its position in the slice, and empty
/// shapes are left out.
pub(crate) fn of_shapes(shapes: &[Shape]) -> Result<Segment> {
    of_slice(shapes.len(), |position| (&shapes[position]).into())
}

/// Builds a segment of the non-empty geometries that `geometry_at` returns for `0..count`.
fn of_slice<'a>(
    count: usize,
    geometry_at: impl Fn(usize) -> Geometry<'a> + Sync,
) -> Result<Segment> {
    let name = Path::new("the input");
    let store = MemoryStore::from_ranges(count, |positions, part| {
        for position in positions {
            let geometry = geometry_at(position);
            if !geometry.is_empty() {
                let (bbox, [shape, _]) = geometry.storable(&[])?;
                part.push((position as u64, bbox, [shape, &[], &[]])).map_err(no_memory(name))?;
            }
        }
        Ok(())
    });
    in_memory(name, store?, Arc::default(), TILE_ENTRIES)
}
