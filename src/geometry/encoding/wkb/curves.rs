//! Reading the curve types of WKB as the linear types that they equal if they contain no arc.
//!
//! A compound curve becomes one line string, and a curve polygon becomes a polygon. Multicurves and
//! multisurfaces need no code of their own, because their members are read as those two types.

use super::{HEADER_BYTES, Vertices, WkbReader, WkbResult, WkbVisitor};
use crate::geometry::bbox::Xy;
use crate::geometry::encoding::{CURVED, Dimensions, GeometryKind, InputType, Parts, WRONG_MEMBER};

/// The widest gap between two pieces of a compound curve, relative to the size of the coordinates.
/// It allows for a writer that computed the shared vertex twice.
const MAX_RELATIVE_GAP: f64 = 1e-12;

impl<'a> WkbReader<'a> {
    /// Reads what follows the header of a circular string, a compound curve or a curve polygon.
    #[cold]
    pub(super) fn curved_geometry(
        &mut self,
        visitor: &mut impl WkbVisitor,
        input: &InputType,
        dimensions: Dimensions,
    ) -> WkbResult {
        let is_polygon = input.kind == GeometryKind::Polygon;
        let count = if is_polygon { self.count(HEADER_BYTES)? } else { 1 };
        visitor.geometry(input.kind, dimensions, count);
        for _ in 0..count {
            let (path, dimensions) = match is_polygon {
                true => self.header(Some(GeometryKind::LineString))?,
                false => (input, dimensions),
            };
            if path.parts == Parts::Curves {
                let joined = self.join_pieces(dimensions)?;
                let numbers = joined.as_chunks().0;
                visitor.path(input.kind, Vertices { numbers, dimensions, is_big_endian: false });
            } else {
                visitor.path(input.kind, self.piece(path, dimensions)?);
            }
        }
        Ok(())
    }

    /// Reads the pieces of a compound curve. Returns their vertices as little-endian bytes, with each
    /// vertex that two pieces share given once.
    fn join_pieces(&mut self, dimensions: Dimensions) -> WkbResult<Vec<u8>> {
        let (mut joined, mut end) = (Vec::new(), None);
        for _ in 0..self.count(HEADER_BYTES)? {
            let start = self.at;
            let (input, own_dimensions) = self.header(Some(GeometryKind::LineString))?;
            let mut piece = self.piece(input, own_dimensions)?;
            let (first, last) = (piece.xy().next(), piece.xy().last());
            if let Some((end, first)) = end.zip(first) {
                if !are_joined(end, first) {
                    self.at = start;
                    return Err(
                        "a piece of a compound curve does not start where the last one ends",
                    );
                }
                piece.numbers = &piece.numbers[own_dimensions.count()..];
            }
            piece.append_to(&mut joined, dimensions);
            end = last.or(end);
        }
        Ok(joined)
    }

    /// Reads the vertices of a line string, or of a circular string that is empty.
    fn piece(&mut self, input: &InputType, dimensions: Dimensions) -> WkbResult<Vertices<'a>> {
        let start = self.at;
        let vertices = match input.parts {
            Parts::Curves => return Err(WRONG_MEMBER),
            _ => self.vertices(GeometryKind::LineString, dimensions)?,
        };
        if input.parts == Parts::Arcs && !vertices.numbers.is_empty() {
            self.at = start;
            return Err(CURVED);
        }
        Ok(vertices)
    }
}

fn are_joined(end: Xy, start: Xy) -> bool {
    let gap = (end[0] - start[0]).abs().max((end[1] - start[1]).abs());
    gap <= MAX_RELATIVE_GAP * end[0].abs().max(end[1].abs())
}
