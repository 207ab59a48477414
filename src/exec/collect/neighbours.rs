//! [`Neighbour`], and the collector that lists hits with their distances.

use super::Collector;
use crate::Object;
use crate::exec::stop::{Flow, ScanFlow};
use crate::segment::Segment;

/// An object that a [nearest-neighbour search](crate::Nearest) found, with its distance from the
/// query.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour<'a> {
    pub(crate) object: Object<'a>,
    pub(crate) distance: f64,
}

impl<'a> Neighbour<'a> {
    /// Returns the object's id.
    #[inline]
    pub fn id(&self) -> u64 {
        self.object.id
    }

    /// Returns the distance between the nearest points of the query and the object.
    ///
    /// It is 0 if they intersect, and infinite if it is too large for an `f64`.
    #[inline]
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// Returns the object, from which its box, shape and payload can be read.
    #[inline]
    pub fn object(&self) -> Object<'a> {
        self.object
    }
}

/// Appends each hit with its distance.
impl<'a> Collector<'a> for Vec<Neighbour<'a>> {
    const READS_IDS: bool = true;

    fn reads_distances(&self) -> bool {
        true
    }

    fn hit(&mut self, segment: &'a Segment, home: usize, distance: f64) -> ScanFlow {
        self.push(Neighbour { object: Object { segment, home, id: segment.id(home)? }, distance });
        Ok(())
    }

    #[inline]
    fn neighbours(&mut self, neighbours: impl Iterator<Item = Neighbour<'a>>) -> Flow {
        if self.is_empty() {
            // This takes over the search's own vector, and so allocates nothing.
            *self = neighbours.collect();
        } else {
            self.extend(neighbours);
        }
        Ok(())
    }
}
