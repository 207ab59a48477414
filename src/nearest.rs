//! [`Nearest`], the public builder of a nearest-neighbour search.

use std::fmt;

use crate::exec::collect::Collector;
use crate::exec::filter::Filter;
use crate::exec::nearest::{NearestFilters, NearestOptions, ObjectFilter, find_neighbours};
use crate::exec::range::check_metres;
use crate::exec::refine::Operand;
use crate::exec::stop::{Flow, into_result};
use crate::geometry::metric::{Metric, check_distance, check_on_earth};
use crate::wal::Snapshot;
use crate::{Geometry, Neighbour, Object, Rect, Result};

/// A search for the objects nearest to a geometry, made by
/// [`Index::nearest`](crate::Index::nearest).
///
/// Without a [`limit`](Self::limit) or a [`max_distance`](Self::max_distance), it returns every
/// object.
///
/// ```
/// use twolayer::Builder;
///
/// let mut builder = Builder::in_memory("stops").crs("EPSG:4326");
/// builder.add(1, (13.41, 52.52))?;
/// builder.add(2, (13.37, 52.51))?;
/// builder.add(3, (2.35, 48.86))?;
/// let stops = builder.into_index()?;
///
/// let nearest = stops.nearest((13.40, 52.52)).limit(2).metres(true).neighbours()?;
/// assert_eq!([nearest[0].id(), nearest[1].id()], [1, 2]);
/// assert_eq!(nearest[0].distance().round(), 677.0);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[must_use = "a search does nothing until its neighbours are asked for"]
pub struct Nearest<'a, 'q> {
    snapshot: &'a Snapshot,
    condition: Option<&'a Filter>,
    to: Geometry<'q>,
    options: NearestOptions,
    filter: Option<Box<ObjectFilter<'q, 'a>>>,
}

impl<'a, 'q> Nearest<'a, 'q> {
    pub(crate) fn new(
        snapshot: &'a Snapshot,
        condition: Option<&'a Filter>,
        to: Geometry<'q>,
    ) -> Self {
        Self { snapshot, condition, to, options: NearestOptions::ALL, filter: None }
    }

    /// Keeps only the `k` nearest objects. Among objects at the same distance, smaller ids win.
    pub fn limit(mut self, k: usize) -> Self {
        self.options.k = k;
        self
    }

    /// Sets whether to also keep every object that is exactly as far away as the last one within
    /// the [`limit`](Self::limit). The result may then have more than `k` objects.
    pub fn ties(mut self, ties: bool) -> Self {
        self.options.ties = ties;
        self
    }

    /// Keeps only the objects that are at most this far away.
    pub fn max_distance(mut self, distance: f64) -> Self {
        self.options.max_distance = distance;
        self
    }

    /// Considers only the objects for which `keep` returns `true`. This replaces any earlier
    /// filter.
    ///
    /// The filter applies before the [`limit`](Self::limit). It is called at most once for each
    /// object, in no particular order. A [`Selection`](crate::Selection) is much faster for a
    /// condition on attributes.
    pub fn filter(self, keep: impl FnMut(Object<'a>) -> bool + 'q) -> Self {
        Self { filter: Some(Box::new(keep)), ..self }
    }

    /// Sets whether to measure to the bounding boxes of stored shapes, instead of to the shapes.
    /// This is faster, but a distance may then be too small.
    pub fn boxes(mut self, boxes: bool) -> Self {
        self.options.boxes = boxes;
        self
    }

    /// Sets whether distances are in metres along great circles. See
    /// [`Search::metres`](crate::Search::metres).
    pub fn metres(mut self, metres: bool) -> Self {
        self.options.metric = Metric::of(metres);
        self
    }

    /// Runs the search, and returns the neighbours sorted by distance and then by id. An empty
    /// shape has no neighbours.
    ///
    /// Near the data, finding `k` of `n` objects takes O(log n + k log k) steps. Far outside the
    /// data it takes a further O(√n). Every object that is as near as the last neighbour is read,
    /// because it may have a smaller id.
    ///
    /// # Errors
    /// - [`InvalidRect`](crate::Error::InvalidRect) if the point or box is not finite.
    /// - [`InvalidOption`](crate::Error::InvalidOption) if the maximum distance is negative or NaN.
    /// - [`NotGeographic`](crate::Error::NotGeographic) for metres, if the index or the geometry is
    ///   not in longitude and latitude.
    /// - [`Damaged`](crate::Error::Damaged) if a page that the search reads is damaged.
    pub fn neighbours(self) -> Result<Vec<Neighbour<'a>>> {
        let mut neighbours = Vec::new();
        into_result(self.run(&mut neighbours)).map(|()| neighbours)
    }

    #[inline]
    fn run(mut self, collector: &mut impl Collector<'a>) -> Flow {
        let Self { snapshot, to, mut options, .. } = self;
        options.max_distance = check_distance("distance", options.max_distance)?;
        if options.metric == Metric::Sphere {
            check_metres(snapshot)?;
        }
        if to.is_empty() {
            return Ok(());
        }
        let Rect(bbox) = Rect::storable(to.bbox).map_err(crate::Error::from)?;
        if options.metric == Metric::Sphere {
            check_on_earth(snapshot.name(), "the query", &bbox)?;
        }
        let from = Operand::given(to);
        let filters =
            NearestFilters { condition: self.condition, function: self.filter.as_deref_mut() };
        let found = find_neighbours(snapshot.level, &snapshot.segments, &from, options, filters)?;
        collector.neighbours(found.into_iter())
    }
}

impl fmt::Debug for Nearest<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nearest")
            .field("to", &self.to)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
