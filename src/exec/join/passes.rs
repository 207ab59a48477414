//! Splitting a join into passes, each of which has one segment as its build side.
//!
//! Every segment of one side is joined with every segment of the other exactly once. The larger of
//! the two is the build side, and their sizes choose the strategy.

use super::condition::PairTest;
use super::control::JoinControl;
use super::group::{GroupPass, join_slice, join_tiles};
use super::pair_buffer::{PairConsumer, PairStorage, PassContext};
use super::slice::Slice;
use super::strategy::JoinStrategy;
use super::sweep::{SweepContext, Sweeper};
use super::{indexed, probe, unindexed};
use crate::exec::collect::{Order, PerThread};
use crate::exec::stop::Flow;
use crate::segment::Segment;
use crate::simd::Level;
use crate::storage::SequentialScan;

/// The passes of one join. Together they find the pairs whose boxes intersect, or are near enough.
pub(super) struct Passes<'a> {
    /// The strategy for all passes, or `None` to choose for each pass by size.
    strategy: Option<JoinStrategy>,
    test: Option<PairTest>,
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
    /// Match the tiles, as groups, with the objects of a segment.
    Group(&'a Segment),
    /// Join with a slice. Only the group strategy takes shapes, or a test.
    Slice(JoinStrategy, Slice<'a>),
}

impl<'a> Passes<'a> {
    pub(super) fn new(strategy: Option<JoinStrategy>, test: Option<PairTest>) -> Self {
        Self { strategy, test, passes: Vec::new() }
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
        // another strategy, the build side is also used as an ordinary probe side.
        let with_itself = self.strategy.is_none_or(|it| it == JoinStrategy::Sweep)
            && self.test.and_then(PairTest::max_distance).is_none();
        let mut remaining: Vec<_> = segments.iter().collect();
        remaining.sort_by_key(|segment| segment.objects());
        while let Some(build) = remaining.pop() {
            let probes = remaining.iter().copied().chain((!with_itself).then_some(build));
            self.add(build, Order::AscendingIds, with_itself, probes);
        }
    }

    /// Adds the passes that join `segments`, as the build side, with a slice.
    pub(super) fn add_slice(&mut self, segments: &'a [Segment], slice: Slice<'a>, order: Order) {
        for build in segments.iter().filter(|segment| segment.live() > 0 && slice.len() > 0) {
            let method = PassMethod::Slice(self.strategy_for(build, slice.len(), false), slice);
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
        let (mut swept, mut others) = (Vec::new(), Vec::new());
        for probe in probes.filter(|probe| probe.live() > 0) {
            match self.strategy_for(build, probe.live(), probe.has_shapes()) {
                JoinStrategy::Sweep => swept.push(probe),
                JoinStrategy::Probe => others.push(PassMethod::Probe(probe)),
                JoinStrategy::Group => others.push(PassMethod::Group(probe)),
            }
        }
        let sweep = (with_itself || !swept.is_empty())
            .then_some(PassMethod::Sweep { with_itself, probes: swept });
        let methods = sweep.into_iter().chain(others);
        self.passes.extend(methods.map(|method| Pass { build, order, method }));
    }

    fn strategy_for(&self, build: &Segment, probe_len: usize, has_shapes: bool) -> JoinStrategy {
        let test = self.test.filter(|_| has_shapes);
        self.strategy.unwrap_or(JoinStrategy::for_sizes(
            build.objects() as u64,
            probe_len as u64,
            test,
        ))
    }

    /// Runs the passes one after another, each on all threads, and gives their pairs to `consumer`.
    /// Pairs that are known to pass the test go to `accept` instead. `reads_ids` says whether the
    /// consumer reads the ids of all the pairs.
    pub(super) fn run(
        &self,
        level: Level,
        control: &JoinControl<'_>,
        [consumer, accept]: [&PairConsumer<'_>; 2],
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
                max_distance: self.test.and_then(PairTest::max_distance),
                reads_ids,
                finds_pairs_twice: pass.order == Order::AscendingIds && !sweeps_itself,
                share: pass.cost() / total_cost,
                control,
                consumer,
                storage,
            };
            let sweep = SweepContext { pass: context, sweepers };
            let test = self.test.unwrap_or(PairTest::BOXES);
            let groups = |candidate_first| GroupPass::new(context, accept, test, candidate_first);
            match pass.method {
                PassMethod::Sweep { with_itself, ref probes } => {
                    indexed::join(sweep, with_itself, probes)
                }
                PassMethod::Probe(probe) => probe::join_segment(context, probe),
                PassMethod::Group(probe) => join_tiles(&groups(Order::PartnerFirst), probe),
                PassMethod::Slice(JoinStrategy::Sweep, Slice::Boxes(boxes)) => {
                    unindexed::join(sweep, boxes)
                }
                PassMethod::Slice(JoinStrategy::Probe, Slice::Boxes(boxes)) => {
                    probe::join_boxes(context, boxes)
                }
                PassMethod::Slice(_, slice) => join_slice(&groups(Order::HitFirst), slice),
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
            PassMethod::Probe(probe) | PassMethod::Group(probe) => {
                let build = self.build.sequential_scan_for(probe.objects());
                build.into_iter().chain([probe.sequential_scan()]).collect()
            }
            PassMethod::Slice(_, slice) => {
                Vec::from_iter(self.build.sequential_scan_for(slice.len()))
            }
        }
    }

    /// About how many objects the pass reads. This weighs it in reports of progress.
    fn cost(&self) -> f64 {
        let objects = match &self.method {
            PassMethod::Sweep { probes, .. } => {
                probes.iter().chain([&self.build]).map(|it| it.objects()).sum()
            }
            PassMethod::Probe(probe) | PassMethod::Group(probe) => probe.objects(),
            PassMethod::Slice(_, slice) => slice.len(),
        };
        objects as f64
    }
}
