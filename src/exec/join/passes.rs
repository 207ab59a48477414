//! Splitting a join into passes, each of which has one segment as its build side.
//!
//! Every segment of one side is joined with every segment of the other exactly once. The larger of
//! the two is the build side, and their sizes choose the strategy.

use super::condition::PairTest;
use super::control::JoinControl;
use super::pair_buffer::{PairConsumer, PairStorage, PassContext};
use super::strategy::JoinStrategy;
use super::sweep::{SweepContext, Sweeper};
use super::{indexed, probe, unindexed};
use crate::Rect;
use crate::exec::collect::{Order, PerThread};
use crate::exec::stop::Flow;
use crate::geometry::metric::Metric;
use crate::segment::Segment;
use crate::simd::Level;
use crate::storage::SequentialScan;

/// The passes of one join. Together they find the pairs whose boxes intersect, or are near enough.
pub(super) struct Passes<'a> {
    /// The strategy for all passes, or `None` to choose for each pass by size.
    strategy: Option<JoinStrategy>,
    max_distance: Option<(Metric, f64)>,
    passes: Vec<Pass<'a>>,
}

struct Pass<'a> {
    build: &'a Segment,
    order: Order,
    method: PassMethod<'a>,
}

enum PassMethod<'a> {
    /// Sweep with these segments, and each tile with its own entries if `with_itself` is set.
    Sweep { with_itself: bool, probes: Vec<&'a Segment> },
    /// Probe with the objects of a segment.
    Probe(&'a Segment),
    /// Join with a slice, by either strategy.
    Slice(JoinStrategy, &'a [Rect]),
}

impl<'a> Passes<'a> {
    pub(super) fn new(strategy: Option<JoinStrategy>, test: Option<PairTest>) -> Self {
        Self { strategy, max_distance: test.and_then(PairTest::max_distance), passes: Vec::new() }
    }

    /// Adds the passes that join two sides. `order` applies when the build side is from `first`.
    pub(super) fn add_segments(
        &mut self,
        first: &'a [Segment],
        second: &'a [Segment],
        order: Order,
    ) {
        for build in first {
            let smaller = second.iter().filter(|probe| probe.objects() <= build.objects());
            self.add(build, order, false, smaller);
        }
        for build in second {
            let smaller = first.iter().filter(|probe| probe.objects() < build.objects());
            self.add(build, order.reversed(), false, smaller);
        }
    }

    /// Adds the passes that join one side with itself.
    pub(super) fn add_self_join(&mut self, segments: &'a [Segment]) {
        // Sweeping a tile with its own entries finds only boxes that intersect. For a distance, or
        // to probe, the build side is also used as an ordinary probe side.
        let with_itself = self.strategy != Some(JoinStrategy::Probe) && self.max_distance.is_none();
        let mut remaining: Vec<_> = segments.iter().collect();
        remaining.sort_by_key(|segment| segment.objects());
        while let Some(build) = remaining.pop() {
            let probes = remaining.iter().copied().chain((!with_itself).then_some(build));
            self.add(build, Order::AscendingIds, with_itself, probes);
        }
    }

    /// Adds the passes that join `segments`, as the build side, with a slice.
    pub(super) fn add_slice(&mut self, segments: &'a [Segment], boxes: &'a [Rect], order: Order) {
        for build in segments.iter().filter(|segment| segment.live() > 0 && !boxes.is_empty()) {
            let method = PassMethod::Slice(self.strategy_for(build, boxes.len()), boxes);
            self.passes.push(Pass { build, order, method });
        }
    }

    fn add(
        &mut self,
        build: &'a Segment,
        order: Order,
        with_itself: bool,
        probes: impl Iterator<Item = &'a Segment>,
    ) {
        if build.live() == 0 {
            return;
        }
        let is_swept =
            |probe: &&Segment| self.strategy_for(build, probe.live()) == JoinStrategy::Sweep;
        let (probes, small): (Vec<_>, Vec<_>) =
            probes.filter(|probe| probe.live() > 0).partition(is_swept);
        let sweep = (with_itself || !probes.is_empty())
            .then_some(PassMethod::Sweep { with_itself, probes });
        let methods = sweep.into_iter().chain(small.into_iter().map(PassMethod::Probe));
        self.passes.extend(methods.map(|method| Pass { build, order, method }));
    }

    fn strategy_for(&self, build: &Segment, probe_len: usize) -> JoinStrategy {
        self.strategy.unwrap_or(JoinStrategy::for_sizes(build.objects() as u64, probe_len as u64))
    }

    /// Runs the passes one after another, each on all threads, and gives their pairs to `consumer`.
    /// `reads_ids` says whether the consumer reads the ids of all the pairs.
    pub(super) fn run(
        &self,
        level: Level,
        control: &JoinControl<'_>,
        consumer: &PairConsumer<'_>,
        reads_ids: bool,
    ) -> Flow {
        let total_cost: f64 = self.passes.iter().map(Pass::cost).sum();
        let (storage, sweepers) =
            (&PerThread::new(&PairStorage::new), &PerThread::new(&Sweeper::new));
        self.passes.iter().try_for_each(|pass| {
            let _scans = pass.advise_scans();
            let sweeps_itself = matches!(pass.method, PassMethod::Sweep { with_itself: true, .. });
            let context = &PassContext {
                build: pass.build,
                level,
                order: pass.order,
                max_distance: self.max_distance,
                reads_ids,
                finds_pairs_twice: pass.order == Order::AscendingIds && !sweeps_itself,
                share: pass.cost() / total_cost,
                control,
                consumer,
                storage,
            };
            let sweep = SweepContext { pass: context, sweepers };
            match pass.method {
                PassMethod::Sweep { with_itself, ref probes } => {
                    indexed::join(sweep, with_itself, probes)
                }
                PassMethod::Probe(probe) => probe::join_segment(context, probe),
                PassMethod::Slice(JoinStrategy::Sweep, boxes) => unindexed::join(sweep, boxes),
                PassMethod::Slice(JoinStrategy::Probe, boxes) => probe::join_boxes(context, boxes),
            }
        })
    }
}

impl Pass<'_> {
    /// Tells the kernel which files the pass will read in bulk, for as long as the result lives.
    fn advise_scans(&self) -> Vec<SequentialScan<'_>> {
        match &self.method {
            PassMethod::Sweep { probes, .. } => {
                probes.iter().chain([&self.build]).map(|it| it.sequential_scan()).collect()
            }
            PassMethod::Probe(probe) => {
                let build = self.build.sequential_scan_for(probe.objects());
                build.into_iter().chain([probe.sequential_scan()]).collect()
            }
            PassMethod::Slice(_, boxes) => {
                Vec::from_iter(self.build.sequential_scan_for(boxes.len()))
            }
        }
    }

    /// About how many objects the pass reads. This weighs it in reports of progress.
    fn cost(&self) -> f64 {
        let objects = match &self.method {
            PassMethod::Sweep { probes, .. } => {
                probes.iter().chain([&self.build]).map(|it| it.objects()).sum()
            }
            PassMethod::Probe(probe) => probe.objects(),
            PassMethod::Slice(_, boxes) => boxes.len(),
        };
        objects as f64
    }
}
