//! Choosing the build side and the strategy of a join, and running it.

use super::condition::PairTest;
use super::control::{JoinControl, JoinMonitor};
use super::input::{JoinInput, check_boxes};
use super::nearest;
use super::passes::Passes;
use super::refine::Refiner;
use super::strategy::JoinStrategy;
use crate::exec::collect::{Collector, Count, IdPairs, Order, PairBatch, PairRow, PerThread};
use crate::exec::nearest::NearestOptions;
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::exec::tally::Tally;
use crate::geometry::metric::Metric;
use crate::simd::{Kernel, Level, Simd};
use crate::{Rect, Result};

/// A join whose options have been checked, and whose build side and strategy have been chosen.
pub(crate) struct PhysicalPlan<'a> {
    pub(super) build: JoinInput<'a>,
    /// In a self-join, this is the build side again.
    pub(super) probe: JoinInput<'a>,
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
        options: NearestOptions,
    ) -> Self {
        Self {
            build: right.unwrap_or(left),
            probe: left,
            order: right.map_or(Order::AscendingIds, |_| Order::PartnerFirst),
            strategy: JoinStrategy::Probe,
            forced_because: Some("each left object has neighbours of its own"),
            kind: JoinKind::Nearest(options),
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
        // The build side's sketches are read as they are, and the probe side's must be rescaled. So
        // of two indexes, the larger is the build side. A slice of boxes need not be indexed if it
        // is the probe side. So of two such slices, the smaller is the build side.
        let build_is_left = match (left, right.unwrap_or(left)) {
            (JoinInput::Boxes(left), JoinInput::Boxes(right)) if test.is_none() => {
                left.len() <= right.len()
            }
            (JoinInput::Boxes(_), _) if test.is_none() => false,
            (_, JoinInput::Boxes(_)) if test.is_none() => true,
            (left, right) => left.len() >= right.len(),
        };
        let (build, probe, order) = match right {
            None => (left, left, Order::AscendingIds),
            Some(right) if build_is_left => (left, right, Order::HitFirst),
            Some(right) => (right, left, Order::PartnerFirst),
        };
        let (strategy, forced_because) = match (test.and_then(PairTest::max_distance), requested) {
            (Some((Metric::Sphere, _)), _) => {
                (JoinStrategy::Probe, Some("a reach in metres may cross 180° or a pole"))
            }
            (_, Some(strategy)) => (strategy, Some("it was asked for")),
            (_, None) => (JoinStrategy::for_sizes(build.len(), probe.len()), None),
        };
        Self { build, probe, order, strategy, forced_because, kind: JoinKind::Pairs(test) }
    }

    pub(super) fn is_self_join(&self) -> bool {
        self.order == Order::AscendingIds
    }

    /// The probe side, if it is a slice that is joined without being indexed.
    pub(super) fn unindexed_probe(&self) -> Option<&'a [Rect]> {
        match (self.probe, self.kind) {
            (JoinInput::Boxes(boxes), JoinKind::Pairs(None)) if !self.is_self_join() => Some(boxes),
            _ => None,
        }
    }

    /// Runs the join and counts its pairs.
    pub(crate) fn tally(&self, monitor: JoinMonitor<'_>) -> Result<Tally> {
        let counts = PerThread::new(&Count::default);
        let refined = self.run(&JoinControl::new(monitor), &counts)?;
        let results = counts.into_instances().map(|Count(count)| count).sum();
        Ok(refined.map_or(Tally::of_boxes(results), |refined| Tally { results, ..refined }))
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

    /// Runs the join into `collectors`. Returns the statistics of its refinement, if it has one.
    fn run<C: for<'s> Collector<'s> + Send>(
        &self,
        control: &JoinControl<'_>,
        collectors: &PerThread<'_, C>,
    ) -> Result<Option<Tally>> {
        let (level, slice) = (Level::current()?, self.unindexed_probe());
        slice.map_or(Ok(()), check_boxes)?;
        let build = self.build.segments()?;
        let is_indexed = !self.is_self_join() && slice.is_none();
        let probe = is_indexed.then(|| self.probe.segments()).transpose()?;
        let test = match self.kind {
            JoinKind::Pairs(test) => test,
            JoinKind::Nearest(options) => {
                let flow =
                    nearest::join(level, probe.as_deref(), &build, options, control, collectors);
                return control.finish(flow).map(|()| None);
            }
        };

        let mut passes = Passes::new(self.forced_because.map(|_| self.strategy), test);
        match (&probe, slice) {
            (Some(probe), _) => passes.add_segments(&build, probe, self.order),
            (None, Some(boxes)) => passes.add_slice(&build, boxes, self.order),
            (None, None) => passes.add_self_join(&build),
        }
        let Some(test) = test else {
            let collect = |batch: &PairBatch<'_, '_>| {
                collectors.with(|collector| {
                    let collected = level.run(CollectPairs { collector, batch });
                    collected.map_err(Stop::in_segment(batch.segment))?;
                    collector.flush()
                })
            };
            return control
                .finish(passes.run(level, control, &collect, C::READS_IDS))
                .map(|()| None);
        };
        let refiner = Refiner::new(test, level, control, collectors);
        control.finish(passes.run(level, control, &|batch| refiner.refine(batch), false))?;
        Ok(Some(refiner.into_tally()))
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
