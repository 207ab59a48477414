//! The condition of a join that needs more than an intersection of bounding boxes.

use crate::Predicate;
use crate::geometry::metric::Metric;

/// The test that each pair must pass.
#[derive(Clone, Copy)]
pub(crate) struct PairTest {
    pub(crate) condition: Condition,
    /// Whether the objects are only boxes: there are no shapes, or they are replaced by their boxes.
    pub(crate) boxes: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Condition {
    /// "Left *predicate* right" holds.
    Predicate(Predicate),
    /// The two objects are at most this far apart.
    Within(Metric, f64),
}

impl PairTest {
    /// The test that two bounding boxes intersect.
    pub(super) const BOXES: Self =
        Self { condition: Condition::Predicate(Predicate::Intersects), boxes: true };

    /// How far apart the boxes of a pair may be, or `None` if they must intersect.
    pub(super) fn max_distance(self) -> Option<(Metric, f64)> {
        match self.condition {
            Condition::Within(metric, distance) => Some((metric, distance)),
            Condition::Predicate(_) => None,
        }
    }

    /// Whether the condition is a distance in metres.
    pub(super) fn is_on_sphere(self) -> bool {
        matches!(self.condition, Condition::Within(Metric::Sphere, _))
    }
}
