//! The questions that can be asked of two shapes.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A relation of the DE-9IM model. It reads "the query *predicate* the object", or "left
/// *predicate* right". None holds for an empty shape.
///
/// Answers are exact for the coordinates as given, with no tolerance. A collection is the union of
/// its members, and the boundary of some lines is where an odd number of them end.
///
/// # Invalid polygons
/// A polygon holds its rings, and the points from which a ray crosses them an odd number of times.
/// A multipolygon holds what any of its polygons does. `Intersects` and distances are exact for
/// that set. The other predicates are too, except that they take a ring to be a boundary wherever
/// an edge crosses it, even if another part lies on both sides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Predicate {
    /// They share a point.
    #[default]
    Intersects,
    /// The first covers the second, and their interiors meet.
    Contains,
    /// The second contains the first.
    Within,
    /// No point of the second lies outside the first.
    Covers,
    /// The second covers the first.
    CoveredBy,
    /// They share a point, but their interiors do not.
    Touches,
    /// Two lines whose interiors meet in points only; or shapes of different dimensions whose
    /// interiors meet, and neither of which covers the other.
    Crosses,
    /// Shapes of one dimension whose interiors meet, and neither of which covers the other. Two
    /// lines must share more than points.
    Overlaps,
    /// The second lies in the interior of the first, so it does not touch the first's boundary.
    /// Unlike with `Contains`, a polygon does not properly contain itself.
    ContainsProperly,
}

impl Predicate {
    /// Every predicate.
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

    /// Its name, such as `covered-by`.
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

    /// The predicate that gives the same answer when the two shapes change places, if there is one.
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

    /// Whether the answer is the same when the two shapes change places.
    pub(crate) fn is_symmetric(self) -> bool {
        self.converse() == Some(self)
    }

    /// Whether it holds if the second shape lies in the interior of the first.
    pub(crate) fn holds_for_interior(self) -> bool {
        matches!(self, Self::Intersects | Self::Contains | Self::ContainsProperly | Self::Covers)
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Reads a name, in any case, and also with `_` for `-`.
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
