//! Answering a list of regions on all threads, a wave of them at a time.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::collector::Counted;
use super::crowd::{BUCKET, Crowd};
use super::many::{Route, Windows};
use super::search::Options;
use super::{Count, Halt, order_by_tile};
use crate::geometry::bbox::BBox;
use crate::storage::reserve_in_huge_pages;
use crate::{Error, Index, Rect, Region, Result, Search};

/// The regions that a thread takes at a time: few enough to balance large ones among small.
const TASK: usize = 64;
/// The regions of a wave that is sorted.
const SORTED_WAVE: usize = 1 << 20;

/// Regions without their type, so that the queries are compiled once.
pub(super) struct List<'a, 'b> {
    pub(super) index: &'a Index,
    pub(super) options: Options,
    pub(super) cancel: Option<&'a AtomicBool>,
    pub(super) len: usize,
    /// The region at a position.
    pub(super) region: &'b (dyn Fn(usize) -> Region<'a> + Sync),
}

/// How a list is answered.
enum Way {
    InOrder,
    /// In the order of the regions' tiles, so that neighbours share what is in the cache.
    Sorted,
    Crowd(Crowd),
}

/// Where a way pays.
struct Limits {
    /// The most objects, and the most hits, for each region.
    objects_each: usize,
    hits: f64,
    /// The regions that are tried to find out.
    probes: usize,
}

/// The answers to some consecutive regions.
struct Wave {
    positions: Range<usize>,
    /// The turn in which each was answered, unless that was in order.
    turns: Option<Vec<usize>>,
    parts: Vec<Answers>,
    /// The regions of each part, as a power of two.
    shift: u32,
}

/// The answers to some regions.
pub(super) struct Answers {
    /// None if they were only counted.
    pub(super) ids: Vec<u64>,
    /// Where each region's hits start, and where the last one's end.
    pub(super) edges: Vec<u64>,
}

/// What a thread uses again for each task.
#[derive(Default)]
struct Buffers<'a> {
    windows: Vec<BBox>,
    route: Route<'a>,
}

