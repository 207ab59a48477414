//! Reading the bytes of an index, trusting none of them.

mod ahead;
mod attached;
mod grid;
mod image;
mod intervals;
mod lookup;
mod pages;
mod removed;
mod verify;

pub(crate) use grid::{Grid, Row, Tile};
pub(crate) use image::{Ids, Image};
pub(crate) use intervals::{meeting, meeting_all, meeting_each, strides};
pub(crate) use lookup::home_of;
pub(crate) use removed::Removed;
pub(crate) use verify::verify;

/// Damage met on a hot path: small, and without the file's name. [`Image::error`] completes it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Damage {
    offset: usize,
    detail: &'static str,
}

/// The result of reading part of an index.
pub(crate) type Read<T> = Result<T, Damage>;
