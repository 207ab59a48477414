//! Deciding which warning, if any, a query, a join or an insertion deserves.

use super::degrees::{
    BBox, fits_degrees, grown, intersection, looks_like_degrees, may_be_degrees, swapped, union,
};
use super::footprint::{Footprint, rounded};
use super::sides;
use crate::message::{Message, OptionName, message};

/// The length of a degree of latitude, rounded down.
const METRES_PER_DEGREE: f64 = 111_000.0;
/// No distance in degrees above this is plausible, whatever the data.
const MAX_DEGREES: f64 = 90.0;
/// Every distance in degrees below this is plausible, whatever the data.
const MIN_METRES: f64 = 10.0;
/// No two places are this many metres apart, so a greater distance stands for no limit.
const MAX_METRES: f64 = 2.1e7;

/// What is asked of two data sets, as far as it bears on whether that is a mistake.
///
/// ```
/// use twolayer_io::OptionName;
/// use twolayer_io::rules::mistakes::{Footprint, Question};
///
/// let mut stops = Footprint::new("the stops");
/// stops.set_crs(Some("EPSG:4326"));
/// stops.add([13.1, 52.3, 13.7, 52.7]);
///
/// let warning = Question::join().distance(Some(500.0)).check(&stops, &stops).unwrap();
/// assert!(warning.options().eq([OptionName::Metres]));
/// assert!(Question::join().distance(Some(0.005)).check(&stops, &stops).is_none());
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "a question is judged only by `check`"]
pub struct Question {
    kind: Kind,
    distance: Option<f64>,
    metres: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Join,
    Nearest,
    Single,
    Insertion,
}

impl Question {
    /// A join, or a query for each of many geometries. Sides that cannot match are a mistake.
    pub fn join() -> Self {
        Self::of(Kind::Join)
    }

    /// A search for the nearest neighbours of many geometries. The sides may rightly be apart,
    /// unless the search has a [`distance`](Self::distance) that cannot bridge the gap.
    pub fn nearest() -> Self {
        Self::of(Kind::Nearest)
    }

    /// A search of any kind with one geometry, which may rightly lie outside the data.
    pub fn single() -> Self {
        Self::of(Kind::Single)
    }

    /// Adding rows to an index, which may rightly extend it to a new area.
    pub fn insertion() -> Self {
        Self::of(Kind::Insertion)
    }

    fn of(kind: Kind) -> Self {
        Self { kind, distance: None, metres: false }
    }

    /// Sets the greatest distance at which objects match. Infinity is the same as `None` in a
    /// search for nearest neighbours.
    pub fn distance(mut self, distance: Option<f64>) -> Self {
        self.distance = distance.filter(|it| it.is_finite() || self.kind != Kind::Nearest);
        self
    }

    /// Sets whether distances are in metres, and not in the units of the coordinates.
    pub fn metres(mut self, metres: bool) -> Self {
        self.metres = metres;
        self
    }

    /// Returns one warning, for the likeliest mistake, or `None` if the question seems right.
    ///
    /// For a join of a data set with itself, give its footprint twice. This takes constant time.
    pub fn check(self, left: &Footprint, right: &Footprint) -> Option<Message> {
        let (both, extents) = ([left, right], [left.main_extent()?, right.main_extent()?]);
        let are_apart = !self.can_match(both, extents);
        let needs_match =
            self.kind == Kind::Join || (self.kind == Kind::Nearest && self.distance.is_some());
        let is_futile = are_apart && needs_match;
        // Planar data can be a mirror image or 360 units away by chance.
        let has_evidence = is_futile || left.is_in_degrees() || right.is_in_degrees();

        // Data from 0 to 360 matches in the east, and silently fails to match in the west.
        if has_evidence && !self.metres && (are_apart || self.kind != Kind::Single) {
            for (to_360, other) in [(0, 1), (1, 0)] {
                let western = sides::western_part(extents[to_360], extents[other]);
                if western.is_some_and(|part| self.reaches(part, extents[other])) {
                    return Some(sides::longitudes_to_360(both[to_360], both[other]));
                }
            }
        }
        if are_apart && has_evidence && self.reaches(swapped(extents[0]), extents[1]) {
            let is_said = left.has_doubtful_columns || right.has_doubtful_columns;
            return (!is_said).then(|| sides::swapped_axes(both));
        }
        let units = match self.kind {
            Kind::Single => sides::different_units_of_one(both),
            _ => sides::different_units(both, is_futile),
        };
        units
            .or_else(|| is_futile.then(|| sides::disjoint(both, self.distance.is_some())))
            .or_else(|| self.check_distance(both, union(extents[0], extents[1])))
    }

    /// Returns whether any row of one side may be within the distance of a row of the other.
    fn can_match(self, [left, right]: [&Footprint; 2], extents: [BBox; 2]) -> bool {
        // Among real places, (0, 0) stands for a missing value, and two of those are no match.
        let is_missing =
            extents.into_iter().any(looks_like_degrees) && !extents.contains(&[0.0; 4]);
        let any_reaches = |a: BBox, side: &Footprint| side.extents().any(|b| self.reaches(a, b));
        left.extents().chain(left.origin()).any(|a| any_reaches(a, right))
            || right.origin().is_some_and(|origin| any_reaches(origin, left))
            || (left.origin().is_some() && right.origin().is_some() && !is_missing)
    }

    /// Returns whether two boxes may be within the distance of each other. It errs towards `true`.
    fn reaches(self, a: BBox, b: BBox) -> bool {
        let distance = self.distance.unwrap_or(0.0);
        if !self.metres {
            return distance.is_infinite() || intersection(grown(a, [distance; 2]), b).is_some();
        }
        let dy = distance / METRES_PER_DEGREE;
        let latitude = a[1].abs().max(a[3].abs()) + dy;
        let dx = if latitude < 90.0 { dy / latitude.to_radians().cos() } else { 720.0 };
        let [xmin, ymin, xmax, ymax] = grown(a, [dx, dy]);
        let turns = [-720.0, -360.0, 0.0, 360.0, 720.0];
        turns.iter().any(|turn| intersection([xmin + turn, ymin, xmax + turn, ymax], b).is_some())
    }

    /// Returns a warning if the distance is in degrees, but is far too great for `extent`.
    fn check_distance(self, both: [&Footprint; 2], extent: BBox) -> Option<Message> {
        let distance =
            self.distance.filter(|it| !self.metres && (MIN_METRES..MAX_METRES).contains(it))?;
        let is_in_degrees = fits_degrees(extent)
            && both.iter().all(|side| side.is_geographic() != Some(false))
            && (both.iter().any(|side| side.is_declared_degrees()) || may_be_degrees(extent));
        let diagonal = (extent[2] - extent[0]).hypot(extent[3] - extent[1]);
        (is_in_degrees && distance > MAX_DEGREES.min(5.0 * diagonal)).then(|| {
            message![
                format!(
                    "the coordinates are longitude and latitude, so the distance {} ",
                    rounded(distance)
                ),
                "is in degrees, of about 111 km each; if it is meant in metres, use ",
                OptionName::Metres,
            ]
        })
    }
}
