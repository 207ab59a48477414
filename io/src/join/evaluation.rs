//! Turning the steps of a join into the rows of its result, for each kind of join.
//!
//! Pairs are delivered as they are found. A row that stands for one object must wait until the
//! object has been joined with the whole of the other side. For a batch that is the end of its own
//! step, and for an index it is the end of the last step.

use std::collections::HashMap;
use std::ops::ControlFlow;

use rayon::prelude::*;
use twolayer::{RowPairs, Side, Totals};

use super::aggregates::BoundAggregate;
use super::chunk::Chunk;
use super::driver::Step;
use super::indexed::Indexed;
use super::kind::JoinKind;
use super::large_batch::LargeBatch;
use super::matched::Matched;
use super::objects::Objects;
use super::outlet::Outlet;
use super::stream::Consumed;
use crate::error::{Error, Result};
use crate::output::array_of;

/// The objects of an index are listed this many at a time, and each such group is sorted by id.
const SORTED_ROWS: usize = 1 << 20;
/// The rows in a chunk of listed objects.
const CHUNK_ROWS: usize = 1 << 13;
/// A row number that no object has.
const NO_ROW: u64 = u64::MAX;

/// The state of one run of a join.
pub(super) struct Evaluation<'v> {
    pub outlet: Outlet<'v>,
    /// Whether the visitor reads anything of an object but its id.
    shows_objects: bool,
    aggregates: Vec<BoundAggregate>,
    totals: Totals,
    matched: Matched,
}

impl<'v> Evaluation<'v> {
    pub fn new(outlet: Outlet<'v>, shows_objects: bool, aggregates: Vec<BoundAggregate>) -> Self {
        let (totals, matched) = Default::default();
        Self { outlet, shows_objects, aggregates, totals, matched }
    }

    /// Runs a step, and delivers the rows that it completes.
    pub fn step(&mut self, step: &Step<'_>) -> Consumed<Error> {
        let (per, how) = (step.options.per, step.options.how);
        let side = per.unwrap_or(Side::Left);
        let objects = step.objects[side as usize];
        if matches!(objects, Objects::Batch(_)) {
            (self.totals, self.matched) = Default::default();
        }
        match (per, how) {
            (None, JoinKind::Inner) if !self.shows_objects => self.deliver_ids(step)?,
            (None, JoinKind::Inner) => {
                step.join.visit_row_chunks(|it| self.offer_pairs(step, it))?
            }
            (None, JoinKind::Left) => self.deliver_and_mark_pairs(step)?,
            _ => {
                let other = step.objects[side.other() as usize];
                let aggregates = Vec::from_iter(self.aggregates.iter().map(|it| it.over(other)));
                step.join.aggregate(side, &aggregates, &mut self.totals)?;
            }
        }
        let is_complete = match objects {
            Objects::Indexed(indexed, _) => step.is_last && !indexed.is_partial,
            Objects::Batch(_) => true,
        };
        match (per, how) {
            _ if !is_complete => {}
            (Some(_), _) => self.list(step, side, |_| true)?,
            (None, JoinKind::Inner) => {}
            (None, JoinKind::Left) => self.list(step, side, |row| !self.matched.contains(row))?,
            (None, JoinKind::Semi) => self.list(step, side, |row| self.totals.count(row) > 0)?,
            (None, JoinKind::Anti) => self.list(step, side, |row| self.totals.count(row) == 0)?,
        }
        self.outlet.outcome()
    }

    /// Delivers pairs of ids, which the engine gives faster than they can be looked up.
    fn deliver_ids(&self, Step { join, objects, options, .. }: &Step<'_>) -> twolayer::Result<()> {
        if !options.has_distance() {
            return join.visit_chunks(|pairs| {
                self.outlet.offer(pairs.len(), |len, visit| {
                    visit(&Chunk::of_ids(*objects, &pairs[..len], |it| [it.0, it.1]))
                })
            });
        }
        join.visit_distance_chunks(|pairs| {
            self.outlet.offer(pairs.len(), |len, visit| {
                let distances = &Vec::from_iter(pairs[..len].iter().map(|it| it.2));
                visit(&Chunk {
                    distances,
                    ..Chunk::of_ids(*objects, &pairs[..len], |it| [it.0, it.1])
                })
            })
        })
    }

