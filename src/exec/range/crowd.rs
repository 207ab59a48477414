//! Very many small windows, answered as one join.
//!
//! Where several windows fall on each tile, a sweep shares the work on it, which more than pays for
//! sorting its pairs by window. They are sorted in two steps, each of which fits the cache: into
//! buckets of neighbouring positions as they come, and then within each bucket.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use super::list::Answers;
use crate::{Index, Rect, Result};

/// The windows of a bucket.
pub(super) const BUCKET: usize = 1 << 12;

/// What one thread found for some windows: each hit's window among those, and its id.
struct Bucket {
    windows: Vec<u16>,
    ids: Vec<u64>,
}

/// The hits, as the buckets of each thread.
pub(super) struct Crowd(Vec<Vec<Bucket>>);

impl Crowd {
    /// The objects whose boxes meet some finite windows. About `hits` are expected of each.
    pub(super) fn find(
        index: &Index,
        windows: &[Rect],
        hits: f64,
        cancel: Option<&AtomicBool>,
    ) -> Result<Self> {
        let threads = rayon::current_num_threads();
        let room = (1.25 * hits * BUCKET as f64) as usize / threads;
        let bucket =
            |_| Bucket { windows: Vec::with_capacity(room), ids: Vec::with_capacity(room) };
        let buckets = |_| Mutex::new(Vec::from_iter(windows.chunks(BUCKET).map(bucket)));
        let all = Vec::from_iter((0..threads).map(buckets));
        let join = index.join(windows).boxes(true);
        cancel.map_or(join, |flag| join.cancel_on(flag)).visit_chunks(|pairs| {
            let own = &all[rayon::current_thread_index().unwrap_or(0) % threads];
            let own = &mut own.lock().unwrap_or_else(PoisonError::into_inner)[..];
            for &(id, position) in pairs {
                let bucket = &mut own[position as usize / BUCKET];
                bucket.windows.push((position as usize % BUCKET) as u16);
                bucket.ids.push(id);
            }
            ControlFlow::Continue(())
        })?;
        let all =
            all.into_iter().map(|own| own.into_inner().unwrap_or_else(PoisonError::into_inner));
        Ok(Self(all.collect()))
    }

    /// The hits of all the windows.
    pub(super) fn total(&self) -> usize {
        self.0.iter().flatten().map(|bucket| bucket.ids.len()).sum()
    }

    /// The hits of one bucket's windows, in their order.
    pub(super) fn answers(&self, number: usize) -> Answers {
        let buckets = || self.0.iter().map(|own| &own[number]);
        // Each window's count, then where its hits end, and at last where they start.
        let mut edges = vec![0; BUCKET + 1];
        for bucket in buckets() {
            bucket.windows.iter().for_each(|&window| edges[usize::from(window)] += 1);
        }
        (1..=BUCKET).for_each(|window| edges[window] += edges[window - 1]);
        let mut ids = vec![0; edges[BUCKET] as usize];
        for bucket in buckets() {
            for (&window, &id) in bucket.windows.iter().zip(&bucket.ids) {
                edges[usize::from(window)] -= 1;
                ids[edges[usize::from(window)] as usize] = id;
            }
        }
        Answers { ids, edges }
    }
}
