//! The public face of a join.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use super::pairs::{Progress, Visitor};
use super::plan::Plan;
use crate::{Error, Index, JoinPlan, JoinStrategy, Rect, Result, crs};

/// One side of a join: an `&Index`, or a slice of boxes whose ids are their positions.
#[derive(Clone, Copy, Debug)]
pub struct JoinSide<'a>(pub(super) Side<'a>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Side<'a> {
    Index(&'a Index),
    Boxes(&'a [Rect]),
}

impl Side<'_> {
    pub(super) fn len(self) -> u64 {
        match self {
            Self::Index(index) => index.len(),
            Self::Boxes(boxes) => boxes.len() as u64,
        }
    }
}

impl<'a> From<&'a Index> for JoinSide<'a> {
    fn from(index: &'a Index) -> Self {
        Self(Side::Index(index))
    }
}

impl<'a> From<&'a [Rect]> for JoinSide<'a> {
    fn from(boxes: &'a [Rect]) -> Self {
        Self(Side::Boxes(boxes))
    }
}

impl<'a, const N: usize> From<&'a [Rect; N]> for JoinSide<'a> {
    fn from(boxes: &'a [Rect; N]) -> Self {
        Self(Side::Boxes(boxes))
    }
}

impl<'a> From<&'a Vec<Rect>> for JoinSide<'a> {
    fn from(boxes: &'a Vec<Rect>) -> Self {
        Self(Side::Boxes(boxes))
    }
}

/// Asks for each pair of a left and a right object whose boxes meet. Either side may be a slice.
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
pub fn self_join<'a>(side: impl Into<JoinSide<'a>>) -> Join<'a> {
    Join {
        left: side.into().0,
        right: None,
        strategy: None,
        assume_same_crs: false,
        progress: None,
    }
}

/// A join, from [`Index::join`], [`Index::self_join`], [`join`] or [`self_join`].
///
/// It runs on the current rayon pool when it is counted, collected or visited. Pairs come once each,
/// in no particular order. The time is about linear in the sizes of the sides and of the result.
///
/// Indexes are read in place. A slice takes about 8 more bytes for each box, and if neither side is
/// an index, the smaller is indexed in memory first.
///
/// # Errors
/// [`CrsMismatch`](Error::CrsMismatch); [`Damaged`](Error::Damaged);
/// [`InvalidRect`](Error::InvalidRect) for an infinite box in a slice.
#[derive(Clone, Copy)]
#[must_use = "a join does nothing until it is counted, collected or visited"]
pub struct Join<'a> {
    left: Side<'a>,
    /// `None` in a self-join.
    right: Option<Side<'a>>,
    strategy: Option<JoinStrategy>,
    assume_same_crs: bool,
    progress: Option<Progress<'a>>,
}

impl<'a> Join<'a> {
    /// Uses this strategy rather than the one that the sizes suggest. The pairs are the same.
    pub fn strategy(self, strategy: JoinStrategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Sets whether two indexes are joined even if they name different coordinate reference systems.
    pub fn assume_same_crs(self, assume_same_crs: bool) -> Self {
        Self { assume_same_crs, ..self }
    }

    /// Has `report` called often, from any thread, with the share of the join that is done: 0 to 1.
    pub fn progress(self, report: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { progress: Some(report), ..self }
    }

    /// How the join would be run, and why. It is not run.
    pub fn explain(self) -> Result<JoinPlan> {
        self.plan()?.explain()
    }

    /// The number of pairs. No ids are read.
    pub fn count(self) -> Result<u64> {
        self.plan()?.run(None, self.progress)
    }

    /// The pairs, as the left id and the right id.
    pub fn pairs(self) -> Result<Vec<(u64, u64)>> {
        let all = Mutex::new(Vec::new());
        self.visit_chunks(|pairs| {
            all.lock().unwrap_or_else(PoisonError::into_inner).extend_from_slice(pairs);
            ControlFlow::Continue(())
        })?;
        Ok(all.into_inner().unwrap_or_else(PoisonError::into_inner))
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
        self.plan()?.run(Some(&visitor as Visitor<'_>), self.progress).map(drop)
    }

    fn plan(self) -> Result<Plan<'a>> {
        if let (Side::Index(left), Some(Side::Index(right))) = (self.left, self.right)
            && let (Some(left_crs), Some(right_crs)) = (left.crs(), right.crs())
            && !self.assume_same_crs
            && !crs::same(left_crs, right_crs)
        {
            return Err(Error::CrsMismatch {
                left: left.file().path().to_owned(),
                left_crs: left_crs.to_owned(),
                right: right.file().path().to_owned(),
                right_crs: right_crs.to_owned(),
            });
        }
        Ok(Plan::new(self.left, self.right, self.strategy))
    }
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
