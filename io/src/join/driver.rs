//! [`Join`], and running it as a sequence of the engine's joins.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use twolayer::Side;

use super::checks::check;
use super::description::Description;
use super::error::JoinError;
use super::header::Header;
use super::input::Input;
use super::notices::{Notice, Notices};
use super::objects::Objects;
use super::operand::Operand;
use super::options::JoinOptions;
use super::plan::index_inputs;
use super::stream::Consumed;
use crate::error::{Error, Result};
use crate::ingest::CancelFlag;

/// A spatial join of indexes, files or batches of rows. The [module](super) has an example.
///
/// It runs on the current rayon pool, when its rows are counted, read or written. It may be run
/// again, and then reuses the side that it has indexed, and the other side too if that fits one
/// batch.
///
/// Each pair comes once, in no particular order, except that the neighbours of one object in a
/// nearest join come together, sorted by distance and then by id. A result with a row for each
/// object is in the order of the input if that is read in batches. Otherwise it is in order of id,
/// or if it has more than 2²⁰ rows, each run of that many is.
///
/// # Errors
/// Each method that runs the join can fail with:
/// - the errors of a [`Reader`](crate::Reader) or a [`BatchSource`](super::BatchSource), together
///   with its [side](JoinError::side);
/// - [`Error::Coordinates`] if the sides are in different coordinate reference systems (CRSs), or
///   an input is projected and the join is in metres;
/// - [`Error::InvalidOption`] if a condition, an aggregate or the [columns](JoinOptions::columns)
///   name an unknown column, or one of the wrong type;
/// - [`Error::Index`] with the other errors of a [`twolayer::Join`], such as a sum that overflows;
/// - [`Error::Cancelled`].
///
/// If an input is larger than one batch, some pairs may come before the error for a bad row, or
/// for a CRS that the input names only after its first batch.
#[must_use = "a join does nothing until it is counted, read or written"]
pub struct Join<'a> {
    /// The left side, and then the right side unless that is the same.
    pub(super) operands: Vec<Operand<'a>>,
    /// The columns of the result, once they have been promised to the caller.
    pub(super) header: Option<Header>,
    notices: Notices<'a>,
    settings: Settings<'a>,
}

/// What every step of a join needs.
struct Settings<'a> {
    options: JoinOptions,
    is_self_join: bool,
    cancel: CancelFlag,
    on_progress: Option<Box<dyn Fn(f64) + Send + Sync + 'a>>,
}

/// One of the engine's joins, whose pairs are a part of the whole result.
pub(super) struct Step<'a> {
    pub join: twolayer::Join<'a>,
    pub objects: [Objects<'a>; 2],
    pub options: &'a JoinOptions,
    pub cancel: &'a CancelFlag,
    pub is_last: bool,
    /// Whether the join gives each pair in only one of its two orders.
    pub is_unordered: bool,
}

impl Step<'_> {
    pub fn header(&self) -> Result<Header> {
        Header::new(self.objects.map(Objects::description), self.options)
    }
}

impl<'a> Join<'a> {
    /// Creates a join of two sides. It reads nothing yet.
    ///
    /// # Errors
    /// - [`Error::InvalidOption`] if an option is invalid, has no effect or contradicts another, or
    ///   if a condition does not suit an index.
    /// - Those of [`check_index_crs`](crate::rules::check_index_crs) if an index is not in the CRS
    ///   of [`JoinOptions::to_crs`].
    pub fn new(
        left: impl Into<Input<'a>>,
        right: impl Into<Input<'a>>,
        options: JoinOptions,
    ) -> Result<Self> {
        Self::of(vec![left.into(), right.into()], false, options)
    }

    /// Creates a join that finds the pairs of two different objects of one side, as
    /// [`twolayer::self_join`] does.
    ///
    /// [`left_where`](JoinOptions::left_where) applies to both objects of a pair, unless
    /// [`right_where`](JoinOptions::right_where) gives the right one another condition. Pairs are then
    /// ordered, and may come in both orders. They also do in a [left join](super::JoinKind::Left).
    /// In the other kinds, a pair is a match for both its objects.
    ///
    /// # Errors
    /// The same as for [`new`](Self::new).
    pub fn self_join(input: impl Into<Input<'a>>, mut options: JoinOptions) -> Result<Self> {
        options.right_where = options.right_where.or_else(|| options.left_where.clone());
        Self::of(vec![input.into()], true, options)
    }

    /// Creates a join that has `input` on both sides, and reads it only once. Pairs come in both
    /// orders, and an object can be paired with itself.
    ///
    /// # Errors
    /// The same as for [`new`](Self::new).
    pub fn with_itself(input: impl Into<Input<'a>>, options: JoinOptions) -> Result<Self> {
        Self::of(vec![input.into()], false, options)
    }

    fn of(inputs: Vec<Input<'a>>, is_self_join: bool, options: JoinOptions) -> Result<Self> {
        options.check()?;
        let (filters, has_one_input) = (options.filters()?, inputs.len() == 1);
        let operand = |(input, side): (Input<'a>, Side)| {
            let sides = if has_one_input { Side::BOTH } else { [side; 2] };
            Operand::new(input, sides, &filters, &options)
        };
        let operands = inputs.into_iter().zip(Side::BOTH).map(operand).collect::<Result<_>>()?;
        let settings =
            Settings { options, is_self_join, cancel: CancelFlag::default(), on_progress: None };
        Ok(Self { operands, header: None, notices: Notices::default(), settings })
    }

