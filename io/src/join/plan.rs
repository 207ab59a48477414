//! Choosing the side of a join to index, and indexing it. The [module's table](super) has the rules.

use std::collections::HashSet;
use std::num::NonZeroUsize;

use twolayer::Side::{self, Left, Right};
use twolayer::{Index, Rect};

use super::checks::check;
use super::description::Description;
use super::error::JoinError;
use super::operand::Operand;
use super::options::JoinOptions;
use super::rows::Amount;
use super::stream::Source;
use crate::error::Error;

/// If a nearest join streams its right side, a batch has at least this many rows for each pair of
/// the result. Every left object is searched for in every batch, which then costs about as much as
/// indexing the batch.
const ROWS_PER_NEAREST_PAIR: usize = 4;
/// Such a batch is at most this many times the usual size, because it cannot move to the disk.
const MAX_BATCH_GROWTH: usize = 8;
/// A side has many objects if it has more than this number for each object of the other.
const MANY: usize = 4;

/// Indexes inputs until at most one side is a stream.
pub(super) fn index_inputs(
    operands: &mut Vec<Operand<'_>>,
    options: &JoinOptions,
) -> Result<(), JoinError> {
    settle(operands, options)?;
    let [left, right] = &mut operands[..] else { return index(&mut operands[0], Left) };
    let batch = Amount::of_batch(options.batch_rows);
    let is_small = |operand: &Operand<'_>| size(operand).is_some_and(|it| it.0.fits(batch));
    let is_indexed = |operand: &Operand<'_>| !matches!(operand, Operand::Streamed(_));
    if is_indexed(right) || (is_indexed(left) && options.nearest.is_none()) {
        return Ok(());
    }
    // An input of unknown size counts as large. If the other is large too, reading the first batch
    // shows whether it really is.
    if size(left).is_none() && !is_small(right) {
        read_ahead(left, Left)?;
    }
    if size(right).is_none() && !is_small(left) && options.nearest.is_none() {
        read_ahead(right, Right)?;
    }
    if let Some(needed) = batch_for_neighbours(left, options)
        && size(right).is_none_or(|(size, _)| !size.fits(needed))
        && (options.per != Some(Right) || can_be_read_again(right))
    {
        return index_nearest(operands, needed, options);
    }
    let indexes_left = match (options.nearest, size(left), size(right)) {
        (Some(_), ..) | (None, None, _) => false,
        (None, Some(_), None) => true,
        // If memory is no concern, it is faster to match many objects against an index of few.
        (None, Some((a, true)), Some((b, true)))
            if a.fits(batch) && b.fits(batch) && a.rows.max(b.rows) / MANY > a.rows.min(b.rows) =>
        {
            a.rows < b.rows
        }
        (None, Some((a, _)), Some((b, _))) => a.bytes < b.bytes,
    };
    // Two small files are read at once, because one alone may not keep every thread busy.
    let overlaps = is_small(left) && is_small(right);
    let load = |operand: &mut Operand<'_>, side| match (side == Left) == indexes_left {
        true => index(operand, side),
        false if overlaps => read_ahead(operand, side),
        false => Ok(()),
    };
    if overlaps {
        let (left, right) = rayon::join(|| load(left, Left), || load(right, Right));
        left.and(right)
    } else {
        load(left, Left).and_then(|()| load(right, Right))
    }
}

/// Checks the conditions and the aggregates before any row is read, if the columns can be known.
fn settle(operands: &mut [Operand<'_>], options: &JoinOptions) -> Result<(), JoinError> {
    let mut are_known = true;
    for (operand, side) in operands.iter_mut().zip(Side::BOTH) {
        are_known &= operand.settle().map_err(JoinError::in_side(side))?;
    }
    if are_known {
        options.bind_aggregates([0, operands.len() - 1].map(|it| operands[it].description()))?;
    }
    Ok(())
}

fn can_be_read_again(operand: &Operand<'_>) -> bool {
    matches!(operand, Operand::Streamed(stream) if matches!(stream.source, Source::Files(_)))
}

/// Returns the size of the batches in which a nearest join could stream its right side, or `None` if
/// the join is of another kind or its result is too large for that.
fn batch_for_neighbours(left: &Operand<'_>, options: &JoinOptions) -> Option<Amount> {
    let pairs = size(left)?.0.rows.checked_mul(options.nearest?.max(1))?;
    let usual = Amount::of_batch(options.batch_rows).rows;
    let rows = pairs.checked_mul(ROWS_PER_NEAREST_PAIR)?.max(usual);
    (rows.div_ceil(MAX_BATCH_GROWTH) <= usual).then(|| Amount::of_batch(NonZeroUsize::new(rows)))
}

/// Returns an estimate of a side's size, and whether its number of rows is exact.
fn size(operand: &Operand<'_>) -> Option<(Amount, bool)> {
    match operand {
        Operand::Indexed(it) | Operand::Neighbours(it, _) => {
            Some((Amount { rows: it.index.len() as usize, bytes: 0 }, true))
        }
        Operand::Streamed(stream) => stream.size(),
    }
}

fn index(operand: &mut Operand<'_>, side: Side) -> Result<(), JoinError> {
    operand.index().map(drop).map_err(JoinError::in_side(side))
}

fn read_ahead(operand: &mut Operand<'_>, side: Side) -> Result<(), JoinError> {
    let Operand::Streamed(stream) = operand else { return Ok(()) };
    stream.read_ahead().map_err(JoinError::in_side(side))
}

/// Indexes the left side, and those rows of the right side that are its neighbours.
fn index_nearest(
    operands: &mut Vec<Operand<'_>>,
    batch: Amount,
    options: &JoinOptions,
) -> Result<(), JoinError> {
    let [left, Operand::Streamed(stream)] = &mut operands[..] else { return Ok(()) };
    let left = left.index().map_err(JoinError::in_side(Left))?;
    stream.batch.limit = batch;
    let check = |right: &Description| Ok(check(&[&left.description, right], options)?);
    let select = |batch: &Index| {
        let pairs =
            options.join((&left.selections[Left as usize]).into(), Some(batch.into())).pairs();
        let ids = pairs.map_err(Error::from)?.into_iter().map(|pair| pair.1);
        Ok((HashSet::from_iter(ids), Rect::EVERYWHERE))
    };
    let indexed = Box::new(stream.index_nearest(JoinError::in_side(Right), check, select)?);
    // This frees the last batch.
    stream.batch.restart();
    match operands.pop() {
        Some(Operand::Streamed(stream)) if indexed.is_partial => {
            operands.push(Operand::Neighbours(indexed, stream));
        }
        _ => operands.push(Operand::Indexed(indexed)),
    }
    Ok(())
}
