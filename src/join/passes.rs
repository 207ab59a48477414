//! A join as passes, each of which reads one image as its target.
//!
//! Each image of one side meets each of the other once. The larger of the two is the target, and
//! their sizes choose the strategy.

use super::pairs::{Order, Progress, Run, Visitor};
use super::{indexed, probe, unindexed};
use crate::read::Image;
use crate::simd::Level;
use crate::{JoinStrategy, Rect, Result};

pub(super) struct Passes<'a> {
    forced: Option<JoinStrategy>,
    passes: Vec<Pass<'a>>,
}

struct Pass<'a> {
    target: &'a Image,
    order: Order,
    work: Work<'a>,
}

enum Work<'a> {
    /// With other images, and with the target itself if `own`.
    Sweep {
        own: bool,
        others: Vec<&'a Image>,
    },
    Probe(&'a Image),
    Boxes(JoinStrategy, &'a [Rect]),
}

impl<'a> Passes<'a> {
    pub(super) fn new(forced: Option<JoinStrategy>) -> Self {
        Self { forced, passes: Vec::new() }
    }

    /// Joins two sides. `order` holds for a target from the first.
    pub(super) fn add_images(&mut self, first: &'a [Image], second: &'a [Image], order: Order) {
        for target in first {
            let smaller = second.iter().filter(|other| other.objects() <= target.objects());
            self.add(target, order, false, smaller);
        }
        for target in second {
            let smaller = first.iter().filter(|other| other.objects() < target.objects());
            self.add(target, order.reversed(), false, smaller);
        }
    }

    pub(super) fn add_self_join(&mut self, images: &'a [Image]) {
        let mut images: Vec<_> = images.iter().collect();
        images.sort_by_key(|image| image.objects());
        while let Some(target) = images.pop() {
            if self.forced == Some(JoinStrategy::Probe) {
                self.add(
                    target,
                    Order::SmallerFirst,
                    false,
                    images.iter().copied().chain([target]),
                );
            } else {
                self.add(target, Order::SmallerFirst, true, images.iter().copied());
            }
        }
    }

    pub(super) fn add_boxes(&mut self, images: &'a [Image], boxes: &'a [Rect], order: Order) {
        for target in images.iter().filter(|image| image.live() > 0 && !boxes.is_empty()) {
            let work = Work::Boxes(self.strategy(target, boxes.len()), boxes);
            self.passes.push(Pass { target, order, work });
        }
    }

    fn add(
        &mut self,
        target: &'a Image,
        order: Order,
        own: bool,
        others: impl Iterator<Item = &'a Image>,
    ) {
        if target.live() == 0 {
            return;
        }
        let sweeps = |other: &&Image| self.strategy(target, other.live()) == JoinStrategy::Sweep;
        let (others, few): (Vec<_>, Vec<_>) =
            others.filter(|other| other.live() > 0).partition(sweeps);
        let sweep = (own || !others.is_empty()).then_some(Work::Sweep { own, others });
        let works = sweep.into_iter().chain(few.into_iter().map(Work::Probe));
        self.passes.extend(works.map(|work| Pass { target, order, work }));
    }

    fn strategy(&self, target: &Image, others: usize) -> JoinStrategy {
        self.forced.unwrap_or(JoinStrategy::suiting(target.objects() as u64, others as u64))
    }

    /// Runs them in turn. Returns the number of pairs, which is complete if no visitor broke.
    pub(super) fn run(
        self,
        visitor: Option<Visitor<'_>>,
        progress: Option<Progress<'_>>,
    ) -> Result<u64> {
        let level = Level::current()?;
        let whole: f64 = self.passes.iter().map(Pass::weight).sum();
        let (mut count, mut done) = (0, 0.0);
        for pass in &self.passes {
            let weight = pass.weight();
            let scaled = progress
                .map(|report| move |share: f64| report(((done + share * weight) / whole).min(1.0)));
            let progress = scaled.as_ref().map(|scaled| scaled as Progress<'_>);
            let run = Run::new(pass.target, level, pass.order, visitor, progress);
            let flow = match pass.work {
                Work::Sweep { own, ref others } => indexed::join(&run, own, others),
                Work::Probe(other) => probe::with_index(&run, other),
                Work::Boxes(JoinStrategy::Sweep, boxes) => unindexed::join(&run, boxes),
                Work::Boxes(JoinStrategy::Probe, boxes) => probe::with_boxes(&run, boxes),
            };
            let Some(found) = run.finish(flow)? else { break };
            count += found;
            done += weight;
        }
        Ok(count)
    }
}

impl Pass<'_> {
    /// About how many objects it reads, for reports of progress.
    fn weight(&self) -> f64 {
        let objects = match &self.work {
            Work::Sweep { others, .. } => {
                others.iter().chain([&self.target]).map(|image| image.objects()).sum()
            }
            Work::Probe(other) => other.objects(),
            Work::Boxes(_, boxes) => boxes.len(),
        };
        objects as f64
    }
}
