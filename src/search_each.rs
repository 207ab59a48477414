//! [`SearchEach`], the public builder of a batch of range queries.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use crate::exec::batch::QueryList;
use crate::exec::filter::Filter;
use crate::exec::range::RangeOptions;
use crate::wal::Snapshot;
use crate::{Error, Predicate, Rect, Region, Result};

/// A range query for each of many regions, made by
/// [`Index::search_each`](crate::Index::search_each).
///
/// The queries run on the current rayon pool, and the results come in the order of the regions.
/// This is faster than separate queries even on one thread, because some queries run while others
/// wait for memory.
///
/// ```
/// use twolayer::{Builder, Rect};
///
/// let mut builder = Builder::in_memory("stops");
/// builder.add(7, (1.0, 1.0))?;
/// builder.add(8, (6.0, 1.0))?;
/// let stops = builder.into_index()?;
///
/// let districts = [Rect::new(0.0, 0.0, 5.0, 5.0)?, Rect::new(10.0, 0.0, 15.0, 5.0)?];
/// assert_eq!(stops.search_each(&districts).counts()?, [1, 0]);
/// assert_eq!(stops.search_each(&districts).within_distance(4.0).counts()?, [2, 1]);
/// assert_eq!(stops.search_each(&districts).pairs()?, [(0, 7)]);
/// # Ok::<(), twolayer::Error>(())
/// ```
///
/// # Errors
/// Each method that runs the queries can fail as a [`Search`](crate::Search) can, and with
/// [`Cancelled`](Error::Cancelled).
#[derive(Debug)]
#[must_use = "a search does nothing until it is counted, collected or visited"]
pub struct SearchEach<'a, R = Rect> {
    snapshot: &'a Snapshot,
    filter: Option<&'a Filter>,
    regions: &'a [R],
    options: RangeOptions,
    distances: Option<&'a [f64]>,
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
    pub(crate) fn new(
        snapshot: &'a Snapshot,
        filter: Option<&'a Filter>,
        regions: &'a [R],
    ) -> Self {
        Self {
            snapshot,
            filter,
            regions,
            options: RangeOptions::default(),
            distances: None,
            cancel: None,
        }
    }

    /// Finds the objects for which "the region *predicate* the object" is true. See
    /// [`Search::predicate`](crate::Search::predicate).
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { options: RangeOptions { predicate, ..self.options }, ..self }
    }

    /// Finds the objects that are at most `distance` from each region. See
    /// [`Search::within_distance`](crate::Search::within_distance).
    pub fn within_distance(self, distance: f64) -> Self {
        let options = RangeOptions { distance: Some(distance), ..self.options };
        Self { options, distances: None, ..self }
    }

    /// Works like [`within_distance`](Self::within_distance), with a distance for each region.
    ///
    /// The queries fail with [`InvalidOption`](Error::InvalidOption) unless there are as many
    /// distances as regions.
    pub fn within_distances(self, distances: &'a [f64]) -> Self {
        Self { distances: Some(distances), ..self }
    }

    /// Sets whether to compare only the bounding boxes of stored shapes. See
    /// [`Search::boxes`](crate::Search::boxes).
    pub fn boxes(self, boxes: bool) -> Self {
        Self { options: RangeOptions { boxes, ..self.options }, ..self }
    }

    /// Sets whether distances are in metres along great circles. See
    /// [`Search::metres`](crate::Search::metres).
    pub fn metres(self, metres: bool) -> Self {
        Self { options: RangeOptions { metres, ..self.options }, ..self }
    }

    /// Makes the queries fail with [`Cancelled`](Error::Cancelled) soon after any thread sets
    /// `flag`.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Returns the number of hits of each region. Its memory does not grow with the number of hits,
    /// except where there are very many windows with a few hits each.
    pub fn counts(self) -> Result<Vec<u64>> {
        self.run(|list| list.counts())
    }

    /// Returns each hit as the position of its region and its id, sorted by position.
    ///
    /// This holds all the hits in memory. [`counts`](Self::counts) tells how many there will be.
    pub fn pairs(self) -> Result<Vec<(u64, u64)>> {
        self.run(|list| list.pairs())
    }

    /// Calls `visitor` with the position of each region and the ids of its hits, until the visitor
    /// returns [`ControlFlow::Break`].
    ///
    /// The calls come in order, on this thread, while the pool answers later regions. Usually the
    /// hits of a few thousand regions are in memory at a time. If there are very many regions with
    /// a few hits each, the hits of all may be.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// # let mut builder = twolayer::Builder::in_memory("stops");
    /// # builder.add(7, (1.0, 1.0))?;
    /// # let stops = builder.into_index()?;
    ///
    /// let mut lines = Vec::new();
    /// stops.search_each(&[(0.0, 0.0), (1.0, 1.0)]).visit(|position, ids| {
    ///     lines.push(format!("{position}: {ids:?}"));
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(lines, ["0: []", "1: [7]"]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn visit(self, mut visitor: impl FnMut(u64, &[u64]) -> ControlFlow<()>) -> Result<()> {
        self.run(|list| list.visit(&mut visitor))
    }

    fn run<T>(self, answer: impl FnOnce(QueryList<'a, '_>) -> Result<T>) -> Result<T> {
        let Self { snapshot, filter, regions, options, distances, cancel } = self;
        let len = regions.len();
        if let Some(distances) = distances.filter(|distances| distances.len() != len) {
            return Err(Error::InvalidOption {
                option: "distances",
                expected: "one for each region",
                found: format!("{} for {len} regions", distances.len()),
            });
        }
        let region = &|position: usize| (&regions[position]).into();
        let _scan = snapshot.base().sequential_scan_for(len);
        answer(QueryList { snapshot, filter, options, distances, cancel, len, region })
    }
}
