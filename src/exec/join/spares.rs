//! Buffers that pass from one task to the next, as clearing new ones can take longer than a task.

use std::sync::{Mutex, PoisonError};

/// It grows to as many as have been in use at once.
pub(super) struct Spares<T>(Mutex<Vec<Box<T>>>);

impl<T> Spares<T> {
    pub(super) fn new() -> Self {
        Self(Mutex::default())
    }

    /// Lends a spare one to `work`, or else a `new` one. A failure may leave it in any state, so it
    /// is then dropped.
    #[inline(always)]
    pub(super) fn lend<E>(
        &self,
        new: fn() -> Box<T>,
        work: impl FnOnce(&mut T) -> Result<(), E>,
    ) -> Result<(), E> {
        let spares = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = spares().pop();
        let mut lent = spare.unwrap_or_else(new);
        work(&mut lent).map(|()| spares().push(lent))
    }
}
