//! The group strategy, which matches a few hundred neighbouring objects with a shape together.
//!
//! A group is either some entries of one of the build side's [`tiles`], or some neighbours in a
//! [`slice`](mod@slice). One window query finds the group's candidates on the other side. For each
//! candidate, [`locate`] descends the tree of its edges once, with the [`sketches`] of the whole
//! group.
//!
//! That shows most objects to lie wholly inside the candidate or wholly outside it, which decides
//! every condition. The few that are near an edge are *undecided*. They go through the same
//! [`refine`](super::refine) as the pairs of the other strategies.

mod locate;
mod sketches;
mod slice;
mod tiles;

use self::locate::{Locate, Located};
use self::sketches::{GroupSketches, Masks};
pub(super) use self::slice::join_slice;
pub(super) use self::tiles::join_tiles;
use super::condition::{Condition, PairTest};
use super::pair_buffer::{PairBuffer, PairConsumer, PassContext};
use crate::Predicate;
use crate::exec::collect::Order;
use crate::exec::refine::Operand;
use crate::exec::stop::Flow;
use crate::geometry::bbox::{BBox, covers, is_point};
use crate::segment::Segment;

/// With fewer objects in a candidate's box, testing them one by one is as fast as locating them.
const MIN_LOCATED: u32 = 4;

/// A pass of the group strategy.
pub(super) struct GroupPass<'a> {
    /// The pass, whose consumer refines the pairs that it is given.
    pass: &'a PassContext<'a>,
    /// The same pass, with a consumer that takes pairs as results.
    accepting: PassContext<'a>,
    test: PairTest,
    /// Whether an object that lies inside a candidate makes a result. It is `None` in a self-join,
    /// where the refinement must try both orders of a pair.
    inside_is_result: Option<bool>,
}

/// The buffers for the two kinds of pair that matching a group gives.
struct GroupPairs<'a, 'b, 'c> {
    results: &'a mut PairBuffer<'b>,
    undecided: &'a mut PairBuffer<'c>,
}

/// The objects of a group that make a result with a candidate, and those that may.
struct GroupMatches {
    results: Masks,
    undecided: Masks,
}

impl<'a> GroupPass<'a> {
    /// Makes a pass in which the candidates are the left side of a pair if `order` is
    /// `candidate_first`. `accept` takes the pairs that need no refinement.
    pub(super) fn new(
        pass: &'a PassContext<'a>,
        accept: &'a PairConsumer<'a>,
        test: PairTest,
        candidate_first: Order,
    ) -> Self {
        let inside_is_result = match test.condition {
            _ if pass.order == Order::AscendingIds => None,
            Condition::Within(..) => Some(true),
            Condition::Predicate(predicate) if pass.order == candidate_first => {
                Some(predicate.is_true_for_interior())
            }
            Condition::Predicate(predicate) => {
                Some(predicate.converse().is_some_and(Predicate::is_true_for_interior))
            }
        };
        Self { pass, accepting: PassContext { consumer: accept, ..*pass }, test, inside_is_result }
    }

    /// Works like [`PassContext::task`], with a buffer for each kind of pair.
    fn task(
        &self,
        probe: Option<&Segment>,
        work: impl FnOnce(GroupPairs<'_, '_, '_>) -> Flow,
    ) -> Flow {
        self.pass.task(probe, |undecided| {
            self.accepting.task(probe, |results| work(GroupPairs { results, undecided }))
        })
    }

    /// Returns whether all the objects in `bounds` make results with `candidate`, or none does.
    /// Returns `None` if the objects must be looked at.
    fn match_whole(&self, bounds: &BBox, candidate: &Operand<'_>) -> Flow<Option<bool>> {
        if self.test.is_on_sphere() {
            return Ok(None);
        }
        let reach = self.pass.reach(bounds);
        if !covers(&candidate.bbox, &reach) {
            return Ok(None);
        }
        let is_inside = candidate.prepared()?.encloses(&reach);
        Ok(is_inside.and_then(|inside| if inside { self.inside_is_result } else { Some(false) }))
    }

    /// Matches each object of a group with `candidate`.
    fn match_each(&self, group: &GroupSketches, candidate: &Operand<'_>) -> Flow<GroupMatches> {
        let PassContext { level, max_distance, .. } = *self.pass;
        let near = group.in_windows(level, &self.pass.windows_around(&candidate.bbox));
        // A distance on the sphere is no constant margin in the coordinates.
        if near.count() < MIN_LOCATED || is_point(&candidate.bbox) || self.test.is_on_sphere() {
            return Ok(GroupMatches { results: Masks::default(), undecided: near });
        }
        let (shape, margin) = (candidate.prepared()?, max_distance.map(|(_, distance)| distance));
        let Located { inside, undecided } =
            level.run(Locate { group, wanted: near, shape, margin });
        Ok(match self.inside_is_result {
            Some(true) => GroupMatches { results: inside, undecided },
            Some(false) => GroupMatches { results: Masks::default(), undecided },
            None => GroupMatches { results: Masks::default(), undecided: undecided | inside },
        })
    }
}