impl<'a> List<'a, '_> {
    pub(super) fn counts(self) -> Result<Vec<u64>> {
        let mut counts = Vec::with_capacity(self.len);
        self.each_wave(&self.way()?, false, &mut |wave| {
            counts.extend(wave.answers().map(|(.., hits)| hits.len() as u64));
            ControlFlow::Continue(())
        })?;
        Ok(counts)
    }

    pub(super) fn pairs(self) -> Result<Vec<(u64, u64)>> {
        let (way, mut pairs) = (self.way()?, Vec::new());
        if let Way::Crowd(crowd) = &way {
            reserve_in_huge_pages(&mut pairs, crowd.total());
        }
        self.each_wave(&way, true, &mut |wave| {
            for (position, ids, hits) in wave.answers() {
                pairs.extend(ids[hits].iter().map(|&id| (position, id)));
            }
            ControlFlow::Continue(())
        })?;
        Ok(pairs)
    }

    pub(super) fn visit(
        self,
        visitor: &mut impl FnMut(u64, &[u64]) -> ControlFlow<()>,
    ) -> Result<()> {
        self.each_wave(&self.way()?, true, &mut |wave| {
            wave.answers().try_for_each(|(position, ids, hits)| visitor(position, &ids[hits]))
        })
    }

    /// Sharing tiles pays where the regions are many beside the objects. With many hits to a region,
    /// putting those back in order costs more than it saves.
    fn way(&self) -> Result<Way> {
        const SORTED: Limits = Limits { objects_each: 1024, hits: 256.0, probes: 16 };
        const CROWD: Limits = Limits { objects_each: 64, hits: 32.0, probes: 256 };
        /// Fewer objects fit the cache, and fewer windows do not pay for setting a join up.
        const LEAST_OBJECTS: usize = 1 << 19;
        const LEAST_WINDOWS: usize = 1 << 16;
        let (objects, len) = (self.index.len() as usize, self.len);
        let search = |position| self.search((self.region)(position));
        let mean_hits_within = |Limits { objects_each, hits: most, probes }| -> Result<_> {
            if objects > objects_each * len {
                return Ok(None);
            }
            let positions = (0..len).step_by(len / probes).take(probes);
            let hits = positions.map(|at| self.check_cancelled().and_then(|()| search(at).count()));
            Ok(Some(hits.sum::<Result<u64>>()? as f64 / probes as f64).filter(|&hits| hits <= most))
        };
        if len > 0 && search(0).plain_window().is_none() {
            let pays = objects >= LEAST_OBJECTS && mean_hits_within(SORTED)?.is_some();
            return Ok(if pays { Way::Sorted } else { Way::InOrder });
        }
        if len >= LEAST_WINDOWS
            && let Some(hits) = mean_hits_within(CROWD)?
        {
            let (mut windows, all) = (Vec::new(), (0..len).into_par_iter());
            reserve_in_huge_pages(&mut windows, len);
            all.map(|at| *search(at).plain_window().unwrap_or(&Rect::EVERYWHERE))
                .collect_into_vec(&mut windows);
            if windows.par_iter().all(|window| window.0.iter().all(|side| side.is_finite())) {
                return Crowd::find(self.index, &windows, hits, self.cancel).map(Way::Crowd);
            }
        }
        Ok(Way::InOrder)
    }

    /// Each wave is taken while the next is answered.
    fn each_wave(
        &self,
        way: &Way,
        with_ids: bool,
        take: &mut dyn FnMut(&Wave) -> ControlFlow<()>,
    ) -> Result<()> {
        let size = match way {
            Way::Sorted => SORTED_WAVE,
            Way::InOrder | Way::Crowd(_) => BUCKET * rayon::current_num_threads(),
        };
        let wave = |start: usize| self.wave(start..self.len.min(start + size), way, with_ids);
        let mut current = wave(0)?;
        while current.positions.end < self.len {
            let mut next = None;
            let flow = rayon::in_place_scope(|scope| {
                scope.spawn(|_| next = Some(wave(current.positions.end)));
                take(&current)
            });
            let Some(next) = next.filter(|_| flow.is_continue()) else { return Ok(()) };
            current = next?;
        }
        let _ = take(&current);
        Ok(())
    }

    fn wave(&self, positions: Range<usize>, way: &Way, with_ids: bool) -> Result<Wave> {
        let (first, len) = (positions.start, positions.len());
        if let Way::Crowd(crowd) = way {
            let buckets = (first / BUCKET..positions.end.div_ceil(BUCKET)).into_par_iter();
            let parts = buckets.map(|bucket| crowd.answers(bucket)).collect();
            return self.check_cancelled().map(|()| Wave {
                positions,
                turns: None,
                parts,
                shift: BUCKET.ilog2(),
            });
        }
        let place = |number| (self.region)(first + number).place();
        let order =
            matches!(way, Way::Sorted).then(|| order_by_tile(self.index.file(), len, place));
        let order = order.transpose().map_err(|damage| self.index.error(damage))?;
        let task = |(buffers, regions, ids): &mut (_, Vec<_>, Vec<u64>), start: usize| {
            // Fetched together, the regions' cache misses overlap.
            let number = |turn: usize| order.as_ref().map_or(turn, |order| order[turn]);
            regions.clear();
            regions
                .extend((start..len.min(start + TASK)).map(|it| (self.region)(first + number(it))));
            ids.clear();
            let edges = if with_ids {
                self.answer(regions, buffers, ids)
            } else {
                self.answer(regions, buffers, &mut Count(0))
            };
            Ok(Answers { edges: edges?, ids: ids.clone() })
        };
        let starts = (0..len).into_par_iter().step_by(TASK);
        let parts = starts.map_init(Default::default, task).collect::<Result<_>>()?;
        let turns = order.map(|order| {
            let mut turns = vec![0; len];
            order.into_iter().enumerate().for_each(|(turn, number)| turns[number] = turn);
            turns
        });
        Ok(Wave { positions, turns, parts, shift: TASK.ilog2() })
    }

    /// Gives an empty sink the hits of a task's regions. Returns their [`edges`](Answers::edges).
    fn answer(
        &self,
        regions: &[Region<'a>],
        Buffers { windows, route }: &mut Buffers<'a>,
        collector: &mut impl Counted,
    ) -> Result<Vec<u64>> {
        let mut edges = vec![0; regions.len() + 1];
        let ends = &mut edges[1..];
        windows.clear();
        windows.extend(regions.iter().map_while(|&it| Some(self.search(it).plain_window()?.0)));
        if windows.len() == regions.len() {
            self.check_cancelled()?;
            route
                .find(self.index.segments(), windows)
                .map_err(|damage| self.index.error(damage))?;
            Halt::outcome(
                self.index.snapshot.level.run(Windows { route, windows, collector, ends }),
                self.index,
            )?;
            return Ok(edges);
        }
        for (&region, end) in regions.iter().zip(ends) {
            self.check_cancelled()?;
            self.search(region).run(collector)?;
            *end = collector.hits();
        }
        Ok(edges)
    }

    #[inline]
    fn search(&self, region: Region<'a>) -> Search<'a, 'a> {
        Search { index: self.index, region, options: self.options }
    }

    fn check_cancelled(&self) -> Result<()> {
        let is_cancelled = self.cancel.is_some_and(|flag| flag.load(Relaxed));
        if is_cancelled { Err(Error::Cancelled {}) } else { Ok(()) }
    }
}

impl Wave {
    /// For each region in order: its position, the ids of its part, and where its own are in those.
    #[inline]
    fn answers(&self) -> impl Iterator<Item = (u64, &[u64], Range<usize>)> {
        self.positions.clone().enumerate().map(|(number, position)| {
            let turn = self.turns.as_ref().map_or(number, |turns| turns[number]);
            let Answers { ids, edges } = &self.parts[turn >> self.shift];
            let own = turn & ((1 << self.shift) - 1);
            (position as u64, &ids[..], edges[own] as usize..edges[own + 1] as usize)
        })
    }
}
