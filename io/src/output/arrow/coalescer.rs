//! Merges the small record batches of many threads into large ones.

use std::mem;
use std::sync::{Mutex, PoisonError};

use arrow_array::RecordBatch;
use arrow_select::concat::concat_batches;

use crate::error::{Error, Result};

/// A merged batch is complete once it has this many rows, or this many bytes.
const ROWS: usize = 1 << 17;
const BYTES: usize = 16 << 20;

/// Merges record batches of one schema into batches of about 130,000 rows, or of 16 MiB if that is
/// less. Any number of threads can share it, and they do not wait while another copies its rows.
///
/// ```
/// use std::sync::Arc;
/// use twolayer_io::output::Coalescer;
/// use twolayer_io::arrow_array::{RecordBatch, UInt64Array};
///
/// let small = RecordBatch::try_from_iter([("id", Arc::new(UInt64Array::from(vec![7])) as _)])?;
/// let coalescer = Coalescer::default();
/// assert!(coalescer.push(small.clone())?.is_none() && coalescer.push(small)?.is_none());
/// assert_eq!(coalescer.finish()?.map(|batch| batch.num_rows()), Some(2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
pub struct Coalescer(Mutex<Pending>);

#[derive(Debug, Default)]
struct Pending {
    batches: Vec<RecordBatch>,
    rows: usize,
    bytes: usize,
}

impl Coalescer {
    /// Adds a batch, and returns a merged one if that completes it.
    ///
    /// # Errors
    /// [`Error::Other`] if the batches' types differ, or their values exceed Arrow's limits.
    pub fn push(&self, batch: RecordBatch) -> Result<Option<RecordBatch>> {
        let bytes = batch.get_array_memory_size();
        let mut pending = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        pending.rows += batch.num_rows();
        pending.bytes += bytes;
        pending.batches.push(batch);
        if pending.rows < ROWS && pending.bytes < BYTES {
            return Ok(None);
        }
        let complete = mem::take(&mut *pending);
        drop(pending);
        complete.merge()
    }

    /// Returns the remaining rows, if there are any.
    ///
    /// # Errors
    /// The same as for [`push`](Self::push).
    pub fn finish(self) -> Result<Option<RecordBatch>> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).merge()
    }
}

impl Pending {
    fn merge(self) -> Result<Option<RecordBatch>> {
        let merge = |first: &RecordBatch| concat_batches(first.schema_ref(), &self.batches);
        self.batches.first().map(merge).transpose().map_err(Error::other)
    }
}
