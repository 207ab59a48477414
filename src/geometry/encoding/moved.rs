//! Copies stored WKB while moving each of its vertices.

use super::wkb::{Vertices, WkbVisitor};
use super::{Dimensions, Encoder, GeometryKind};
use crate::geometry::bbox::Xy;

/// A visitor that writes the stored form again, with each x and y replaced by the result of a
/// function. It must be given WKB that is already in the stored form.
pub(crate) struct Mover<F, E> {
    move_vertex: F,
    /// The copy so far, or the first error of the function.
    pub(crate) copy: Result<Encoder, E>,
}

impl<F, E> Mover<F, E> {
    pub(crate) fn new(move_vertex: F, capacity: usize) -> Self {
        Self { move_vertex, copy: Ok(Encoder::with_capacity(capacity)) }
    }
}

impl<F: FnMut(Xy) -> Result<Xy, E>, E> WkbVisitor for Mover<F, E> {
    fn geometry(&mut self, kind: GeometryKind, dimensions: Dimensions, count: u32) {
        if let Ok(encoder) = &mut self.copy {
            encoder.geometry(kind, dimensions, count);
        }
    }

    fn path(&mut self, kind: GeometryKind, vertices: Vertices<'_>) {
        let Ok(encoder) = &mut self.copy else { return };
        let slot = encoder.start_path(kind);
        let values = vertices.numbers.chunks_exact(vertices.dimensions.count());
        for (xy, values) in vertices.xy().zip(values) {
            let moved = match (self.move_vertex)(xy) {
                Ok(moved) => moved,
                Err(error) => return self.copy = Err(error),
            };
            let zm = values[2..].iter().map(|&bytes| vertices.number(bytes));
            moved.into_iter().chain(zm).for_each(|number| encoder.number(number));
        }
        encoder.end_path(kind, slot);
    }
}
