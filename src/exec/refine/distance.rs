//! Measuring the distance between two operands.

use super::operand::Operand;
use super::predicate::by_shapes;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::geometry::bbox::{
    BBox, FINITE, half_perimeter, intersection, intersects, is_point, union,
};
use crate::geometry::exact::{distance_between_edges, distance_to_edges, intersect_modulo_360};
use crate::geometry::metric::Metric;

/// Returns the distance if it is at most `limit`, and otherwise any number greater than `limit`.
#[inline]
pub(crate) fn distance(
    metric: Metric,
    a: &Operand<'_>,
    b: &Operand<'_>,
    limit: f64,
) -> BoxedResult<f64> {
    measure(metric, a, b, limit, 0.0)
}

/// Returns whether the distance is at most `limit`. This is faster than [`distance`], because it
/// stops at the first pair of edges that is near enough.
#[inline]
pub(crate) fn is_within(
    metric: Metric,
    a: &Operand<'_>,
    b: &Operand<'_>,
    limit: f64,
) -> BoxedResult<bool> {
    Ok(measure(metric, a, b, limit, limit)? <= limit)
}

/// Returns a lower bound on the distance from `from` to any geometry that lies in `bounds`.
///
/// This rules out whole tiles that are near a shape's bounding box but far from the shape itself.
pub(crate) fn distance_to_contents(
    metric: Metric,
    from: &Operand<'_>,
    bounds: BBox,
) -> BoxedResult<f64> {
    // The margins exceed the rounding errors of both this distance and those to the contents.
    let margin = match metric {
        Metric::Plane => half_perimeter(&union(bounds, from.bbox)) * 1e-12,
        Metric::Sphere => 0.01,
    };
    let bounds = Operand::of_box(intersection(bounds, FINITE));
    Ok((distance(metric, from, &bounds, f64::INFINITY)? - margin).max(0.0))
}

/// Works like [`distance`], but may return the first distance that it finds at or below `stop_at`.
#[inline]
fn measure(
    metric: Metric,
    a: &Operand<'_>,
    b: &Operand<'_>,
    limit: f64,
    stop_at: f64,
) -> BoxedResult<f64> {
    let between_boxes = metric.between(&a.bbox, &b.bbox);
    if between_boxes > limit || (a.is_box()? && b.is_box()?) {
        return Ok(between_boxes);
    }
    if intersects(&a.bbox, &b.bbox) && by_shapes(Predicate::Intersects, a, b)? {
        return Ok(0.0);
    }
    let (point, shape) = if is_point(&a.bbox) { (a, b) } else { (b, a) };
    if metric == Metric::Plane && is_point(&point.bbox) {
        let [x, y, ..] = point.bbox;
        return Ok(distance_to_edges([x, y], shape.prepared()?, limit, stop_at));
    }
    let shapes = [a.prepared()?, b.prepared()?];
    if metric == Metric::Sphere && between_boxes == 0.0 && intersect_modulo_360(shapes) {
        return Ok(0.0);
    }
    Ok(distance_between_edges(metric, shapes, limit, stop_at).max(between_boxes))
}
