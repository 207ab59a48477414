//! A validating reader for WKB, both ISO and PostGIS's extended form, in either byte order.
//!
//! The reader passes the parts of a geometry to a [`WkbVisitor`], which may re-encode them or build
//! a tree over their edges. Each count is checked against the number of bytes that remain, so
//! malformed input cannot cause a large allocation in the visitor. The reader itself allocates only
//! in [`curves`], which presents the curve types to the visitor as linear ones.

mod curves;

use super::{
    Dimensions, GeometryKind, InputType, MAX_DEPTH, NOT_FINITE, Parts, TOO_DEEP, WRONG_MEMBER,
};
use crate::ShapeFault;
use crate::geometry::bbox::{BBox, EMPTY, Xy, union};

/// Receives the parts of a geometry, in the order in which they appear in the WKB.
pub(crate) trait WkbVisitor {
    /// Called at the start of each geometry, including each member of another. `count` is its
    /// number of rings or members, and is 1 for a point or a line string.
    fn geometry(&mut self, kind: GeometryKind, dimensions: Dimensions, count: u32);

    /// Called with the vertices of a point, a line string or one ring of a polygon. `kind` is the
    /// type of the geometry that they belong to. Every x and y is finite. An empty point has no
    /// vertices.
    fn path(&mut self, kind: GeometryKind, vertices: Vertices<'_>);
}

/// The visitor that ignores everything, for callers that only validate or want the bounding box.
impl WkbVisitor for () {
    fn geometry(&mut self, _: GeometryKind, _: Dimensions, _: u32) {}
    fn path(&mut self, _: GeometryKind, _: Vertices<'_>) {}
}

/// The vertices of a point, a line string or a ring, borrowed from the WKB and not yet decoded.
#[derive(Clone, Copy)]
pub(crate) struct Vertices<'a> {
    /// The values of all the vertices in order, with `dimensions.count()` values for each vertex.
    pub(super) numbers: &'a [[u8; 8]],
    pub(super) dimensions: Dimensions,
    is_big_endian: bool,
}

impl Vertices<'_> {
    /// Returns the x and y of each vertex.
    #[inline]
    pub(crate) fn xy(&self) -> impl ExactSizeIterator<Item = Xy> {
        let vertices = self.numbers.chunks_exact(self.dimensions.count());
        vertices.map(|vertex| [self.number(vertex[0]), self.number(vertex[1])])
    }

    /// Appends the vertices in little-endian order, with the `wanted` dimensions. A missing Z or M
    /// becomes NaN, and a surplus one is dropped.
    #[inline]
    pub(super) fn append_to(&self, bytes: &mut Vec<u8>, wanted: Dimensions) {
        let given = self.dimensions;
        if !self.is_big_endian && given == wanted {
            return bytes.extend_from_slice(self.numbers.as_flattened());
        }
        for vertex in self.numbers.chunks_exact(given.count()) {
            let number =
                |has: bool, at: usize| if has { self.number(vertex[at]) } else { f64::NAN };
            let z = wanted.z.then(|| number(given.z, 2));
            let m = wanted.m.then(|| number(given.m, given.count() - 1));
            let all = [number(true, 0), number(true, 1)].into_iter().chain(z).chain(m);
            bytes.extend(all.flat_map(f64::to_le_bytes));
        }
    }

    /// Decodes one value in the byte order of these vertices.
    #[inline]
    pub(super) fn number(&self, bytes: [u8; 8]) -> f64 {
        if self.is_big_endian { f64::from_be_bytes(bytes) } else { f64::from_le_bytes(bytes) }
    }
}

/// Reads one geometry, which must take up all of `bytes`, and passes its parts to `visitor`.
/// Returns its bounding box, which is [`EMPTY`] for an empty geometry, and its SRID if it has one.
pub(crate) fn read(
    bytes: &[u8],
    visitor: &mut impl WkbVisitor,
) -> Result<(BBox, Option<u32>), ShapeFault> {
    WkbReader::read_all(bytes, visitor).map(|reader| (reader.bounds, reader.srid))
}

