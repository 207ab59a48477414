//! Rows in memory, gathered from the small batches of a source, and the measure of their size.

use std::borrow::Cow;
use std::num::NonZeroUsize;

use twolayer::{Builder, Column, Geometry, Rect, Shape};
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

/// The wanted rows of one batch of a source.
pub(super) struct SmallBatch {
    pub ids: Vec<u64>,
    pub geometries: Geometries,
    pub values: Part,
    pub columns: Vec<Column>,
}

impl SmallBatch {
    /// Removes every row but those at these ascending positions.
    pub fn retain(&mut self, positions: &[usize]) -> Result<()> {
        self.values = self.values.take(positions)?;
        self.ids = positions.iter().map(|&position| self.ids[position]).collect();
        retain_geometries(&mut self.geometries, positions);
        retain_columns(&mut self.columns, positions);
        Ok(())
    }
}

/// Rows with their ids, geometries and values. The engine knows each by its position.
#[derive(Default)]
pub(super) struct Rows {
    pub ids: Ids,
    pub geometries: Geometries,
    /// The values of the input's [fields](super::description::Description::fields).
    pub values: Values,
    /// The values of its [attributes](super::description::Description::attributes).
    pub columns: Vec<Column>,
    /// The bytes of the shapes' vertices.
    shape_bytes: usize,
}

impl Rows {
    pub fn push(
        &mut self,
        SmallBatch { ids, mut geometries, values, columns }: SmallBatch,
    ) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        self.values.push(self.ids.len(), values);
        self.ids.extend(&ids);
        self.shape_bytes += shape_bytes(&geometries);
        self.geometries.append(&mut geometries);
        Ok(self.columns.iter_mut().zip(&columns).try_for_each(|(all, more)| all.append(more))?)
    }

    pub fn amount(&self) -> Amount {
        let bytes_per_row = match self.geometries {
            Geometries::Rects(_) => size_of::<Rect>(),
            Geometries::Shapes(_) => size_of::<Shape>(),
        };
        let rows = self.ids.len();
        let value_bytes =
            self.values.bytes() + self.columns.iter().map(Column::memory_bytes).sum::<usize>();
        Amount { rows, bytes: rows * bytes_per_row + self.shape_bytes + value_bytes }
    }

    /// Removes every row but those at these ascending positions. With no positions, it keeps the
    /// buffers for the next batch.
    pub fn retain(&mut self, positions: &[usize]) -> Result<()> {
        self.values = self.values.take(positions)?;
        let ids = self.ids.at(positions.iter().map(|&position| position as u64));
        self.ids.clear();
        self.ids.extend(&ids);
        retain_geometries(&mut self.geometries, positions);
        retain_columns(&mut self.columns, positions);
        self.shape_bytes = shape_bytes(&self.geometries);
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

    /// Adds every row to a builder, with the text of its first `fields` fields as its payload, and
    /// its values in `columns` as its attributes.
    pub fn add_to(&self, builder: &mut Builder, fields: usize, columns: &[Column]) -> Result<()> {
        let geometry = |position: usize| -> Geometry<'_> {
            match &self.geometries {
                Geometries::Rects(rects) => rects[position].into(),
                Geometries::Shapes(shapes) => (&shapes[position]).into(),
            }
        };
        if fields == 0 {
            let objects = self.ids.iter().enumerate().map(|(at, id)| (id, geometry(at), &[][..]));
            return Ok(builder.add_all(objects, columns)?);
        }
        let (mut payload, mut attributes) = (Vec::new(), Vec::new());
        for (position, id) in self.ids.iter().enumerate() {
            payload.clear();
            for field in 0..fields {
                values::push(&mut payload, self.values.text(field, position)?.as_deref());
            }
            attributes.clear();
            attributes.extend(columns.iter().map(|column| column.get(position)));
            builder.add_with_values(id, geometry(position), &payload, &attributes)?;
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

fn retain_geometries(geometries: &mut Geometries, positions: &[usize]) {
    fn retain<T>(all: &mut Vec<T>, positions: &[usize]) {
        positions.iter().enumerate().for_each(|(to, &from)| all.swap(to, from));
        all.truncate(positions.len());
    }
    match geometries {
        Geometries::Rects(rects) => retain(rects, positions),
        // The next rows may all be points again, which are faster as boxes.
        Geometries::Shapes(_) if positions.is_empty() => *geometries = Geometries::default(),
        Geometries::Shapes(shapes) => retain(shapes, positions),
    }
}

fn retain_columns(columns: &mut [Column], positions: &[usize]) {
    for column in columns {
        match positions {
            [] => column.clear(),
            _ => *column = column.take(positions.iter().copied()),
        }
    }
}
