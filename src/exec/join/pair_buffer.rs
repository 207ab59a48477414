//! The buffer in which a thread gathers pairs, and the context of the pass that it belongs to.
//!
//! Passing pairs on in batches keeps the join's vector kernels independent of the collector, so the
//! kernels are compiled only once.

use std::ops::Range;

use super::control::JoinControl;
use crate::exec::collect::{
    Collector, MaskedPairs, Order, Pair, PairBatch, PairRun, Partner, PerThread, expand_mask,
};
use crate::exec::stop::{Flow, ScanFlow};
use crate::geometry::metric::Metric;
use crate::segment::{Removed, Segment};
use crate::simd::{LANES, Level, Simd, first_lanes};

/// A buffer is flushed once it has this many single pairs, or this many masks. It then still fits
/// the first-level cache.
pub(super) const FLUSH_AT: usize = 512;
/// A buffer is also flushed once it has this many runs, each of which may be a whole tile or more.
const FLUSH_RUNS_AT: usize = 64;

/// The function that takes each full buffer: a collector, or the refinement in front of it.
pub(super) type PairConsumer<'a> = dyn Fn(&PairBatch<'_, '_>) -> Flow + Sync + 'a;

/// What all the tasks of one pass share.
pub(super) struct PassContext<'a> {
    pub(super) build: &'a Segment,
    pub(super) level: Level,
    pub(super) order: Order,
    /// How far apart the boxes of a pair may be, or `None` if they must intersect.
    pub(super) max_distance: Option<(Metric, f64)>,
    /// Whether the consumer reads the ids of all pairs, which makes them worth prefetching.
    pub(super) reads_ids: bool,
    /// Whether this is a self-join that uses the build side as an ordinary probe side. It then
    /// finds each pair in both orders, and each object with itself.
    pub(super) finds_pairs_twice: bool,
    /// The pass's share of the whole join, for reports of progress.
    pub(super) share: f64,
    pub(super) control: &'a JoinControl<'a>,
    pub(super) consumer: &'a PairConsumer<'a>,
    pub(super) storage: &'a PerThread<'a, PairStorage>,
}

impl<'a> PassContext<'a> {
    /// Runs a piece of the pass on this thread, and passes on all the pairs that it finds. Their
    /// partners are homes in `probe`, or positions in a slice if that is `None`.
    pub(super) fn task(
        &self,
        probe: Option<&Segment>,
        work: impl FnOnce(&mut PairBuffer<'_>) -> Flow,
    ) -> Flow {
        self.control.guard(|| {
            self.storage.with(|storage| {
                let mut pairs = PairBuffer { pass: self, probe, partner: 0, storage };
                work(&mut pairs).and_then(|()| pairs.flush())
            })
        })
    }

    /// Reports that a further `share` of this pass is done.
    pub(super) fn advance(&self, share: f64) {
        self.control.advance(share * self.share);
    }
}

/// The memory of a [`PairBuffer`], which a thread reuses because clearing it can take longer than a
/// small task.
pub(super) struct PairStorage {
    /// There is room for one more mask's pairs when the buffer is nearly full.
    singles: [Pair; FLUSH_AT + LANES],
    singles_len: usize,
    /// There is room for [`FLUSH_AT`] more when the buffer is nearly full.
    masked: [MaskedPairs; 2 * FLUSH_AT],
    masked_len: usize,
    runs: Vec<PairRun>,
}

impl PairStorage {
    pub(super) fn new() -> Self {
        Self {
            singles: [Pair::default(); _],
            singles_len: 0,
            masked: [MaskedPairs::default(); _],
            masked_len: 0,
            runs: Vec::new(),
        }
    }

    /// Drops each pair unless its home is greater than its partner's. This leaves one of each two
    /// mirrored pairs, and no object paired with itself.
    fn drop_mirrored(&mut self) {
        let mut kept = 0;
        for next in 0..self.singles_len {
            let pair = self.singles[next];
            self.singles[kept] = pair;
            kept += usize::from(pair.home > pair.partner);
        }
        self.singles_len = kept;
        for MaskedPairs { partner, first_home, mask } in &mut self.masked[..self.masked_len] {
            let dropped_lanes = (*partner as usize + 1).saturating_sub(*first_home as usize);
            *mask &= (u64::MAX << dropped_lanes.min(LANES)) as u32;
        }
        for PairRun { partner, homes } in &mut self.runs {
            homes.start = homes.start.max(*partner as usize + 1).min(homes.end);
        }
    }
}

/// The pairs that one task has found and not yet passed on.
pub(super) struct PairBuffer<'a> {
    pub(super) pass: &'a PassContext<'a>,
    /// The segment in which partners are homes, or `None` if they are positions in a slice.
    pub(super) probe: Option<&'a Segment>,
    /// The partner of the hits that arrive through the [`Collector`] methods.
    partner: u32,
    storage: &'a mut PairStorage,
}

