//! Deciding a predicate with the least work: by the boxes if they suffice, and else by the shapes.

use super::distance::{distance, is_within, to_rings};
use super::edges::girth;
use super::locate::Sighting;
use super::relate::relate;
use super::{Exact, Predicate, Prepared, Subject};
use crate::metric::{Metric, antipode};
use crate::rect::{Sides, covers, is_point, meet};
use crate::shape::Xy;

/// Whether `a` *predicate* `b`, if their boxes tell. The boxes meet.
#[inline]
pub(crate) fn by_boxes(
    predicate: Predicate,
    a: &Subject<'_>,
    b: &Subject<'_>,
) -> Exact<Option<bool>> {
    let lies_deep_in = |outer: &Subject<'_>, inner: &Subject<'_>| -> Exact<bool> {
        Ok(surrounds(&outer.sides, &inner.sides) && outer.is_box()?)
    };
    Ok(match predicate {
        Predicate::Intersects => {
            let (first, second) = if b.is_plain() && !a.is_plain() { (b, a) } else { (a, b) };
            (must_meet(first, second)? || must_meet(second, first)?).then_some(true)
        }
        Predicate::Within | Predicate::CoveredBy => return by_boxes(predicate.converse(), b, a),
        Predicate::Contains | Predicate::Covers if !covers(&a.sides, &b.sides) => Some(false),
        Predicate::Covers => a.is_box()?.then_some(true),
        Predicate::Contains => lies_deep_in(a, b)?.then_some(true),
        Predicate::Crosses | Predicate::Overlaps if is_point(&a.sides) || is_point(&b.sides) => {
            Some(false)
        }
        _ => (lies_deep_in(a, b)? || lies_deep_in(b, a)?).then_some(false),
    })
}

/// Whether `window` is a box that `other` cannot miss.
///
/// A shape touches all four sides of its box. One that is in one piece also crosses every line
/// through its box.
#[inline]
fn must_meet(window: &Subject<'_>, other: &Subject<'_>) -> Exact<bool> {
    let (outer, inner) = (&window.sides, &other.sides);
    let holds = |side: usize| outer[side % 2] <= inner[side] && inner[side] <= outer[side % 2 + 2];
    let spans = [holds(0) && holds(2), holds(1) && holds(3)];
    let holds_a_side = (spans[0] && (holds(1) || holds(3))) || (spans[1] && (holds(0) || holds(2)));
    if holds_a_side || other.is_plain() {
        return Ok((holds_a_side && window.is_plain()) || window.is_box()?);
    }
    Ok(window.is_box()? && (other.is_box()? || ((spans[0] || spans[1]) && other.is_connected()?)))
}

/// Whether `inner` lies in the interior of `outer`.
fn surrounds(outer: &Sides, inner: &Sides) -> bool {
    (0..2).all(|axis| outer[axis] < inner[axis] && inner[axis + 2] < outer[axis + 2])
}

/// Whether `a` *predicate* `b`.
pub(crate) fn by_shapes(predicate: Predicate, a: &Subject<'_>, b: &Subject<'_>) -> Exact<bool> {
    let a_is_larger = covers(&a.sides, &b.sides)
        || (!covers(&b.sides, &a.sides) && girth(&a.sides) >= girth(&b.sides));
    let (predicate, large, small) =
        if a_is_larger { (predicate, a, b) } else { (predicate.converse(), b, a) };
    // Mostly the smaller one's box is clear of the other's edges, and its shape need not be read.
    Ok(match large.prepared()?.encloses(&small.sides) {
        Some(inside) => inside && predicate.holds_around(),
        None if predicate == Predicate::Intersects && small.is_box()? => true,
        None => relate(predicate, large.prepared()?, small.prepared()?),
    })
}

/// Whether a disk *predicate* an object whose box it meets, if that box tells.
#[inline]
pub(crate) fn disk_by_boxes(
    predicate: Predicate,
    (centre, radius, metric): (Xy, f64, Metric),
    object: &Subject<'_>,
) -> Exact<Option<bool>> {
    let [xmin, ymin, xmax, ymax] = object.sides;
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
    Ok((metric.at_most(centre, &object.sides) < radius).then_some(predicate.holds_around()))
}

/// Whether a disk *predicate* an object, going by the object's nearest and farthest points.
pub(crate) fn disk_by_shapes(
    predicate: Predicate,
    (centre @ [x, y], radius, metric): (Xy, f64, Metric),
    object: &Subject<'_>,
) -> Exact<bool> {
    let point = Subject::of_box([x, y, x, y]);
    if predicate == Predicate::Intersects {
        return is_within(metric, &point, object, radius);
    }
    if radius == 0.0 {
        return Ok(meet(&point.sides, &object.sides) && by_shapes(predicate, &point, object)?);
    }
    let near = distance(metric, &point, object, radius)?;
    let shape = object.prepared()?;
    let far = match metric {
        Metric::Plane => {
            let to = |&[x, y]: &Xy| metric.between(&point.sides, &[x, y, x, y]);
            shape.vertices.iter().map(to).fold(0.0, f64::max)
        }
        Metric::Sphere => {
            let (opposite, half_round) = antipode(centre);
            (half_round - distance(metric, &Subject::of_box(opposite), object, f64::INFINITY)?)
                .max(near)
        }
    };
    let is_area = shape.root().dimension == 2;
    let is_covered = || near == 0.0 && is_area && clearance(metric, &point.sides, shape) >= radius;
    Ok(match predicate {
        Predicate::Intersects => near <= radius,
        Predicate::Covers => far <= radius,
        Predicate::Contains => far <= radius && near < radius,
        Predicate::Within | Predicate::CoveredBy => is_covered(),
        Predicate::Touches => near == radius,
        Predicate::Crosses => !is_area && near < radius && radius < far,
        Predicate::Overlaps => is_area && near < radius && radius < far && !is_covered(),
    })
}

/// How far a point lies inside the edges of a shape's polygons, or 0 if it is in none.
fn clearance(metric: Metric, point: &Sides, shape: &Prepared) -> f64 {
    let mut is_inside = false;
    shape.survey(&[point[0], point[1]], &mut |sighting| {
        is_inside |= matches!(sighting, Sighting::Inside(_))
    });
    if is_inside { to_rings(metric, &Prepared::of_boxes(&[*point]), shape) } else { 0.0 }
}
