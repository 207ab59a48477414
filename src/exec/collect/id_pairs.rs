//! The collector that turns the results of a join into chunks of pairs of ids.

use std::ops::Range;

use super::{
    Collector, GroupHomes, Order, PairBatch, Partner, PartnerMask, collect_pair_runs, expand_mask,
    ids_for_masks,
};
use crate::exec::stop::{Flow, ScanFlow};
use crate::segment::{Removed, Segment};
use crate::simd::{Ids, LANES, Simd, lanes};

/// A chunk is passed on once it has this many rows. It then still fits the first-level cache.
const CHUNK: usize = 1024;

/// A row of a join's output: a left id and a right id, with or without their distance.
pub(crate) trait PairRow: Copy + Default + Send {
    const HAS_DISTANCE: bool;

    fn new(ids: (u64, u64), distance: f64) -> Self;

    /// Returns whether the two ids are equal.
    fn is_same_object(&self) -> bool;
}

impl PairRow for (u64, u64) {
    const HAS_DISTANCE: bool = false;

    #[inline(always)]
    fn new(ids: (u64, u64), _: f64) -> Self {
        ids
    }

    fn is_same_object(&self) -> bool {
        self.0 == self.1
    }
}

impl PairRow for (u64, u64, f64) {
    const HAS_DISTANCE: bool = true;

    #[inline(always)]
    fn new((left, right): (u64, u64), distance: f64) -> Self {
        (left, right, distance)
    }

    fn is_same_object(&self) -> bool {
        self.0 == self.1
    }
}

/// Looks up the ids of each pair, and passes the rows to a function a chunk at a time.
///
/// Single hits never end a chunk, so the neighbours of one object always come in the same chunk.
pub(crate) struct IdPairs<'f, T> {
    deliver: &'f (dyn Fn(&[T]) -> Flow + Sync),
    /// The first `len` rows are the current chunk. There is always room for [`LANES`] rows past
    /// [`CHUNK`], because [`expand_mask`] writes more rows than it keeps.
    rows: Vec<T>,
    len: usize,
    partner_id: u64,
    order: Order,
}

impl<'f, T: PairRow> IdPairs<'f, T> {
    pub(crate) fn new(deliver: &'f (dyn Fn(&[T]) -> Flow + Sync)) -> Self {
        let rows = vec![T::default(); CHUNK + LANES];
        Self { deliver, rows, len: 0, partner_id: 0, order: Order::HitFirst }
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Flow {
        if self.len < CHUNK { Ok(()) } else { self.deliver_chunk() }
    }

    #[inline(never)]
    fn deliver_chunk(&mut self) -> Flow {
        match std::mem::take(&mut self.len) {
            0 => Ok(()),
            len => (self.deliver)(&self.rows[..len]),
        }
    }

    /// Adds the groups and the single pairs of a batch. The caller passes the batch's order as a
    /// constant, so that each order gets loops without a branch on it.
    #[inline(always)]
    fn add_batch(&mut self, batch: &PairBatch<'_, '_>, order: Order) -> ScanFlow {
        let segment = batch.segment;
        let mut ids = [0; LANES];
        for (homes, wanted, mut partners) in batch.groups() {
            match homes {
                GroupHomes::From(first) => {
                    ids_for_masks(segment, first, &[wanted])?.widen_into(&mut ids);
                }
                GroupHomes::Listed(homes) => {
                    for lane in lanes(wanted) {
                        ids[lane] = segment.id(homes[lane] as usize)?;
                    }
                }
            }
            while !partners.is_empty() {
                self.flush_if_full()?;
                let (rows, mut len) = (&mut self.rows[..], self.len);
                while len < CHUNK
                    && let Some(&PartnerMask { partner, mask }) = partners.split_off_first()
                {
                    let partner = batch.partner(partner).id()?;
                    let row = |lane: usize| T::new(order.arrange(ids[lane], partner), 0.0);
                    len += expand_mask(mask, &mut rows[len..], row);
                }
                self.len = len;
            }
        }
        let mut singles = batch.singles;
        while !singles.is_empty() {
            self.flush_if_full()?;
            let now;
            (now, singles) = singles.split_at(singles.len().min(CHUNK - self.len));
            for (row, pair) in self.rows[self.len..].iter_mut().zip(now) {
                let (id, partner) = (segment.id(pair.home as usize)?, batch.partner(pair.partner));
                *row = T::new(order.arrange(id, partner.id()?), 0.0);
            }
            self.len += now.len();
        }
        Ok(())
    }
}

impl<'a, T: PairRow> Collector<'a> for IdPairs<'_, T> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn reads_distances(&self) -> bool {
        T::HAS_DISTANCE
    }

    #[inline(always)]
    fn begin(&mut self, partner: Partner<'a>, order: Order) -> Flow {
        (self.partner_id, self.order) = (partner.id()?, order);
        self.flush_if_full()
    }

    #[inline(always)]
    fn hit(&mut self, segment: &Segment, home: usize, distance: f64) -> ScanFlow {
        let row = T::new(self.order.arrange(segment.id(home)?, self.partner_id), distance);
        match self.rows.get_mut(self.len) {
            Some(slot) => *slot = row,
            None => self.rows.push(row),
        }
        self.len += 1;
        Ok(())
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        let (ids, mut done) = (segment.ids(homes)?, 0);
        let Self { partner_id, order, .. } = *self;
        let row = |id: u64| T::new(order.arrange(id, partner_id), 0.0);
        while done < ids.len() {
            self.flush_if_full()?;
            let count = (ids.len() - done).min(CHUNK - self.len);
            let room = &mut self.rows[self.len..][..count];
            match ids {
                Ids::Narrow(ids) => fill(room, &ids[done..], |id| row(id.get().into())),
                Ids::Wide(ids) => fill(room, &ids[done..], |id| row(id.get())),
            }
            self.len += count;
            done += count;
        }
        Ok(())
    }

    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> ScanFlow {
        segment.check_homes(&homes)?;
        let mut start = homes.start;
        for end in removed.within(&homes).chain([homes.end]) {
            self.run(simd, segment, start..end)?;
            start = end + 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn pairs<S: Simd>(&mut self, simd: S, batch: &PairBatch<'a, '_>) -> ScanFlow {
        match batch.order {
            Order::HitFirst => self.add_batch(batch, Order::HitFirst),
            Order::PartnerFirst => self.add_batch(batch, Order::PartnerFirst),
            Order::AscendingIds => self.add_batch(batch, Order::AscendingIds),
        }?;
        collect_pair_runs(self, simd, batch)
    }

    fn flush(&mut self) -> Flow {
        self.deliver_chunk()
    }
}

#[inline(always)]
fn fill<I, T>(room: &mut [T], ids: &[I], row: impl Fn(&I) -> T) {
    room.iter_mut().zip(ids).for_each(|(slot, id)| *slot = row(id));
}
