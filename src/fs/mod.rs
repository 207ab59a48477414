//! All that touches the file system or asks the system for memory.

mod mapping;
mod publish;
mod slab;

pub(crate) use mapping::Mapping;
pub(crate) use publish::{Destination, Draft};
pub(crate) use slab::Slab;