impl PairBuffer<'_> {
    #[inline(always)]
    pub(super) fn add_single(&mut self, home: u32, partner: u32) -> Flow {
        let PairStorage { singles, singles_len, .. } = self.storage;
        singles[*singles_len % FLUSH_AT] = Pair { home, partner };
        *singles_len += 1;
        if *singles_len < FLUSH_AT { Ok(()) } else { self.flush() }
    }

    /// Pairs `partner` with `homes[lane]` for each set bit of `mask`.
    #[inline(always)]
    pub(super) fn add_scattered(&mut self, homes: &[u32; LANES], mask: u32, partner: u32) -> Flow {
        let PairStorage { singles, singles_len, .. } = self.storage;
        let room = &mut singles[*singles_len % FLUSH_AT..];
        *singles_len += expand_mask(mask, room, |lane| Pair { home: homes[lane], partner });
        if *singles_len < FLUSH_AT { Ok(()) } else { self.flush() }
    }

    /// Adds up to [`FLUSH_AT`] items, apart from those whose masks are zero.
    #[inline(always)]
    pub(super) fn add_masked(&mut self, items: impl Iterator<Item = MaskedPairs>) -> Flow {
        let (masked, mut len) = (&mut self.storage.masked, self.storage.masked_len);
        for item in items {
            // An empty item is written and then overwritten, because a branch would be mispredicted.
            masked[len % (2 * FLUSH_AT)] = item;
            len += usize::from(item.mask != 0);
        }
        self.storage.masked_len = len;
        if len < FLUSH_AT { Ok(()) } else { self.flush() }
    }

    /// Pairs `partner` with a range of homes, apart from any that the log has removed.
    #[inline(always)]
    pub(super) fn add_run(&mut self, homes: Range<usize>, partner: u32) -> Flow {
        self.storage.runs.push(PairRun { partner, homes });
        if self.storage.runs.len() < FLUSH_RUNS_AT { Ok(()) } else { self.flush() }
    }
}

/// Window queries on the build side give their hits straight to the buffer.
impl<'a> Collector<'a> for PairBuffer<'_> {
    /// Prefetching ids costs little, even for the consumers that do not read them.
    const READS_IDS: bool = true;

    #[inline(always)]
    fn begin(&mut self, partner: Partner<'a>, _: Order) -> Flow {
        let (Partner::Position(number) | Partner::Object(_, number)) = partner;
        self.partner = number as u32;
        Ok(())
    }

    #[inline(always)]
    fn hit(&mut self, _: &Segment, home: usize, _: f64) -> ScanFlow {
        Ok(self.add_single(home as u32, self.partner)?)
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, _: &Segment, first: usize, masks: &[u32]) -> ScanFlow {
        let partner = self.partner;
        let item = |(step, &mask): (usize, &u32)| MaskedPairs {
            partner,
            first_home: (first + step * LANES) as u32,
            mask,
        };
        Ok(self.add_masked(masks.iter().enumerate().map(item))?)
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        match homes.len() {
            0 => Ok(()),
            len @ 1..=LANES => self.masked(simd, segment, homes.start, &[first_lanes(len)]),
            _ => Ok(self.add_run(homes, self.partner)?),
        }
    }

    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        _: S,
        _: &Segment,
        homes: Range<usize>,
        _: &Removed,
    ) -> ScanFlow {
        Ok(self.add_run(homes, self.partner)?)
    }

    /// Passes the pairs to the pass's consumer, and empties the buffer.
    #[inline(never)]
    fn flush(&mut self) -> Flow {
        let Self { pass, probe, ref mut storage, .. } = *self;
        if pass.finds_pairs_twice && probe.is_some_and(|probe| std::ptr::eq(probe, pass.build)) {
            storage.drop_mirrored();
        }
        let batch = PairBatch {
            segment: pass.build,
            partners: probe,
            order: pass.order,
            singles: &storage.singles[..std::mem::take(&mut storage.singles_len)],
            masked: &storage.masked[..std::mem::take(&mut storage.masked_len)],
            runs: &storage.runs,
        };
        if batch.singles.is_empty() && batch.masked.is_empty() && batch.runs.is_empty() {
            return Ok(());
        }
        pass.control.check()?;
        (pass.consumer)(&batch)?;
        storage.runs.clear();
        Ok(())
    }
}
