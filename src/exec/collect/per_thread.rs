//! Values that each thread of a parallel query has for itself: collectors and reusable buffers.

use std::sync::{Mutex, PoisonError};

/// An instance of `T` for each thread of the current rayon pool, made on the thread's first use.
///
/// A thread that waits for other rayon tasks may start a second task of the same query while its
/// first still holds the instance. That thread then gets a further instance.
pub(crate) struct PerThread<'f, T> {
    /// For each thread, its instances that are not in use.
    idle: Box<[IdleList<T>]>,
    make: &'f (dyn Fn() -> T + Sync),
}

/// The alignment keeps two threads' locks out of one cache line.
#[repr(align(128))]
struct IdleList<T>(Mutex<Vec<Box<T>>>);

impl<'f, T> PerThread<'f, T> {
    pub(crate) fn new(make: &'f (dyn Fn() -> T + Sync)) -> Self {
        let idle = (0..rayon::current_num_threads()).map(|_| IdleList(Mutex::default()));
        Self { idle: idle.collect(), make }
    }

    /// Runs `work` with the current thread's instance. If `work` fails, it may have left the
    /// instance in any state, so the instance is dropped.
    #[inline(always)]
    pub(crate) fn with<E>(&self, work: impl FnOnce(&mut T) -> Result<(), E>) -> Result<(), E> {
        let IdleList(list) =
            &self.idle[rayon::current_thread_index().unwrap_or(0) % self.idle.len()];
        let idle = || list.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut instance = reused.unwrap_or_else(|| self.make_boxed());
        work(&mut instance).map(|()| idle().push(instance))
    }

    /// This is not inlined, so that a large `T` does not enlarge the stack frame of every task.
    #[inline(never)]
    fn make_boxed(&self) -> Box<T> {
        Box::new((self.make)())
    }

    /// Returns all the instances, for the caller to merge.
    pub(crate) fn into_instances(self) -> impl Iterator<Item = T> {
        let unlock =
            |IdleList(list): IdleList<T>| list.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.idle.into_iter().flat_map(unlock).map(|instance| *instance)
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn each_thread_reuses_one_instance_and_no_update_is_lost() {
        let sums = PerThread::new(&|| 0_u64);
        let add = |number| {
            sums.with(|sum| {
                *sum += number;
                Ok::<_, ()>(())
            })
        };
        (1..=10_000).into_par_iter().try_for_each(add).unwrap();
        let sums: Vec<_> = sums.into_instances().collect();
        assert!(sums.len() <= rayon::current_num_threads());
        assert_eq!(sums.iter().sum::<u64>(), 50_005_000);
    }

    #[test]
    fn a_nested_use_gets_another_instance_and_a_failure_drops_it() {
        let lists = PerThread::new(&Vec::new);
        let outcome = lists.with(|outer| {
            outer.push("outer");
            let failed = lists.with(|inner| {
                inner.push("inner");
                Err(inner.len())
            });
            assert_eq!(failed, Err(1));
            Ok::<_, ()>(())
        });
        assert_eq!(outcome, Ok(()));
        assert_eq!(Vec::from_iter(lists.into_instances()), [["outer"]]);
    }
}
