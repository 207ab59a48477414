//! The buffer in which a thread gathers pairs, and the context of the pass that it belongs to. A
//! *pass* is the part of a join that has one segment as its build side.
//!
//! Passing pairs on in batches keeps the join's vector kernels independent of the collector, so the
//! kernels are compiled only once.

use std::ops::Range;

use twolayer_format::U32;

use super::control::JoinControl;
use crate::exec::collect::{
    Collector, GroupHomes, HitGroup, Order, Pair, PairBatch, PairRun, Partner, PartnerMask,
    PerThread,
};
use crate::exec::stop::{Flow, ScanFlow};
use crate::geometry::bbox::BBox;
use crate::geometry::metric::{Metric, WindowSet, grown};
use crate::segment::{Removed, Segment};
use crate::simd::{LANES, Level, Simd, first_lanes};

/// A buffer is flushed once it has this many single pairs, or this many partners in its groups. It
/// then still fits the first-level cache.
pub(super) const FLUSH_AT: usize = 512;
/// A buffer is also flushed once it has this many runs, or this many lists of homes.
const FLUSH_LISTS_AT: usize = 128;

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
    /// Whether this is a self-join that does not pair each tile with its own entries. When the
    /// probe segment is the build segment, it finds each pair in both orders and each object with
    /// itself, and the buffer drops the extra pairs.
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

    /// Returns windows, one of which intersects each box that may make a pair with `bbox`.
    #[inline]
    pub(super) fn windows_around(&self, bbox: &BBox) -> WindowSet {
        match self.max_distance {
            Some((metric, distance)) => metric.windows(bbox, distance),
            None => WindowSet::of([*bbox]),
        }
    }

    /// Returns `bbox` grown by any distance of the join, which must not be on the sphere.
    #[inline]
    pub(super) fn reach(&self, bbox: &BBox) -> BBox {
        self.max_distance.map_or(*bbox, |(_, distance)| grown(bbox, distance))
    }

    /// Reports that a further `share` of this pass is done.
    pub(super) fn advance(&self, share: f64) {
        self.control.advance(share * self.share);
    }
}

/// The memory of a [`PairBuffer`], which a thread reuses because clearing it can take longer than a
/// small task. The fields are those of a [`PairBatch`].
///
/// Positions in the arrays are taken modulo their lengths. That never changes a position, but it
/// spares a bounds check.
pub(super) struct PairStorage {
    singles: [Pair; FLUSH_AT],
    singles_len: usize,
    /// Each group has at least one partner, so there are never more groups than masks.
    groups: [HitGroup; 2 * FLUSH_AT],
    groups_len: usize,
    /// There is room for [`FLUSH_AT`] more masks when the buffer is nearly full.
    masks: [PartnerMask; 2 * FLUSH_AT],
    masks_len: usize,
    home_lists: Vec<[u32; LANES]>,
    runs: Vec<PairRun>,
}

impl PairStorage {
    pub(super) fn new() -> Self {
        Self {
            singles: [Pair::default(); _],
            singles_len: 0,
            groups: [HitGroup::default(); _],
            groups_len: 0,
            masks: [PartnerMask::default(); _],
            masks_len: 0,
            home_lists: Vec::new(),
            runs: Vec::new(),
        }
    }

    /// Adds a group whose partners have been written after the existing masks. A group without any
    /// lanes is written and then overwritten, because a branch would be mispredicted.
    #[inline(always)]
    fn push_group(&mut self, homes: usize, is_listed: bool, lanes: u32, partners: usize) {
        let group = HitGroup { homes: homes as u32, is_listed, lanes, partners: partners as u32 };
        self.groups[self.groups_len % (2 * FLUSH_AT)] = group;
        self.groups_len += usize::from(lanes != 0);
        self.masks_len += partners;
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
        let mut masks = self.masks.iter_mut();
        for group in &self.groups[..self.groups_len] {
            let homes = group.homes(&self.home_lists);
            for PartnerMask { partner, mask } in masks.by_ref().take(group.partners as usize) {
                *mask &= lanes_above(homes, *partner);
            }
        }
        for PairRun { partner, homes } in &mut self.runs {
            homes.start = homes.start.max(*partner as usize + 1).min(homes.end);
        }
    }
}

