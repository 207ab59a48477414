//! Deciding a predicate between a disk and an object.

use super::distance::{distance, is_within};
use super::operand::Operand;
use super::predicate::by_shapes;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::geometry::bbox::{Xy, intersects};
use crate::geometry::exact::clearance;
use crate::geometry::metric::{Metric, antipode};

/// Whether a disk *predicate* an object whose box it meets, if that box tells.
#[inline]
pub(crate) fn disk_by_boxes(
    predicate: Predicate,
    (centre, radius, metric): (Xy, f64, Metric),
    object: &Operand<'_>,
) -> BoxedResult<Option<bool>> {
    let [xmin, ymin, xmax, ymax] = object.bbox;
    if predicate == Predicate::Intersects {
        let edges = [
            [xmin, ymin, xmax, ymin],
            [xmin, ymax, xmax, ymax],
            [xmin, ymin, xmin, ymax],
            [xmax, ymin, xmax, ymax],
        ];
        let holds_a_side = || edges.iter().any(|edge| metric.at_most(centre, edge) <= radius);
        return Ok((object.is_plain() || holds_a_side() || object.is_box()?).then_some(true));
    }
    Ok((metric.at_most(centre, &object.bbox) < radius).then_some(predicate.holds_for_interior()))
}

/// Whether a disk *predicate* an object, going by the object's nearest and farthest points.
pub(crate) fn disk_by_shapes(
    predicate: Predicate,
    (centre @ [x, y], radius, metric): (Xy, f64, Metric),
    object: &Operand<'_>,
) -> BoxedResult<bool> {
    let point = Operand::of_box([x, y, x, y]);
    if predicate == Predicate::Intersects {
        return is_within(metric, &point, object, radius);
    }
    if radius == 0.0 {
        return Ok(intersects(&point.bbox, &object.bbox) && by_shapes(predicate, &point, object)?);
    }
    let near = distance(metric, &point, object, radius)?;
    let shape = object.prepared()?;
    let far = match metric {
        Metric::Plane => {
            let to = |&[x, y]: &Xy| metric.between(&point.bbox, &[x, y, x, y]);
            shape.vertices().iter().map(to).fold(0.0, f64::max)
        }
        Metric::Sphere => {
            let (opposite, half_round) = antipode(centre);
            (half_round - distance(metric, &Operand::of_box(opposite), object, f64::INFINITY)?)
                .max(near)
        }
    };
    let is_area = shape.has_area();
    let is_covered = || near == 0.0 && is_area && clearance(metric, &point.bbox, shape) >= radius;
    Ok(match predicate {
        Predicate::Intersects => near <= radius,
        Predicate::Covers => far <= radius,
        Predicate::Contains => far <= radius && near < radius,
        Predicate::ContainsProperly => far < radius,
        Predicate::Within | Predicate::CoveredBy => is_covered(),
        Predicate::Touches => near == radius,
        Predicate::Crosses => !is_area && near < radius && radius < far,
        Predicate::Overlaps => is_area && near < radius && radius < far && !is_covered(),
    })
}
