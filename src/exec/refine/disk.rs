//! Deciding a predicate between a disk and an object, from the distances of the object's nearest
//! and farthest points to the centre.

use super::distance::{distance, is_within};
use super::operand::Operand;
use super::predicate::by_shapes;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::geometry::bbox::{Xy, intersects};
use crate::geometry::exact::clearance;
use crate::geometry::metric::{Metric, antipode};

/// A disk, with the metric in which its radius is measured.
#[derive(Clone, Copy)]
pub(crate) struct MetricDisk {
    pub(crate) centre: Xy,
    pub(crate) radius: f64,
    pub(crate) metric: Metric,
}

/// Decides "`disk` *predicate* `object`" from the object's bounding box, which must intersect the
/// disk. Returns `None` if the object's shape is needed.
#[inline]
pub(crate) fn disk_by_boxes(
    predicate: Predicate,
    disk: MetricDisk,
    object: &Operand<'_>,
) -> BoxedResult<Option<bool>> {
    let MetricDisk { centre, radius, metric } = disk;
    let [xmin, ymin, xmax, ymax] = object.bbox;
    if predicate == Predicate::Intersects {
        // Every shape touches all four sides of its bounding box.
        let sides = [
            [xmin, ymin, xmax, ymin],
            [xmin, ymax, xmax, ymax],
            [xmin, ymin, xmin, ymax],
            [xmax, ymin, xmax, ymax],
        ];
        let covers_a_side = || sides.iter().any(|side| metric.upper_bound(centre, side) <= radius);
        return Ok((object.is_known_box() || covers_a_side() || object.is_box()?).then_some(true));
    }
    Ok((metric.upper_bound(centre, &object.bbox) < radius)
        .then_some(predicate.is_true_for_interior()))
}

/// Decides "`disk` *predicate* `object`" from the object's shape.
pub(crate) fn disk_by_shapes(
    predicate: Predicate,
    disk: MetricDisk,
    object: &Operand<'_>,
) -> BoxedResult<bool> {
    let MetricDisk { centre: centre @ [x, y], radius, metric } = disk;
    let point = Operand::of_box([x, y, x, y]);
    if predicate == Predicate::Intersects {
        return is_within(metric, &point, object, radius);
    }
    if radius == 0.0 {
        return Ok(intersects(&point.bbox, &object.bbox) && by_shapes(predicate, &point, object)?);
    }
    let nearest = distance(metric, &point, object, radius)?;
    let shape = object.prepared()?;
    let farthest = match metric {
        Metric::Plane => {
            let to = |&[x, y]: &Xy| metric.between(&point.bbox, &[x, y, x, y]);
            shape.vertices().iter().map(to).fold(0.0, f64::max)
        }
        Metric::Sphere => {
            // The point that is farthest from the centre is the one nearest to its antipode.
            let (opposite, half_circumference) = antipode(centre);
            let from_opposite =
                distance(metric, &Operand::of_box(opposite), object, f64::INFINITY)?;
            (half_circumference - from_opposite).max(nearest)
        }
    };
    let has_area = shape.has_area();
    let is_covered =
        || nearest == 0.0 && has_area && clearance(metric, &point.bbox, shape) >= radius;
    let straddles_circle = nearest < radius && radius < farthest;
    Ok(match predicate {
        Predicate::Intersects => nearest <= radius,
        Predicate::Covers => farthest <= radius,
        Predicate::Contains => farthest <= radius && nearest < radius,
        Predicate::ContainsProperly => farthest < radius,
        Predicate::Within | Predicate::CoveredBy => is_covered(),
        Predicate::Touches => nearest == radius,
        Predicate::Crosses => !has_area && straddles_circle,
        Predicate::Overlaps => has_area && straddles_circle && !is_covered(),
    })
}
