//! Merging sorted runs of record batches, whose last column has the keys.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use arrow_array::{Array, RecordBatch};
use arrow_buffer::{ArrowNativeType, ScalarBuffer};
use arrow_schema::DataType;
use arrow_select::interleave::interleave_record_batch;

use crate::error::{Error, Result};

/// A batch ends with the row at which it reaches either of these.
#[derive(Clone, Copy)]
pub struct BatchSize {
    pub rows: usize,
    pub bytes: usize,
}

/// An iterator over the merged batches. `F` returns the next block of a run, which is never empty.
pub struct Merge<F> {
    next_block: F,
    size: BatchSize,
    /// The current block of each run that has not ended.
    blocks: Vec<Option<Block>>,
    /// The next key of each of those runs, with the number of the run.
    heap: BinaryHeap<Reverse<(i128, usize)>>,
}

struct Block {
    batch: RecordBatch,
    keys: ScalarBuffer<i128>,
    row_bytes: Vec<usize>,
    next_row: usize,
    /// The block's position among the sources of the batch that is being made.
    source: Option<usize>,
}

impl<F: FnMut(usize) -> Result<Option<RecordBatch>>> Merge<F> {
    pub fn new(runs: usize, size: BatchSize, mut next_block: F) -> Result<Self> {
        let blocks = (0..runs).map(|run| Ok(next_block(run)?.map(Block::new)));
        let blocks = blocks.collect::<Result<Vec<_>>>()?;
        let heap = (0..runs).filter_map(|run| Some(Reverse((blocks[run].as_ref()?.key(), run))));
        Ok(Self { next_block, size, heap: heap.collect(), blocks })
    }

    fn merge_batch(&mut self) -> Result<RecordBatch> {
        let (mut sources, mut places, mut bytes) = (Vec::new(), Vec::new(), 0);
        self.blocks.iter_mut().flatten().for_each(|block| block.source = None);
        while places.len() < self.size.rows
            && bytes < self.size.bytes
            && let Some(mut least) = self.heap.peek_mut()
            && let Reverse((_, run)) = *least
            && let Some(block) = &mut self.blocks[run]
        {
            let source = *block.source.get_or_insert_with(|| {
                sources.push(block.batch.clone());
                sources.len() - 1
            });
            places.push((source, block.next_row));
            bytes += block.row_bytes[block.next_row];
            block.next_row += 1;
            if block.next_row == block.keys.len() {
                self.blocks[run] = (self.next_block)(run)?.map(Block::new);
            }
            match &self.blocks[run] {
                Some(block) => *least = Reverse((block.key(), run)),
                None => _ = PeekMut::pop(least),
            }
        }
        interleave_record_batch(&Vec::from_iter(&sources), &places).map_err(Error::other)
    }
}

impl<F: FnMut(usize) -> Result<Option<RecordBatch>>> Iterator for Merge<F> {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.heap.is_empty()).then(|| self.merge_batch().inspect_err(|_| self.heap.clear()))
    }
}

impl Block {
    fn new(batch: RecordBatch) -> Self {
        let keys = batch.column(batch.num_columns() - 1).as_primitive::<Decimal128Type>();
        let mut row_bytes = vec![0; batch.num_rows()];
        batch.columns().iter().for_each(|column| add_sizes(&mut row_bytes, column));
        Self { keys: keys.values().clone(), batch, row_bytes, next_row: 0, source: None }
    }

    fn key(&self) -> i128 {
        self.keys[self.next_row]
    }
}

/// Adds the size of each value of a column to that of its row. For nested values it uses their mean.
fn add_sizes(row_bytes: &mut [usize], column: &dyn Array) {
    fn add_lengths<T: ArrowNativeType>(row_bytes: &mut [usize], offsets: &[T]) {
        for (bytes, ends) in row_bytes.iter_mut().zip(offsets.windows(2)) {
            *bytes += size_of::<T>() + ends[1].as_usize() - ends[0].as_usize();
        }
    }
    match column.data_type() {
        DataType::Utf8 => add_lengths(row_bytes, column.as_string::<i32>().offsets()),
        DataType::LargeUtf8 => add_lengths(row_bytes, column.as_string::<i64>().offsets()),
        DataType::Binary => add_lengths(row_bytes, column.as_binary::<i32>().offsets()),
        DataType::LargeBinary => add_lengths(row_bytes, column.as_binary::<i64>().offsets()),
        _ => {
            let mean = column.to_data().get_slice_memory_size().unwrap_or(0) / column.len();
            row_bytes.iter_mut().for_each(|bytes| *bytes += mean);
        }
    }
}
