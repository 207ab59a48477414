//! The public face of a join.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use super::output::Output;
use super::pairs::Watch;
use super::plan::Plan;
use super::refine::{Condition, Test};
use super::side::Side;
use crate::exec::nearest::NearestOptions;
use crate::geometry::metric::{Metric, check_distance};
use crate::{Error, JoinPlan, JoinSide, JoinStrategy, Predicate, Result, Tally};
use twolayer_crs::same_crs;

/// Asks for each pair of a left and a right object that meet. Either side may be a slice.
///
/// ```
/// use twolayer::Rect;
///
/// let parks = [Rect::new(0.0, 0.0, 4.0, 4.0)?, Rect::new(6.0, 0.0, 9.0, 4.0)?];
/// let trees = [Rect::point(5.0, 1.0)?, Rect::point(4.0, 1.0)?];
/// assert_eq!(twolayer::join(&parks, &trees).pairs()?, [(0, 1)]);
/// # Ok::<(), twolayer::Error>(())
/// ```
pub fn join<'a>(left: impl Into<JoinSide<'a>>, right: impl Into<JoinSide<'a>>) -> Join<'a> {
    Join { right: Some(right.into().0), ..self_join(left) }
}

/// Asks for each pair of two different objects of one side that meet: once, the smaller id first.
///
/// A predicate that is not symmetric, or [`nearest`](Join::nearest), gives ordered pairs instead.
pub fn self_join<'a>(side: impl Into<JoinSide<'a>>) -> Join<'a> {
    Join {
        left: side.into().0,
        right: None,
        predicate: Predicate::Intersects,
        distance: None,
        k: None,
        ties: false,
        boxes: false,
        metres: false,
        strategy: None,
        assume_same_crs: false,
        watch: Watch::default(),
    }
}

/// A join, from [`Index::join`](crate::Index::join), [`Index::self_join`](crate::Index::self_join),
/// [`join`] or [`self_join`].
///
/// It runs on the current rayon pool when it is counted, collected or visited. Pairs come once each,
/// in no particular order. The time is about linear in the sizes of the sides and of the result.
///
/// Indexes are read in place. A slice takes about 8 more bytes for each box, and if neither side is
/// an index, the smaller is indexed in memory first. For shapes, predicates and distances, every slice is.
///
/// # Errors
/// [`CrsMismatch`](Error::CrsMismatch); [`Damaged`](Error::Damaged); [`Cancelled`](Error::Cancelled);
/// [`InvalidRect`](Error::InvalidRect) for an infinite box in a slice; [`NotGeographic`](Error::NotGeographic);
/// [`InvalidOption`](Error::InvalidOption) for a distance that is negative or NaN, a predicate
/// together with a distance or `nearest`, or `ties` without `nearest`.
#[derive(Clone, Copy)]
#[must_use = "a join does nothing until it is counted, collected or visited"]
pub struct Join<'a> {
    left: Side<'a>,
    /// `None` in a self-join.
    right: Option<Side<'a>>,
    predicate: Predicate,
    distance: Option<f64>,
    k: Option<usize>,
    ties: bool,
    boxes: bool,
    metres: bool,
    strategy: Option<JoinStrategy>,
    assume_same_crs: bool,
    watch: Watch<'a>,
}

