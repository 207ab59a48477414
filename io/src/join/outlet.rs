//! The place where the threads of a join deliver their rows, which applies the limit.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::chunk::Chunk;
use super::stream::Consumed;
use crate::error::{Error, Result};

/// Receives chunks from several threads at once.
pub(super) type Visitor<'v> = Box<dyn Fn(&Chunk<'_>) -> Result<()> + Sync + 'v>;

/// Counts the rows of a result, and passes those within the limit to a visitor.
pub(super) struct Outlet<'v> {
    /// `None` if the rows are only counted.
    visitor: Option<Visitor<'v>>,
    limit: u64,
    /// The number of rows that may still be delivered.
    remaining: AtomicU64,
    failure: OnceLock<Error>,
}

impl<'v> Outlet<'v> {
    pub fn new(visitor: Option<Visitor<'v>>, limit: Option<u64>) -> Self {
        let limit = limit.unwrap_or(u64::MAX);
        Self { visitor, limit, remaining: limit.into(), failure: OnceLock::new() }
    }

    pub fn only_counts(&self) -> bool {
        self.visitor.is_none()
    }

    /// Returns the number of rows that have been delivered.
    pub fn count(&self) -> u64 {
        self.limit - self.remaining.load(Relaxed)
    }

    /// Offers `len` rows. `deliver` receives how many of them are wanted, and must pass that many
    /// to the visitor. Breaks if no more rows are wanted, which is also so after a failure.
    pub fn offer(
        &self,
        len: usize,
        deliver: impl FnOnce(usize, &Visitor<'v>) -> Result<()>,
    ) -> ControlFlow<()> {
        let subtract = |count: u64| Some(count.saturating_sub(len as u64));
        let (Ok(before) | Err(before)) = self.remaining.fetch_update(Relaxed, Relaxed, subtract);
        let wanted = before.min(len as u64) as usize;
        if let Some(visitor) = self.visitor.as_ref().filter(|_| wanted > 0)
            && let Err(error) = deliver(wanted, visitor)
        {
            _ = self.failure.set(error);
            self.remaining.store(0, Relaxed);
        }
        self.flow()
    }

    /// Breaks if no more rows are wanted.
    pub fn flow(&self) -> ControlFlow<()> {
        if self.remaining.load(Relaxed) > 0 { Continue(()) } else { Break(()) }
    }

    /// Returns the first failure, or else whether more rows are wanted.
    pub fn outcome(&mut self) -> Consumed<Error> {
        self.failure.take().map_or(Ok(self.flow()), Err)
    }
}
