//! A cache of a segment's prepared shapes, shared between threads.
//!
//! Preparing a shape builds a tree over its edges, which makes exact tests fast but takes time
//! proportional to the shape's size. The cache saves repeating that work for a large shape that
//! many queries test.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::geometry::exact::Prepared;

/// The maximum size of the shapes in one cache, in bytes. Each of the two generations may exceed
/// its half of this by the last shape that was added to it.
const BUDGET_BYTES: usize = 256 << 20;

/// The cache entry of one shape. The first thread that needs the shape prepares it, and other
/// threads wait for that result. The value is `None` if preparing the shape failed.
type CacheSlot = Arc<OnceLock<Option<Arc<Prepared>>>>;

/// Prepared shapes by home. When the cache is full, it evicts shapes that were not used recently.
pub(crate) struct ShapeCache {
    budget: usize,
    shapes: Mutex<Generations>,
}

/// The cached shapes in two generations, which approximates least-recently-used eviction.
///
/// A shape goes into the young generation whenever it is used. When that generation exceeds half
/// the budget, it replaces the old generation, whose shapes are dropped.
#[derive(Default)]
struct Generations {
    young: HashMap<usize, CacheSlot, foldhash::fast::FixedState>,
    old: HashMap<usize, CacheSlot, foldhash::fast::FixedState>,
    young_bytes: usize,
}

impl Default for ShapeCache {
    fn default() -> Self {
        Self { budget: BUDGET_BYTES, shapes: Mutex::default() }
    }
}

impl ShapeCache {
    /// Returns the prepared shape of the object at `home`, and calls `prepare` if it is not cached.
    /// Returns `None` if `prepare` fails. That failure is cached too.
    pub(crate) fn get(
        &self,
        home: usize,
        prepare: impl FnOnce() -> Option<Prepared>,
    ) -> Option<Arc<Prepared>> {
        let (slot, is_new) = {
            let Generations { young, old, .. } = &mut *self.lock();
            let is_new = !young.contains_key(&home);
            (
                young.entry(home).or_insert_with(|| old.remove(&home).unwrap_or_default()).clone(),
                is_new,
            )
        };
        // The lock has been released, so other threads can use other shapes in the meantime.
        let shape = slot.get_or_init(|| prepare().map(Arc::new)).clone()?;
        if is_new {
            let shapes = &mut *self.lock();
            shapes.young_bytes += shape.size();
            if shapes.young_bytes > self.budget / 2 {
                (shapes.old, shapes.young_bytes) = (std::mem::take(&mut shapes.young), 0);
            }
        }
        Some(shape)
    }

    fn lock(&self) -> MutexGuard<'_, Generations> {
        self.shapes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_shape_in_use_is_prepared_once_and_the_rest_are_dropped() {
        let square = || Prepared::of_boxes(&[[0.0, 0.0, 1.0, 1.0]]);
        let (cache, calls) = (
            ShapeCache { budget: 20 * square().size(), ..ShapeCache::default() },
            AtomicUsize::new(0),
        );
        let get = |home| {
            let prepare = || Some(square()).inspect(|_| _ = calls.fetch_add(1, Relaxed));
            Arc::downgrade(&cache.get(home, prepare).unwrap())
        };
        (0..1000).into_par_iter().for_each(|_| drop(get(0)));
        let all: Vec<_> = (1..=1000).map(|home| (get(0), get(home)).1).collect();
        assert_eq!(calls.load(Relaxed), 1001);
        assert!((1..=22).contains(&all.iter().filter(|shape| shape.strong_count() > 0).count()));
    }
}
