//! The bytes of a twolayer index and of its log, and nothing else: no I/O and no queries.
//!
//! `SPEC.md`, beside this crate's manifest, is the definition; the types here follow it name for
//! name. They are little-endian and have no alignment, so any slice of bytes can be read as them.
//!
//! This crate is a part of `twolayer`. The format is stable, but this API is not: programs should
//! depend on `twolayer`.

mod attachment;
mod block;
mod checksum;
mod directory;
mod error;
mod guide;
mod header;
pub mod log;
mod metadata;
mod sketch;
pub mod values;

pub use attachment::{Attachment, MAX_ATTACHMENT};
pub use block::{Block, Class, Runs, SKETCH_PADDING};
pub use checksum::{PAGE_SIZE, checksum};
pub use directory::{GridEntry, RowEntry, TileEntry, round_outward};
pub use error::FormatError;
pub use guide::{Guide, POSTS};
pub use header::{HEADER_SIZE, Header, SECTION_ALIGNMENT, SectionEntry, SectionKind, VERSION};
pub use metadata::{Metadata, TilingRule};
pub use sketch::{Frame, Scale};
pub use zerocopy::little_endian::{F32, F64, U16, U32, U64};

/// A box as stored: xmin, ymin, xmax, ymax.
pub type StoredBox = [F64; 4];

/// The most objects that a file holds, and also the most copies: both are counted in 32 bits.
pub const MAX_COUNT: u64 = u32::MAX as u64;
