//! Writing the stored form of a shape: little-endian ISO WKB with closed rings.
//!
//! In this module, a *path* is the list of vertices of one point, line string or polygon ring.

use super::wkb::{Vertices, WkbVisitor};
use super::{Dimensions, GeometryKind};
use crate::geometry::bbox::BBox;

/// Appends the parts of a geometry to a buffer of WKB.
///
/// A reader that knows each count in advance starts geometries through the [`WkbVisitor`] methods.
/// The WKT reader learns a count only at the end of a list, so it uses [`header`](Self::header),
/// [`reserve_count`](Self::reserve_count) and [`set_count`](Self::set_count).
#[derive(Default)]
pub(crate) struct Encoder {
    /// The WKB written so far.
    pub(crate) bytes: Vec<u8>,
    /// The dimensions of the geometry that was started most recently.
    dimensions: Dimensions,
    /// The number of members still to come in the current multipoint, multilinestring or
    /// multipolygon. They are written with their parent's dimensions.
    remaining_members: u32,
}

/// The byte offset of a count that will be filled in later. A point has no count, so for a point
/// this is the offset of its coordinates.
pub(crate) struct CountSlot(usize);

impl Encoder {
    pub(crate) fn with_capacity(bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes), ..Self::default() }
    }

    /// Returns the WKB of a box: a polygon, or a line or a point if the box has no area.
    pub(crate) fn of_box(bbox: BBox) -> Vec<u8> {
        let mut bytes = Vec::new();
        Self::append_box(bbox, &mut bytes);
        bytes
    }

    /// Appends what [`of_box`](Self::of_box) returns to `bytes`.
    pub(crate) fn append_box([xmin, ymin, xmax, ymax]: BBox, bytes: &mut Vec<u8>) {
        let (kind, vertices): (_, &[_]) = match (xmin < xmax, ymin < ymax) {
            // Exports and reads of points spend much of their time here.
            (false, false) => {
                let mut point = [0; 21];
                point[..2].copy_from_slice(&[1, GeometryKind::Point as u8]);
                point[5..].copy_from_slice([xmin, ymin].map(f64::to_le_bytes).as_flattened());
                return bytes.extend_from_slice(&point);
            }
            (true, true) => {
                (GeometryKind::Polygon, &[[xmin, ymin], [xmax, ymin], [xmax, ymax], [xmin, ymax]])
            }
            _ => (GeometryKind::LineString, &[[xmin, ymin], [xmax, ymax]]),
        };
        let mut encoder = Self { bytes: std::mem::take(bytes), ..Self::default() };
        encoder.geometry(kind, Dimensions::default(), 1);
        let path = encoder.start_path(kind);
        vertices.as_flattened().iter().for_each(|&number| encoder.number(number));
        encoder.end_path(kind, path);
        *bytes = encoder.bytes;
    }

    /// Starts a geometry by writing its byte order and type code.
    pub(crate) fn header(&mut self, kind: GeometryKind, dimensions: Dimensions) {
        self.header_with_code(kind as u32, dimensions);
    }

    /// Like [`header`](Self::header), for any 2D WKB type code.
    pub(super) fn header_with_code(&mut self, code: u32, dimensions: Dimensions) {
        let code = code + 1000 * u32::from(dimensions.z) + 2000 * u32::from(dimensions.m);
        // A byte order of 1 means little-endian.
        self.bytes.push(1);
        self.bytes.extend(code.to_le_bytes());
        self.dimensions = dimensions;
    }

    /// Leaves space for a count, which [`set_count`](Self::set_count) fills in.
    pub(crate) fn reserve_count(&mut self) -> CountSlot {
        self.bytes.extend([0; 4]);
        CountSlot(self.bytes.len() - 4)
    }

    /// Fills in a reserved count. Truncating it to 32 bits is harmless, because a shape with a
    /// larger count exceeds the size limit and is rejected afterwards.
    pub(crate) fn set_count(&mut self, CountSlot(at): CountSlot, count: usize) {
        self.bytes[at..at + 4].copy_from_slice(&(count as u32).to_le_bytes());
    }

    /// Appends one x, y, Z or M value.
    #[inline]
    pub(crate) fn number(&mut self, number: f64) {
        self.bytes.extend(number.to_le_bytes());
    }

    /// Starts a path of a geometry of type `kind`. The caller then appends each vertex's values
    /// with [`number`](Self::number), and passes the result to [`end_path`](Self::end_path).
    pub(crate) fn start_path(&mut self, kind: GeometryKind) -> CountSlot {
        if kind == GeometryKind::Point { CountSlot(self.bytes.len()) } else { self.reserve_count() }
    }

    /// Ends a path: closes it if it is an open ring, and fills in its number of vertices.
    pub(crate) fn end_path(&mut self, kind: GeometryKind, slot: CountSlot) {
        let size = self.dimensions.count() * size_of::<f64>();
        if kind == GeometryKind::Point {
            // WKB represents an empty point by NaN coordinates.
            while self.bytes.len() < slot.0 + size {
                self.number(f64::NAN);
            }
            return;
        }
        let (start, end) = (slot.0 + 4, self.bytes.len());
        let xy = |at: usize| [0, 1].map(|n| f64::from_le_bytes(self.bytes[at..].as_chunks().0[n]));
        if kind == GeometryKind::Polygon && start < end && xy(start) != xy(end - size) {
            self.bytes.extend_from_within(start..start + size);
        }
        self.set_count(slot, (self.bytes.len() - start) / size);
    }
}

impl WkbVisitor for Encoder {
    fn geometry(&mut self, kind: GeometryKind, dimensions: Dimensions, count: u32) {
        self.header(kind, if self.remaining_members > 0 { self.dimensions } else { dimensions });
        let is_multi = matches!(
            kind,
            GeometryKind::MultiPoint | GeometryKind::MultiLineString | GeometryKind::MultiPolygon
        );
        self.remaining_members =
            if is_multi { count } else { self.remaining_members.saturating_sub(1) };
        if !matches!(kind, GeometryKind::Point | GeometryKind::LineString) {
            self.bytes.extend(count.to_le_bytes());
        }
    }

    fn path(&mut self, kind: GeometryKind, vertices: Vertices<'_>) {
        let path = self.start_path(kind);
        vertices.append_to(&mut self.bytes, self.dimensions);
        self.end_path(kind, path);
    }
}
