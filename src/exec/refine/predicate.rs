//! Deciding a predicate between two operands: by their bounding boxes if possible, and otherwise by
//! their shapes.

use super::operand::Operand;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::geometry::bbox::{BBox, covers, half_perimeter, is_point};
use crate::geometry::exact::relate;

/// Decides "`a` *predicate* `b`" from the bounding boxes, which must intersect. Returns `None` if
/// the shapes are needed.
#[inline]
pub(crate) fn by_boxes(
    predicate: Predicate,
    a: &Operand<'_>,
    b: &Operand<'_>,
) -> BoxedResult<Option<bool>> {
    let is_box_around = |outer: &Operand<'_>, inner: &Operand<'_>| -> BoxedResult<bool> {
        Ok(contains_properly(&outer.bbox, &inner.bbox) && outer.is_box()?)
    };
    Ok(match predicate {
        Predicate::Intersects => {
            // A known box goes first, because that test may need nothing from the file.
            let (first, second) =
                if b.is_known_box() && !a.is_known_box() { (b, a) } else { (a, b) };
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
        Predicate::Contains | Predicate::ContainsProperly => is_box_around(a, b)?.then_some(true),
        Predicate::Crosses | Predicate::Overlaps if is_point(&a.bbox) || is_point(&b.bbox) => {
            Some(false)
        }
        Predicate::Touches | Predicate::Crosses | Predicate::Overlaps => {
            (is_box_around(a, b)? || is_box_around(b, a)?).then_some(false)
        }
    })
}

/// Whether `window` is a box that `other` is certain to intersect, whatever its shape.
///
/// Every shape touches all four sides of its bounding box, so it intersects a window that covers
/// one of those sides. A connected shape also intersects a window that cuts right across its box.
#[inline]
fn must_intersect(window: &Operand<'_>, other: &Operand<'_>) -> BoxedResult<bool> {
    let (outer, inner) = (&window.bbox, &other.bbox);
    let in_range =
        |side: usize| outer[side % 2] <= inner[side] && inner[side] <= outer[side % 2 + 2];
    let spans = [in_range(0) && in_range(2), in_range(1) && in_range(3)];
    let covers_a_side =
        (spans[0] && (in_range(1) || in_range(3))) || (spans[1] && (in_range(0) || in_range(2)));
    if covers_a_side || other.is_known_box() {
        return window.is_box();
    }
    Ok(window.is_box()? && (other.is_box()? || ((spans[0] || spans[1]) && other.is_connected()?)))
}

/// Whether `inner` lies in the interior of `outer`.
fn contains_properly(outer: &BBox, inner: &BBox) -> bool {
    (0..2).all(|axis| outer[axis] < inner[axis] && inner[axis + 2] < outer[axis + 2])
}

/// Decides "`a` *predicate* `b`" from the shapes.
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
    // Usually no edge of the large shape intersects the small shape's box. The small shape is then
    // wholly inside or wholly outside, and need not be read.
    Ok(match large.prepared()?.encloses(&small.bbox) {
        Some(inside) => inside && predicate.is_true_for_interior(),
        None if predicate == Predicate::Intersects && small.is_box()? => true,
        None => relate(predicate, large.prepared()?, small.prepared()?),
    })
}