    /// Delivers the pairs of a left join, and records their left objects.
    fn deliver_and_mark_pairs(&mut self, step: &Step<'_>) -> twolayer::Result<()> {
        self.matched.reserve(step.objects[Side::Left as usize].row_limit());
        let offer = |rows: [&[u64]; 2], distances: &[f64]| {
            self.matched.insert(rows[0]);
            self.offer_rows(step, rows, distances)
        };
        step.join.visit_row_chunks(|RowPairs { left, right, distances, .. }| {
            offer([left, right], distances)?;
            // Each object of a left join comes with all its matches, whichever has the smaller id.
            if step.is_unordered {
                offer([right, left], distances)
            } else {
                ControlFlow::Continue(())
            }
        })
    }

    fn offer_pairs(&self, step: &Step<'_>, pairs: RowPairs<'_>) -> ControlFlow<()> {
        self.offer_rows(step, [pairs.left, pairs.right], pairs.distances)
    }

    fn offer_rows(&self, step: &Step<'_>, rows: [&[u64]; 2], distances: &[f64]) -> ControlFlow<()> {
        self.outlet.offer(rows[0].len(), |len, visit| {
            let distances = distances.get(..len).unwrap_or_default();
            visit(&Chunk { distances, ..Chunk::new(step.objects, rows.map(|it| &it[..len]))? })
        })
    }

    /// Delivers a row for each object of one side whose row number `is_wanted`.
    fn list(&self, step: &Step<'_>, side: Side, is_wanted: impl Fn(u64) -> bool) -> Result<()> {
        let objects = step.objects[side as usize];
        let mut rows = objects.rows()?.filter(|&row| is_wanted(row)).peekable();
        while rows.peek().is_some() && self.outlet.flow().is_continue() {
            step.cancel.check()?;
            let mut group = Vec::from_iter(rows.by_ref().take(SORTED_ROWS));
            if matches!(objects, Objects::Indexed(..)) && !self.outlet.only_counts() {
                let mut by_id = Vec::from_iter(objects.ids_at(&group)?.into_iter().zip(group));
                by_id.par_sort_unstable();
                group = by_id.into_iter().map(|(_, row)| row).collect();
            }
            self.offer_objects(objects, side, &group, &group);
        }
        Ok(())
    }

    /// Offers the objects with the row numbers `rows`, whose totals are those of `totals_rows`.
    fn offer_objects(&self, objects: Objects<'_>, side: Side, rows: &[u64], totals_rows: &[u64]) {
        let mut chunks = rows.chunks(CHUNK_ROWS).zip(totals_rows.chunks(CHUNK_ROWS));
        _ = chunks.try_for_each(|(rows, totals_rows)| {
            self.outlet.offer(rows.len(), |len, visit| {
                let rows = Side::BOTH.map(|it| if it == side { &rows[..len] } else { &[] });
                let mut chunk = Chunk::new([objects; 2], rows)?;
                if !self.aggregates.is_empty() {
                    let columns = self.totals.columns(&totals_rows[..len])?;
                    chunk.aggregates = columns.into_iter().map(array_of).collect::<Result<_>>()?;
                }
                visit(&chunk)
            })
        });
    }

    /// Returns a consumer that lists the right input of a nearest join as it is read again. The
    /// join had only the index `neighbours`, so every other row has no match.
    pub fn right_lister(
        &mut self,
        neighbours: &Indexed,
    ) -> Result<impl FnMut(&mut LargeBatch) -> Consumed<Error> + use<'_, 'v>> {
        let matched = (0..neighbours.index.row_limit()).filter(|&row| self.totals.count(row) > 0);
        let matched = Vec::from_iter(matched);
        let ids = neighbours.index.ids_at(&matched)?;
        let row_of_id: HashMap<u64, u64> = ids.into_iter().zip(matched).collect();
        Ok(move |batch: &mut LargeBatch| {
            let indexed_row = |id| row_of_id.get(&id).copied().unwrap_or(NO_ROW);
            let totals_rows = Vec::from_iter(batch.rows.ids.iter().map(indexed_row));
            let rows = Vec::from_iter(0..totals_rows.len() as u64);
            self.offer_objects(Objects::Batch(batch), Side::Right, &rows, &totals_rows);
            self.outlet.outcome()
        })
    }
}
