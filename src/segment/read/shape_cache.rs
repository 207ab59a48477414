//! The large shapes of a segment that have been prepared, shared between threads.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::geometry::exact::Prepared;

/// The bytes that a cache holds at most, besides its two latest shapes.
const BUDGET: usize = 256 << 20;

/// Threads that want the same shape wait for the one that prepares it.
type Slot = Arc<OnceLock<Option<Arc<Prepared>>>>;

pub(crate) struct ShapeCache {
    budget: usize,
    shapes: Mutex<Generations>,
}

/// Shapes by home. When the young fill half the budget they become the old, and the old are dropped.
/// One that is used becomes young again.
#[derive(Default)]
struct Generations {
    young: HashMap<usize, Slot, foldhash::fast::FixedState>,
    old: HashMap<usize, Slot, foldhash::fast::FixedState>,
    young_bytes: usize,
}

impl Default for ShapeCache {
    fn default() -> Self {
        Self { budget: BUDGET, shapes: Mutex::default() }
    }
}

impl ShapeCache {
    /// The shape at `home`, or `None` if `prepare` fails.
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
