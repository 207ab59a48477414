//! Access to the file system, and large allocations of memory. No other part of the engine touches
//! files.
//!
//! Operations on an index's files go through the two traits in `file_system`. The `real` module
//! implements them with system calls, helped by `lock` and `permissions`. The `simulated` module
//! implements them in memory, so that tests can fail any call and cut the power at any step.
//! `unsupported` recognises the errors of file systems that lack an operation.
//!
//! The higher layers mostly use these types:
//!
//! - [`Location`] is a path on one of those file systems.
//! - [`PendingFile`] is a new file that is written under a temporary name and published atomically.
//! - [`Mapping`] is a read-only memory mapping of an index file.
//! - [`SpillFile`] is an unnamed temporary file for the data of a build that does not fit in
//!   memory.
//! - [`Slab`] is a large zeroed array whose allocation can fail without aborting the process.

mod available_memory;
mod file_system;
mod location;
mod lock;
mod mapping;
mod permissions;
mod publish;
mod real;
#[cfg(test)]
pub(crate) mod simulated;
mod slab;
mod spill;
mod unsupported;

pub(crate) use available_memory::available_memory;
pub(crate) use file_system::{Access, File, Lock};
pub(crate) use location::Location;
pub(crate) use mapping::{Mapping, SequentialScan};
pub(crate) use publish::PendingFile;
pub(crate) use slab::{HUGE_PAGE_BYTES, Slab, reserve_in_huge_pages};
pub(crate) use spill::SpillFile;
