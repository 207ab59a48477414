//! [`Chunk`], through which a caller reads some pairs of a join.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use arrow_array::{ArrayRef, LargeStringArray};
use twolayer::Shape;

use super::objects::{Found, Objects};
use super::side::Side;
use crate::error::Result;
use crate::output::ShownObject;

/// Some pairs of a join, usually about a thousand. See [`Join::visit`](super::Join::visit) for an
/// example.
///
/// A pair is named by its position in the chunk, which must be less than [`len`](Self::len).
pub struct Chunk<'a> {
    pub(super) pairs: Pairs<'a>,
    pub(super) objects: [Objects<'a>; 2],
    pub(super) boxes: bool,
}

/// The pairs as the engine gives them.
#[derive(Clone, Copy)]
pub(super) enum Pairs<'a> {
    Plain(&'a [(u64, u64)]),
    WithDistances(&'a [(u64, u64, f64)]),
}

impl Pairs<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::Plain(pairs) => pairs.len(),
            Self::WithDistances(pairs) => pairs.len(),
        }
    }

    pub fn truncated(self, len: usize) -> Self {
        match self {
            Self::Plain(pairs) => Self::Plain(&pairs[..len]),
            Self::WithDistances(pairs) => Self::WithDistances(&pairs[..len]),
        }
    }

    /// Returns the engine's numbers for the two objects of a pair, and their distance.
    #[inline]
    pub fn get(self, pair: usize) -> ([u64; 2], f64) {
        match self {
            Self::Plain(pairs) => (pairs[pair].into(), 0.0),
            Self::WithDistances(pairs) => ([pairs[pair].0, pairs[pair].1], pairs[pair].2),
        }
    }
}

impl<'a> Chunk<'a> {
    /// Returns the number of pairs, which is never 0.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// Returns the id of each pair's object on one side.
    pub fn ids(&self, side: Side) -> Vec<u64> {
        self.numbers(side).map(|number| self.objects[side as usize].id(number)).collect()
    }

    /// Returns the distance of each pair. It is 0 unless the join is by distance or nearest.
    pub fn distances(&self) -> Vec<f64> {
        (0..self.len()).map(|pair| self.pairs.get(pair).1).collect()
    }

    /// Returns the shape of a pair's object on one side, or its box if the join is of boxes.
    ///
    /// # Errors
    /// [`Error::Index`](crate::Error::Index) if an index is damaged.
    pub fn shape(&self, side: Side, pair: usize) -> Result<Cow<'a, Shape>> {
        self.find(side, pair)?.shown_shape(self.boxes)
    }

    /// Returns a [field](super::Column::field) of a pair's object on one side as text, or `None` if
    /// it is null.
    ///
    /// # Errors
    /// [`Error::Index`](crate::Error::Index) if an index is damaged, and
    /// [`Error::Other`](crate::Error::Other) if its payloads are not the values of fields.
    pub fn text(&self, side: Side, field: usize, pair: usize) -> Result<Option<Cow<'a, str>>> {
        self.find(side, pair)?.text(field)
    }

    /// Returns a [field](super::Column::field) of each pair's object on one side with its type, as
    /// Arrow's `interleave` takes it: some arrays, and the array and the row of each value.
    ///
    /// An array from a file can have another type than the column declares, as
    /// [`Batch`](crate::Batch) describes. Rows that lack the column are in an array of the type
    /// `Null`, and values that an index stores as text are `LargeUtf8`.
    ///
    /// # Errors
    /// The same as for [`text`](Self::text).
    #[expect(clippy::type_complexity)]
    pub fn arrays(&self, side: Side, field: usize) -> Result<(Vec<ArrayRef>, Vec<(usize, usize)>)> {
        let objects = self.objects[side as usize];
        if let Some(values) = objects.values() {
            return values.arrays(field, self.numbers(side).map(|it| objects.position(it)));
        }
        let texts = (0..self.len()).map(|pair| self.text(side, field, pair));
        let texts: LargeStringArray = texts.collect::<Result<_>>()?;
        Ok((vec![Arc::new(texts)], (0..self.len()).map(|row| (0, row)).collect()))
    }

    pub(super) fn find(&self, side: Side, pair: usize) -> Result<Found<'a>> {
        self.objects[side as usize].find(self.pairs.get(pair).0[side as usize])
    }

    fn numbers(&self, side: Side) -> impl Iterator<Item = u64> {
        (0..self.len()).map(move |pair| self.pairs.get(pair).0[side as usize])
    }
}

impl fmt::Debug for Chunk<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chunk").field("len", &self.len()).finish_non_exhaustive()
    }
}
