//! The condition of a range query, as a test of whole tiles and a test of single objects.

use super::windows::{finite_part, wrapping_parts};
use crate::error::BoxedResult;
use crate::exec::refine::{
    MetricDisk, Operand, by_boxes, by_shapes, disk_by_boxes, disk_by_shapes, distance_to_contents,
    is_within,
};
use crate::geometry::RegionKind;
use crate::geometry::bbox::{BBox, FINITE, Xy, covers, intersection, is_point};
use crate::geometry::exact::Prepared;
use crate::geometry::metric::{Metric, WindowSet, check_distance, check_on_earth, x_span};
use crate::segment::Segment;
use crate::wal::Snapshot;
use crate::{Disk, Error, Predicate, Rect, Region, Result};

/// The x-span of a row that the region does not reach.
pub(super) const EMPTY_SPAN: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// Decides which objects are hits of a range query.
pub(crate) struct RegionTest<'q> {
    /// The bounding box of every hit intersects one of these windows.
    pub(super) windows: WindowSet,
    area: QueryArea<'q>,
    predicate: Predicate,
    /// Whether each stored shape is replaced by its bounding box.
    boxes_only: bool,
}

/// The set of points that objects are compared with.
enum QueryArea<'q> {
    Shape(Operand<'q>),
    Disk(MetricDisk),
    /// The points within a distance of a box or a shape. The predicate is always `Intersects`.
    Buffer {
        around: Operand<'q>,
        distance: f64,
        metric: Metric,
    },
}

/// The extent in x of a region within one row.
#[derive(Clone, Copy)]
pub(super) struct XSpans {
    /// A range that covers the region. From the lowest row upwards, these ranges first grow and
    /// then shrink, so each one either covers the one below or is covered by it.
    pub(super) outer: [f64; 2],
    /// A range that the region covers over the whole height of the row. It may be [`EMPTY_SPAN`].
    pub(super) inner: [f64; 2],
}

/// Statistics of the objects that were tested one by one.
#[derive(Default)]
pub(crate) struct RefineCounts {
    /// The number of objects whose shapes were needed.
    pub(crate) exact_tests: u64,
    /// The number of objects whose boxes intersect the region, but that are not hits.
    pub(crate) rejected: u64,
}

impl<'q> RegionTest<'q> {
    /// The test for "`region` *predicate* the object". Returns `None` if no object can pass.
    #[inline]
    pub(crate) fn of_predicate(
        snapshot: &Snapshot,
        region: Region<'q>,
        predicate: Predicate,
        metric: Metric,
        boxes_only: bool,
    ) -> Result<Option<Self>> {
        let (windows, area) = match region.0 {
            RegionKind::Disk(Disk { x, y, radius }) => {
                if metric == Metric::Sphere {
                    check_on_earth(snapshot.name(), "the centre", &[x, y, x, y])?;
                }
                let disk = MetricDisk { centre: [x, y], radius, metric };
                (metric.windows(&[x, y, x, y], radius), QueryArea::Disk(disk))
            }
            RegionKind::Window(Rect(window)) => {
                let Some(bbox) = finite_part(snapshot, window) else { return Ok(None) };
                (WindowSet::of([bbox]), QueryArea::Shape(Operand::of_box(bbox)))
            }
            RegionKind::Geometry(geometry) if geometry.is_empty() => return Ok(None),
            RegionKind::Geometry(geometry) => {
                let Rect(bbox) = Rect::storable(geometry.bbox)?;
                (WindowSet::of([bbox]), QueryArea::Shape(Operand::given(geometry)))
            }
            RegionKind::Wrapping(window) => {
                let parts = wrapping_parts(snapshot, window, predicate)?;
                if parts.is_empty() {
                    return Ok(None);
                }
                let shape = Operand::of_prepared(Prepared::of_boxes(&parts));
                (WindowSet::of(parts), QueryArea::Shape(shape))
            }
        };
        let windows = match (&area, predicate) {
            // The box of an object that covers the region also covers a corner of the region's box.
            // A point is a much cheaper window.
            (
                QueryArea::Shape(Operand { bbox: [x, y, ..], .. }),
                Predicate::Within | Predicate::CoveredBy,
            ) => WindowSet::of([[*x, *y, *x, *y]]),
            _ => windows,
        };
        Ok(Some(Self { windows, area, predicate, boxes_only }))
    }

