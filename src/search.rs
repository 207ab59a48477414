//! [`Search`], the public builder of one range query.

use std::ops::ControlFlow;

use crate::exec::collect::{ForEachGroup, ObjectGroup};
use crate::exec::filter::Filter;
use crate::exec::range::{RangeOptions, RangeQuery};
use crate::exec::stop::into_result;
use crate::wal::Snapshot;
use crate::{Error, Object, Predicate, Region, Result, Tally};

/// A range query, made by [`Index::search`](crate::Index::search).
///
/// By default it finds the objects that intersect its region. The objects that it finds are its
/// *hits*. Nothing is read until the hits are counted, collected or visited. Each hit comes once,
/// in no particular order.
///
/// ```
/// use twolayer::{Builder, Predicate, Rect};
///
/// let mut builder = Builder::in_memory("plots");
/// builder.add(1, Rect::new(1.0, 1.0, 2.0, 2.0)?)?;
/// builder.add(2, Rect::new(3.0, 3.0, 8.0, 8.0)?)?;
/// let plots = builder.into_index()?;
///
/// let search = plots.search(Rect::new(0.0, 0.0, 5.0, 5.0)?);
/// assert_eq!(search.count()?, 2);
/// assert_eq!(search.predicate(Predicate::Contains).ids()?, [1]);
/// # Ok::<(), twolayer::Error>(())
/// ```
///
/// # Errors
/// Each method that runs the query can fail with:
/// - [`Damaged`](Error::Damaged) if a page that it reads is damaged;
/// - [`InvalidRect`](Error::InvalidRect) for a point that is not finite;
/// - [`NotGeographic`](Error::NotGeographic) for [metres](Self::metres) or a
///   [`WrappingWindow`](crate::WrappingWindow), if the index is not in longitude and latitude;
/// - the errors listed under [`within_distance`](Self::within_distance).
#[derive(Clone, Copy, Debug)]
#[must_use = "a search does nothing until it is counted, collected or visited"]
pub struct Search<'a, 'q>(RangeQuery<'a, 'q>);

impl<'a, 'q> Search<'a, 'q> {
    #[inline]
    pub(crate) fn new(
        snapshot: &'a Snapshot,
        filter: Option<&'a Filter>,
        region: Region<'q>,
    ) -> Self {
        Self(RangeQuery { snapshot, filter, region, options: RangeOptions::default() })
    }

    /// Finds the objects for which "the region *predicate* the object" is true, instead of those
    /// that intersect the region.
    ///
    /// For a [`Disk`](crate::Disk), the predicate is decided from the distances of an object's
    /// nearest and farthest points, which are rounded. A disk that a polygon's ring passes through
    /// counts as overlapping the object and not as within it, even if another polygon of the same
    /// object continues beyond that ring.
    #[inline]
    pub fn predicate(mut self, predicate: Predicate) -> Self {
        self.0.options.predicate = predicate;
        self
    }

    /// Finds the objects that are at most `distance` from the region, instead of those that
    /// intersect it. The region must be a point, a finite box or a shape.
    ///
    /// The distance is in the data's units, unless [`metres`](Self::metres) is set.
    ///
    /// ```
    /// use twolayer::{Builder, Shape};
    ///
    /// let mut builder = Builder::in_memory("houses");
    /// builder.add(1, (5.0, 2.0))?;
    /// builder.add(2, (5.0, 9.0))?;
    /// let houses = builder.into_index()?;
    ///
    /// let road = Shape::from_wkt("LINESTRING (0 0, 10 0)")?;
    /// assert_eq!(houses.search(&road).within_distance(3.0).ids()?, [1]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    ///
    /// # Errors
    /// When the query runs, it fails with [`InvalidRect`](Error::InvalidRect) for an infinite box.
    /// It fails with [`InvalidOption`](Error::InvalidOption) if the distance is negative or NaN, if
    /// a [`predicate`](Self::predicate) is also set, or if the region is a disk or a wrapping
    /// window.
    #[inline]
    pub fn within_distance(mut self, distance: f64) -> Self {
        self.0.options.distance = Some(distance);
        self
    }

    /// Sets whether to compare only the bounding boxes of stored shapes, and skip the exact test.
    ///
    /// This is faster, but may return objects whose shapes miss the region. It is off by default.
    #[inline]
    pub fn boxes(mut self, boxes: bool) -> Self {
        self.0.options.boxes = boxes;
        self
    }

