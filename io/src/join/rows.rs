//! Rows in memory, gathered from the small batches of a source, and the measure of their size.

use std::borrow::Cow;
use std::num::NonZeroUsize;

use twolayer::{Builder, Geometry, Rect, Shape};
use twolayer_format::values;

use super::ids::Ids;
use super::values::{Part, Values};
use crate::Geometries;
use crate::error::Result;

/// The default limit on the rows of a batch. The engine needs about this many points at once to
/// find groups of close neighbours among them.
const DEFAULT_ROWS: usize = 1 << 20;
/// The limit on the bytes of a batch, for each row that it may have.
const BYTES_PER_ROW: usize = 64;

/// An amount of rows, by their number and by the memory that they take.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub rows: usize,
    pub bytes: usize,
}

impl Amount {
    /// Returns the size of a full batch, given the caller's limit on its rows.
    pub fn of_batch(rows: Option<NonZeroUsize>) -> Self {
        let rows = rows.map_or(DEFAULT_ROWS, NonZeroUsize::get);
        Self { rows, bytes: rows.saturating_mul(BYTES_PER_ROW) }
    }

    pub fn fits(self, limit: Self) -> bool {
        self.rows <= limit.rows && self.bytes <= limit.bytes
    }
}

/// Rows with their ids, geometries and values. The engine knows each by its position.
#[derive(Default)]
pub(super) struct Rows {
    pub ids: Ids,
    pub geometries: Geometries,
    pub values: Values,
    /// The bytes of the shapes' vertices.
    shape_bytes: usize,
}

impl Rows {
    pub fn push(&mut self, ids: &[u64], mut geometries: Geometries, values: Part) {
        self.values.push(self.ids.len(), values);
        self.ids.extend(ids);
        self.shape_bytes += shape_bytes(&geometries);
        self.geometries.append(&mut geometries);
    }

    pub fn amount(&self) -> Amount {
        let bytes_per_row = match self.geometries {
            Geometries::Rects(_) => size_of::<Rect>(),
            Geometries::Shapes(_) => size_of::<Shape>(),
        };
        let rows = self.ids.len();
        Amount { rows, bytes: rows * bytes_per_row + self.shape_bytes + self.values.bytes() }
    }

    /// Removes every row, and keeps the buffers for the next batch.
    pub fn clear(&mut self) {
        self.ids.clear();
        match &mut self.geometries {
            Geometries::Rects(rects) => rects.clear(),
            // The next rows may all be points again, which are faster as boxes.
            shapes => *shapes = Geometries::default(),
        }
        (self.values, self.shape_bytes) = Default::default();
    }

    /// Removes every row but those at these ascending positions.
    pub fn retain(&mut self, positions: &[usize]) -> Result<()> {
        let ids = Vec::from_iter(positions.iter().map(|&position| self.ids.get(position)));
        let mut geometries = match &self.geometries {
            Geometries::Rects(all) => Geometries::Rects(take(all, positions)),
            Geometries::Shapes(all) => Geometries::Shapes(take(all, positions)),
        };
        let values = self.values.take(positions)?;
        self.clear();
        self.ids.extend(&ids);
        (self.values, self.shape_bytes) = (values, shape_bytes(&geometries));
        self.geometries.append(&mut geometries);
        Ok(())
    }

    /// Removes the rows whose bounding boxes do not intersect `window`.
    pub fn retain_in(&mut self, window: Rect) -> Result<()> {
        let is_in = |position: &usize| {
            rect_at(&self.geometries, *position).is_some_and(|rect| rect.intersects(&window))
        };
        let positions = Vec::from_iter((0..self.ids.len()).filter(is_in));
        if positions.len() < self.ids.len() { self.retain(&positions) } else { Ok(()) }
    }

    pub fn shape(&self, position: usize) -> Cow<'_, Shape> {
        match &self.geometries {
            Geometries::Rects(rects) => Cow::Owned(rects[position].into()),
            Geometries::Shapes(shapes) => Cow::Borrowed(&shapes[position]),
        }
    }

    /// Adds every row to a builder, with the text of its first `fields` columns as its payload.
    pub fn add_to(&self, builder: &mut Builder, fields: usize) -> Result<()> {
        let mut payload = Vec::new();
        for (position, id) in self.ids.iter().enumerate() {
            payload.clear();
            for field in 0..fields {
                values::push(&mut payload, self.values.text(field, position)?.as_deref());
            }
            let geometry: Geometry<'_> = match &self.geometries {
                Geometries::Rects(rects) => rects[position].into(),
                Geometries::Shapes(shapes) => (&shapes[position]).into(),
            };
            builder.add_with(id, geometry, &payload)?;
        }
        Ok(())
    }
}

/// Returns the bounding box of one geometry.
#[inline]
pub(super) fn rect_at(geometries: &Geometries, position: usize) -> Option<Rect> {
    match geometries {
        Geometries::Rects(rects) => Some(rects[position]),
        Geometries::Shapes(shapes) => shapes[position].rect(),
    }
}

fn shape_bytes(geometries: &Geometries) -> usize {
    match geometries {
        Geometries::Rects(_) => 0,
        Geometries::Shapes(shapes) => shapes.iter().map(|shape| shape.to_wkb().len()).sum(),
    }
}

fn take<T: Clone>(all: &[T], positions: &[usize]) -> Vec<T> {
    positions.iter().map(|&position| all[position].clone()).collect()
}