impl<'a> Join<'a> {
    /// Asks for the pairs where "left *predicate* right" holds, instead of those that meet.
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { predicate, ..self }
    }

    /// Asks for the pairs that are at most this far apart, instead of those that meet.
    pub fn within_distance(self, distance: f64) -> Self {
        Self { distance: Some(distance), ..self }
    }

    /// Pairs each left object with its `k` nearest on the right, and no further than any
    /// [`within_distance`](Self::within_distance). They come together, by distance and then id.
    pub fn nearest(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// As [`Nearest::ties`](crate::Nearest::ties), for [`nearest`](Self::nearest).
    pub fn ties(self, ties: bool) -> Self {
        Self { ties, ..self }
    }

    /// Sets whether each shape's box takes its place, on both sides.
    pub fn boxes(self, boxes: bool) -> Self {
        Self { boxes, ..self }
    }

    /// As [`Search::metres`](crate::Search::metres).
    pub fn metres(self, metres: bool) -> Self {
        Self { metres, ..self }
    }

    /// Uses this strategy rather than the one that the sizes suggest. The pairs are the same.
    /// Distances in metres and nearest joins always probe.
    pub fn strategy(self, strategy: JoinStrategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Sets whether two indexes are joined even if they name different coordinate reference systems.
    pub fn assume_same_crs(self, assume_same_crs: bool) -> Self {
        Self { assume_same_crs, ..self }
    }

    /// Has `report` called often, from any thread, with the share of the join that is done: 0 to 1.
    pub fn progress(self, report: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { watch: Watch { progress: Some(report), ..self.watch }, ..self }
    }

    /// Has the join fail with [`Cancelled`](Error::Cancelled) soon after any thread sets `flag`.
    ///
    /// A slice that has to be indexed first is indexed to its end.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { watch: Watch { cancel: Some(flag), ..self.watch }, ..self }
    }

    /// How the join would be run, and why. It is not run.
    pub fn explain(self) -> Result<JoinPlan> {
        self.plan()?.explain()
    }

    /// The number of pairs. No ids are read.
    pub fn count(self) -> Result<u64> {
        Ok(self.tally()?.results)
    }

    /// Counts the pairs, and how many exact tests that took.
    pub fn tally(self) -> Result<Tally> {
        self.plan()?.run(Output::Count, self.watch)
    }

    /// The pairs, as the left id and the right id.
    pub fn pairs(self) -> Result<Vec<(u64, u64)>> {
        collect(|visitor| self.visit_chunks(visitor))
    }

    /// The pairs, each with its distance. That is 0 unless the join is by distance or nearest.
    pub fn distances(self) -> Result<Vec<(u64, u64, f64)>> {
        collect(|visitor| self.visit_distance_chunks(visitor))
    }

    /// Calls `visitor` with the ids of each pair, from several threads at once, until it breaks.
    ///
    /// Memory does not grow with the number of pairs: a slow visitor holds the join up. After a
    /// break, each other thread may still deliver up to a chunk of pairs.
    pub fn visit(self, visitor: impl Fn(u64, u64) -> ControlFlow<()> + Sync) -> Result<()> {
        self.visit_chunks(|pairs| pairs.iter().try_for_each(|&(left, right)| visitor(left, right)))
    }

    /// Like [`visit`](Self::visit), with up to a few thousand pairs at a time.
    ///
    /// This suits a visitor that takes a lock or updates an atomic, which it then does rarely.
    pub fn visit_chunks(
        self,
        visitor: impl Fn(&[(u64, u64)]) -> ControlFlow<()> + Sync,
    ) -> Result<()> {
        self.plan()?.run(Output::Pairs(&visitor), self.watch).map(drop)
    }

    /// Like [`visit_chunks`](Self::visit_chunks), with each pair's [distance](Self::distances).
    pub fn visit_distance_chunks(
        self,
        visitor: impl Fn(&[(u64, u64, f64)]) -> ControlFlow<()> + Sync,
    ) -> Result<()> {
        if self.distance.is_some() || self.k.is_some() {
            return self.plan()?.run(Output::Distances(&visitor), self.watch).map(drop);
        }
        self.visit_chunks(|pairs| {
            visitor(&Vec::from_iter(pairs.iter().map(|&(left, right)| (left, right, 0.0))))
        })
    }

    fn plan(self) -> Result<Plan<'a>> {
        self.check_coordinates()?;
        let Self { predicate, ties, boxes, .. } = self;
        let distance =
            self.distance.map(|distance| check_distance("distance", distance)).transpose()?;
        if predicate != Predicate::Intersects && (distance.is_some() || self.k.is_some()) {
            let expected = "none in a join by distance or nearest";
            return Err(Error::InvalidOption {
                option: "predicate",
                expected,
                found: predicate.to_string(),
            });
        }
        if ties && self.k.is_none() {
            let (expected, found) = ("false in any join but a nearest one", "true".to_owned());
            return Err(Error::InvalidOption { option: "ties", expected, found });
        }
        let (metric, max_distance) = (Metric::of(self.metres), distance.unwrap_or(f64::INFINITY));
        if let Some(k) = self.k {
            return Ok(Plan::nearest(
                self.left,
                self.right,
                NearestOptions { k, ties, max_distance, metric, boxes },
            ));
        }
        let condition =
            distance.map_or(Condition::Predicate(predicate), |it| Condition::Within(metric, it));
        let has_shapes = !boxes && self.sides().any(Side::has_shapes);
        let is_plain = condition == Condition::Predicate(Predicate::Intersects) && !has_shapes;
        Ok(Plan::new(
            self.left,
            self.right,
            self.strategy,
            (!is_plain).then_some(Test { condition, boxes }),
        ))
    }

    fn sides(self) -> impl Iterator<Item = Side<'a>> {
        [self.left].into_iter().chain(self.right)
    }

    fn check_coordinates(self) -> Result<()> {
        if let (Side::Index(left), Some(Side::Index(right))) = (self.left, self.right)
            && let (Some(left_crs), Some(right_crs)) = (left.crs(), right.crs())
            && !self.assume_same_crs
            && !same_crs(left_crs, right_crs)
        {
            return Err(Error::CrsMismatch {
                left: left.file().path().to_owned(),
                left_crs: left_crs.to_owned(),
                right: right.file().path().to_owned(),
                right_crs: right_crs.to_owned(),
            });
        }
        self.sides().filter(|_| self.metres).try_for_each(Side::check_metres)
    }
}

/// Gathers what some threads give to a visitor.
fn collect<T: Copy + Send>(
    visit: impl FnOnce(&(dyn Fn(&[T]) -> ControlFlow<()> + Sync)) -> Result<()>,
) -> Result<Vec<T>> {
    let all = Mutex::new(Vec::new());
    visit(&|chunk| {
        all.lock().unwrap_or_else(PoisonError::into_inner).extend_from_slice(chunk);
        ControlFlow::Continue(())
    })?;
    Ok(all.into_inner().unwrap_or_else(PoisonError::into_inner))
}

impl fmt::Debug for Join<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Join");
        fields
            .field("left", &self.left.len())
            .field("right", &self.right.map(Side::len))
            .finish_non_exhaustive()
    }
}