    /// Sets whether distances are in metres along great circles, instead of in the data's units.
    ///
    /// Then x is the longitude and y is the latitude, in degrees, and edges are straight lines in
    /// those coordinates. The Earth is taken to be a sphere of radius 6,371,008.8 m, so distances
    /// are within 0.57% of those on the WGS 84 ellipsoid.
    ///
    /// The query fails with [`NotGeographic`](Error::NotGeographic) if the index's CRS is
    /// projected, or if its coordinates are out of range for degrees.
    #[inline]
    pub fn metres(mut self, metres: bool) -> Self {
        self.0.options.metres = metres;
        self
    }

    /// Returns the number of hits, without reading their ids.
    ///
    /// The entries of tiles that lie inside the region are not read. For a window or a planar disk
    /// on an index without shapes, the cost therefore grows with the region's perimeter and not
    /// with its area. For other queries, each of those tiles takes one test.
    pub fn count(self) -> Result<u64> {
        self.0.count()
    }

    /// Returns the number of hits, and the number of exact geometry tests that the query needed.
    pub fn tally(self) -> Result<Tally> {
        self.0.tally()
    }

    /// Returns the ids of the hits. This costs as much as [`count`](Self::count), plus copying the
    /// ids.
    pub fn ids(self) -> Result<Vec<u64>> {
        let mut ids = Vec::new();
        into_result(self.0.run(&mut ids)).map(|()| ids)
    }

    /// Clears `ids` and fills it with the ids of the hits. After an error, `ids` is empty.
    ///
    /// Reusing one vector for many queries avoids allocation: if the ids fit, the query allocates
    /// only to prepare shapes for exact tests.
    pub fn ids_into(self, ids: &mut Vec<u64>) -> Result<()> {
        ids.clear();
        into_result(self.0.run(ids)).inspect_err(|_| ids.clear())
    }

    /// Returns the [row numbers](Object::row) of the hits, with which
    /// [`Index::column_at`](crate::Index::column_at) reads their attributes.
    pub fn rows(self) -> Result<Vec<u64>> {
        let mut rows = Vec::new();
        self.visit_groups(&mut |group| {
            rows.extend(group.objects().map(|hit| hit.row()));
            ControlFlow::Continue(())
        })?;
        Ok(rows)
    }

    /// Calls `visitor` with each hit, until it returns [`ControlFlow::Break`].
    ///
    /// The query allocates only to prepare shapes for exact tests.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// # let mut builder = twolayer::Builder::in_memory("stops");
    /// # builder.add(7, (1.0, 1.0))?;
    /// # let stops = builder.into_index()?;
    ///
    /// let mut any = None;
    /// stops.search(twolayer::Rect::EVERYWHERE).visit(|stop| {
    ///     any = Some(stop.id());
    ///     ControlFlow::Break(())
    /// })?;
    /// assert_eq!(any, Some(7));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn visit(self, mut visitor: impl FnMut(Object<'a>) -> ControlFlow<()>) -> Result<()> {
        self.try_visit(|hit| Ok(visitor(hit)))
    }

    /// Works like [`visit`](Self::visit), for a visitor that can fail. The visitor's first error
    /// ends the query and is returned.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// # let mut builder = twolayer::Builder::in_memory("plots");
    /// # builder.add(7, twolayer::Rect::new(1.0, 0.0, 4.0, 1.0)?)?;
    /// # let plots = builder.into_index()?;
    ///
    /// let mut total_width = 0.0;
    /// plots.search(twolayer::Rect::EVERYWHERE).try_visit(|plot| -> twolayer::Result<_> {
    ///     let rect = plot.rect()?;
    ///     total_width += rect.xmax() - rect.xmin();
    ///     Ok(ControlFlow::Continue(()))
    /// })?;
    /// assert_eq!(total_width, 3.0);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn try_visit<E: From<Error>>(
        self,
        mut visitor: impl FnMut(Object<'a>) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let mut outcome = Ok(());
        self.visit_groups(&mut |group| {
            group.objects().try_for_each(|hit| {
                visitor(hit).unwrap_or_else(|error| {
                    outcome = Err(error);
                    ControlFlow::Break(())
                })
            })
        })?;
        outcome
    }

    /// This is not generic, so the query is compiled in this crate and not in the user's.
    fn visit_groups(
        self,
        visitor: &mut dyn FnMut(ObjectGroup<'a>) -> ControlFlow<()>,
    ) -> Result<()> {
        into_result(self.0.run(&mut ForEachGroup(visitor)))
    }
}
