//! What a build may use: how much memory for what, and whether it may go on.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::storage::available_memory;
use crate::{Error, Result};

/// For the program itself, its input and the buffers of the file.
const RESERVE: usize = 32 << 20;
/// So much is shared out under any limit.
const LEAST: usize = 10 << 20;
/// What each object of a row takes, with three waves under way and buffers that are a little large.
const BYTES_IN_A_ROW: usize = 400;
/// What a thread takes while it writes or reads runs, several times over.
const BYTES_FOR_A_JOB: usize = 32 << 20;

#[derive(Clone, Debug)]
pub(crate) struct MemoryBudget {
    /// The bytes that are shared out.
    pub(crate) bytes: usize,
    pub(crate) cancel: Option<Arc<AtomicBool>>,
}

impl MemoryBudget {
    pub(super) const UNLIMITED: Self = Self { bytes: usize::MAX / 4, cancel: None };

    /// For a limit on the whole process, which is by default half of what is available.
    pub(crate) fn new(limit: Option<u64>, cancel: Option<Arc<AtomicBool>>) -> Self {
        let limit = limit.unwrap_or_else(|| available_memory() / 2) as usize;
        // The allocator keeps some of what is freed.
        let bytes = (limit - limit / 8).saturating_sub(RESERVE);
        Self { bytes: bytes.clamp(LEAST, Self::UNLIMITED.bytes), cancel }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// What is left beside something else that takes `bytes`, but at least half.
    pub(crate) fn less(&self, bytes: usize) -> Self {
        Self { bytes: self.bytes - bytes.min(self.bytes / 2), ..self.clone() }
    }

    pub(super) fn check_cancelled(&self) -> Result<()> {
        let is_set = self.cancel.as_ref().is_some_and(|flag| flag.load(Relaxed));
        if is_set { Err(Error::Cancelled {}) } else { Ok(()) }
    }

    pub(super) fn shares(&self, objects: usize) -> Shares {
        // The directory, the checksums and the runs' fences stay in memory whatever the limit.
        let bytes = self.bytes.max(objects) - objects / 3;
        Shares {
            half: bytes / 2,
            objects_and_ids: bytes / 4 * 3,
            row: (bytes / 4 / BYTES_IN_A_ROW).max(1),
            jobs: (bytes / BYTES_FOR_A_JOB).min(rayon::current_num_threads()),
        }
    }
}

/// A quarter of the memory is for the rows that are being laid out. The objects that wait and the
/// order of ids have the rest, and neither has more than half.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub(super) half: usize,
    pub(super) objects_and_ids: usize,
    /// The most objects of a row, or of a wave of rows.
    pub(super) row: usize,
    /// How many threads may write or read runs at once, besides the caller's.
    pub(super) jobs: usize,
}
