//! The memory limit of a build, how it is divided between the build's stages, and cancellation.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::storage::available_memory;
use crate::{Error, Result};

/// The bytes that are set aside for the program itself, its input and its write buffers.
const RESERVED_BYTES: usize = 32 << 20;
/// The minimum budget in bytes, which applies however low the user's limit is.
const MIN_BUDGET_BYTES: usize = 10 << 20;
/// The memory that the pipeline needs for each object in a batch of rows. It allows for three
/// batches in progress at once, and for buffers that have spare capacity.
const PIPELINE_BYTES_PER_OBJECT: usize = 400;
/// The budget that is required for each thread that writes or reads spilled runs. It is several
/// times what such a thread uses, so that their buffers stay a small part of the total.
const BYTES_PER_SPILL_THREAD: usize = 32 << 20;

/// The memory that a build may use, and the flag that cancels it.
#[derive(Clone, Debug)]
pub(crate) struct MemoryBudget {
    /// The bytes that are available to the build's stages, after overheads have been subtracted.
    pub(crate) bytes: usize,
    /// The build fails with [`Error::Cancelled`] soon after this flag is set.
    pub(crate) cancel: Option<Arc<AtomicBool>>,
}

impl MemoryBudget {
    /// A budget that no build reaches, and that is small enough not to overflow in arithmetic.
    pub(super) const UNLIMITED: Self = Self { bytes: usize::MAX / 4, cancel: None };

    /// Derives a budget from a `limit`, in bytes, on the memory of the whole process. The default
    /// limit is half of the available memory.
    pub(crate) fn new(limit: Option<u64>, cancel: Option<Arc<AtomicBool>>) -> Self {
        let limit = limit.unwrap_or_else(|| available_memory() / 2) as usize;
        // Leave an eighth for freed memory that the allocator does not return to the system.
        let bytes = (limit - limit / 8).saturating_sub(RESERVED_BYTES);
        Self { bytes: bytes.clamp(MIN_BUDGET_BYTES, Self::UNLIMITED.bytes), cancel }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Returns this budget reduced by `bytes` that are needed elsewhere, but by no more than half.
    pub(crate) fn reduced_by(&self, bytes: usize) -> Self {
        Self { bytes: self.bytes - bytes.min(self.bytes / 2), ..self.clone() }
    }

    /// Fails with [`Error::Cancelled`] if the flag has been set.
    pub(super) fn check_cancelled(&self) -> Result<()> {
        let is_set = self.cancel.as_ref().is_some_and(|flag| flag.load(Relaxed));
        if is_set { Err(Error::Cancelled {}) } else { Ok(()) }
    }

    /// Returns the bytes that the dictionaries of all attributes may take together. They are
    /// collected while the objects take at most half of the budget.
    pub(super) fn for_dictionaries(&self) -> usize {
        self.bytes / 8
    }

    /// Returns the bytes that the write buffers of all attributes may take together.
    pub(super) fn for_column_buffers(&self) -> usize {
        self.bytes / 16
    }

    /// Divides the budget between the stages of a build of this many objects.
    pub(super) fn split(&self, objects: usize) -> BudgetSplit {
        // The tile directory, the checksums and the spilled runs' fences cannot be spilled. Set
        // aside a third of a byte per object for them, out of a budget of at least one byte per
        // object.
        let bytes = self.bytes.max(objects) - objects / 3;
        BudgetSplit {
            half: bytes / 2,
            objects_and_ids: bytes / 4 * 3,
            max_row_objects: (bytes / 4 / PIPELINE_BYTES_PER_OBJECT).max(1),
            spill_threads: (bytes / BYTES_PER_SPILL_THREAD).min(rayon::current_num_threads()),
        }
    }
}

/// How a budget is divided.
///
/// A quarter of it is for the rows that are in the pipeline. The other three quarters are shared by
/// the objects that wait for the pipeline and by the table that orders the ids.
#[derive(Clone, Copy)]
pub(super) struct BudgetSplit {
    /// Half of the budget, in bytes. The collected objects are spilled when they exceed this, and
    /// the id table never takes more.
    pub(super) half: usize,
    /// The bytes that the waiting objects and the id table may take together.
    pub(super) objects_and_ids: usize,
    /// The maximum number of objects in one row, and also in one batch of rows.
    pub(super) max_row_objects: usize,
    /// The number of threads that may write or read spilled runs at once, besides the caller's.
    pub(super) spill_threads: usize,
}