    /// Makes the join fail with [`Error::Cancelled`] soon after `flag` is set.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.operands = self.operands.into_iter().map(|it| it.cancel_on(&flag)).collect();
        self.settings.cancel = CancelFlag(Some(flag));
        self
    }

    /// Calls `callback` with each [`Notice`], once in the life of the join.
    ///
    /// Notices come before the first pair, unless they depend on an input that is larger than one
    /// batch. Those come when that input ends, and never if the join stops early. Only a warning
    /// that advises metres is judged by the first batch.
    pub fn on_notice(mut self, callback: impl FnMut(Notice<'_>) + Send + 'a) -> Self {
        self.notices.callback = Some(Box::new(callback));
        self
    }

    /// Calls `callback` as [`twolayer::Join::progress`] does, if both sides are joined at once. For
    /// an input that is larger than one batch, the progress of the join is that of
    /// [reading it](crate::Reader::on_progress).
    pub fn on_progress(mut self, callback: impl Fn(f64) + Send + Sync + 'a) -> Self {
        self.settings.on_progress = Some(Box::new(callback));
        self
    }

    pub(super) fn options(&self) -> &JoinOptions {
        &self.settings.options
    }

    /// Passes each step to `consume`, until it breaks. There is at least one step.
    pub(super) fn run(
        &mut self,
        consume: &mut dyn FnMut(&Step<'_>) -> Consumed<Error>,
    ) -> Result<(), JoinError> {
        self.run_with(false, consume)
    }

    /// Like [`run`](Self::run), but the first step may have very few rows.
    pub(super) fn sample(
        &mut self,
        consume: &mut dyn FnMut(&Step<'_>) -> Consumed<Error>,
    ) -> Result<(), JoinError> {
        self.run_with(true, consume)
    }

    fn run_with(
        &mut self,
        is_sampling: bool,
        consume: &mut dyn FnMut(&Step<'_>) -> Consumed<Error>,
    ) -> Result<(), JoinError> {
        let outcome = index_inputs(&mut self.operands, &self.settings.options)
            .and_then(|()| self.run_steps(is_sampling, consume));
        // Whichever side was read first, the left side's report comes before the right side's error.
        if outcome.as_ref().is_err_and(|error| error.side == Some(Side::Right)) {
            self.notices.report(&[self.operands[0].description()]);
        }
        outcome
    }

    fn run_steps(
        &mut self,
        is_sampling: bool,
        consume: &mut dyn FnMut(&Step<'_>) -> Consumed<Error>,
    ) -> Result<(), JoinError> {
        let Self { operands, notices, settings, .. } = self;
        let mut accept = |sides: &[&Description]| {
            notices.report(sides);
            check(sides, &settings.options)?;
            notices.judge(sides, &settings.options);
            notices.warn_of_unlisted_rows(sides, &settings.options);
            Ok::<_, JoinError>(())
        };
        let (stream, side, other) = match &mut operands[..] {
            [Operand::Streamed(stream), Operand::Indexed(other)] => (stream, Side::Left, &**other),
            [Operand::Indexed(other), Operand::Streamed(stream)] => (stream, Side::Right, &**other),
            operands => {
                let indexed = operands.iter_mut().map(Operand::index);
                let sides = indexed.collect::<Result<Vec<_>>>()?;
                accept(&Vec::from_iter(sides.iter().map(|side| &side.description)))?;
                let objects = [
                    Objects::of_index(sides[0], Side::Left),
                    Objects::of_index(sides[sides.len() - 1], Side::Right),
                ];
                return Ok(consume(&settings.step(objects, true, true)).map(drop)?);
            }
        };
        stream.is_sampling = is_sampling;
        stream.read_checked(
            JoinError::in_side(side),
            |description| accept(&in_order(side, description, &other.description)),
            |batch| {
                let objects =
                    in_order(side, Objects::Batch(batch), Objects::of_index(other, side.other()));
                Ok(consume(&settings.step(objects, batch.is_first, batch.is_last))?)
            },
        )
    }
}

/// Returns the left item and the right item, given that `this` belongs to `side`.
fn in_order<T>(side: Side, this: T, other: T) -> [T; 2] {
    if side == Side::Left { [this, other] } else { [other, this] }
}

impl Settings<'_> {
    fn step<'s>(&'s self, objects: [Objects<'s>; 2], is_first: bool, is_last: bool) -> Step<'s> {
        let (Self { options, cancel, .. }, [left, right]) = (self, objects);
        let has_one_side = self.is_self_join && options.has_one_condition();
        let mut join = options.join(left.into(), (!has_one_side).then(|| right.into()));
        join = join.distinct(self.is_self_join && !has_one_side);
        if let Some(flag) = &cancel.0 {
            join = join.cancel_on(flag);
        }
        if let Some(report) = self.on_progress.as_ref().filter(|_| is_first && is_last) {
            join = join.progress(&**report);
        }
        let is_unordered =
            has_one_side && options.nearest.is_none() && options.predicate.is_symmetric();
        Step { join, objects, options, cancel, is_last, is_unordered }
    }
}

impl fmt::Debug for Join<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.operands.iter().map(|it| &it.description().name));
        f.debug_struct("Join")
            .field("sides", &names)
            .field("options", self.options())
            .finish_non_exhaustive()
    }
}