/// Like [`read`], for WKB that was made from text. An error is only the cause, because a position
/// in the WKB would mean nothing to the user.
pub(super) fn read_without_position(bytes: &[u8], visitor: &mut impl WkbVisitor) -> WkbResult {
    WkbReader::new(bytes).geometry(visitor, None, 1)
}

/// Returns whether `bytes` are valid WKB in the stored form, with exactly the bounding box `bbox`.
pub(crate) fn is_stored_form_with_bbox(bytes: &[u8], bbox: &BBox) -> bool {
    WkbReader::read_all(bytes, &mut ())
        .is_ok_and(|reader| reader.is_stored_form && reader.bounds == *bbox)
}

/// Returns whether a stored shape is a line string or a polygon with a single ring. `head` needs to
/// contain only the first [`HEADER_BYTES`] bytes of the shape.
pub(crate) fn is_one_path(head: &[u8]) -> bool {
    let number = |at: usize| Some(u32::from_le_bytes(*head.get(at..)?.first_chunk()?));
    let kind = number(1).map(|number| number % 1000);
    kind == Some(GeometryKind::LineString as u32)
        || (kind == Some(GeometryKind::Polygon as u32) && number(5) == Some(1))
}

/// The size in bytes of a geometry's byte order, type code and count. No geometry is shorter.
pub(crate) const HEADER_BYTES: usize = 9;

// The flags that extended WKB sets in a type code. ISO WKB instead adds 1000 for Z and 2000 for M.
const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

/// The state of a recursive-descent parse of one geometry.
struct WkbReader<'a> {
    bytes: &'a [u8],
    /// The offset of the next byte to read. After an error, it is the offset to report.
    at: usize,
    /// The byte order of the current geometry. Each member declares its own.
    is_big_endian: bool,
    /// The bounding box of the vertices read so far.
    bounds: BBox,
    /// The first SRID that was found.
    srid: Option<u32>,
    /// Whether everything read so far follows the rules of the stored form.
    is_stored_form: bool,
}

/// The result of a parsing step. The error is a message, and [`WkbReader::at`] is its position.
type WkbResult<T = ()> = Result<T, &'static str>;

