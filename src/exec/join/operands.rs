//! Turning the numbers in a join's candidate pairs into operands for the exact tests.

use super::slice::Slice;
use crate::error::BoxedResult;
use crate::exec::collect::Partner;
use crate::exec::refine::Operand;
use crate::segment::Segment;

/// The number of operands of each side that stay cached while a part is tested.
const CACHED_OPERANDS: usize = 32;

/// The objects of one side, which are numbered by their homes or by their positions.
#[derive(Clone, Copy)]
pub(super) enum Objects<'a> {
    Segment(&'a Segment),
    Slice(Slice<'a>),
}

impl<'a> Objects<'a> {
    #[inline(always)]
    pub(super) fn partner(self, number: usize) -> Partner<'a> {
        match self {
            Self::Segment(segment) => Partner::Object(segment, number),
            Self::Slice(_) => Partner::Position(number),
        }
    }

    #[inline(always)]
    fn operand(self, number: usize, boxes_only: bool) -> BoxedResult<Operand<'a>> {
        match self {
            Self::Segment(segment) => Operand::stored(segment, number, boxes_only),
            Self::Slice(slice) => Ok(slice.operand(number, boxes_only)),
        }
    }
}

/// A direct-mapped cache of one side's operands. Candidates arrive tile by tile, so most objects
/// come again soon, and their shapes need not be prepared again.
pub(super) struct OperandCache<'a> {
    objects: Objects<'a>,
    boxes_only: bool,
    /// Each slot's number and its operand.
    slots: [(usize, Operand<'a>); CACHED_OPERANDS],
}

impl<'a> OperandCache<'a> {
    pub(super) fn new(objects: Objects<'a>, boxes_only: bool) -> Self {
        let slots = std::array::from_fn(|_| (usize::MAX, Operand::of_box([0.0; 4])));
        Self { objects, boxes_only, slots }
    }

    #[inline(always)]
    pub(super) fn get(&mut self, number: usize) -> BoxedResult<&Operand<'a>> {
        let slot = &mut self.slots[number % CACHED_OPERANDS];
        if slot.0 != number {
            *slot = (number, self.objects.operand(number, self.boxes_only)?);
        }
        Ok(&slot.1)
    }
}
