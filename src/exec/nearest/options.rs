//! The options of a nearest-neighbour search.

use crate::geometry::metric::Metric;

/// Which neighbours are wanted, and how their distances are measured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NearestOptions {
    /// The number of neighbours.
    pub(crate) k: usize,
    /// Whether further objects are kept that are exactly as far away as the `k`th.
    pub(crate) ties: bool,
    pub(crate) max_distance: f64,
    pub(crate) metric: Metric,
    /// Whether each stored shape is replaced by its bounding box.
    pub(crate) boxes: bool,
}

impl NearestOptions {
    /// Every object, by its exact distance in the plane.
    pub(crate) const ALL: Self = Self {
        k: usize::MAX,
        ties: false,
        max_distance: f64::INFINITY,
        metric: Metric::Plane,
        boxes: false,
    };
}
