//! The distance between two operands.

use super::operand::Operand;
use super::predicate::by_shapes;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::geometry::bbox::intersects;
use crate::geometry::exact::{distance_between_edges, intersect_modulo_360};
use crate::geometry::metric::Metric;

/// The distance, if it is at most `limit`; and else some greater number.
#[inline]
pub(crate) fn distance(
    metric: Metric,
    a: &Operand<'_>,
    b: &Operand<'_>,
    limit: f64,
) -> BoxedResult<f64> {
    measure(metric, a, b, limit, 0.0)
}

/// Whether the distance is at most `limit`. It stops at the first edges that show so.
#[inline]
pub(crate) fn is_within(
    metric: Metric,
    a: &Operand<'_>,
    b: &Operand<'_>,
    limit: f64,
) -> BoxedResult<bool> {
    Ok(measure(metric, a, b, limit, limit)? <= limit)
}

#[inline]
fn measure(
    metric: Metric,
    a: &Operand<'_>,
    b: &Operand<'_>,
    limit: f64,
    enough: f64,
) -> BoxedResult<f64> {
    let of_boxes = metric.between(&a.bbox, &b.bbox);
    if of_boxes > limit || (a.is_box()? && b.is_box()?) {
        return Ok(of_boxes);
    }
    if intersects(&a.bbox, &b.bbox) && by_shapes(Predicate::Intersects, a, b)? {
        return Ok(0.0);
    }
    let shapes = [a.prepared()?, b.prepared()?];
    if metric == Metric::Sphere && of_boxes == 0.0 && intersect_modulo_360(shapes) {
        return Ok(0.0);
    }
    Ok(distance_between_edges(metric, shapes, limit, enough).max(of_boxes))
}
