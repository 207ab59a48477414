//! The batch join: answering very many small windows as one join with the index.
//!
//! When several windows fall in each tile, a join shares the work on that tile, which more than
//! pays for sorting its pairs by window afterwards. The sort has two passes, so that each stays in
//! the cache. Pairs go into buckets of consecutive windows as they arrive, and each bucket gets a
//! counting sort when its turn comes.

use std::sync::atomic::AtomicBool;

use super::answers::Answers;
use crate::exec::collect::PerThread;
use crate::exec::join::{JoinInput, JoinMonitor, PhysicalPlan, Slice};
use crate::wal::Snapshot;
use crate::{Rect, Result};

/// The number of consecutive windows that share a bucket.
pub(super) const BUCKET: usize = 1 << 12;

/// The hits that one thread found for the windows of one bucket.
struct Bucket {
    /// Each hit's window, counted from the first window of the bucket.
    windows: Vec<u16>,
    ids: Vec<u64>,
}

/// The hits of all the windows, as a list of buckets for each thread.
pub(super) struct JoinedHits(Vec<Vec<Bucket>>);

impl JoinedHits {
    /// Finds the objects whose boxes intersect the windows, which must be finite. `mean_hits` is an
    /// estimate, from which the buckets are sized.
    pub(super) fn find(
        snapshot: &Snapshot,
        windows: &[Rect],
        mean_hits: f64,
        cancel: Option<&AtomicBool>,
    ) -> Result<Self> {
        let room = (1.25 * mean_hits * BUCKET as f64) as usize / rayon::current_num_threads();
        let bucket =
            |_| Bucket { windows: Vec::with_capacity(room), ids: Vec::with_capacity(room) };
        let new_buckets = || Vec::from_iter(windows.chunks(BUCKET).map(bucket));
        let buckets = PerThread::new(&new_buckets);
        let (index, windows) =
            (JoinInput::Index(snapshot), JoinInput::Slice(Slice::Boxes(windows)));
        let plan = PhysicalPlan::pairs(index, Some(windows), None, None);
        plan.stream(JoinMonitor { progress: None, cancel }, &|pairs: &[(u64, u64)]| {
            buckets.with(|buckets| {
                for &(id, position) in pairs {
                    let bucket = &mut buckets[position as usize / BUCKET];
                    bucket.windows.push((position as usize % BUCKET) as u16);
                    bucket.ids.push(id);
                }
                Ok(())
            })
        })?;
        Ok(Self(buckets.into_instances().collect()))
    }

    /// The total number of hits.
    pub(super) fn len(&self) -> usize {
        self.0.iter().flatten().map(|bucket| bucket.ids.len()).sum()
    }

    /// The hits of the bucket with this `number`, sorted by window.
    pub(super) fn answers(&self, number: usize) -> Answers {
        let buckets = || self.0.iter().map(|of_thread| &of_thread[number]);
        // This holds each window's count, then the end of its hits, and finally their start.
        let mut offsets = vec![0; BUCKET + 1];
        for bucket in buckets() {
            bucket.windows.iter().for_each(|&window| offsets[usize::from(window)] += 1);
        }
        (1..=BUCKET).for_each(|window| offsets[window] += offsets[window - 1]);
        let mut ids = vec![0; offsets[BUCKET] as usize];
        for bucket in buckets() {
            for (&window, &id) in bucket.windows.iter().zip(&bucket.ids) {
                offsets[usize::from(window)] -= 1;
                ids[offsets[usize::from(window)] as usize] = id;
            }
        }
        Answers { ids, offsets }
    }
}
