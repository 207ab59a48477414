//! A slice of boxes or shapes that is joined without being indexed.

use rayon::prelude::*;
use twolayer_format::MAX_COUNT;

use super::control::JoinControl;
use crate::exec::refine::Operand;
use crate::exec::stop::Flow;
use crate::exec::z_order::{Corner, ZOrder};
use crate::geometry::bbox::{BBox, FINITE, covers, is_point};
use crate::segment::build::too_large;
use crate::{Rect, Result, Shape};

/// The range of the number of objects that one thread sorts into groups at a time. More objects
/// make denser groups, which share more work, and fewer objects take less memory.
const OBJECTS_PER_SORT: [usize; 2] = [1 << 16, 1 << 20];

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
        if self.len() as u64 > MAX_COUNT {
            return Err(too_large("a slice".as_ref(), "objects, and so does a side of a join"));
        }
        let is_faulty = |bbox: &BBox| !covers(&FINITE, bbox);
        let starts = (0..self.len()).into_par_iter().step_by(OBJECTS_PER_SORT[0]);
        let invalid = starts.find_map_first(|start| {
            let positions = start..self.len().min(start + OBJECTS_PER_SORT[0]);
            Rect::storable(positions.map(|at| self.bbox(at)).find(is_faulty)?).err()
        });
        invalid.map_or(Ok(()), |invalid| Err(invalid.into()))
    }

    /// Divides the `wanted` objects into groups of up to `max_len` neighbours, and runs `work` for
    /// the groups on all threads. Together they make up this `share` of the join.
    pub(super) fn for_each_group(
        self,
        wanted: impl Fn(&BBox) -> bool + Sync,
        max_len: usize,
        control: &JoinControl<'_>,
        share: f64,
        work: &(dyn Fn(SliceGroup) -> Flow + Sync),
    ) -> Flow {
        let ([fewest, most], len) = (OBJECTS_PER_SORT, self.len());
        let size = len.div_ceil(rayon::current_num_threads()).clamp(fewest, most);
        let advance = |objects: usize| control.advance(share * objects as f64 / len as f64);
        (0..len).into_par_iter().step_by(size).with_max_len(1).try_for_each(|start| {
            control.guard(|| {
                let (positions, mut are_points) =
                    (start as u32..len.min(start + size) as u32, true);
                let wanted = |bbox: &BBox| {
                    let is_wanted = (bbox[0] <= bbox[2]) & wanted(bbox);
                    are_points &= !is_wanted | is_point(bbox);
                    is_wanted
                };
                let order = ZOrder::new(positions.clone(), |at| self.bbox(at as usize), wanted)?;
                advance(positions.len() - order.len());
                order.for_each_group(max_len, &|corners| {
                    control.guard(|| work(self.group_of(corners, are_points)))?;
                    advance(corners.len());
                    Ok(())
                })
            })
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
