//! Writing the stored form of a shape: little-endian ISO WKB with closed rings.

use super::wkb::{Listener, Vertices};
use super::{Dimensions, Kind};
use crate::geometry::bbox::BBox;

#[derive(Default)]
pub(crate) struct Encoder {
    pub(crate) bytes: Vec<u8>,
    /// Those of the last geometry that was started.
    dimensions: Dimensions,
    /// The members that a multipoint or the like still has to come. They take its dimensions.
    members: u32,
}

/// The place of a count that is not known yet.
pub(crate) struct Slot(usize);

impl Encoder {
    pub(crate) fn with_capacity(bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes), ..Self::default() }
    }

    /// The point, segment or rectangle that a box is.
    pub(crate) fn of_box([xmin, ymin, xmax, ymax]: BBox) -> Vec<u8> {
        let (kind, vertices): (_, &[_]) = match (xmin < xmax, ymin < ymax) {
            (false, false) => (Kind::Point, &[[xmin, ymin]]),
            (true, true) => {
                (Kind::Polygon, &[[xmin, ymin], [xmax, ymin], [xmax, ymax], [xmin, ymax]])
            }
            _ => (Kind::LineString, &[[xmin, ymin], [xmax, ymax]]),
        };
        let mut encoder = Self::default();
        encoder.geometry(kind, Dimensions::default(), 1);
        let path = encoder.start_path(kind);
        vertices.as_flattened().iter().for_each(|&number| encoder.number(number));
        encoder.end_path(kind, path);
        encoder.bytes
    }

    pub(crate) fn header(&mut self, kind: Kind, dimensions: Dimensions) {
        let code = kind as u32 + 1000 * u32::from(dimensions.z) + 2000 * u32::from(dimensions.m);
        self.bytes.push(1);
        self.bytes.extend(code.to_le_bytes());
        self.dimensions = dimensions;
    }

    pub(crate) fn slot(&mut self) -> Slot {
        self.bytes.extend([0; 4]);
        Slot(self.bytes.len() - 4)
    }

    /// A count that does not fit belongs to a shape that is refused for its size.
    pub(crate) fn fill(&mut self, Slot(at): Slot, count: usize) {
        self.bytes[at..at + 4].copy_from_slice(&(count as u32).to_le_bytes());
    }

    #[inline]
    pub(crate) fn number(&mut self, number: f64) {
        self.bytes.extend(number.to_le_bytes());
    }

    /// Starts a point, a line or a ring, whose numbers follow.
    pub(crate) fn start_path(&mut self, kind: Kind) -> Slot {
        if kind == Kind::Point { Slot(self.bytes.len()) } else { self.slot() }
    }

    pub(crate) fn end_path(&mut self, kind: Kind, slot: Slot) {
        let size = self.dimensions.count() * size_of::<f64>();
        if kind == Kind::Point {
            while self.bytes.len() < slot.0 + size {
                self.number(f64::NAN);
            }
            return;
        }
        let (start, end) = (slot.0 + 4, self.bytes.len());
        let xy = |at: usize| [0, 1].map(|n| f64::from_le_bytes(self.bytes[at..].as_chunks().0[n]));
        if kind == Kind::Polygon && start < end && xy(start) != xy(end - size) {
            self.bytes.extend_from_within(start..start + size);
        }
        self.fill(slot, (self.bytes.len() - start) / size);
    }
}

impl Listener for Encoder {
    fn geometry(&mut self, kind: Kind, dimensions: Dimensions, count: u32) {
        self.header(kind, if self.members > 0 { self.dimensions } else { dimensions });
        let is_multi =
            matches!(kind, Kind::MultiPoint | Kind::MultiLineString | Kind::MultiPolygon);
        self.members = if is_multi { count } else { self.members.saturating_sub(1) };
        if !matches!(kind, Kind::Point | Kind::LineString) {
            self.bytes.extend(count.to_le_bytes());
        }
    }

    fn path(&mut self, kind: Kind, vertices: Vertices<'_>) {
        let path = self.start_path(kind);
        let (given, wanted) = (vertices.dimensions, self.dimensions);
        if vertices.is_big_endian || given != wanted {
            for vertex in vertices.numbers.chunks_exact(given.count()) {
                let number =
                    |has: bool, at: usize| if has { vertices.number(vertex[at]) } else { f64::NAN };
                let (z, m) = (number(given.z, 2), number(given.m, given.count() - 1));
                let all = [
                    Some(number(true, 0)),
                    Some(number(true, 1)),
                    wanted.z.then_some(z),
                    wanted.m.then_some(m),
                ];
                all.into_iter().flatten().for_each(|number| self.number(number));
            }
        } else {
            self.bytes.extend_from_slice(vertices.numbers.as_flattened());
        }
        self.end_path(kind, path);
    }
}
