//! A slice of boxes or shapes that is joined without being indexed.

use rayon::prelude::*;
use twolayer_format::{Frame, MAX_COUNT};

use super::control::JoinControl;
use super::occupancy::Occupancy;
use crate::exec::refine::Operand;
use crate::exec::stop::Flow;
use crate::exec::z_order::{Corner, ZOrder};
use crate::geometry::bbox::{BBox, FINITE, covers};
use crate::segment::build::too_large;
use crate::simd::Level;
use crate::{Rect, Result, Shape};

/// The objects of a side that is not an index. An object's id is its position.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slice<'a> {
    Boxes(&'a [Rect]),
    Shapes(&'a [Shape]),
}

/// Some objects of a slice that are near each other. It is never empty.
pub(super) struct SliceGroup {
    pub(super) positions: Vec<u32>,
    pub(super) boxes: Vec<BBox>,
}

impl<'a> Slice<'a> {
    pub(super) fn len(self) -> usize {
        match self {
            Self::Boxes(boxes) => boxes.len(),
            Self::Shapes(shapes) => shapes.len(),
        }
    }

    /// Whether any object is more than a point or a box.
    pub(super) fn has_shapes(self) -> bool {
        matches!(self, Self::Shapes(shapes) if shapes.iter().any(|shape| !shape.wkb.is_empty()))
    }

    /// The bounding box of the object at `position`, which is inverted for an empty shape.
    #[inline(always)]
    pub(super) fn bbox(self, position: usize) -> BBox {
        match self {
            Self::Boxes(boxes) => boxes[position].0,
            Self::Shapes(shapes) => shapes[position].bbox,
        }
    }

    /// The object at `position`, which must not be empty. With `boxes_only`, its bounding box
    /// stands in for its shape.
    #[inline]
    pub(super) fn operand(self, position: usize, boxes_only: bool) -> Operand<'a> {
        match self {
            Self::Shapes(shapes) if !boxes_only => Operand::given((&shapes[position]).into()),
            _ => Operand::of_box(self.bbox(position)),
        }
    }

    /// Applies the limits of an index. A join then fails in the same way whichever side the plan
    /// chooses to index.
    pub(super) fn check(self) -> Result<()> {
        self.check_len()?;
        let infinite = |bbox: BBox| (!covers(&FINITE, &bbox)).then_some(bbox);
        let infinite = match self {
            Self::Boxes(boxes) => boxes.par_iter().find_map_first(|rect| infinite(rect.0)),
            Self::Shapes(shapes) => shapes.par_iter().find_map_first(|shape| infinite(shape.bbox)),
        };
        infinite.map_or(Ok(()), |bbox| Ok(Rect::storable(bbox).map(drop)?))
    }

    fn check_len(self) -> Result<()> {
        if self.len() as u64 > MAX_COUNT {
            return Err(too_large("a slice".as_ref(), "objects, and so does a side of a join"));
        }
        Ok(())
    }

    /// Starts to sort the objects into groups, and fails as [`check`](Self::check) does. If
    /// `occupancy` returns a bitmap in the given frame, the objects outside that are left out.
    pub(super) fn z_order(
        self,
        level: Level,
        occupancy: impl FnOnce(&Frame) -> Flow<Option<Occupancy>>,
    ) -> Flow<ZOrder> {
        self.check_len()?;
        let order = match self {
            Self::Boxes(boxes) => z_order(level, boxes, |rect| rect.0, occupancy),
            Self::Shapes(shapes) => z_order(level, shapes, |shape| shape.bbox, occupancy),
        }?;
        if !order.are_finite() {
            self.check()?;
        }
        Ok(order)
    }

    /// Divides the objects in `order` into groups of up to `max_len` neighbours, and runs `work`
    /// for the groups on all threads. Together they make up this `share` of the join.
    pub(super) fn for_each_group(
        self,
        order: &ZOrder,
        max_len: usize,
        control: &JoinControl<'_>,
        share: f64,
        work: &(dyn Fn(SliceGroup) -> Flow + Sync),
    ) -> Flow {
        let advance = |objects| control.advance(share * objects as f64 / self.len().max(1) as f64);
        advance(self.len() - order.len());
        let are_points = order.are_points();
        order.for_each_group(max_len, &|corners| {
            control.guard(|| work(self.group_of(corners, are_points)))?;
            advance(corners.len());
            Ok(())
        })
    }

    /// Returns the objects that have these corners. A point need not be read again.
    fn group_of(self, corners: &[Corner], are_points: bool) -> SliceGroup {
        let positions = corners.iter().map(|corner| corner.position).collect();
        let boxes = match are_points {
            true => corners.iter().map(|&Corner { xy: [x, y], .. }| [x, y, x, y]).collect(),
            false => corners.iter().map(|corner| self.bbox(corner.position as usize)).collect(),
        };
        SliceGroup { positions, boxes }
    }
}

/// Does the work of [`Slice::z_order`] for one type of item.
fn z_order<T: Sync>(
    level: Level,
    items: &[T],
    bbox_of: impl Fn(&T) -> BBox + Copy + Sync,
    occupancy: impl FnOnce(&Frame) -> Flow<Option<Occupancy>>,
) -> Flow<ZOrder> {
    let frame = ZOrder::frame(items, bbox_of);
    let bitmap = occupancy(&frame)?;
    let bitmap = bitmap.as_ref();
    Ok(ZOrder::new(level, items, bbox_of, frame, move |it| {
        bitmap.is_none_or(|map| map.may_intersect(it))
    }))
}