    /// The test for objects within `distance` of `region`. Returns `None` if no object can pass.
    pub(crate) fn of_distance(
        snapshot: &Snapshot,
        region: Region<'q>,
        distance: f64,
        metric: Metric,
        boxes_only: bool,
    ) -> Result<Option<Self>> {
        let distance = check_distance("distance", distance)?;
        let geometry = match region.0 {
            RegionKind::Window(window) => window.into(),
            RegionKind::Geometry(geometry) if geometry.is_empty() => return Ok(None),
            RegionKind::Geometry(geometry) => geometry,
            RegionKind::Disk(_) => return Err(cannot_measure_from("a disk")),
            RegionKind::Wrapping(_) => return Err(cannot_measure_from("a wrapping window")),
        };
        let Rect(bbox @ [x, y, ..]) = Rect::storable(geometry.bbox)?;
        if metric == Metric::Sphere {
            check_on_earth(snapshot.name(), "the query", &bbox)?;
        }
        let area = if is_point(&bbox) {
            QueryArea::Disk(MetricDisk { centre: [x, y], radius: distance, metric })
        } else {
            QueryArea::Buffer { around: Operand::given(geometry), distance, metric }
        };
        let windows = metric.windows(&bbox, distance);
        Ok(Some(Self { windows, area, predicate: Predicate::Intersects, boxes_only }))
    }

    /// The centre and the radius, if the region is a disk in the plane.
    #[inline]
    pub(super) fn planar_disk(&self) -> Option<(Xy, f64)> {
        match self.area {
            QueryArea::Disk(MetricDisk { centre, radius, metric: Metric::Plane }) => {
                Some((centre, radius))
            }
            _ => None,
        }
    }

    /// Whether an object of `segment` is a hit exactly if its bounding box intersects the window,
    /// and also the planar disk if there is one. Sketches can then accept objects by themselves.
    #[inline]
    pub(super) fn boxes_decide(&self, segment: &Segment) -> bool {
        let is_simple = match &self.area {
            QueryArea::Shape(shape) => shape.is_known_box(),
            QueryArea::Disk(disk) => disk.metric == Metric::Plane,
            QueryArea::Buffer { .. } => false,
        };
        is_simple
            && self.predicate == Predicate::Intersects
            && (self.boxes_only || !segment.has_shapes())
    }

    /// The region's x-spans in the row between the heights `low` and `high`.
    #[inline]
    pub(super) fn x_spans(&self, window: &BBox, [low, high]: [f64; 2]) -> XSpans {
        let Some(([x, y], radius)) = self.planar_disk() else {
            return XSpans { outer: [window[0], window[2]], inner: EMPTY_SPAN };
        };
        let outer = x_span(x, radius, (low - y).max(y - high).max(0.0), true);
        XSpans { outer, inner: x_span(x, radius, (y - low).max(high - y), false) }
    }

