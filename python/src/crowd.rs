//! Very many small windows, answered as one join.
//!
//! Where several windows fall on each tile, a sweep shares the work on it, which more than pays for
//! sorting its pairs by window. They are sorted in two steps, each of which fits the cache: into
//! buckets of neighbouring positions as they come, and then within each bucket.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use twolayer::{Index, Rect};

use crate::row::Row;

const WINDOWS_PER_BUCKET: usize = 1 << 12;

/// What one thread found for some windows: each hit's window among those, and its id.
struct Bucket {
    windows: Vec<u16>,
    ids: Vec<u64>,
}

/// The hits, as the buckets of each thread.
pub struct Crowd(Vec<Vec<Bucket>>);

impl Crowd {
    /// The objects whose boxes meet each row, or `None` if asking row by row suits them better.
    pub fn find(
        index: &Index,
        rows: &[Row],
        cancel: &AtomicBool,
    ) -> twolayer::Result<Option<Self>> {
        const LEAST_WINDOWS: usize = 1 << 16;
        const MOST_OBJECTS_PER_WINDOW: u64 = 16;
        const MOST_HITS: usize = 32;
        const PROBES: usize = 256;
        let finite = |row: &Row| row.rect()?.finite().ok();
        if rows.len() < LEAST_WINDOWS
            || index.len() > MOST_OBJECTS_PER_WINDOW * rows.len() as u64
            || rows.par_iter().any(|row| finite(row).is_none())
        {
            return Ok(None);
        }
        let probes = rows.iter().step_by(rows.len() / PROBES).take(PROBES);
        let hits = probes.map(|row| index.search(row).boxes(true).count());
        let hits = hits.sum::<twolayer::Result<u64>>()? as usize;
        if hits > MOST_HITS * PROBES {
            return Ok(None);
        }

        let threads = rayon::current_num_threads();
        let room = hits * (WINDOWS_PER_BUCKET / PROBES) / threads;
        let bucket =
            |_| Bucket { windows: Vec::with_capacity(room), ids: Vec::with_capacity(room) };
        let buckets = |_| Mutex::new(Vec::from_iter(rows.chunks(WINDOWS_PER_BUCKET).map(bucket)));
        let all = Vec::from_iter((0..threads).map(buckets));
        let windows: Vec<Rect> =
            rows.par_iter().map(|row| row.rect().unwrap_or(Rect::EVERYWHERE)).collect();
        index.join(&windows).boxes(true).cancel_on(cancel).visit_chunks(|pairs| {
            let own = &all[rayon::current_thread_index().unwrap_or(0)];
            let own = &mut own.lock().unwrap_or_else(PoisonError::into_inner)[..];
            for &(id, position) in pairs {
                let bucket = &mut own[position as usize / WINDOWS_PER_BUCKET];
                bucket.windows.push((position as usize % WINDOWS_PER_BUCKET) as u16);
                bucket.ids.push(id);
            }
            ControlFlow::Continue(())
        })?;
        let all =
            all.into_iter().map(|own| own.into_inner().unwrap_or_else(PoisonError::into_inner));
        Ok(Some(Self(all.collect())))
    }

    pub fn total(&self) -> usize {
        self.0.iter().flatten().map(|bucket| bucket.ids.len()).sum()
    }

    /// As [`twolayer::Hits::copy_to`].
    pub fn copy_to(&self, mut positions: &mut [u64], mut ids: &mut [u64]) {
        let buckets = |number: usize| self.0.iter().map(move |own| &own[number]);
        let columns = (0..self.0[0].len()).map(|number| {
            let hits = buckets(number).map(|bucket| bucket.ids.len()).sum();
            positions.split_off_mut(..hits).zip(ids.split_off_mut(..hits))
        });
        let columns = Vec::from_iter(columns.flatten());
        columns.into_par_iter().enumerate().for_each(|(number, (positions, ids))| {
            // First each window's count, and then the place of its next hit.
            let mut next = vec![0; WINDOWS_PER_BUCKET];
            for bucket in buckets(number) {
                bucket.windows.iter().for_each(|&window| next[usize::from(window)] += 1);
            }
            let mut start = 0;
            for (position, next) in (number * WINDOWS_PER_BUCKET..).zip(&mut next) {
                positions[start..][..*next].fill(position as u64);
                start += std::mem::replace(next, start);
            }
            for bucket in buckets(number) {
                for (&window, &id) in bucket.windows.iter().zip(&bucket.ids) {
                    ids[next[usize::from(window)]] = id;
                    next[usize::from(window)] += 1;
                }
            }
        });
    }
}
