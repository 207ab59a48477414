//! The public view of stored objects: [`Object`], the iterator [`Objects`], and [`payload_of`],
//! which encodes field values as a payload.

use std::fmt;

use twolayer_format::{Attachment, values};

use super::Segment;
use crate::attribute::Value;
use crate::{Error, Rect, Result, Shape};

/// A reference to one object in an index, as a query, a look-up or an iteration returns it.
///
/// Only the id has been read. The box, the shape, the payload and the attributes are read from the
/// index when you call their methods, which is why those methods can fail. An `Object` is cheap to
/// copy, and borrows from its [`Index`](crate::Index).
///
/// ```
/// use twolayer::{Builder, Rect, Shape};
///
/// let road = Shape::from_wkt("LINESTRING (0 0, 4 3)")?;
/// let mut builder = Builder::in_memory("roads");
/// builder.add_with(7, &road, b"gravel")?;
/// let roads = builder.into_index()?;
///
/// let object = roads.get(7)?.expect("the id was added");
/// assert_eq!(object.id(), 7);
/// assert_eq!(object.rect()?, Rect::new(0.0, 0.0, 4.0, 3.0)?);
/// assert_eq!(object.shape()?, road);
/// assert_eq!(object.payload()?, b"gravel");
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Object<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) home: usize,
    pub(crate) id: u64,
}

impl<'a> Object<'a> {
    /// Returns the object's id. This reads nothing from the index.
    #[inline]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Returns the object's row number, which says where this [`Index`](crate::Index) stores it.
    ///
    /// Reading by row number, as [`Index::column_at`](crate::Index::column_at) does, is faster than
    /// looking up an id. Objects that are near each other tend to have nearby numbers. The numbers
    /// are valid only for this `Index` and its clones, and not after a refresh.
    #[inline]
    pub fn row(&self) -> u64 {
        self.segment.place().first_row + self.home as u64
    }

    /// Returns the object's bounding box. That is the exact box or point that was added, or the
    /// smallest box that contains the shape that was added.
    ///
    /// # Errors
    /// [`Damaged`](crate::Error::Damaged) if the part of the file that stores the box is damaged.
    #[inline]
    pub fn rect(&self) -> Result<Rect> {
        self.segment.rect(self.home).map_err(|damage| self.segment.error(damage))
    }

    /// Returns a copy of the object's shape. For an object that was added as a box or a point, it
    /// returns that box or point as a shape.
    ///
    /// Each call validates and copies the stored shape, in time proportional to its size.
    ///
    /// # Errors
    /// [`Damaged`](crate::Error::Damaged) if the part of the file that stores the shape or its box
    /// is damaged.
    pub fn shape(&self) -> Result<Shape> {
        match self.segment.checked_shape(self.home).map_err(|damage| self.segment.error(damage))? {
            [] => self.rect().map(Shape::from),
            wkb => Shape::from_wkb(wkb),
        }
    }

    /// Returns the bytes that were stored with the object, without copying them. The slice is empty
    /// if the object has no payload.
    ///
    /// # Errors
    /// [`Damaged`](crate::Error::Damaged) if the part of the file that stores the payload is
    /// damaged.
    pub fn payload(&self) -> Result<&'a [u8]> {
        self.segment
            .attached(Attachment::Payload, self.home)
            .map_err(|damage| self.segment.error(damage))
    }

    /// Returns the object's value for the attribute at this position in
    /// [`Index::attributes`](crate::Index::attributes). Text and bytes are not copied.
    /// [`Builder::attributes`](crate::Builder::attributes) has an example.
    ///
    /// # Errors
    /// - [`InvalidOption`](Error::InvalidOption) if the index has no attribute at this position.
    /// - [`Damaged`](Error::Damaged) if the part of the file that stores the value is damaged.
    #[inline]
    pub fn attribute(&self, position: usize) -> Result<Value<'a>> {
        let count = self.segment.attributes().len();
        if position >= count {
            return Err(Error::InvalidOption {
                option: "attribute",
                expected: "a position below the number of attributes",
                found: format!("{position}, where the index has {count}"),
            });
        }
        self.segment.attribute(position).value(self.home).map_err(|it| self.segment.error(it))
    }

    /// Decodes the payload as a list of field values. Returns `None` if the payload is not in the
    /// encoding that [`payload_of`] produces. That function has an example.
    ///
    /// The values are in the order of [`Index::fields`](crate::Index::fields), with `None` for a
    /// missing value. The list may be shorter than the list of fields, in which case the remaining
    /// values are missing too.
    ///
    /// # Errors
    /// The same as for [`payload`](Self::payload).
    pub fn values(&self) -> Result<Option<Vec<Option<&'a str>>>> {
        self.payload().map(values::parse)
    }
}

