//! Many regions at once.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::list::List;
use super::search::Options;
use crate::{Index, Predicate, Rect, Region, Result};

/// Many range queries, from [`Index::search_each`], to be answered on the current rayon pool.
///
/// That is faster than one by one, even on one thread: while a region waits for memory, others are
/// answered. The results are in the order of the regions.
///
/// # Errors
/// Those of a [`Search`](crate::Search), and [`Cancelled`](crate::Error::Cancelled).
#[derive(Debug)]
#[must_use = "a search does nothing until it is counted, collected or visited"]
pub struct SearchEach<'a, R = Rect> {
    index: &'a Index,
    regions: &'a [R],
    options: Options,
    cancel: Option<&'a AtomicBool>,
}

impl<R> Clone for SearchEach<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for SearchEach<'_, R> {}

impl<'a, R: Sync> SearchEach<'a, R>
where
    &'a R: Into<Region<'a>>,
{
    pub(crate) fn new(index: &'a Index, regions: &'a [R]) -> Self {
        Self { index, regions, options: Options::default(), cancel: None }
    }

    /// As [`Search::predicate`](crate::Search::predicate).
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { options: Options { predicate, ..self.options }, ..self }
    }

    /// As [`Search::boxes`](crate::Search::boxes).
    pub fn boxes(self, boxes: bool) -> Self {
        Self { options: Options { boxes, ..self.options }, ..self }
    }

    /// As [`Search::metres`](crate::Search::metres).
    pub fn metres(self, metres: bool) -> Self {
        Self { options: Options { metres, ..self.options }, ..self }
    }

    /// Has the search fail with [`Cancelled`](crate::Error::Cancelled) soon after any thread sets `flag`.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// The number of hits of each region.
    pub fn counts(self) -> Result<Vec<u64>> {
        self.run(|list| list.counts())
    }

    /// Each hit as the position of its region and its id. The positions never decrease.
    ///
    /// This holds all the hits in memory. [`counts`](Self::counts) tells how many there will be.
    pub fn pairs(self) -> Result<Vec<(u64, u64)>> {
        self.run(|list| list.pairs())
    }

    /// Calls `visitor` with each region's position and the ids of its hits, until it breaks.
    ///
    /// The calls come in order, on this thread, while the pool answers later regions. The hits of
    /// some thousands of regions are in memory at a time; or, where regions are many and have few
    /// hits, perhaps of all.
    ///
    /// ```
    /// # use std::ops::ControlFlow;
    /// # fn print(index: &twolayer::Index, windows: &[twolayer::Rect]) -> twolayer::Result<()> {
    /// index.search_each(windows).visit(|position, ids| {
    ///     println!("window {position} meets {ids:?}");
    ///     ControlFlow::Continue(())
    /// })?;
    /// # Ok(()) }
    /// ```
    pub fn visit(self, mut visitor: impl FnMut(u64, &[u64]) -> ControlFlow<()>) -> Result<()> {
        self.run(|list| list.visit(&mut visitor))
    }

    fn run<T>(self, answer: impl FnOnce(List<'a, '_>) -> T) -> T {
        let Self { index, regions, options, cancel } = self;
        let region = &|position: usize| (&regions[position]).into();
        let _scan = index.file().sequential_scan_for(regions.len());
        answer(List { index, options, cancel, len: regions.len(), region })
    }
}
