//! Choosing the build side and the strategy of a join.

use super::condition::PairTest;
use super::input::JoinInput;
use super::slice::Slice;
use super::strategy::{GROUP_RATIO, JoinStrategy, NEAREST_GROUP_RATIO};
use crate::exec::collect::Order;
use crate::exec::nearest::{NearestOptions, can_share};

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
    /// Whether to leave out the pairs whose two objects have the same id.
    pub(super) is_distinct: bool,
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
        let is_dense = left.len() >= build.len().saturating_mul(NEAREST_GROUP_RATIO);
        let (strategy, reason) = match requested {
            Some(JoinStrategy::Group) if can_share(options) => (JoinStrategy::Group, REQUESTED),
            None if can_share(options) && is_dense => {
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
            is_distinct: false,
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
        // A sweep finds candidates faster than groups do. That matters unless the test is slow.
        let is_slow = |test: PairTest| !test.boxes || test.is_on_sphere();
        // A slice need not be indexed if it is the probe side. With a test, only the group strategy
        // can read it then.
        let can_stay_unindexed = |side, other: JoinInput<'_>| match (side, test, requested) {
            (JoinInput::Index(_), ..) => false,
            (JoinInput::Slice(slice), None, _) => matches!(slice, Slice::Boxes(_)),
            (_, Some(_), Some(strategy)) => strategy == JoinStrategy::Group,
            (_, Some(test), None) if is_slow(test) => {
                side.len().saturating_mul(GROUP_RATIO) >= other.len()
            }
            (_, Some(_), None) => side.len() >= other.len().saturating_mul(GROUP_RATIO),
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
                (JoinStrategy::Group, Some("a side that is sorted into groups need not be indexed"))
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
            is_distinct: false,
        }
    }

    pub(crate) fn distinct(self, is_distinct: bool) -> Self {
        Self { is_distinct, ..self }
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
}
