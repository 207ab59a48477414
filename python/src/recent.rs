//! [`Recent`], a cache of the last few values that were made from a call's arguments.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use pyo3::Python;

use crate::error::Outcome;

/// The last few values that were made, each with its key.
pub struct Recent<K, V>(Mutex<VecDeque<(K, V)>>);

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, V: Clone> Recent<K, V> {
    const CAPACITY: usize = 8;

    /// Returns the value for `key`, and calls `make` if it is not known. Requiring the GIL ensures
    /// that no Python thread forks while the cache is locked, so `make` must not release it.
    pub fn get(&self, _: Python<'_>, key: K, make: impl FnOnce(&K) -> Outcome<V>) -> Outcome<V> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = known.iter().find(|it| it.0 == key) {
            return Ok(value.clone());
        }
        let value = make(&key)?;
        known.truncate(Self::CAPACITY - 1);
        known.push_front((key, value.clone()));
        Ok(value)
    }
}
