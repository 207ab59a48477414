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

/// What a geometry of some type consists of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parts {
    /// The vertices, rings or members that its stored type has.
    Linear,
    /// The control points of circular arcs, which cannot be stored.
    Arcs,
    /// Whole geometries, which may be of curve types. They are the pieces of a compound curve, the
    /// rings of a curve polygon, or the members of a multicurve or a multisurface.
    Curves,
}

/// An OGC geometry type, as WKB or WKT gives it.
#[derive(Clone, Copy)]
pub(super) struct InputType {
    name: &'static str,
    /// The code in 2D WKB.
    pub code: u32,
    /// The type that it is stored as.
    pub kind: GeometryKind,
    /// The stored type of its members, if it prescribes one.
    pub member: Option<GeometryKind>,
    pub parts: Parts,
}

/// A TIN or a polyhedral surface is stored as a collection because its faces share edges, which the
/// polygons of a valid multipolygon may not do.
const TYPES: [InputType; 15] = {
    use GeometryKind::*;
    use Parts::*;
    [
        InputType::new("POINT", 1, Point, None, Linear),
        InputType::new("LINESTRING", 2, LineString, None, Linear),
        InputType::new("POLYGON", 3, Polygon, None, Linear),
        InputType::new("MULTIPOINT", 4, MultiPoint, Some(Point), Linear),
        InputType::new("MULTILINESTRING", 5, MultiLineString, Some(LineString), Linear),
        InputType::new("MULTIPOLYGON", 6, MultiPolygon, Some(Polygon), Linear),
        InputType::new("GEOMETRYCOLLECTION", 7, Collection, None, Linear),
        InputType::new("CIRCULARSTRING", 8, LineString, None, Arcs),
        InputType::new("COMPOUNDCURVE", 9, LineString, Some(LineString), Curves),
        InputType::new("CURVEPOLYGON", 10, Polygon, Some(LineString), Curves),
        InputType::new("MULTICURVE", 11, MultiLineString, Some(LineString), Curves),
        InputType::new("MULTISURFACE", 12, MultiPolygon, Some(Polygon), Curves),
        InputType::new("POLYHEDRALSURFACE", 15, Collection, Some(Polygon), Linear),
        InputType::new("TIN", 16, Collection, Some(Polygon), Linear),
        InputType::new("TRIANGLE", 17, Polygon, None, Linear),
    ]
};

impl InputType {
    const fn new(
        name: &'static str,
        code: u32,
        kind: GeometryKind,
        member: Option<GeometryKind>,
        parts: Parts,
    ) -> Self {
        Self { name, code, kind, member, parts }
    }

    /// Returns the input type that has the same name as a stored type.
    pub fn of(kind: GeometryKind) -> &'static Self {
        &TYPES[kind as usize - 1]
    }

    /// Looks up a 2D WKB type code.
    #[inline]
    pub fn from_wkb_code(code: u32) -> Option<&'static Self> {
        TYPES.iter().find(|known| known.code == code)
    }

    /// Finds the WKT type name at the start of `word`, ignoring case. Returns the type and the rest
    /// of the word, which is the `Z` of `POINTZ`, for example.
    ///
    /// `LINEARRING` has no code of its own, and is read as a line string.
    pub fn parse_wkt_name(word: &[u8]) -> Option<(&'static Self, &[u8])> {
        let ring = ("LINEARRING", Self::of(GeometryKind::LineString));
        TYPES.iter().map(|known| (known.name, known)).chain([ring]).find_map(|(name, known)| {
            let (start, rest) = word.split_at_checked(name.len())?;
            start.eq_ignore_ascii_case(name.as_bytes()).then_some((known, rest))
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
