//! The set of the left objects that are in a pair, which all the threads of a left join fill.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A bit for each row number.
#[derive(Default)]
pub(super) struct Matched(Vec<AtomicU64>);

impl Matched {
    /// Makes room for the row numbers below `limit`.
    pub fn reserve(&mut self, limit: u64) {
        self.0.resize_with(limit.div_ceil(64) as usize, AtomicU64::default);
    }

    pub fn insert(&self, rows: &[u64]) {
        // A row often repeats, and reading its bit is far cheaper than setting it.
        for &row in rows.iter().filter(|&&row| !self.contains(row)) {
            self.0[(row / 64) as usize].fetch_or(1 << (row % 64), Relaxed);
        }
    }

    #[inline]
    pub fn contains(&self, row: u64) -> bool {
        self.0[(row / 64) as usize].load(Relaxed) >> (row % 64) & 1 == 1
    }
}
