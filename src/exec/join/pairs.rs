//! Where pairs go, and what the threads of a join share.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use super::spares::Spares;
use super::sweep::Sweeper;
pub(super) use crate::exec::range::Stop;
use crate::geometry::metric::Metric;
use crate::segment::Segment;
use crate::simd::Ids;
use crate::simd::{LANES, Level};
use crate::{Error, Result};

/// The pairs that a thread collects before it calls the visitor. They fit the first-level cache.
const CHUNK: usize = 1024;

/// Fewer than [`CHUNK`] wait in it between calls, so there is room for a step's.
type Buffer = [(u64, u64); CHUNK + LANES];

/// A visitor's number or label, and the lanes of a step that it meets.
pub(super) type Hit = (u64, u32);

pub(super) type Visitor<'a> = &'a (dyn Fn(&[(u64, u64)]) -> ControlFlow<()> + Sync);
pub(super) type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// How the user follows a join, and ends it.
#[derive(Clone, Copy, Default)]
pub(super) struct Watch<'a> {
    pub(super) progress: Option<Progress<'a>>,
    pub(super) cancel: Option<&'a AtomicBool>,
}

/// Which id of a pair the user sees first.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    TargetFirst,
    TargetSecond,
    /// As in a self-join.
    SmallerFirst,
}

impl Order {
    /// The target's id and the other side's, as the user sees them.
    #[inline(always)]
    pub(super) fn arrange(self, (target, other): (u64, u64)) -> (u64, u64) {
        match self {
            Self::TargetFirst => (target, other),
            Self::TargetSecond => (other, target),
            Self::SmallerFirst => (target.min(other), target.max(other)),
        }
    }

    /// The same for the user, when the target and the other side change places.
    pub(super) fn reversed(self) -> Self {
        match self {
            Self::TargetFirst => Self::TargetSecond,
            Self::TargetSecond => Self::TargetFirst,
            Self::SmallerFirst => Self::SmallerFirst,
        }
    }
}

/// Whether a join goes on.
pub(super) type Flow<T = ()> = Result<T, Stop>;

/// A pass of a join, in progress.
pub(super) struct Run<'a> {
    pub(super) target: &'a Segment,
    pub(super) level: Level,
    pub(super) order: Order,
    /// Whether pairs are of homes instead of ids, as candidates are.
    pub(super) by_home: bool,
    /// How far apart the boxes of a candidate may be, if they need not meet.
    pub(super) reach: Option<(Metric, f64)>,
    visitor: Option<Visitor<'a>>,
    watch: Watch<'a>,
    count: AtomicU64,
    stopped: AtomicBool,
    failure: Mutex<Option<Error>>,
    /// The share of the work that is done, in units of `1 / WHOLE`.
    done: AtomicU64,
    buffers: Spares<Buffer>,
    sweepers: Spares<Sweeper>,
}

const WHOLE: f64 = (1_u64 << 50) as f64;

impl<'a> Run<'a> {
    /// Without a visitor, pairs are only counted.
    pub(super) fn new(
        target: &'a Segment,
        level: Level,
        order: Order,
        visitor: Option<Visitor<'a>>,
        watch: Watch<'a>,
    ) -> Self {
        Self {
            target,
            level,
            order,
            by_home: false,
            reach: None,
            visitor,
            watch,
            count: 0.into(),
            stopped: false.into(),
            failure: None.into(),
            done: 0.into(),
            buffers: Spares::new(),
            sweepers: Spares::new(),
        }
    }

    /// Runs a piece of the join on this thread, and delivers its pairs.
    pub(super) fn task(&self, work: impl FnOnce(&mut Pairs<'_>) -> Flow) -> Flow {
        let task = |buffer: &mut Buffer| {
            let swaps = self.order == Order::TargetSecond;
            let mut pairs = Pairs { run: self, swaps, count: 0, buffer, len: 0 };
            let flow =
                self.check_cancelled().and_then(|()| work(&mut pairs)).and_then(|()| pairs.flush());
            self.count.fetch_add(pairs.count, Relaxed);
            flow
        };
        self.buffers.lend(|| Box::new([(0, 0); _]), task).map_err(|stop| self.stop(stop))
    }

    /// The same, for a piece that sweeps tiles.
    pub(super) fn sweeping_task(
        &self,
        work: impl FnOnce(&mut Sweeper, &mut Pairs<'_>) -> Flow,
    ) -> Flow {
        self.task(|pairs| self.sweepers.lend(Sweeper::new, |sweeper| work(sweeper, pairs)))
    }

    /// Stops all threads. A failure is kept here, as theirs may be the result that rayon returns.
    fn stop(&self, stop: Stop) -> Stop {
        if let Stop::Failed(error) = stop {
            self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(*error);
        }
        self.stopped.store(true, Relaxed);
        Stop::Asked
    }

    /// Fails once any thread has stopped, or the join is cancelled.
    pub(super) fn check_cancelled(&self) -> Flow {
        if self.watch.cancel.is_some_and(|flag| flag.load(Relaxed)) {
            return Err(self.stop(Stop::Failed(Box::new(Error::Cancelled {}))));
        }
        if self.stopped.load(Relaxed) { Err(Stop::Asked) } else { Ok(()) }
    }

    /// Reports that this further share of the pass is done.
    pub(super) fn advance(&self, share: f64) {
        if let Some(report) = self.watch.progress {
            let step = (share * WHOLE) as u64;
            report(((self.done.fetch_add(step, Relaxed) + step) as f64 / WHOLE).min(1.0));
        }
    }

    /// The number of pairs, or `None` if a visitor broke.
    pub(super) fn finish(self, flow: Flow) -> Result<Option<u64>> {
        if let Err(stop) = flow {
            self.stop(stop);
        }
        let failure = self.failure.into_inner().unwrap_or_else(PoisonError::into_inner);
        let count = (!self.stopped.into_inner()).then_some(self.count.into_inner());
        failure.map_or(Ok(count), Err)
    }
}

/// The pairs of one task.
pub(super) struct Pairs<'a> {
    run: &'a Run<'a>,
    /// Whether the target's id goes second.
    swaps: bool,
    count: u64,
    buffer: &'a mut Buffer,
    len: usize,
}

impl Pairs<'_> {
    /// Whether [`add_count`](Self::add_count) will do, so that no id need be read.
    #[inline(always)]
    pub(super) fn only_counts(&self) -> bool {
        self.run.visitor.is_none()
    }

