//! All that touches the file system or asks the system for memory.
//!
//! Every operation on files goes through the traits of `system`. `real` gives them to the operating
//! system, and `simulated` lets tests crash and fail each one.

mod available;
mod location;
mod lock;
mod mapping;
mod publish;
mod real;
#[cfg(test)]
pub(crate) mod simulated;
mod slab;
mod spill;
mod system;

pub(crate) use available::available_memory;
pub(crate) use location::Location;
pub(crate) use mapping::{Mapping, SequentialScan};
pub(crate) use publish::PendingFile;
pub(crate) use slab::{Slab, reserve_in_huge_pages};
pub(crate) use spill::SpillFile;
pub(crate) use system::{Access, File, Lock};
