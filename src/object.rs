//! Objects as an index hands them out.

use std::fmt;
use std::ops::Range;

use crate::read::Image;
use crate::{Rect, Result};

/// An object of an index: a hit of a query, the answer to a look-up, or a step of an iteration.
///
/// It carries its id. The rest is read from the file when it is asked for.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    pub(crate) image: &'a Image,
    pub(crate) home: usize,
    pub(crate) id: u64,
}

impl Object<'_> {
    /// The object's id.
    #[inline]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The object's box, exactly as it was given.
    #[inline]
    pub fn rect(&self) -> Result<Rect> {
        self.image.rect(self.home).map_err(|damage| self.image.error(damage))
    }
}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("id", &self.id).finish_non_exhaustive()
    }
}

/// Every object of an index, from [`Index::iter`](crate::Index::iter). It ends after an error.
#[must_use = "iterators are lazy"]
pub struct Objects<'a> {
    image: &'a Image,
    homes: Range<usize>,
}

impl<'a> Objects<'a> {
    pub(crate) fn new(image: &'a Image) -> Self {
        Self { image, homes: 0..image.objects() }
    }
}

impl<'a> Iterator for Objects<'a> {
    type Item = Result<Object<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (image, home) = (self.image, self.homes.next()?);
        Some(image.id(home).map(|id| Object { image, home, id }).map_err(|damage| {
            self.homes = 0..0;
            image.error(damage)
        }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.homes.len().min(1), Some(self.homes.len()))
    }
}

impl fmt::Debug for Objects<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Objects").field("left", &self.homes.len()).finish_non_exhaustive()
    }
}