    #[inline(always)]
    pub(super) fn by_home(&self) -> bool {
        self.run.by_home
    }

    /// The id of an object, or its home if the pairs are of those.
    #[inline(always)]
    pub(super) fn label(&self, segment: &Segment, home: usize) -> Flow<u64> {
        if self.by_home() {
            Ok(home as u64)
        } else {
            segment.id(home).map_err(Stop::in_segment(segment))
        }
    }

    #[inline(always)]
    pub(super) fn add_count(&mut self, pairs: u64) {
        self.count += pairs;
    }

    /// Pairs the label of each hit with the `ids` of its lanes.
    #[inline(always)]
    pub(super) fn add_hits(&mut self, ids: &[u64; LANES], mut hits: &[Hit]) -> Flow {
        while !hits.is_empty() {
            (self.len, hits) = if self.swaps {
                spread(self.buffer, self.len, hits, |lane, other| (other, ids[lane]))
            } else {
                spread(self.buffer, self.len, hits, |lane, other| (ids[lane], other))
            };
            self.flush_if_full()?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn add(&mut self, id: u64, other: u64) -> Flow {
        self.buffer[self.len % CHUNK] = if self.swaps { (other, id) } else { (id, other) };
        self.len += 1;
        self.flush_if_full()
    }

    /// Pairs `other` with the target's objects at all of `homes`.
    #[inline(always)]
    pub(super) fn add_all(&mut self, mut homes: Range<usize>, other: u64) -> Flow {
        let segment = self.run.target;
        if self.by_home() {
            return homes.try_for_each(|home| self.add(home as u64, other));
        }
        let (ids, mut done) = (segment.ids(homes).map_err(Stop::in_segment(segment))?, 0);
        while done < ids.len() {
            let count = (ids.len() - done).min(CHUNK - self.len);
            let (room, swaps) = (&mut self.buffer[self.len..][..count], self.swaps);
            let pair = |id: u64| if swaps { (other, id) } else { (id, other) };
            match ids {
                Ids::Narrow(ids) => fill(room, &ids[done..], |id| pair(id.get().into())),
                Ids::Wide(ids) => fill(room, &ids[done..], |id| pair(id.get())),
            }
            self.len += count;
            done += count;
            self.flush_if_full()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Flow {
        if self.len < CHUNK { Ok(()) } else { self.flush() }
    }

    #[inline(never)]
    fn flush(&mut self) -> Flow {
        let full = &mut self.buffer[..std::mem::take(&mut self.len)];
        let Some(visitor) = self.run.visitor.filter(|_| !full.is_empty()) else {
            return Ok(());
        };
        self.run.check_cancelled()?;
        let order = self.run.order;
        if order == Order::SmallerFirst {
            full.iter_mut().for_each(|pair| *pair = order.arrange(*pair));
        }
        visitor(full).continue_value().ok_or(Stop::Asked)
    }
}

/// Writes a pair for each lane of `hits`, from `len` on, until a chunk is full. Returns the new
/// length and the hits that are left.
#[inline(always)]
fn spread<'a>(
    buffer: &mut Buffer,
    mut len: usize,
    mut hits: &'a [Hit],
    pair: impl Fn(usize, u64) -> (u64, u64),
) -> (usize, &'a [Hit]) {
    /// Pairs are written in groups, needed or not, so that the loop nearly always runs once.
    const GROUP: usize = 4;
    while len < CHUNK
        && let Some(&(other, mut mask)) = hits.split_off_first()
    {
        let room = &mut buffer[len..][..LANES];
        len += mask.count_ones() as usize;
        for group in room.as_chunks_mut::<GROUP>().0 {
            for slot in group {
                *slot = pair(mask.trailing_zeros() as usize % LANES, other);
                mask &= mask.wrapping_sub(1);
            }
            if mask == 0 {
                break;
            }
        }
    }
    (len, hits)
}

#[inline(always)]
fn fill<T>(room: &mut [(u64, u64)], ids: &[T], pair: impl Fn(&T) -> (u64, u64)) {
    room.iter_mut().zip(ids).for_each(|(slot, id)| *slot = pair(id));
}
