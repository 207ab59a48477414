//! A join as passes, each of which reads one segment as its target.
//!
//! Each segment of one side meets each of the other once. The larger of the two is the target, and
//! their sizes choose the strategy.

use super::output::Output;
use super::pairs::{Flow, Order, Progress, Run, Watch};
use super::refine::{Refiner, Test};
use super::{indexed, probe, unindexed};
use crate::segment::Segment;
use crate::simd::Level;
use crate::storage::SequentialScan;
use crate::{JoinStrategy, Rect, Result, Tally};

pub(super) struct Passes<'a> {
    forced: Option<JoinStrategy>,
    /// What a pair must pass, unless it is enough that its boxes meet.
    test: Option<Test>,
    passes: Vec<Pass<'a>>,
}

struct Pass<'a> {
    target: &'a Segment,
    order: Order,
    work: Work<'a>,
}

enum Work<'a> {
    /// With other segments, and with the target itself if `own`.
    Sweep {
        own: bool,
        others: Vec<&'a Segment>,
    },
    Probe(&'a Segment),
    Boxes(JoinStrategy, &'a [Rect]),
}

impl<'a> Passes<'a> {
    pub(super) fn new(forced: Option<JoinStrategy>, test: Option<Test>) -> Self {
        Self { forced, test, passes: Vec::new() }
    }

    /// Joins two sides. `order` holds for a target from the first.
    pub(super) fn add_segments(
        &mut self,
        first: &'a [Segment],
        second: &'a [Segment],
        order: Order,
    ) {
        for target in first {
            let smaller = second.iter().filter(|other| other.objects() <= target.objects());
            self.add(target, order, false, smaller);
        }
        for target in second {
            let smaller = first.iter().filter(|other| other.objects() < target.objects());
            self.add(target, order.reversed(), false, smaller);
        }
    }

    pub(super) fn add_self_join(&mut self, segments: &'a [Segment]) {
        let mut segments: Vec<_> = segments.iter().collect();
        segments.sort_by_key(|segment| segment.objects());
        while let Some(target) = segments.pop() {
            // A tile's own sweep finds only the boxes that meet.
            if self.forced == Some(JoinStrategy::Probe)
                || self.test.is_some_and(|test| test.reach().is_some())
            {
                self.add(
                    target,
                    Order::SmallerFirst,
                    false,
                    segments.iter().copied().chain([target]),
                );
            } else {
                self.add(target, Order::SmallerFirst, true, segments.iter().copied());
            }
        }
    }

    pub(super) fn add_boxes(&mut self, segments: &'a [Segment], boxes: &'a [Rect], order: Order) {
        for target in segments.iter().filter(|segment| segment.live() > 0 && !boxes.is_empty()) {
            let work = Work::Boxes(self.strategy(target, boxes.len()), boxes);
            self.passes.push(Pass { target, order, work });
        }
    }

    fn add(
        &mut self,
        target: &'a Segment,
        order: Order,
        own: bool,
        others: impl Iterator<Item = &'a Segment>,
    ) {
        if target.live() == 0 {
            return;
        }
        let sweeps = |other: &&Segment| self.strategy(target, other.live()) == JoinStrategy::Sweep;
        let (others, few): (Vec<_>, Vec<_>) =
            others.filter(|other| other.live() > 0).partition(sweeps);
        let mut sweeps = Vec::new();
        if self.test.is_some() {
            // Candidates are homes, so all of a pass must come from the same two segments.
            sweeps.extend(own.then_some(Work::Sweep { own, others: Vec::new() }));
            sweeps.extend(
                others.into_iter().map(|other| Work::Sweep { own: false, others: vec![other] }),
            );
        } else if own || !others.is_empty() {
            sweeps.push(Work::Sweep { own, others });
        }
        let works = sweeps.into_iter().chain(few.into_iter().map(Work::Probe));
        self.passes.extend(works.map(|work| Pass { target, order, work }));
    }

    fn strategy(&self, target: &Segment, others: usize) -> JoinStrategy {
        self.forced.unwrap_or(JoinStrategy::suiting(target.objects() as u64, others as u64))
    }

    /// Runs them in turn. The tally is complete if no visitor broke.
    pub(super) fn run(self, output: Output<'_>, watch: Watch<'_>) -> Result<Tally> {
        let level = Level::current()?;
        in_turn(&self.passes, Pass::weight, watch, |pass, watch| {
            let _scans = pass.sweeps();
            let Some(test) = self.test else {
                let run = Run::new(pass.target, level, pass.order, output.of_pairs(), watch);
                let flow = pass.work.run(&run);
                return Ok(run.finish(flow)?.map(Tally::of_boxes));
            };
            let (other, is_own_sweep) = match &pass.work {
                Work::Sweep { own, others } => {
                    (others.first().copied().unwrap_or(pass.target), *own)
                }
                Work::Probe(other) => (*other, false),
                Work::Boxes(..) => unreachable!("a slice that takes a test is indexed"),
            };
            let refiner =
                Refiner::new(test, [pass.target, other], pass.order, is_own_sweep, output);
            let refine = |candidates: &[(u64, u64)]| refiner.take(candidates);
            let mut run = Run::new(pass.target, level, Order::TargetFirst, Some(&refine), watch);
            (run.by_home, run.reach) = (true, test.reach());
            let flow = pass.work.run(&run);
            let went_on = run.finish(flow)?.is_some();
            Ok(Some(refiner.finish()?).filter(|_| went_on))
        })
    }
}

/// Runs parts of a join, each with a report of its share of the progress, until one gives `None`.
pub(super) fn in_turn<P>(
    parts: &[P],
    weight: impl Fn(&P) -> f64,
    watch: Watch<'_>,
    run: impl Fn(&P, Watch<'_>) -> Result<Option<Tally>>,
) -> Result<Tally> {
    let whole: f64 = parts.iter().map(&weight).sum();
    let (mut tally, mut done) = (Tally::default(), 0.0);
    for part in parts {
        let weight = weight(part);
        let scaled = watch
            .progress
            .map(|report| move |share: f64| report(((done + share * weight) / whole).min(1.0)));
        let progress = scaled.as_ref().map(|scaled| scaled as Progress<'_>);
        let Some(found) = run(part, Watch { progress, cancel: watch.cancel })? else { break };
        tally += found;
        done += weight;
    }
    Ok(tally)
}

impl Work<'_> {
    fn run(&self, run: &Run<'_>) -> Flow {
        match *self {
            Self::Sweep { own, ref others } => indexed::join(run, own, others),
            Self::Probe(other) => probe::with_index(run, other),
            Self::Boxes(JoinStrategy::Sweep, boxes) => unindexed::join(run, boxes),
            Self::Boxes(JoinStrategy::Probe, boxes) => probe::with_boxes(run, boxes),
        }
    }
}

impl Pass<'_> {
    /// Tells the system which files will be read at length.
    fn sweeps(&self) -> Vec<SequentialScan<'_>> {
        match &self.work {
            Work::Sweep { others, .. } => others
                .iter()
                .chain([&self.target])
                .map(|segment| segment.sequential_scan())
                .collect(),
            Work::Probe(other) => self
                .target
                .sequential_scan_for(other.objects())
                .into_iter()
                .chain([other.sequential_scan()])
                .collect(),
            Work::Boxes(_, boxes) => Vec::from_iter(self.target.sequential_scan_for(boxes.len())),
        }
    }

    /// About how many objects it reads, for reports of progress.
    fn weight(&self) -> f64 {
        let objects = match &self.work {
            Work::Sweep { others, .. } => {
                others.iter().chain([&self.target]).map(|segment| segment.objects()).sum()
            }
            Work::Probe(other) => other.objects(),
            Work::Boxes(_, boxes) => boxes.len(),
        };
        objects as f64
    }
}