/// The lanes whose homes are greater than `home`.
fn lanes_above(homes: GroupHomes<'_>, home: u32) -> u32 {
    match homes {
        GroupHomes::From(first) => {
            let dropped_lanes = (home as usize + 1).saturating_sub(first);
            (u64::MAX << dropped_lanes.min(LANES)) as u32
        }
        GroupHomes::Listed(homes) => {
            homes.iter().rev().fold(0, |mask, &other| mask << 1 | u32::from(other > home))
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

    /// The space into which the caller writes the partners of the next group, before it calls
    /// [`add_group`](Self::add_group) or [`add_listed_group`](Self::add_listed_group).
    #[inline(always)]
    pub(super) fn room(&mut self) -> &mut [PartnerMask] {
        &mut self.storage.masks[self.storage.masks_len % FLUSH_AT..][..FLUSH_AT]
    }

    /// Adds a group of the homes from `first_home` on. Its partners are the first `partners` in
    /// [`room`](Self::room). None of their masks is zero, and `lanes` is the union of the masks.
    #[inline(always)]
    pub(super) fn add_group(&mut self, first_home: usize, lanes: u32, partners: usize) -> Flow {
        self.storage.push_group(first_home, false, lanes, partners);
        if self.storage.masks_len < FLUSH_AT { Ok(()) } else { self.flush() }
    }

    /// Works like [`add_group`](Self::add_group), for a group of up to [`LANES`] listed `homes`.
    #[inline(always)]
    pub(super) fn add_listed_group(&mut self, homes: &[U32], lanes: u32, partners: usize) -> Flow {
        let storage = &mut *self.storage;
        storage.push_group(storage.home_lists.len(), true, lanes, partners);
        if lanes != 0 {
            let number = storage.home_lists.len();
            storage.home_lists.push([0; LANES]);
            storage.home_lists[number]
                .iter_mut()
                .zip(homes)
                .for_each(|(to, home)| *to = home.get());
        }
        let is_full = storage.masks_len >= FLUSH_AT || storage.home_lists.len() >= FLUSH_LISTS_AT;
        if is_full { self.flush() } else { Ok(()) }
    }

    /// Pairs `partner` with the home `first + LANES * step + lane`, for each set bit `lane` of each
    /// `masks[step]`. There may be at most [`FLUSH_AT`] masks.
    #[inline(always)]
    pub(super) fn add_masks(&mut self, first: usize, masks: &[u32], partner: u32) -> Flow {
        for (step, &mask) in masks.iter().enumerate() {
            let storage = &mut *self.storage;
            storage.masks[storage.masks_len % (2 * FLUSH_AT)] = PartnerMask { partner, mask };
            storage.push_group(first + step * LANES, false, mask, usize::from(mask != 0));
        }
        if self.storage.masks_len < FLUSH_AT { Ok(()) } else { self.flush() }
    }

    /// Pairs `partner` with a range of homes, apart from any that the log has removed.
    #[inline(always)]
    pub(super) fn add_run(&mut self, homes: Range<usize>, partner: u32) -> Flow {
        self.storage.runs.push(PairRun { partner, homes });
        if self.storage.runs.len() < FLUSH_LISTS_AT { Ok(()) } else { self.flush() }
    }
}

/// Window queries on the build side give their hits straight to the buffer.
impl<'a> Collector<'a> for PairBuffer<'_> {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn wants_ids(&self) -> bool {
        self.pass.reads_ids
    }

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
        Ok(self.add_masks(first, masks, self.partner)?)
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        match homes.len() {
            0 => Ok(()),
            len @ 1..=LANES => self.masked(simd, segment, homes.start, &[first_lanes(len)]),
            _ => Ok(self.add_run(homes, self.partner)?),
        }
    }

    /// A run keeps its removed homes while it is in the buffer. The consumer skips them.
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
            groups: &storage.groups[..std::mem::take(&mut storage.groups_len)],
            masks: &storage.masks[..std::mem::take(&mut storage.masks_len)],
            home_lists: &storage.home_lists,
            runs: &storage.runs,
        };
        if batch.singles.is_empty() && batch.groups.is_empty() && batch.runs.is_empty() {
            return Ok(());
        }
        pass.control.check()?;
        (pass.consumer)(&batch)?;
        storage.home_lists.clear();
        storage.runs.clear();
        Ok(())
    }
}
