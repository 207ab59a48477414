//! The public face of a search for neighbours.

use std::fmt;

use super::{NearestOptions, hunt};
use crate::exec::refine::Operand;
use crate::geometry::metric::{Metric, check_distance, check_on_earth};
use crate::{Geometry, Index, Object, Rect, Result};

/// A search for neighbours, from [`Index::nearest`].
///
/// Without a [`limit`](Self::limit) or a [`max_distance`](Self::max_distance), it gives every object.
///
/// ```
/// # fn stops(index: &twolayer::Index) -> twolayer::Result<()> {
/// let near = index.nearest((13.4, 52.5)).limit(3).metres(true).filter(|stop| stop.id() != 7);
/// for stop in near.neighbours()? {
///     println!("{} is {:.0} m away", stop.id(), stop.distance());
/// }
/// # Ok(()) }
/// ```
#[must_use = "a search does nothing until its neighbours are asked for"]
pub struct Nearest<'a, 'q> {
    index: &'a Index,
    to: Geometry<'q>,
    wanted: NearestOptions,
    filter: Option<Box<dyn FnMut(Object<'a>) -> bool + 'q>>,
}

impl<'a, 'q> Nearest<'a, 'q> {
    pub(crate) fn new(index: &'a Index, to: Geometry<'q>) -> Self {
        Self { index, to, wanted: NearestOptions::ALL, filter: None }
    }

    /// Keeps the nearest `k`. Of objects that are equally near, the smaller ids come first.
    pub fn limit(mut self, k: usize) -> Self {
        self.wanted.k = k;
        self
    }

    /// Sets whether those that are as near as the last are kept too, past the limit.
    pub fn ties(mut self, ties: bool) -> Self {
        self.wanted.ties = ties;
        self
    }

    /// Keeps those that are at most this far away.
    pub fn max_distance(mut self, distance: f64) -> Self {
        self.wanted.max_distance = distance;
        self
    }

    /// Counts only the objects that `keep` accepts, in the place of any earlier filter. It is
    /// asked at most once about each, in no particular order.
    pub fn filter(self, keep: impl FnMut(Object<'a>) -> bool + 'q) -> Self {
        Self { filter: Some(Box::new(keep)), ..self }
    }

    /// As [`Search::boxes`](crate::Search::boxes).
    pub fn boxes(mut self, boxes: bool) -> Self {
        self.wanted.boxes = boxes;
        self
    }

    /// As [`Search::metres`](crate::Search::metres).
    pub fn metres(mut self, metres: bool) -> Self {
        self.wanted.metric = Metric::of(metres);
        self
    }

    /// The neighbours, by distance and then id. An empty shape has none.
    ///
    /// Near the data, `k` of them take O(log n + k log k) steps. Far from it, add O(√n). Every
    /// object that is as near as the last is read, as its id may be smaller.
    ///
    /// # Errors
    /// [`InvalidRect`](crate::Error::InvalidRect) unless the point or box is finite;
    /// [`InvalidOption`](crate::Error::InvalidOption) for a distance that is negative or NaN;
    /// [`NotGeographic`](crate::Error::NotGeographic); [`Damaged`](crate::Error::Damaged).
    pub fn neighbours(mut self) -> Result<Vec<Neighbour<'a>>> {
        let Self { index, to, mut wanted, .. } = self;
        wanted.max_distance = check_distance("distance", wanted.max_distance)?;
        if wanted.metric == Metric::Sphere {
            index.check_metres()?;
        }
        if to.is_empty() {
            return Ok(Vec::new());
        }
        let Rect(bbox) = Rect::storable(to.bbox)?;
        if wanted.metric == Metric::Sphere {
            check_on_earth(index.file().path(), "the query", &bbox)?;
        }
        let filter = self.filter.as_deref_mut().map(|filter| filter as _);
        hunt(index.snapshot.level, index.segments(), &Operand::given(to), wanted, filter)
            .map_err(|error| *error)
    }
}

impl fmt::Debug for Nearest<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nearest")
            .field("to", &self.to)
            .field("wanted", &self.wanted)
            .finish_non_exhaustive()
    }
}

/// An object, and how far away it is.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour<'a> {
    pub(super) object: Object<'a>,
    pub(super) distance: f64,
}

impl<'a> Neighbour<'a> {
    /// The object's id.
    #[inline]
    pub fn id(&self) -> u64 {
        self.object.id
    }

    /// The distance between the nearest points. It is infinite if no `f64` can hold it.
    #[inline]
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// The object, for its box, shape and payload.
    #[inline]
    pub fn object(&self) -> Object<'a> {
        self.object
    }
}
