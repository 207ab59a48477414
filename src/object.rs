//! Objects as an index hands them out.

use std::fmt;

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
    /// Those that have not been finished, and the next home in the first of them.
    images: &'a [Image],
    home: usize,
    left: usize,
}

impl<'a> Objects<'a> {
    pub(crate) fn new(images: &'a [Image]) -> Self {
        Self { images, home: 0, left: images.iter().map(Image::live).sum() }
    }
}

impl<'a> Iterator for Objects<'a> {
    type Item = Result<Object<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let ((image, later), home) = (self.images.split_first()?, self.home);
            self.home += 1;
            if home == image.objects() {
                (self.images, self.home) = (later, 0);
            } else if !image.is_removed(home) {
                self.left -= 1;
                return Some(image.id(home).map(|id| Object { image, home, id }).map_err(
                    |damage| {
                        *self = Self::new(&[]);
                        image.error(damage)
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
