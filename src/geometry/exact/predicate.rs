//! [`Predicate`], the public list of spatial relationships, with their names and logical
//! properties.
//!
//! The module [`relate`](mod@super::relate) evaluates them.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A spatial relationship between two geometries, as defined by the DE-9IM model that PostGIS and
/// shapely also use.
///
/// The order of the geometries matters. In a search, the first geometry is the query and the second
/// is the stored object. In a join, the first is the left object and the second is the right
/// object. No predicate is true if either geometry is empty.
///
/// Results are exact for the coordinates as given, with no tolerance. A collection is treated as
/// the union of its members. The boundary of a set of lines consists of the points where an odd
/// number of them end.
///
/// # Invalid polygons
/// An invalid polygon never causes an error. A polygon consists of its rings, and of every point
/// from which a ray crosses those rings an odd number of times (the even-odd rule). A multipolygon
/// consists of every point that is in any of its polygons.
///
/// `Intersects` and distances are exact for that set of points. The other predicates are too, with
/// one exception: they treat a ring as a boundary wherever an edge of the other geometry crosses
/// it, even if another part of the multipolygon covers both sides of the ring.
///
/// # Examples
/// ```
/// use twolayer::{Builder, Predicate, Rect};
///
/// let mut builder = Builder::in_memory("wells");
/// builder.add(1, (2.0, 2.0))?; // Inside the field.
/// builder.add(2, (4.0, 2.0))?; // On its boundary.
/// let wells = builder.into_index()?;
///
/// let field = Rect::new(0.0, 0.0, 4.0, 4.0)?;
/// assert_eq!(wells.search(field).predicate(Predicate::Contains).ids()?, [1]);
/// assert_eq!(wells.search(field).predicate(Predicate::Touches).ids()?, [2]);
/// assert_eq!(wells.search(field).predicate(Predicate::Covers).count()?, 2);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Predicate {
    /// The geometries share at least one point, which may be on their boundaries.
    #[default]
    Intersects,
    /// The first geometry covers the second, and their interiors intersect. So a polygon does not
    /// contain a point on its boundary.
    Contains,
    /// The second geometry contains the first.
    Within,
    /// No point of the second geometry lies outside the first.
    Covers,
    /// No point of the first geometry lies outside the second.
    CoveredBy,
    /// The geometries share a point, but their interiors do not intersect.
    Touches,
    /// The geometries are lines whose interiors intersect, but only at points. Or they have
    /// different dimensions, their interiors intersect, and neither covers the other.
    Crosses,
    /// The geometries have the same dimension, their interiors intersect, and neither covers the
    /// other. Two lines must share a length of line, not just points.
    Overlaps,
    /// The second geometry lies in the interior of the first, so it does not touch the boundary of
    /// the first. A polygon contains itself, but does not properly contain itself.
    ContainsProperly,
}

impl Predicate {
    /// All the predicates. A later release may add more.
    pub const ALL: &[Self] = &[
        Self::Intersects,
        Self::Contains,
        Self::Within,
        Self::Covers,
        Self::CoveredBy,
        Self::Touches,
        Self::Crosses,
        Self::Overlaps,
        Self::ContainsProperly,
    ];

    /// Returns the predicate's name in lower case with hyphens, such as `covered-by`. `Display`
    /// prints this name, and `FromStr` parses it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Intersects => "intersects",
            Self::Contains => "contains",
            Self::Within => "within",
            Self::Covers => "covers",
            Self::CoveredBy => "covered-by",
            Self::Touches => "touches",
            Self::Crosses => "crosses",
            Self::Overlaps => "overlaps",
            Self::ContainsProperly => "contains-properly",
        }
    }

    /// Returns the predicate that gives the same answer when the two shapes change places, or
    /// `None` if there is no such predicate.
    pub(crate) fn converse(self) -> Option<Self> {
        match self {
            Self::Contains => Some(Self::Within),
            Self::Within => Some(Self::Contains),
            Self::Covers => Some(Self::CoveredBy),
            Self::CoveredBy => Some(Self::Covers),
            Self::ContainsProperly => None,
            Self::Intersects | Self::Touches | Self::Crosses | Self::Overlaps => Some(self),
        }
    }

    /// Returns whether the answer is the same when the two shapes change places.
    pub fn is_symmetric(self) -> bool {
        self.converse() == Some(self)
    }

    /// Returns whether the predicate is true for a second shape that lies well inside a polygon of
    /// the first. This lets a search decide all the objects inside a region without an exact test.
    pub(crate) fn is_true_for_interior(self) -> bool {
        matches!(self, Self::Intersects | Self::Contains | Self::ContainsProperly | Self::Covers)
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Parses a [name](Predicate::name), ignoring case and accepting `_` in place of `-`.
///
/// # Errors
/// Returns [`Error::InvalidOption`] if the text is not the name of a predicate.
///
/// # Examples
/// ```
/// use twolayer::Predicate;
///
/// let predicate: Predicate = "Covered_By".parse()?;
/// assert_eq!(predicate, Predicate::CoveredBy);
/// assert_eq!(predicate.name(), "covered-by");
/// # Ok::<(), twolayer::Error>(())
/// ```
impl FromStr for Predicate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.to_ascii_lowercase().replace('_', "-");
        let found = Self::ALL.iter().find(|predicate| predicate.name() == name);
        found.copied().ok_or_else(|| Error::InvalidOption {
            option: "predicate",
            expected: "intersects, contains, contains-properly, within, covers, covered-by, \
                       touches, crosses or overlaps",
            found: format!("{text:?}"),
        })
    }
}
