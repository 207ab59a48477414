//! Sorting rows along a Hilbert curve, in bounded memory.
//!
//! Each batch is sorted by the thread that made it, and gets its keys as a last column. When the
//! batches exceed the memory budget, `merge` combines them into one run, which `spill` keeps in a
//! temporary file. At the end, the runs and the remaining batches are merged.

mod merge;
mod spill;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{Decimal128Array, RecordBatch, UInt32Array};
use arrow_schema::{DataType, Field, Schema};
use arrow_select::take::take_record_batch;

use self::merge::{BatchSize, Merge};
use self::spill::Spill;
use super::shapes::Bounds;
use crate::error::{Error, Result};
use crate::output::destination::Destination;

/// The bytes of the batches that are held in memory.
const MEMORY_BUDGET: usize = 64 << 20;
/// The size of the blocks of a run. The last merge holds one block of each run.
const BLOCK: BatchSize = BatchSize { rows: usize::MAX, bytes: 128 << 10 };
/// The size of the sorted batches, each of which becomes a row group in Parquet.
const OUTPUT: BatchSize = BatchSize { rows: 1 << 16, bytes: 16 << 20 };

/// Whether the order of a table's rows means something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowOrder {
    /// It does not. GeoParquet then has its rows in spatial order, so that a reader can skip row
    /// groups. A large table is sorted in a temporary file, in the folder of the output.
    Any,
    /// It does, as with nearest neighbours. Every format keeps it.
    Kept,
}

/// A batch that is in spatial order, and whose last column has the keys.
pub struct SortedBatch(RecordBatch);

impl SortedBatch {
    /// Sorts rows by the centres of their `bounds`. Rows that have none come last.
    pub fn new(batch: &RecordBatch, bounds: &[Option<Bounds>]) -> Result<Self> {
        let keys = bounds.iter().map(|bounds| bounds.map_or(i128::MAX, key));
        let mut order: Vec<(i128, u32)> = keys.zip(0..).collect();
        order.sort_unstable();
        let (keys, positions): (Vec<_>, Vec<_>) = order.into_iter().unzip();
        let sorted = take_record_batch(batch, &UInt32Array::from(positions));
        let (schema, mut columns, _) = sorted.map_err(Error::other)?.into_parts();

        // Arrow's only integers of 128 bits are decimals.
        let key_type = DataType::Decimal128(38, 0);
        columns.push(Arc::new(Decimal128Array::from(keys).with_data_type(key_type.clone())));
        let key_field = Arc::new(Field::new("key", key_type, false));
        let fields = Vec::from_iter(schema.fields().iter().cloned().chain([key_field]));
        RecordBatch::try_new(Arc::new(Schema::new(fields)), columns).map(Self).map_err(Error::other)
    }
}

/// Returns the position of a box's centre on a Hilbert curve.
///
/// The extent of the rows is not known until the last has arrived. So the curve is always the same:
/// it covers coordinates up to ±2³⁰ in steps of 2⁻³², which suits degrees as well as metres.
fn key([xmin, ymin, xmax, ymax]: Bounds) -> i128 {
    const ORDER: u8 = 63;
    const HALF: i64 = 1 << (ORDER - 1);
    const STEPS_PER_UNIT: f64 = (1_u64 << 32) as f64;
    let cell = |min: f64, max: f64| {
        let steps = (min.midpoint(max) * STEPS_PER_UNIT) as i64;
        (steps.clamp(-HALF, HALF - 1) + HALF) as u64
    };
    fast_hilbert::xy2h(cell(xmin, xmax), cell(ymin, ymax), ORDER) as i128
}

/// The batches that have been given so far.
pub struct SpatialSorter {
    folder: PathBuf,
    budget: usize,
    batches: Vec<RecordBatch>,
    bytes: usize,
    spill: Option<Spill>,
}

impl SpatialSorter {
    /// Creates a sorter that spills beside the output file, since the system's temporary folder may
    /// be in memory.
    pub fn new(destination: &Destination) -> Self {
        let folder = destination.temporary_path().and_then(Path::parent);
        let folder = folder.map_or_else(std::env::temp_dir, Path::to_owned);
        Self { folder, budget: MEMORY_BUDGET, batches: Vec::new(), bytes: 0, spill: None }
    }

