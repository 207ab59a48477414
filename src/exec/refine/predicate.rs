//! Deciding a predicate with the least work: by the boxes if they suffice, and else by the shapes.

use super::operand::Operand;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::geometry::bbox::{BBox, covers, half_perimeter, is_point};
use crate::geometry::exact::relate;

/// Whether `a` *predicate* `b`, if their boxes tell. The boxes meet.
#[inline]
pub(crate) fn by_boxes(
    predicate: Predicate,
    a: &Operand<'_>,
    b: &Operand<'_>,
) -> BoxedResult<Option<bool>> {
    let lies_deep_in = |outer: &Operand<'_>, inner: &Operand<'_>| -> BoxedResult<bool> {
        Ok(surrounds(&outer.bbox, &inner.bbox) && outer.is_box()?)
    };
    Ok(match predicate {
        Predicate::Intersects => {
            let (first, second) = if b.is_plain() && !a.is_plain() { (b, a) } else { (a, b) };
            (must_intersect(first, second)? || must_intersect(second, first)?).then_some(true)
        }
        Predicate::Within => return by_boxes(Predicate::Contains, b, a),
        Predicate::CoveredBy => return by_boxes(Predicate::Covers, b, a),
        Predicate::Contains | Predicate::ContainsProperly | Predicate::Covers
            if !covers(&a.bbox, &b.bbox) =>
        {
            Some(false)
        }
        Predicate::Covers => a.is_box()?.then_some(true),
        Predicate::Contains | Predicate::ContainsProperly => lies_deep_in(a, b)?.then_some(true),
        Predicate::Crosses | Predicate::Overlaps if is_point(&a.bbox) || is_point(&b.bbox) => {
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
fn must_intersect(window: &Operand<'_>, other: &Operand<'_>) -> BoxedResult<bool> {
    let (outer, inner) = (&window.bbox, &other.bbox);
    let holds = |side: usize| outer[side % 2] <= inner[side] && inner[side] <= outer[side % 2 + 2];
    let spans = [holds(0) && holds(2), holds(1) && holds(3)];
    let holds_a_side = (spans[0] && (holds(1) || holds(3))) || (spans[1] && (holds(0) || holds(2)));
    if holds_a_side || other.is_plain() {
        return Ok((holds_a_side && window.is_plain()) || window.is_box()?);
    }
    Ok(window.is_box()? && (other.is_box()? || ((spans[0] || spans[1]) && other.is_connected()?)))
}

/// Whether `inner` lies in the interior of `outer`.
fn surrounds(outer: &BBox, inner: &BBox) -> bool {
    (0..2).all(|axis| outer[axis] < inner[axis] && inner[axis + 2] < outer[axis + 2])
}

/// Whether `a` *predicate* `b`.
pub(crate) fn by_shapes(
    predicate: Predicate,
    a: &Operand<'_>,
    b: &Operand<'_>,
) -> BoxedResult<bool> {
    let a_is_larger = covers(&a.bbox, &b.bbox)
        || (!covers(&b.bbox, &a.bbox) && half_perimeter(&a.bbox) >= half_perimeter(&b.bbox));
    let (predicate, large, small) = match predicate.converse() {
        Some(converse) if !a_is_larger => (converse, b, a),
        _ => (predicate, a, b),
    };
    // Mostly the smaller one's box is clear of the other's edges, and its shape need not be read.
    Ok(match large.prepared()?.encloses(&small.bbox) {
        Some(inside) => inside && predicate.holds_for_interior(),
        None if predicate == Predicate::Intersects && small.is_box()? => true,
        None => relate(predicate, large.prepared()?, small.prepared()?),
    })
}
