//! The nearest join: one nearest-neighbour search on the right side for each left object.

use std::cmp::Ordering;
use std::ops::Range;

use super::control::JoinControl;
use crate::exec::collect::{Collector, Neighbour, Order, Partner, PerThread};
use crate::exec::nearest::{NearestOptions, find_neighbours};
use crate::exec::refine::Operand;
use crate::exec::stop::Flow;
use crate::segment::Segment;
use crate::simd::Level;

/// Pairs each object of `left` with its neighbours in `right`. If there is no `left`, it pairs each
/// object of `right` with its nearest other objects.
///
/// Left objects are taken in the order of their homes, so each search finds the tiles of the
/// previous search in the cache.
pub(super) fn join<C: for<'s> Collector<'s> + Send>(
    level: Level,
    left: Option<&[Segment]>,
    right: &[Segment],
    options: NearestOptions,
    control: &JoinControl<'_>,
    collectors: &PerThread<'_, C>,
) -> Flow {
    let join = NearestJoin { level, right, options, is_self_join: left.is_none(), control };
    let left = left.unwrap_or(right);
    let total: usize = left.iter().map(Segment::objects).sum();
    left.iter().try_for_each(|segment| {
        let objects = segment.objects();
        let _scans = (
            segment.sequential_scan(),
            right.first().and_then(|it| it.sequential_scan_for(objects)),
        );
        control.for_each_range(objects, objects as f64 / total as f64, |homes| {
            collectors.with(|collector| {
                join.search_from(segment, homes, collector).and_then(|()| collector.flush())
            })
        })
    })
}

struct NearestJoin<'a> {
    level: Level,
    right: &'a [Segment],
    options: NearestOptions,
    is_self_join: bool,
    control: &'a JoinControl<'a>,
}

impl<'a> NearestJoin<'a> {
    /// Gives `collector` the neighbours of the objects at `homes` in `left`.
    fn search_from(
        &self,
        left: &'a Segment,
        homes: Range<usize>,
        collector: &mut impl Collector<'a>,
    ) -> Flow {
        let Self { level, right, options, is_self_join, control } = *self;
        // In a self-join, each object also finds itself.
        let searched =
            NearestOptions { k: options.k.saturating_add(is_self_join.into()), ..options };
        let kept = if options.ties && options.k > 0 { usize::MAX } else { options.k };

        let operand = |home| Ok((Operand::stored(left, home, options.boxes)?, home));
        let live = homes.filter(|&home| !left.is_removed(home));
        let mut operands = live.map(operand).collect::<Flow<Vec<_>>>()?;
        // Many objects may lie at one place, where each search would have to read all of them.
        // Sorting brings equal boxes together, so that they share one search.
        operands
            .sort_unstable_by(|a, b| a.0.bbox.partial_cmp(&b.0.bbox).unwrap_or(Ordering::Equal));

        let (mut neighbours, mut previous_box) = (Vec::new(), None);
        for (from, home) in operands {
            control.check()?;
            let own_box = from.is_known_box().then_some(from.bbox);
            if own_box.is_none() || own_box != previous_box {
                neighbours = find_neighbours(level, right, &from, searched, None)?;
            }
            previous_box = own_box;
            let is_other = |Neighbour { object, .. }: &Neighbour<'_>| {
                !(is_self_join && object.home == home && std::ptr::eq(object.segment, left))
            };
            collector.begin(Partner::Object(left, home), Order::PartnerFirst)?;
            collector.neighbours(neighbours.iter().copied().filter(is_other).take(kept))?;
        }
        Ok(())
    }
}
