//! One window, and the ways to have its answer.

use std::ops::ControlFlow;

use super::sink::{Count, Step, Visit};
use super::walk::Walk;
use super::{Halt, Sink};
use crate::simd::lanes;
use crate::{Error, Index, Object, Rect, Result};

/// A window query, from [`Index::search`]. Nothing is read until one of its methods is called.
///
/// Each of them fails with [`Error::Damaged`] if it meets a damaged page.
#[derive(Clone, Copy, Debug)]
#[must_use = "a search does nothing until it is counted, collected or visited"]
pub struct Search<'a> {
    pub(crate) index: &'a Index,
    pub(crate) window: Rect,
}

impl<'a> Search<'a> {
    /// The number of hits.
    ///
    /// The cost grows with the window's rim, not its area: the tiles inside it are not read.
    pub fn count(self) -> Result<u64> {
        let mut count = Count(0);
        self.run(&mut count)?;
        Ok(count.0)
    }

    /// The ids of the hits. The cost is that of [`count`](Self::count), and of copying them.
    pub fn ids(self) -> Result<Vec<u64>> {
        let mut ids = Vec::new();
        self.run(&mut ids)?;
        Ok(ids)
    }

    /// Clears `ids` and fills it with those of the hits. It allocates nothing if they fit.
    ///
    /// After an error, `ids` is empty.
    pub fn ids_into(self, ids: &mut Vec<u64>) -> Result<()> {
        ids.clear();
        self.run(ids).inspect_err(|_| ids.clear())
    }

    /// Calls `visitor` for each hit, until it breaks. It allocates nothing.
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
        let images = self.index.images();
        let mut outcome = Ok(());
        self.visit_steps(&mut |Step { image, first, mask, ids }| {
            // The same image, but borrowed for as long as the index is.
            let image = images.iter().find(|own| std::ptr::eq(*own, image)).unwrap_or(&images[0]);
            lanes(mask).try_for_each(|lane| {
                let hit = Object { image, home: first + lane, id: ids.get(lane) };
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

    pub(super) fn run(self, sink: &mut impl Sink) -> Result<()> {
        let walk = Walk { images: self.index.images(), only: None, window: &self.window.0, sink };
        Halt::outcome(self.index.level.run(walk), self.index)
    }
}