/// Encodes the values of an object's [fields](crate::Builder::fields), and returns them as a
/// payload for [`Builder::add_with`](crate::Builder::add_with).
///
/// Give the values in the order of the fields, with `None` for a missing value. Missing values at
/// the end of the list are not stored. [`Object::values`] decodes the payload, and so do the
/// commands.
///
/// ```
/// use twolayer::{Builder, payload_of};
///
/// let mut builder = Builder::in_memory("towns").fields(["name", "region", "country"]);
/// builder.add_with(1, (7.42, 43.73), &payload_of([Some("Monaco"), None, Some("MC")]))?;
/// builder.add_with(2, (9.52, 47.14), &payload_of([Some("Vaduz"), None, None]))?;
/// let towns = builder.into_index()?;
///
/// let monaco = towns.get(1)?.expect("the id was added");
/// assert_eq!(monaco.values()?, Some(vec![Some("Monaco"), None, Some("MC")]));
/// let vaduz = towns.get(2)?.expect("the id was added");
/// assert_eq!(vaduz.values()?, Some(vec![Some("Vaduz")]));
/// # Ok::<(), twolayer::Error>(())
/// ```
pub fn payload_of<'a>(values: impl IntoIterator<Item = Option<&'a str>>) -> Vec<u8> {
    let (mut payload, mut end_of_last_value) = (Vec::new(), 0);
    for value in values {
        values::push(&mut payload, value);
        end_of_last_value = value.map_or(end_of_last_value, |_| payload.len());
    }
    payload.truncate(end_of_last_value);
    payload
}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("id", &self.id).finish_non_exhaustive()
    }
}

/// An iterator over every object of an index, in no particular order.
/// [`Index::iter`](crate::Index::iter) returns it.
///
/// It allocates nothing, and reads only the objects' ids. If it reaches a damaged part of the file,
/// it yields one [`Damaged`](crate::Error::Damaged) error and then ends.
///
/// ```
/// use twolayer::Builder;
///
/// let mut builder = Builder::in_memory("stops");
/// builder.add(20, (0.0, 0.0))?;
/// builder.add(10, (1.0, 1.0))?;
/// let stops = builder.into_index()?;
///
/// let mut ids = Vec::new();
/// for object in stops.iter() {
///     ids.push(object?.id());
/// }
/// ids.sort();
/// assert_eq!(ids, [10, 20]);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[must_use = "iterators are lazy"]
pub struct Objects<'a> {
    /// The current segment, followed by the segments that have not been started.
    segments: &'a [Segment],
    /// The next home to visit in the current segment.
    home: usize,
    /// The number of objects that have not been yielded yet.
    left: usize,
}

impl<'a> Objects<'a> {
    pub(crate) fn new(segments: &'a [Segment]) -> Self {
        Self { segments, home: 0, left: segments.iter().map(Segment::live).sum() }
    }
}

impl<'a> Iterator for Objects<'a> {
    type Item = Result<Object<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let ((segment, later), home) = (self.segments.split_first()?, self.home);
            self.home += 1;
            if home == segment.objects() {
                (self.segments, self.home) = (later, 0);
            } else if !segment.is_removed(home) {
                self.left -= 1;
                return Some(segment.id(home).map(|id| Object { segment, home, id }).map_err(
                    |damage| {
                        *self = Self::new(&[]);
                        segment.error(damage)
                    },
                ));
            }
        }
    }

    /// Skips objects without reading them.
    fn nth(&mut self, mut n: usize) -> Option<Self::Item> {
        while n > 0 {
            let (segment, later) = self.segments.split_first()?;
            let (homes, objects) = match (segment.objects() - self.home, segment.removed()) {
                (0, _) => {
                    (self.segments, self.home) = (later, 0);
                    continue;
                }
                (rest, None) => (rest.min(n), rest.min(n)),
                (_, Some(_)) => (1, usize::from(!segment.is_removed(self.home))),
            };
            (self.home, self.left, n) = (self.home + homes, self.left - objects, n - objects);
        }
        self.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        // The next item may be an error, which would end the iteration.
        (self.left.min(1), Some(self.left))
    }
}

impl fmt::Debug for Objects<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Objects").field("left", &self.left).finish_non_exhaustive()
    }
}
