//! [`Chunk`], some rows of a join's result before they are encoded.

use arrow_array::{ArrayRef, UInt64Array};

use super::objects::Objects;
use crate::error::Result;

/// Some rows of a result, usually a few thousand. It is never empty.
pub(super) struct Chunk<'a> {
    pub objects: [Objects<'a>; 2],
    /// The id of each row's object on each side, or `None` if the rows have no object there.
    pub ids: [Option<UInt64Array>; 2],
    /// The engine's row numbers of those objects. They may be left out if only ids are shown.
    pub rows: [&'a [u64]; 2],
    /// The distance of each pair, or none if the rows have no distances.
    pub distances: &'a [f64],
    pub aggregates: Vec<ArrayRef>,
}

impl<'a> Chunk<'a> {
    /// Makes a chunk of the objects with these row numbers. A side that is absent has none.
    pub fn new(objects: [Objects<'a>; 2], rows: [&'a [u64]; 2]) -> Result<Self> {
        let ids = |side: usize| {
            (!rows[side].is_empty()).then(|| objects[side].ids_at(rows[side])).transpose()
        };
        let ids = [ids(0)?, ids(1)?].map(|ids| ids.map(UInt64Array::from));
        Ok(Self { objects, ids, rows, distances: &[], aggregates: Vec::new() })
    }

    /// Makes a chunk of pairs that the engine gave as ids. `numbers` returns those of one pair.
    pub fn of_ids<T>(
        objects: [Objects<'a>; 2],
        pairs: &[T],
        numbers: impl Fn(&T) -> [u64; 2],
    ) -> Self {
        let ids = [0, 1].map(|side| {
            let numbers = pairs.iter().map(|pair| numbers(pair)[side]);
            Some(UInt64Array::from(match objects[side] {
                Objects::Indexed(..) => Vec::from_iter(numbers),
                Objects::Batch(batch) => batch.rows.ids.at(numbers),
            }))
        });
        Self { objects, ids, rows: [&[]; 2], distances: &[], aggregates: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.ids.iter().flatten().next().map_or(0, UInt64Array::len)
    }
}
