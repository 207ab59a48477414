//! The types of geometry.

/// A type, with its number in WKB.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Point = 1,
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    Collection,
}

/// The name and number of each OGC type, and what it is stored as, unless it has curves.
///
/// The faces of a surface share edges, which those of a multipolygon may not.
const TYPES: [(&str, u32, Option<Kind>); 15] = [
    ("POINT", 1, Some(Kind::Point)),
    ("LINESTRING", 2, Some(Kind::LineString)),
    ("POLYGON", 3, Some(Kind::Polygon)),
    ("MULTIPOINT", 4, Some(Kind::MultiPoint)),
    ("MULTILINESTRING", 5, Some(Kind::MultiLineString)),
    ("MULTIPOLYGON", 6, Some(Kind::MultiPolygon)),
    ("GEOMETRYCOLLECTION", 7, Some(Kind::Collection)),
    ("CIRCULARSTRING", 8, None),
    ("COMPOUNDCURVE", 9, None),
    ("CURVEPOLYGON", 10, None),
    ("MULTICURVE", 11, None),
    ("MULTISURFACE", 12, None),
    ("POLYHEDRALSURFACE", 15, Some(Kind::Collection)),
    ("TIN", 16, Some(Kind::Collection)),
    ("TRIANGLE", 17, Some(Kind::Polygon)),
];

impl Kind {
    /// The kind for a number of WKB, and the kind that its members must have, if they must.
    pub(super) fn numbered(number: u32) -> Result<(Self, Option<Self>), &'static str> {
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

    /// The number of the type with whose name `word` starts, and the rest of the word.
    pub(super) fn named(word: &[u8]) -> Option<(u32, &[u8])> {
        TYPES.iter().chain(&[("LINEARRING", 2, None)]).find_map(|&(name, number, _)| {
            let (start, rest) = word.split_at_checked(name.len())?;
            start.eq_ignore_ascii_case(name.as_bytes()).then_some((number, rest))
        })
    }
}

/// What a vertex has after its x and y.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Dimensions {
    pub(super) z: bool,
    pub(super) m: bool,
}

impl Dimensions {
    /// The numbers of a vertex.
    pub(super) fn count(self) -> usize {
        2 + usize::from(self.z) + usize::from(self.m)
    }
}
