//! Running a planned join, and connecting its passes to the collectors.

use super::control::{JoinControl, JoinMonitor};
use super::nearest::NearestJoin;
use super::passes::Passes;
use super::plan::{JoinKind, PhysicalPlan};
use super::refine::Refiner;
use super::slice::Slice;
use super::strategy::JoinStrategy;
use crate::Result;
use crate::exec::collect::{Collector, Count, IdPairs, PairBatch, PairRow, PerThread};
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::exec::tally::Tally;
use crate::simd::{Kernel, Level, Simd};

impl PhysicalPlan<'_> {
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
        // Sorting a slice into groups checks it too, which saves a pass over it.
        let is_grouped = self.strategy == JoinStrategy::Group && self.build.has_objects();
        slice.filter(|_| !is_grouped).map_or(Ok(()), Slice::check)?;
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