type Header = (&'static InputType, Dimensions);

impl<'a> WkbReader<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, is_big_endian: false, bounds: EMPTY, srid: None, is_stored_form: true }
    }

    /// Parses all of `bytes`, and returns the final state.
    fn read_all(bytes: &'a [u8], visitor: &mut impl WkbVisitor) -> Result<Self, ShapeFault> {
        let mut reader = Self::new(bytes);
        let read = match reader.geometry(visitor, None, 1) {
            Ok(()) if reader.at < bytes.len() => Err("more bytes follow the geometry"),
            read => read,
        };
        read.map_err(|cause| ShapeFault::at("WKB", "byte", reader.at, cause))?;
        Ok(reader)
    }

    /// Reads a geometry at nesting level `depth`. For a member of a multi-part geometry or a
    /// surface, `parent` has the type that the member must have, and the parent's dimensions.
    fn geometry(
        &mut self,
        visitor: &mut impl WkbVisitor,
        parent: Option<(GeometryKind, Dimensions)>,
        depth: usize,
    ) -> WkbResult {
        if depth > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        let (input, dimensions) = self.header(parent.map(|(kind, _)| kind))?;
        let InputType { kind, member, parts, .. } = *input;
        self.is_stored_form &= parent.is_none_or(|(_, expected)| expected == dimensions);
        if parts != Parts::Linear
            && matches!(kind, GeometryKind::LineString | GeometryKind::Polygon)
        {
            return self.curved_geometry(visitor, input, dimensions);
        }
        let count = match kind {
            GeometryKind::Point | GeometryKind::LineString => 1,
            GeometryKind::Polygon => self.count(size_of::<u32>())?,
            _ => self.count(HEADER_BYTES)?,
        };
        visitor.geometry(kind, dimensions, count);
        for _ in 0..count {
            match kind {
                GeometryKind::Point | GeometryKind::LineString | GeometryKind::Polygon => {
                    visitor.path(kind, self.vertices(kind, dimensions)?)
                }
                _ => self.geometry(visitor, member.map(|kind| (kind, dimensions)), depth + 1)?,
            }
        }
        Ok(())
    }

    /// Reads a byte order, a type code and any SRID. Returns the geometry's type and dimensions. An
    /// error is reported at the start of the geometry.
    #[inline]
    fn header(&mut self, required_kind: Option<GeometryKind>) -> WkbResult<Header> {
        let start = self.at;
        self.header_fields(required_kind).inspect_err(|_| self.at = start)
    }

    fn header_fields(&mut self, required_kind: Option<GeometryKind>) -> WkbResult<Header> {
        self.is_big_endian = match self.take(1)? {
            [0] => true,
            [1] => false,
            _ => return Err("expected a byte order of 0 or 1"),
        };
        let code = self.read_u32()?;
        let iso = code & !(HAS_Z | HAS_M | HAS_SRID);
        let input = InputType::from_wkb_code(if iso < 4000 { iso % 1000 } else { iso })
            .ok_or("the type of geometry is unknown")?;
        let kind = input.kind;
        if required_kind.is_some_and(|expected| expected != kind) {
            return Err(WRONG_MEMBER);
        }
        self.is_stored_form &= !self.is_big_endian && code == iso && iso % 1000 == kind as u32;
        if code & HAS_SRID != 0 {
            let srid = self.read_u32()?;
            self.srid.get_or_insert(srid);
        }
        let z = code & HAS_Z != 0 || matches!(iso / 1000, 1 | 3);
        Ok((input, Dimensions { z, m: code & HAS_M != 0 || iso >= 2000 }))
    }

    /// Reads and validates the vertices of a point, a line string or a ring, and adds them to
    /// `bounds`.
    fn vertices(&mut self, kind: GeometryKind, dimensions: Dimensions) -> WkbResult<Vertices<'a>> {
        let size = dimensions.count() * size_of::<f64>();
        let count = if kind == GeometryKind::Point { 1 } else { self.count(size)? as usize };
        let (start, is_big_endian) = (self.at, self.is_big_endian);
        let vertices =
            Vertices { numbers: self.take(count * size)?.as_chunks().0, dimensions, is_big_endian };
        // WKB represents an empty point by NaN coordinates.
        if kind == GeometryKind::Point && vertices.xy().flatten().all(f64::is_nan) {
            return Ok(Vertices { numbers: &[], ..vertices });
        }
        let mut bounds = self.bounds;
        for (number, [x, y]) in vertices.xy().enumerate() {
            if !(x.is_finite() & y.is_finite()) {
                self.at = start + number * size;
                return Err(NOT_FINITE);
            }
            bounds = union(bounds, [x, y, x, y]);
        }
        self.bounds = bounds;
        // In the stored form, a ring ends with its first vertex.
        if kind == GeometryKind::Polygon && count > 0 {
            let last = Vertices {
                numbers: &vertices.numbers[(count - 1) * dimensions.count()..],
                ..vertices
            };
            self.is_stored_form &= vertices.xy().next() == last.xy().next();
        }
        Ok(vertices)
    }

    /// Reads a count of items that each take at least `size` bytes, and checks that the remaining
    /// bytes can contain that many.
    fn count(&mut self, size: usize) -> WkbResult<u32> {
        let (start, count) = (self.at, self.read_u32()?);
        if count as usize * size > self.bytes.len() - self.at {
            self.at = start;
            return Err("a count is greater than the bytes after it can hold");
        }
        Ok(count)
    }

    fn read_u32(&mut self) -> WkbResult<u32> {
        let bytes = self.take(size_of::<u32>())?.as_chunks().0[0];
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// Consumes the next `count` bytes.
    fn take(&mut self, count: usize) -> WkbResult<&'a [u8]> {
        let bytes = self.bytes[self.at..].get(..count).ok_or("the geometry is cut short")?;
        self.at += count;
        Ok(bytes)
    }
}
