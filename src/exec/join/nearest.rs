//! The nearest join, which searches the right side for the neighbours of each left object.
//!
//! Left objects are taken in groups of neighbours: consecutive homes of an index, or the groups of a
//! slice. So each search finds the tiles of the previous search in the cache, even where the objects
//! of a group do not share their candidates.

use super::control::JoinControl;
use super::slice::{Slice, SliceGroup};
use super::strategy::JoinStrategy;
use crate::error::BoxedResult;
use crate::exec::collect::{Collector, Neighbour, Order, Partner, PerThread};
use crate::exec::nearest::{GroupQuery, GroupSearch, NearestOptions};
use crate::exec::refine::Operand;
use crate::exec::stop::{Flow, Stop};
use crate::segment::{ReadResult, Segment};
use crate::simd::Level;

/// The most objects of a slice that start a search together.
const MAX_GROUP_LEN: usize = 1024;

pub(super) struct NearestJoin<'a, C> {
    pub(super) level: Level,
    pub(super) right: &'a [Segment],
    pub(super) options: NearestOptions,
    pub(super) strategy: JoinStrategy,
    /// Whether an object may not be the neighbour of one with the same id, as in a self-join.
    pub(super) is_distinct: bool,
    pub(super) control: &'a JoinControl<'a>,
    pub(super) collectors: &'a PerThread<'a, C>,
}

impl<'a, C: for<'s> Collector<'s> + Send> NearestJoin<'a, C> {
    /// Runs the join for a left side that is an index.
    pub(super) fn of_segments(&self, left: &'a [Segment]) -> Flow {
        let total: usize = left.iter().map(Segment::objects).sum();
        left.iter().try_for_each(|segment| {
            let objects = segment.objects();
            let _scans = (
                segment.sequential_scan(),
                self.right.first().and_then(|it| it.sequential_scan_for(objects)),
            );
            self.control.for_each_range(objects, objects as f64 / total as f64, |homes| {
                let query =
                    |home| Ok(GroupQuery { bbox: segment.rect(home)?.0, number: home as u32 });
                let queries = homes.filter(|&home| !segment.is_removed(home)).map(query);
                let queries = queries.collect::<ReadResult<_>>().map_err(Stop::in_segment(segment));
                self.search(Some(segment), queries?, &|home| {
                    Operand::stored(segment, home as usize, self.options.boxes)
                })
            })
        })
    }

    /// Runs the join for a left side that is a slice.
    pub(super) fn of_slice(&self, left: Slice<'a>) -> Flow {
        let _scan = self.right.first().and_then(|it| it.sequential_scan_for(left.len()));
        let order = left.z_order(self.level, |_| Ok(None))?;
        left.for_each_group(&order, MAX_GROUP_LEN, self.control, 1.0, &|group| {
            let SliceGroup { positions, boxes } = group;
            let queries = boxes.into_iter().zip(positions);
            let queries = queries.map(|(bbox, number)| GroupQuery { bbox, number }).collect();
            self.search(None, queries, &|at| Ok(left.operand(at as usize, self.options.boxes)))
        })
    }

    /// Collects the neighbours of `queries`. Their numbers are homes in `left`, or positions in a
    /// slice if that is `None`.
    fn search(
        &self,
        left: Option<&'a Segment>,
        mut queries: Vec<GroupQuery>,
        geometry_of: &dyn Fn(u32) -> BoxedResult<Operand<'a>>,
    ) -> Flow {
        let Self { level, right, options, is_distinct, control, .. } = *self;
        // Each object may also find itself.
        let searched =
            NearestOptions { k: options.k.saturating_add(is_distinct.into()), ..options };
        self.collectors.with(|collector| {
            let found = &mut |number: u32, neighbours: &[Neighbour<'a>]| {
                control.check()?;
                let partner = Partner::new(left, number);
                collector.begin(partner, Order::PartnerFirst)?;
                match is_distinct {
                    true => collector.neighbours(without_id(neighbours, partner.id()?, options)),
                    false => collector.neighbours(neighbours.iter().copied()),
                }
            };
            let mut search =
                GroupSearch { level, segments: right, options: searched, geometry_of, found };
            match self.strategy {
                JoinStrategy::Group => search.search_together(&mut queries),
                _ => search.search_each(&mut queries),
            }?;
            collector.flush()
        })
    }
}

/// Returns the neighbours that `options` asks for, other than the object with this `id`.
/// `neighbours` must be the result of a search for one more.
fn without_id<'a>(
    neighbours: &[Neighbour<'a>],
    id: u64,
    NearestOptions { k, ties, .. }: NearestOptions,
) -> impl Iterator<Item = Neighbour<'a>> {
    let others = neighbours.iter().copied().filter(move |neighbour| neighbour.id() != id);
    let last = k.checked_sub(1).filter(|_| ties).and_then(|last| others.clone().nth(last));
    let tied =
        |last: Neighbour<'_>| others.clone().take_while(|it| it.distance <= last.distance).count();
    let count = last.map_or(k, tied);
    others.take(count)
}