    /// Returns `Some(true)` if every object that lies in `bounds` is a hit, `Some(false)` if none
    /// is, and `None` if the objects must be tested one by one.
    #[inline]
    pub(super) fn decide_all_in(&self, bounds: &BBox) -> BoxedResult<Option<bool>> {
        let if_inside = self.predicate.is_true_for_interior();
        Ok(match self.area {
            QueryArea::Disk(MetricDisk { centre: [x, y], radius, metric })
                if metric.lower_bound(metric.between(&[x, y, x, y], bounds)) > radius =>
            {
                Some(false)
            }
            QueryArea::Disk(MetricDisk { centre, radius, metric }) => {
                (metric.upper_bound(centre, bounds) < radius).then_some(if_inside)
            }
            QueryArea::Shape(ref window) if window.is_known_box() => {
                // For most predicates, the objects must also stay clear of the window's boundary.
                let may_touch = matches!(self.predicate, Predicate::Intersects | Predicate::Covers);
                let [xmin, ymin, xmax, ymax] = *bounds;
                let wider = [xmin.next_down(), ymin.next_down(), xmax.next_up(), ymax.next_up()];
                covers(&window.bbox, if may_touch { bounds } else { &wider }).then_some(if_inside)
            }
            QueryArea::Shape(ref shape) => {
                let is_inside = shape.prepared()?.encloses(&intersection(*bounds, FINITE));
                is_inside.map(|is_inside| is_inside && if_inside)
            }
            QueryArea::Buffer { ref around, distance, metric } => {
                decide_all_near(around, distance, metric, bounds)?
            }
        })
    }

    /// Whether the object at `home` is a hit. Its bounding box intersects one of the windows.
    #[inline]
    pub(super) fn is_hit(
        &self,
        segment: &Segment,
        home: usize,
        counts: &mut RefineCounts,
    ) -> BoxedResult<bool> {
        let object = Operand::stored(segment, home, self.boxes_only)?;
        let by_boxes = match self.area {
            QueryArea::Disk(MetricDisk { centre: [x, y], radius, metric })
                if metric.between(&[x, y, x, y], &object.bbox) > radius =>
            {
                return Ok(false);
            }
            QueryArea::Disk(disk) => disk_by_boxes(self.predicate, disk, &object)?,
            QueryArea::Shape(ref shape) => by_boxes(self.predicate, shape, &object)?,
            QueryArea::Buffer { ref around, distance, metric } => {
                if metric.between(&around.bbox, &object.bbox) > distance {
                    return Ok(false);
                }
                (around.is_known_box() && object.is_known_box()).then_some(true)
            }
        };
        let is_hit = match (by_boxes, &self.area) {
            (Some(is_hit), _) => is_hit,
            (None, &QueryArea::Disk(disk)) => disk_by_shapes(self.predicate, disk, &object)?,
            (None, QueryArea::Shape(shape)) => by_shapes(self.predicate, shape, &object)?,
            (None, &QueryArea::Buffer { ref around, distance, metric }) => {
                is_within(metric, around, &object, distance)?
            }
        };
        counts.exact_tests += u64::from(by_boxes.is_none());
        counts.rejected += u64::from(!is_hit);
        Ok(is_hit)
    }
}

/// Does the work of [`RegionTest::decide_all_in`] for the points within `distance` of `around`.
fn decide_all_near(
    around: &Operand<'_>,
    distance: f64,
    metric: Metric,
    bounds: &BBox,
) -> BoxedResult<Option<bool>> {
    if metric.lower_bound(metric.between(&around.bbox, bounds)) > distance {
        return Ok(Some(false));
    }
    if !around.is_known_box() {
        if around.prepared()?.encloses(&intersection(*bounds, FINITE)) == Some(true) {
            return Ok(Some(true));
        }
        return Ok((distance_to_contents(metric, around, *bounds)? > distance).then_some(false));
    }
    // In the plane, a box's buffer is convex, so it covers `bounds` if it covers the four corners.
    // The margin is for the rounding of distances to shapes.
    let [xmin, ymin, xmax, ymax] = *bounds;
    let corners = [[xmin, ymin], [xmax, ymin], [xmin, ymax], [xmax, ymax]];
    let is_near =
        |[x, y]: Xy| metric.between(&around.bbox, &[x, y, x, y]) * (1.0 + 1e-9) <= distance;
    let is_covered = match metric {
        Metric::Plane => corners.into_iter().all(is_near),
        Metric::Sphere => covers(&around.bbox, bounds),
    };
    Ok(is_covered.then_some(true))
}

#[cold]
fn cannot_measure_from(region: &str) -> Error {
    Error::InvalidOption {
        option: "region",
        expected: "a point, a box or a shape in a search by distance",
        found: region.to_owned(),
    }
}