    pub fn push(&mut self, SortedBatch(batch): SortedBatch) -> Result<()> {
        let schema = batch.schema();
        self.bytes += batch.get_array_memory_size();
        self.batches.push(batch);
        if self.bytes < self.budget {
            return Ok(());
        }
        let spill = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(Spill::new(&self.folder, &schema)?),
        };
        self.bytes = 0;
        let mut batches = Vec::from_iter(self.batches.drain(..).map(Some));
        spill.write_run(Merge::new(batches.len(), BLOCK, move |run| Ok(batches[run].take()))?)
    }

    /// Returns all the rows in order, without their keys. Rows with equal keys keep their order.
    pub fn finish(self) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send> {
        let mut runs = self.spill.map(Spill::into_runs).transpose()?;
        let spilled = runs.as_ref().map_or(0, |runs| runs.len());
        let mut batches = Vec::from_iter(self.batches.into_iter().map(Some));
        let merged = Merge::new(spilled + batches.len(), OUTPUT, move |run| match &mut runs {
            Some(runs) if run < spilled => runs.next_block(run),
            _ => Ok(batches[run - spilled].take()),
        })?;
        Ok(merged.map(|batch| {
            let mut batch = batch?;
            batch.remove_column(batch.num_columns() - 1);
            Ok(batch)
        }))
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::cast::AsArray;
    use arrow_array::types::UInt64Type;
    use arrow_array::{ArrayRef, StringArray, UInt64Array};

    use super::*;

    #[test]
    fn rows_come_in_the_order_of_their_keys_however_many_are_spilled() {
        let mut random = fastrand::Rng::with_seed(1);
        // There are few distinct points, so that many keys are equal.
        let mut point = || [random.i8(-20..20), random.i8(-20..20)].map(f64::from);
        let bounds = (0..9000).map(|row| (row % 50 > 0).then(&mut point));
        let bounds = Vec::from_iter(bounds.map(|it| it.map(|[x, y]| [x, y, x, y])));
        let text =
            |row: u64| (!row.is_multiple_of(7)).then(|| row.to_string().repeat(row as usize % 90));
        let mut expected = Vec::from_iter(0..bounds.len() as u64);
        expected.sort_by_key(|&row| bounds[row as usize].map_or(i128::MAX, key));

        for (budget, spills) in [(1, true), (600_000, true), (usize::MAX, false)] {
            let mut sorter = SpatialSorter::new(&Destination::standard_output());
            sorter.budget = budget;
            for (start, bounds) in (0..).step_by(700).zip(bounds.chunks(700)) {
                let rows = start..start + bounds.len() as u64;
                let texts: ArrayRef = Arc::new(StringArray::from_iter(rows.clone().map(text)));
                let rows = Arc::new(UInt64Array::from_iter_values(rows));
                let batch = RecordBatch::try_from_iter([("text", texts), ("row", rows)]).unwrap();
                sorter.push(SortedBatch::new(&batch, bounds).unwrap()).unwrap();
            }
            assert_eq!(sorter.spill.is_some(), spills);
            let mut found = Vec::new();
            for batch in sorter.finish().unwrap().map(Result::unwrap) {
                let rows = batch["row"].as_primitive::<UInt64Type>().values();
                let texts = StringArray::from_iter(rows.iter().copied().map(text));
                assert!(batch.num_columns() == 2 && *batch["text"].as_string() == texts);
                found.extend_from_slice(rows);
            }
            assert!(found == expected, "with a budget of {budget}");
        }
    }

    #[test]
    fn consecutive_cells_of_a_grid_are_neighbours_at_any_scale() {
        for size in [2_f64.powi(-20), 1.0, 2_f64.powi(20)] {
            let mut cells = Vec::from_iter((0..256).map(|cell| [cell % 16, cell / 16]));
            cells.sort_by_key(|cell| {
                let [x, y] = cell.map(|it: i32| f64::from(it) * size);
                key([x, y, x + size, y + size])
            });
            let step = |a: [i32; 2], b: [i32; 2]| a[0].abs_diff(b[0]) + a[1].abs_diff(b[1]);
            assert!(cells.windows(2).all(|pair| step(pair[0], pair[1]) == 1), "{size}");
        }
    }
}
