//! Running a planned join, and connecting its passes to the collectors.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::control::{JoinControl, JoinMonitor};
use super::nearest::NearestJoin;
use super::passes::Passes;
use super::plan::{JoinKind, PhysicalPlan};
use super::refine::Refiner;
use super::slice::Slice;
use super::strategy::JoinStrategy;
use crate::Result;
use crate::exec::collect::{
    Collector, Count, IdPairs, PairBatch, PairRow, PerThread, RowPairCollector, RowPairOptions,
    RowPairs,
};
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::exec::tally::Tally;
use crate::simd::{Kernel, Level, Simd};

impl PhysicalPlan<'_> {
    /// Runs the join and counts its pairs.
    pub(crate) fn tally(&self, monitor: JoinMonitor<'_>) -> Result<Tally> {
        let (counts, results) = (PerThread::new(&Count::default), AtomicU64::new(0));
        let mut tally = match self.is_distinct {
            true => self.stream_rows(monitor, false, &|pairs| {
                results.fetch_add(pairs.left.len() as u64, Relaxed);
                Ok(())
            }),
            false => self.run(&JoinControl::new(monitor), &counts),
        }?;
        let results =
            counts.into_instances().fold(results.into_inner(), |sum, count| sum + count.0);
        // The results that skipped the refinement were candidates too.
        tally += Tally::of_boxes(results.saturating_sub(tally.results));
        Ok(Tally { results, ..tally })
    }

    /// Runs the join and gives `deliver` its rows in chunks, from all threads. Once `deliver` has
    /// stopped on one thread, no other thread calls it again.
    pub(crate) fn stream<T: PairRow>(
        &self,
        monitor: JoinMonitor<'_>,
        deliver: &(dyn Fn(&[T]) -> Flow + Sync),
    ) -> Result<()> {
        let control = JoinControl::new(monitor);
        let deliver = |rows: &[T]| match self.is_distinct {
            true => (rows.split(T::is_same_object).filter(|rows| !rows.is_empty()))
                .try_for_each(|rows| control.guard(|| deliver(rows))),
            false => control.guard(|| deliver(rows)),
        };
        self.run(&control, &PerThread::new(&|| IdPairs::new(&deliver))).map(drop)
    }

    /// Works like [`stream`](Self::stream), with row numbers instead of ids. Returns the statistics
    /// of the refinement.
    pub(crate) fn stream_rows(
        &self,
        monitor: JoinMonitor<'_>,
        reads_distances: bool,
        deliver: &(dyn Fn(RowPairs<'_>) -> Flow + Sync),
    ) -> Result<Tally> {
        let control = JoinControl::new(monitor);
        let deliver = |pairs: RowPairs<'_>| control.guard(|| deliver(pairs));
        let options = RowPairOptions { reads_distances, is_distinct: self.is_distinct };
        self.run(&control, &PerThread::new(&|| RowPairCollector::new(&deliver, options)))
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
                let (right, strategy) = (&*build, self.strategy);
                let join = NearestJoin {
                    level,
                    right,
                    options,
                    strategy,
                    is_distinct: self.is_self_join() || self.is_distinct,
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
