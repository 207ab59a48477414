//! The caches of a segment's prepared shapes.
//!
//! Preparing a shape builds a tree over its edges, which makes exact tests fast but takes time
//! proportional to the shape's size. The caches save repeating that work for a shape that many
//! queries or pairs test. Large shapes are shared between threads. For a small shape the lock would
//! cost too much, so each thread keeps the small shapes that it used last.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::geometry::exact::Prepared;

/// The maximum size of the shapes in one cache, in bytes. Each of the two generations may exceed
/// its half of this by the last shape that was added to it.
const BUDGET_BYTES: usize = 256 << 20;

/// A shape is large if its WKB has at least this many bytes.
const MIN_LARGE_BYTES: usize = 1024;
/// The number of small shapes that a thread keeps, of all segments. They take at most about 3 MB,
/// and typically a few hundred kilobytes.
const SMALL_SHAPES: usize = 1024;

/// The number of a segment's cache, and a home in that segment.
type Key = (u64, usize);

/// One slot of a thread's cache of small shapes.
///
/// A shape is admitted only when it is missed twice in a row. Scattered queries seldom use a shape
/// again, and for them freeing an old shape that has left the CPU's cache would be a waste.
#[derive(Clone, Default)]
struct SmallSlot {
    shape: Option<(Key, Arc<Prepared>)>,
    last_miss: Option<Key>,
}

thread_local! {
    /// A direct-mapped cache. Neighbours have nearby homes, so they seldom evict each other.
    static SMALL: RefCell<Vec<SmallSlot>> = vec![SmallSlot::default(); SMALL_SHAPES].into();
}

/// The cache entry of one large shape. The first thread that needs the shape prepares it, and other
/// threads wait for that result. The value is `None` if preparing the shape failed.
type CacheSlot = Arc<OnceLock<Option<Arc<Prepared>>>>;

/// Prepared shapes by home. When the cache is full, it evicts shapes that were not used recently.
pub(crate) struct ShapeCache {
    /// A number that no other cache in this process has.
    number: u64,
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
        static CACHES: AtomicU64 = AtomicU64::new(0);
        Self {
            number: CACHES.fetch_add(1, Relaxed),
            budget: BUDGET_BYTES,
            shapes: Mutex::default(),
        }
    }
}

impl ShapeCache {
    /// Returns the prepared shape of the object at `home`, and calls `prepare` if it is not cached.
    /// `size` is the length of its WKB. Returns `None` if `prepare` fails.
    #[inline]
    pub(crate) fn get(
        &self,
        home: usize,
        size: usize,
        prepare: impl FnOnce() -> Option<Prepared>,
    ) -> Option<Arc<Prepared>> {
        if size < MIN_LARGE_BYTES {
            self.get_small(home, prepare)
        } else {
            self.get_large(home, prepare)
        }
    }

    #[inline]
    fn get_small(
        &self,
        home: usize,
        prepare: impl FnOnce() -> Option<Prepared>,
    ) -> Option<Arc<Prepared>> {
        // The offset keeps apart the shapes of two small segments that are joined.
        let (key, offset) =
            ((self.number, home), self.number as usize * (SMALL_SHAPES * 3 / 8 + 1));
        let get = |slots: &RefCell<Vec<SmallSlot>>| {
            let slot = &mut slots.borrow_mut()[(home + offset) % SMALL_SHAPES];
            if let Some((_, shape)) = slot.shape.as_ref().filter(|(cached, _)| *cached == key) {
                return Some(shape.clone());
            }
            let shape = Arc::new(prepare()?);
            if slot.last_miss.replace(key) == Some(key) {
                slot.shape = Some((key, shape.clone()));
            }
            Some(shape)
        };
        // A thread that is ending may have dropped its cache already.
        SMALL.try_with(get).ok()?
    }

    fn get_large(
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
            Arc::downgrade(&cache.get_large(home, prepare).unwrap())
        };
        (0..1000).into_par_iter().for_each(|_| drop(get(0)));
        let all: Vec<_> = (1..=1000).map(|home| (get(0), get(home)).1).collect();
        assert_eq!(calls.load(Relaxed), 1001);
        assert!((1..=22).contains(&all.iter().filter(|shape| shape.strong_count() > 0).count()));
    }

    #[test]
    fn a_small_shape_is_reused_but_never_for_another_home_or_segment() {
        let caches = [(); 3].map(|()| ShapeCache::default());
        for (side, cache) in caches.iter().enumerate() {
            for home in 0..3 * SMALL_SHAPES {
                let bbox = [side as f64, home as f64, 1e9, 1e9];
                let get = || cache.get(home, 100, || Some(Prepared::of_boxes(&[bbox]))).unwrap();
                let (first, shape) = (get(), get());
                assert_eq!([first.bounds(), shape.bounds()], [bbox; 2]);
                assert!(Arc::ptr_eq(&shape, &cache.get(home, 100, || None).unwrap()));
            }
        }
    }
}
