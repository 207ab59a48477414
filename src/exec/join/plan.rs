//! Choosing the build side and the strategy of a join, and running it.

use super::condition::PairTest;
use super::control::{JoinControl, JoinMonitor};
use super::input::JoinInput;
use super::nearest::NearestJoin;
use super::passes::Passes;
use super::refine::Refiner;
use super::slice::Slice;
use super::strategy::{GROUP_RATIO, JoinStrategy};
use crate::Result;
use crate::exec::collect::{Collector, Count, IdPairs, Order, PairBatch, PairRow, PerThread};
use crate::exec::nearest::{MAX_CANDIDATES_PER_QUERY, NearestOptions};
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::exec::tally::Tally;
use crate::simd::{Kernel, Level, Simd};

/// The reason for a strategy that the user chose.
const REQUESTED: &str = "it was asked for";

/// A join whose options have been checked, and whose build side and strategy have been chosen.
pub(crate) struct PhysicalPlan<'a> {
    pub(super) build: JoinInput<'a>,
    /// In a self-join, this is the build side again.
    pub(super) probe: JoinInput<'a>,
    /// Whether the probe side is read as it is, if it is a slice.
    is_unindexed: bool,
    pub(super) order: Order,
    pub(super) strategy: JoinStrategy,
    /// The reason for the strategy, if the sizes of the sides did not choose it.
    pub(super) forced_because: Option<&'static str>,
    pub(super) kind: JoinKind,
}

#[derive(Clone, Copy)]
pub(super) enum JoinKind {
    /// The pairs that pass a test. Without a test, the pairs whose boxes intersect.
    Pairs(Option<PairTest>),
    Nearest(NearestOptions),
}

impl<'a> PhysicalPlan<'a> {
    /// Plans a join of each left object with its nearest neighbours. A self-join has no `right`.
    pub(crate) fn nearest(
        left: JoinInput<'a>,
        right: Option<JoinInput<'a>>,
        requested: Option<JoinStrategy>,
        options: NearestOptions,
    ) -> Self {
        let build = right.unwrap_or(left);
        let is_dense = left.len().saturating_mul(MAX_CANDIDATES_PER_QUERY as u64) >= build.len();
        let (strategy, reason) = match requested {
            Some(JoinStrategy::Group) => (JoinStrategy::Group, REQUESTED),
            None if is_dense => {
                (JoinStrategy::Group, "nearby left objects have the same candidates")
            }
            _ => (JoinStrategy::Probe, "each left object has neighbours of its own"),
        };
        let order = right.map_or(Order::AscendingIds, |_| Order::PartnerFirst);
        let kind = JoinKind::Nearest(options);
        Self {
            build,
            probe: left,
            is_unindexed: right.is_some(),
            order,
            strategy,
            forced_because: Some(reason),
            kind,
        }
    }

