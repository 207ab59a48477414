//! Objects as an index hands them out.

use std::fmt;

use twolayer_format::{Attachment, values};

use crate::segment::Segment;
use crate::{Rect, Result, Shape};

/// An object of an index: a hit of a query, the answer to a look-up, or a step of an iteration.
///
/// It carries its id. The rest is read from the file when it is asked for.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) home: usize,
    pub(crate) id: u64,
}

impl<'a> Object<'a> {
    /// The object's id.
    #[inline]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The object's box, exactly as it was given, or the least that holds its shape.
    #[inline]
    pub fn rect(&self) -> Result<Rect> {
        self.segment.rect(self.home).map_err(|damage| self.segment.error(damage))
    }

    /// A copy of its shape. An object that was stored without one gives its box as a shape.
    pub fn shape(&self) -> Result<Shape> {
        match self.segment.checked_shape(self.home).map_err(|damage| self.segment.error(damage))? {
            [] => self.rect().map(Shape::from),
            wkb => Shape::from_wkb(wkb),
        }
    }

    /// Its payload, which is empty if it has none.
    pub fn payload(&self) -> Result<&'a [u8]> {
        self.segment
            .attached(Attachment::Payload, self.home)
            .map_err(|damage| self.segment.error(damage))
    }

    /// The values in its payload, or `None` if that was not made by [`payload_of`].
    ///
    /// They are in the order of [`Index::fields`](crate::Index::fields), and any after them are missing.
    pub fn values(&self) -> Result<Option<Vec<Option<&'a str>>>> {
        self.payload().map(values::parse)
    }
}

/// The payload of an object whose [fields](crate::Builder::fields) have these values, of which
/// any may be missing. [`Object::values`] reads it, and so do the commands.
pub fn payload_of<'a>(values: impl IntoIterator<Item = Option<&'a str>>) -> Vec<u8> {
    let (mut payload, mut needed) = (Vec::new(), 0);
    for value in values {
        values::push(&mut payload, value);
        needed = value.map_or(needed, |_| payload.len());
    }
    payload.truncate(needed);
    payload
}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("id", &self.id).finish_non_exhaustive()
    }
}

/// Every object of an index, from [`Index::iter`](crate::Index::iter). It ends after an error.
#[must_use = "iterators are lazy"]
pub struct Objects<'a> {
    /// Those that have not been finished, and the next home in the first of them.
    segments: &'a [Segment],
    home: usize,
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

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.min(1), Some(self.left))
    }
}

impl fmt::Debug for Objects<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Objects").field("left", &self.left).finish_non_exhaustive()
    }
}
