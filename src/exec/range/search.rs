//! One region, and the ways to have its answer.

use std::ops::ControlFlow;

use super::collector::{Count, Step, Visit};
use super::one::Window;
use super::question::{Question, Tests};
use super::{Collector, Halt, Region, Stop, rim};
use crate::geometry::Form;
use crate::simd::lanes;
use crate::{Error, Index, Object, Predicate, Rect, Result, Tally};

/// A range query, from [`Index::search`]. Nothing is read until it is counted, collected or visited.
///
/// # Errors
/// [`Damaged`](Error::Damaged); [`InvalidRect`](Error::InvalidRect) for a point that is NaN;
/// [`NotGeographic`](Error::NotGeographic).
#[derive(Clone, Copy, Debug)]
#[must_use = "a search does nothing until it is counted, collected or visited"]
pub struct Search<'a, 'q> {
    pub(super) index: &'a Index,
    pub(super) region: Region<'q>,
    pub(super) options: Options,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Options {
    pub(super) predicate: Predicate,
    pub(super) boxes: bool,
    pub(super) metres: bool,
}

impl<'a, 'q> Search<'a, 'q> {
    #[inline]
    pub(crate) fn new(index: &'a Index, region: Region<'q>) -> Self {
        Self { index, region, options: Options::default() }
    }

    /// Asks for the objects where "the region *predicate* the object" holds, instead of those that
    /// it meets.
    ///
    /// A disk is judged by the distances of an object's nearest and farthest points, which are
    /// rounded. If a ring passes through it, it overlaps that shape and is not within it, even
    /// where another polygon goes on beyond the ring.
    #[inline]
    pub fn predicate(mut self, predicate: Predicate) -> Self {
        self.options.predicate = predicate;
        self
    }

    /// Sets whether each stored shape's box takes its place.
    #[inline]
    pub fn boxes(mut self, boxes: bool) -> Self {
        self.options.boxes = boxes;
        self
    }

    /// Sets whether distances are metres along great circles, and not in the data's units.
    ///
    /// Then x is the longitude and y the latitude, and edges are straight in them. The Earth is a
    /// sphere of radius 6,371,008.8 m, which is within 0.57% of WGS 84 for any distance.
    ///
    /// It is refused for an index whose CRS is projected, or whose extent cannot be in degrees.
    #[inline]
    pub fn metres(mut self, metres: bool) -> Self {
        self.options.metres = metres;
        self
    }

    /// The number of hits.
    ///
    /// The tiles inside the region are not read. Among boxes, the cost for a window or a planar
    /// disk grows with its rim, not its area. Otherwise each such tile takes one test.
    pub fn count(self) -> Result<u64> {
        let mut count = Count(0);
        self.run(&mut count)?;
        Ok(count.0)
    }

    /// Counts the hits, and how many exact tests that took.
    pub fn tally(self) -> Result<Tally> {
        if self.plain_window().is_some() {
            return self.count().map(Tally::of_boxes);
        }
        let mut count = Count(0);
        let Tests { exact, failed } = self.ask(&mut count)?;
        Ok(Tally { candidates: count.0 + failed, exact_tests: exact, results: count.0 })
    }

    /// The ids of the hits. The cost is that of [`count`](Self::count), and of copying them.
    pub fn ids(self) -> Result<Vec<u64>> {
        let mut ids = Vec::new();
        self.run(&mut ids)?;
        Ok(ids)
    }

    /// Clears `ids` and fills it with those of the hits. It allocates nothing if they fit, but
    /// to prepare shapes.
    ///
    /// After an error, `ids` is empty.
    pub fn ids_into(self, ids: &mut Vec<u64>) -> Result<()> {
        ids.clear();
        self.run(ids).inspect_err(|_| ids.clear())
    }

    /// Calls `visitor` for each hit, until it breaks. It allocates only to prepare shapes.
    ///
    /// ```
    /// # use std::ops::ControlFlow;
    /// # fn any(index: &twolayer::Index, window: twolayer::Rect) -> twolayer::Result<()> {
    /// let mut first = None;
    /// index.search(window).visit(|hit| {
    ///     first = Some(hit.id());
    ///     ControlFlow::Break(())
    /// })?;
    /// # Ok(()) }
    /// ```
    pub fn visit(self, mut visitor: impl FnMut(Object<'a>) -> ControlFlow<()>) -> Result<()> {
        self.try_visit(|hit| Ok(visitor(hit)))
    }

    /// Like [`visit`](Self::visit), for a visitor that can fail. Its first error ends the query.
    ///
    /// ```
    /// # use std::ops::ControlFlow;
    /// # fn widths(index: &twolayer::Index, window: twolayer::Rect) -> twolayer::Result<()> {
    /// let mut width = 0.0;
    /// index.search(window).try_visit(|hit| -> twolayer::Result<_> {
    ///     let rect = hit.rect()?;
    ///     width += rect.xmax() - rect.xmin();
    ///     Ok(ControlFlow::Continue(()))
    /// })?;
    /// # Ok(()) }
    /// ```
    pub fn try_visit<E: From<Error>>(
        self,
        mut visitor: impl FnMut(Object<'a>) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let segments = self.index.segments();
        let mut outcome = Ok(());
        self.visit_steps(&mut |Step { segment, first, mask, ids }| {
            // The same segment, but borrowed for as long as the index is.
            let segment =
                segments.iter().find(|own| std::ptr::eq(*own, segment)).unwrap_or(&segments[0]);
            lanes(mask).try_for_each(|lane| {
                let hit = Object { segment, home: first + lane, id: ids.get(lane) };
                visitor(hit).unwrap_or_else(|error| {
                    outcome = Err(error);
                    ControlFlow::Break(())
                })
            })
        })?;
        outcome
    }

    fn visit_steps(self, visitor: &mut dyn FnMut(Step<'_>) -> ControlFlow<()>) -> Result<()> {
        self.run(&mut Visit(visitor))
    }

    pub(super) fn run(self, collector: &mut impl Collector) -> Result<()> {
        let Some(Rect(window)) = self.plain_window() else { return self.ask(collector).map(drop) };
        let walk = Window { segments: self.index.segments(), only: None, window, collector };
        Halt::outcome(self.index.snapshot.level.run(walk), self.index)
    }

    /// The window, if all that is asked is which boxes meet it.
    #[inline(always)]
    pub(super) fn plain_window(&self) -> Option<&Rect> {
        let Options { predicate, boxes, metres } = self.options;
        let is_plain = predicate == Predicate::Intersects
            && !metres
            && (boxes || !self.index.snapshot.has_shapes);
        match &self.region.0 {
            Form::Window(window) if is_plain => Some(window),
            _ => None,
        }
    }

    #[inline(never)]
    fn ask(self, collector: &mut impl Collector) -> Result<Tests> {
        let mut tests = Tests::default();
        if let Some(question) = Question::new(self)? {
            Stop::outcome(rim::walk(
                self.index.snapshot.level,
                self.index.segments(),
                &question,
                collector,
                &mut tests,
            ))?;
        }
        Ok(tests)
    }
}