    /// Plans a join for the pairs that pass `test`, or whose boxes intersect if there is no test. A
    /// self-join has no `right`.
    pub(crate) fn pairs(
        left: JoinInput<'a>,
        right: Option<JoinInput<'a>>,
        requested: Option<JoinStrategy>,
        test: Option<PairTest>,
    ) -> Self {
        // The group strategy finds a few pairs whose boxes only nearly intersect, so it needs a test.
        let test = test.or((requested == Some(JoinStrategy::Group)).then_some(PairTest::BOXES));
        // A slice need not be indexed if it is the probe side. With a test, only the group strategy
        // can read it then.
        let can_stay_unindexed = |side, other: JoinInput<'_>| match (side, test, requested) {
            (JoinInput::Index(_), ..) => false,
            (JoinInput::Slice(slice), None, _) => matches!(slice, Slice::Boxes(_)),
            (_, Some(_), Some(strategy)) => strategy == JoinStrategy::Group,
            (_, Some(_), None) => side.len().saturating_mul(GROUP_RATIO) >= other.len(),
        };
        // If both sides can stay unindexed, the smaller is indexed. If neither can, the larger is
        // the build side, because its sketches are read as they are and the others are rescaled.
        let other = right.unwrap_or(left);
        let unindexed = [can_stay_unindexed(left, other), can_stay_unindexed(other, left)];
        let build_is_left = match unindexed {
            [true, true] => left.len() <= other.len(),
            [false, false] => left.len() >= other.len(),
            [_, right_is_unindexed] => right_is_unindexed,
        };
        let (build, probe, order) = match right {
            None => (left, left, Order::AscendingIds),
            Some(right) if build_is_left => (left, right, Order::HitFirst),
            Some(right) => (right, left, Order::PartnerFirst),
        };
        let is_unindexed = right.is_some() && unindexed.contains(&true);
        let groups_slice = is_unindexed && test.is_some();
        let (strategy, forced_because) = match requested {
            None if groups_slice => {
                (JoinStrategy::Group, Some("groups need no index of their side"))
            }
            _ if test.is_some_and(PairTest::is_on_sphere) && !groups_slice => {
                (JoinStrategy::Probe, Some("a reach in metres may cross 180° or a pole"))
            }
            Some(strategy) => (strategy, Some(REQUESTED)),
            None => {
                let test = test.filter(|_| probe.has_shapes());
                (JoinStrategy::for_sizes(build.len(), probe.len(), test), None)
            }
        };
        Self {
            build,
            probe,
            is_unindexed,
            order,
            strategy,
            forced_because,
            kind: JoinKind::Pairs(test),
        }
    }

    pub(super) fn is_self_join(&self) -> bool {
        self.order == Order::AscendingIds
    }

    /// The probe side, if it is a slice that is joined without being indexed.
    pub(super) fn unindexed_probe(&self) -> Option<Slice<'a>> {
        match self.probe {
            JoinInput::Slice(slice) if self.is_unindexed => Some(slice),
            _ => None,
        }
    }

    /// Runs the join and counts its pairs.
    pub(crate) fn tally(&self, monitor: JoinMonitor<'_>) -> Result<Tally> {
        let counts = PerThread::new(&Count::default);
        let mut tally = self.run(&JoinControl::new(monitor), &counts)?;
        let results: u64 = counts.into_instances().map(|Count(count)| count).sum();
        // The results that skipped the refinement were candidates too.
        tally += Tally::of_boxes(results - tally.results);
        Ok(tally)
    }

    /// Runs the join and gives `deliver` its rows in chunks, from all threads. Once `deliver` has
    /// stopped on one thread, no other thread calls it again.
    pub(crate) fn stream<T: PairRow>(
        &self,
        monitor: JoinMonitor<'_>,
        deliver: &(dyn Fn(&[T]) -> Flow + Sync),
    ) -> Result<()> {
        let control = JoinControl::new(monitor);
        let deliver = |rows: &[T]| control.guard(|| deliver(rows));
        self.run(&control, &PerThread::new(&|| IdPairs::new(&deliver))).map(drop)
    }

    /// Runs the join into `collectors`. Returns the statistics of its refinement.
    fn run<C: for<'s> Collector<'s> + Send>(
        &self,
        control: &JoinControl<'_>,
        collectors: &PerThread<'_, C>,
    ) -> Result<Tally> {
        let (level, slice) = (Level::current()?, self.unindexed_probe());
        slice.map_or(Ok(()), Slice::check)?;
        let build = self.build.segments()?;
        let is_indexed = !self.is_self_join() && slice.is_none();
        let probe = is_indexed.then(|| self.probe.segments()).transpose()?;
        let test = match self.kind {
            JoinKind::Pairs(test) => test,
            JoinKind::Nearest(options) => {
                let (right, strategy, is_self_join) = (&*build, self.strategy, self.is_self_join());
                let join = NearestJoin {
                    level,
                    right,
                    options,
                    strategy,
                    is_self_join,
                    control,
                    collectors,
                };
                let flow = match slice {
                    Some(slice) => join.of_slice(slice),
                    None => join.of_segments(probe.as_deref().unwrap_or(right)),
                };
                return control.finish(flow).map(|()| Tally::default());
            }
        };

        let mut passes = Passes::new(self.forced_because.map(|_| self.strategy), test);
        match (&probe, slice) {
            (Some(probe), _) => passes.add_segments(&build, probe, self.order),
            (None, Some(slice)) => passes.add_slice(&build, slice, self.order),
            (None, None) => passes.add_self_join(&build),
        }
        let collect = |batch: &PairBatch<'_, '_>| {
            collectors.with(|collector| {
                let collected = level.run(CollectPairs { collector, batch });
                collected.map_err(Stop::in_segment(batch.segment))?;
                collector.flush()
            })
        };
        let Some(test) = test else {
            let flow = passes.run(level, control, [&collect; 2], C::READS_IDS);
            return control.finish(flow).map(|()| Tally::default());
        };
        let refiner = Refiner::new(test, slice, level, control, collectors);
        control.finish(passes.run(
            level,
            control,
            [&|batch| refiner.refine(batch), &collect],
            false,
        ))?;
        Ok(refiner.into_tally())
    }
}

/// The kernel that gives a batch of pairs to a collector.
struct CollectPairs<'a, 'b, C> {
    collector: &'b mut C,
    batch: &'b PairBatch<'a, 'b>,
}

impl<'a, C: Collector<'a>> Kernel for CollectPairs<'a, '_, C> {
    type Output = ScanFlow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> ScanFlow {
        self.collector.pairs(simd, self.batch)
    }
}
