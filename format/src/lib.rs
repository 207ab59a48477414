//! The byte layout of a twolayer index file and of its write-ahead log. This crate does no I/O and
//! runs no queries.
//!
//! `SPEC.md`, next to this crate's `Cargo.toml`, defines the format, and the types here use the
//! same names. The stored types are little-endian and need no alignment, so they can be read in
//! place from any byte slice.
//!
//! This crate is a part of `twolayer`. The format is stable, but this API is not, so programs
//! should depend on `twolayer` instead.
//!
//! # Overview
//! An index file starts with a [`Header`], which lists the file's sections ([`SectionKind`]).
//!
//! - The directory divides the plane into grids ([`GridEntry`]), each grid into rows
//!   ([`RowEntry`]), and each row into tiles ([`TileEntry`]).
//! - An object has an entry in every tile of its grid that its bounding box intersects. A tile's
//!   entries are grouped by [`Class`], and stored in the tile's [`Block`].
//! - An entry contains a *sketch*: the box quantised to 16 bits per coordinate by a [`Scale`]. A
//!   tile's *guide* is a small skip index over its entries ([`Guide`]).
//! - Ids, exact boxes, shapes and payloads ([`Attachment`]) are stored once for each object. They
//!   are indexed by the object's *home*, which is its row number in the file. So are the typed
//!   columns of its [`attributes`].
//!
//! Changes made after the file was written are in a separate file, the [`log`].

mod attachment;
pub mod attributes;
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
mod version;

pub use attachment::{Attachment, MAX_ATTACHMENT};
pub use block::{Block, Class, Runs, SKETCH_PADDING};
pub use checksum::{PAGE_SIZE, checksum};
pub use directory::{GridEntry, RowEntry, TileEntry, round_outward};
pub use error::FormatError;
pub use guide::{Guide, POSTS};
pub use header::{
    ATTRIBUTES_FEATURE, AttributeSection, HEADER_SIZE, Header, MAX_COUNT, POINTS_FEATURE,
    SECTION_ALIGNMENT, SectionEntry, SectionKind,
};
pub use metadata::{Metadata, TilingRule};
pub use sketch::{Frame, Scale};
pub use version::VERSION;
pub use zerocopy::little_endian::{F32, F64, U16, U32, U64};

/// A bounding box as it is stored: xmin, ymin, xmax and ymax.
pub type StoredBox = [F64; 4];
