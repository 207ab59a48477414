//! Reading WKB: ISO or extended, in either byte order. It allocates nothing.

use super::{Dimensions, Kind, MAX_DEPTH, NOT_FINITE, TOO_DEEP};
use crate::ShapeFault;
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, EMPTY, union};

/// What is told of a geometry's parts, in the order of the bytes.
pub(crate) trait Listener {
    /// A geometry starts. It has so many rings or members.
    fn geometry(&mut self, kind: Kind, dimensions: Dimensions, count: u32);

    /// The vertices of a point, a line or a ring of the last geometry. Their x and y are finite.
    fn path(&mut self, kind: Kind, vertices: Vertices<'_>);
}

impl Listener for () {
    fn geometry(&mut self, _: Kind, _: Dimensions, _: u32) {}
    fn path(&mut self, _: Kind, _: Vertices<'_>) {}
}

#[derive(Clone, Copy)]
pub(crate) struct Vertices<'a> {
    pub(super) numbers: &'a [[u8; 8]],
    pub(super) dimensions: Dimensions,
    pub(super) is_big_endian: bool,
}

impl Vertices<'_> {
    #[inline]
    pub(crate) fn xy(&self) -> impl ExactSizeIterator<Item = Xy> {
        let vertices = self.numbers.chunks_exact(self.dimensions.count());
        vertices.map(|vertex| [self.number(vertex[0]), self.number(vertex[1])])
    }

    #[inline]
    pub(super) fn number(&self, bytes: [u8; 8]) -> f64 {
        if self.is_big_endian { f64::from_be_bytes(bytes) } else { f64::from_le_bytes(bytes) }
    }
}

/// Reads one geometry, which must be all of `bytes`. Returns its box, and its SRID if it has one.
pub(crate) fn read(
    bytes: &[u8],
    listener: &mut impl Listener,
) -> Result<(BBox, Option<u32>), ShapeFault> {
    Reader::all(bytes, listener).map(|reader| (reader.bounds, reader.srid))
}

/// Whether `bytes` are a shape in its stored form, with this box.
pub(crate) fn fits(bytes: &[u8], bbox: &BBox) -> bool {
    Reader::all(bytes, &mut ()).is_ok_and(|reader| reader.is_stored_form && reader.bounds == *bbox)
}

/// Whether the first [`HEAD`] bytes of a stored shape show it to be a line or a single ring.
pub(crate) fn is_one_path(head: &[u8]) -> bool {
    let number = |at: usize| Some(u32::from_le_bytes(*head.get(at..)?.first_chunk()?));
    let kind = number(1).map(|number| number % 1000);
    kind == Some(Kind::LineString as u32)
        || (kind == Some(Kind::Polygon as u32) && number(5) == Some(1))
}

/// The bytes before a geometry's first ring, vertex or member. No geometry has fewer.
pub(crate) const HEAD: usize = 9;

/// The flags of extended WKB.
const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

/// After a fault, `at` is its place.
struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
    is_big_endian: bool,
    bounds: BBox,
    srid: Option<u32>,
    /// Whether all so far is as the format has shapes in a file.
    is_stored_form: bool,
}

type Parsed<T = ()> = Result<T, &'static str>;

impl<'a> Reader<'a> {
    fn all(bytes: &'a [u8], listener: &mut impl Listener) -> Result<Self, ShapeFault> {
        let mut reader = Self {
            bytes,
            at: 0,
            is_big_endian: false,
            bounds: EMPTY,
            srid: None,
            is_stored_form: true,
        };
        let read = match reader.geometry(listener, None, 1) {
            Ok(()) if reader.at < bytes.len() => Err("more bytes follow the geometry"),
            read => read,
        };
        read.map_err(|cause| ShapeFault::at("WKB", "byte", reader.at, cause))?;
        Ok(reader)
    }

    /// `parent` is what a Multi type or a surface expects of it.
    fn geometry(
        &mut self,
        listener: &mut impl Listener,
        parent: Option<(Kind, Dimensions)>,
        depth: usize,
    ) -> Parsed {
        if depth > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        let (start, must_be) = (self.at, parent.map(|(kind, _)| kind));
        let (kind, member, dimensions) = self.header(must_be).inspect_err(|_| self.at = start)?;
        self.is_stored_form &= parent.is_none_or(|(_, expected)| expected == dimensions);
        let count = match kind {
            Kind::Point | Kind::LineString => 1,
            Kind::Polygon => self.count(size_of::<u32>())?,
            _ => self.count(HEAD)?,
        };
        listener.geometry(kind, dimensions, count);
        for _ in 0..count {
            match kind {
                Kind::Point | Kind::LineString | Kind::Polygon => {
                    listener.path(kind, self.vertices(kind, dimensions)?)
                }
                _ => self.geometry(listener, member.map(|kind| (kind, dimensions)), depth + 1)?,
            }
        }
        Ok(())
    }

    fn header(&mut self, must_be: Option<Kind>) -> Parsed<(Kind, Option<Kind>, Dimensions)> {
        self.is_big_endian = match self.take(1)? {
            [0] => true,
            [1] => false,
            _ => return Err("expected a byte order of 0 or 1"),
        };
        let code = self.whole_number()?;
        let iso = code & !(HAS_Z | HAS_M | HAS_SRID);
        let (kind, member) = Kind::numbered(if iso < 4000 { iso % 1000 } else { iso })?;
        if must_be.is_some_and(|expected| expected != kind) {
            return Err("a member does not have the type that its parent calls for");
        }
        self.is_stored_form &= !self.is_big_endian && code == iso && iso % 1000 == kind as u32;
        if code & HAS_SRID != 0 {
            let srid = self.whole_number()?;
            self.srid.get_or_insert(srid);
        }
        let z = code & HAS_Z != 0 || matches!(iso / 1000, 1 | 3);
        Ok((kind, member, Dimensions { z, m: code & HAS_M != 0 || iso >= 2000 }))
    }

    fn vertices(&mut self, kind: Kind, dimensions: Dimensions) -> Parsed<Vertices<'a>> {
        let size = dimensions.count() * size_of::<f64>();
        let count = if kind == Kind::Point { 1 } else { self.count(size)? as usize };
        let (start, is_big_endian) = (self.at, self.is_big_endian);
        let vertices =
            Vertices { numbers: self.take(count * size)?.as_chunks().0, dimensions, is_big_endian };
        if kind == Kind::Point && vertices.xy().flatten().all(f64::is_nan) {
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
        if kind == Kind::Polygon && count > 0 {
            let last = Vertices {
                numbers: &vertices.numbers[(count - 1) * dimensions.count()..],
                ..vertices
            };
            self.is_stored_form &= vertices.xy().next() == last.xy().next();
        }
        Ok(vertices)
    }

    /// A number of things that each take at least `size` of the bytes that are left.
    fn count(&mut self, size: usize) -> Parsed<u32> {
        let (start, count) = (self.at, self.whole_number()?);
        if count as usize * size > self.bytes.len() - self.at {
            self.at = start;
            return Err("a count is greater than the bytes after it can hold");
        }
        Ok(count)
    }

    fn whole_number(&mut self) -> Parsed<u32> {
        let bytes = self.take(size_of::<u32>())?.as_chunks().0[0];
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn take(&mut self, count: usize) -> Parsed<&'a [u8]> {
        let bytes = self.bytes[self.at..].get(..count).ok_or("the geometry is cut short")?;
        self.at += count;
        Ok(bytes)
    }
}
