//! The collector that turns the results of a join into chunks of pairs of row numbers.

use std::ops::Range;

use super::{Collector, Order, Partner};
use crate::exec::stop::{Flow, ScanFlow};
use crate::segment::Segment;
use crate::simd::{Simd, set_lanes};

/// A chunk is passed on once it has this many pairs. It then still fits the first-level cache.
const CHUNK: usize = 1024;

/// Some pairs of a join, from [`Join::visit_row_chunks`](crate::Join::visit_row_chunks). The three
/// slices have the same length, which is never 0.
///
/// An object of an index is given by its [row number](crate::Object::row), and an object of a slice
/// by its position.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RowPairs<'a> {
    /// The left object of each pair.
    pub left: &'a [u64],
    /// The right object of each pair.
    pub right: &'a [u64],
    /// The distance of each pair. It is 0 unless the join is by distance or nearest.
    pub distances: &'a [f64],
}

/// What a [`RowPairCollector`] must do besides listing pairs.
#[derive(Clone, Copy)]
pub(crate) struct RowPairOptions {
    /// Whether distances are needed. If not, any of them may be given as 0.
    pub(crate) reads_distances: bool,
    /// Whether to leave out the pairs whose two objects have the same id.
    pub(crate) is_distinct: bool,
}

/// Passes pairs to a function a chunk at a time. It reads no id unless it has to compare two.
///
/// Single hits never end a chunk, so the neighbours of one object always come in the same chunk.
pub(crate) struct RowPairCollector<'f> {
    deliver: &'f (dyn Fn(RowPairs<'_>) -> Flow + Sync),
    options: RowPairOptions,
    left: Vec<u64>,
    right: Vec<u64>,
    distances: Vec<f64>,
    partner_row: u64,
    /// The partner's id, if the ids of a pair must be compared.
    partner_id: Option<u64>,
    order: Order,
}

impl<'f> RowPairCollector<'f> {
    pub(crate) fn new(
        deliver: &'f (dyn Fn(RowPairs<'_>) -> Flow + Sync),
        options: RowPairOptions,
    ) -> Self {
        let (left, right, distances) = Default::default();
        let (partner_row, partner_id, order) = (0, None, Order::HitFirst);
        Self { deliver, options, left, right, distances, partner_row, partner_id, order }
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Flow {
        if self.left.len() < CHUNK { Ok(()) } else { self.flush() }
    }
}

impl<'a> Collector<'a> for RowPairCollector<'_> {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn reads_distances(&self) -> bool {
        self.options.reads_distances
    }

    #[inline(always)]
    fn begin(&mut self, partner: Partner<'a>, order: Order) -> Flow {
        let compares_ids = order == Order::AscendingIds || self.options.is_distinct;
        self.partner_id = if compares_ids { Some(partner.id()?) } else { None };
        (self.partner_row, self.order) = (partner.row()?, order);
        self.flush_if_full()
    }

    #[inline(always)]
    fn hit(&mut self, segment: &Segment, home: usize, distance: f64) -> ScanFlow {
        let mut is_hit_first = self.order == Order::HitFirst;
        if let Some(partner_id) = self.partner_id {
            let id = segment.id(home)?;
            if id == partner_id && self.options.is_distinct {
                return Ok(());
            }
            is_hit_first |= self.order == Order::AscendingIds && id < partner_id;
        }
        let (hit, partner) = (segment.row(home)?, self.partner_row);
        self.left.push(if is_hit_first { hit } else { partner });
        self.right.push(if is_hit_first { partner } else { hit });
        self.distances.push(distance);
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(
        &mut self,
        _: S,
        segment: &Segment,
        first: usize,
        masks: &[u32],
    ) -> ScanFlow {
        self.flush_if_full()?;
        set_lanes(first, masks).try_for_each(|home| self.hit(segment, home, 0.0))
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        segment.check_homes(&homes)?;
        for start in homes.clone().step_by(CHUNK) {
            self.flush_if_full()?;
            (start..homes.end.min(start + CHUNK))
                .try_for_each(|home| self.hit(segment, home, 0.0))?;
        }
        Ok(())
    }

    #[inline(never)]
    fn flush(&mut self) -> Flow {
        let Self { deliver, left, right, distances, .. } = self;
        let flow =
            if left.is_empty() { Ok(()) } else { deliver(RowPairs { left, right, distances }) };
        left.clear();
        right.clear();
        distances.clear();
        flow
    }
}
