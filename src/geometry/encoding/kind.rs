//! The OGC geometry types, with their WKT names and WKB codes, and the dimensions of a vertex.

/// A geometry type that can be stored. Each discriminant is the type's code in 2D WKB.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum GeometryKind {
    Point = 1,
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    Collection,
}

/// The WKT name and WKB code of each OGC type, and the type that it is stored as. Types with curves
/// are not supported, and have `None`.
///
/// A TIN or a polyhedral surface is stored as a collection because its faces share edges, which the
/// polygons of a valid multipolygon may not do.
const TYPES: [(&str, u32, Option<GeometryKind>); 15] = [
    ("POINT", 1, Some(GeometryKind::Point)),
    ("LINESTRING", 2, Some(GeometryKind::LineString)),
    ("POLYGON", 3, Some(GeometryKind::Polygon)),
    ("MULTIPOINT", 4, Some(GeometryKind::MultiPoint)),
    ("MULTILINESTRING", 5, Some(GeometryKind::MultiLineString)),
    ("MULTIPOLYGON", 6, Some(GeometryKind::MultiPolygon)),
    ("GEOMETRYCOLLECTION", 7, Some(GeometryKind::Collection)),
    ("CIRCULARSTRING", 8, None),
    ("COMPOUNDCURVE", 9, None),
    ("CURVEPOLYGON", 10, None),
    ("MULTICURVE", 11, None),
    ("MULTISURFACE", 12, None),
    ("POLYHEDRALSURFACE", 15, Some(GeometryKind::Collection)),
    ("TIN", 16, Some(GeometryKind::Collection)),
    ("TRIANGLE", 17, Some(GeometryKind::Polygon)),
];

impl GeometryKind {
    /// Looks up a 2D WKB type code. Returns the type to store the geometry as, and the type that
    /// its members must have, if the code prescribes one.
    ///
    /// # Errors
    /// Returns the message for a code that is unknown or has curves.
    pub(super) fn from_wkb_code(number: u32) -> Result<(Self, Option<Self>), &'static str> {
        let known = TYPES.iter().find(|known| known.1 == number);
        let kind = known.ok_or("the type of geometry is unknown")?.2.ok_or(super::CURVED)?;
        let member = match number {
            4 => Some(Self::Point),
            5 => Some(Self::LineString),
            6 | 15 | 16 => Some(Self::Polygon),
            _ => None,
        };
        Ok((kind, member))
    }

    /// Finds the WKT type name at the start of `word`, ignoring case. Returns its WKB code and the
    /// rest of the word, which is the `Z` of `POINTZ`, for example.
    ///
    /// `LINEARRING` has no code of its own, and is read as a line string.
    pub(super) fn parse_wkt_name(word: &[u8]) -> Option<(u32, &[u8])> {
        TYPES.iter().chain(&[("LINEARRING", 2, None)]).find_map(|&(name, number, _)| {
            let (start, rest) = word.split_at_checked(name.len())?;
            start.eq_ignore_ascii_case(name.as_bytes()).then_some((number, rest))
        })
    }
}

/// Which optional values each vertex has after its x and y: a height (Z) and a measure (M).
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Dimensions {
    pub(super) z: bool,
    pub(super) m: bool,
}

impl Dimensions {
    /// Returns the number of values in a vertex, from 2 to 4.
    pub(super) fn count(self) -> usize {
        2 + usize::from(self.z) + usize::from(self.m)
    }
}
