//! An open index.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::fs::Mapping;
use crate::read::{self, Image};
use crate::rect::load;
use crate::simd::Level;
use crate::{Join, JoinSide, Object, Objects, Rect, Result, Search, SearchEach};

/// An index file, mapped into memory and queried in place.
///
/// It is a snapshot: it goes on giving the same answers when the file is replaced or removed.
/// Clones are cheap and share the mapping, and any number of threads may query at once.
///
/// twolayer never changes a published file. Nothing else may while it is open: replace an index
/// by renaming another over it, not by writing into it.
#[derive(Clone)]
pub struct Index {
    pub(crate) image: Arc<Image>,
    pub(crate) level: Level,
}

impl Index {
    /// Opens the index at `path`, in a time that does not depend on its size.
    ///
    /// Only the header and the metadata are read. Every other page is compared with its checksum
    /// when a query first needs it.
    ///
    /// # Errors
    /// [`Io`](crate::Error::Io), [`NotAnIndex`](crate::Error::NotAnIndex),
    /// [`Unsupported`](crate::Error::Unsupported) or [`Damaged`](crate::Error::Damaged); and
    /// [`InvalidOption`](crate::Error::InvalidOption) if `TWOLAYER_SIMD` names no vector level.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = Mapping::open(path)?;
        Self::over(path, bytes.len(), bytes)
    }

    /// The index in the first `length` of `bytes`, called `name` in errors.
    pub(crate) fn over(name: &Path, length: usize, bytes: Mapping) -> Result<Self> {
        Ok(Self { image: Arc::new(Image::new(name, length, bytes)?), level: Level::current()? })
    }

    /// The number of objects.
    pub fn len(&self) -> u64 {
        self.image.objects() as u64
    }

    /// Whether there are no objects.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The least box that holds every object, or `None` if there are none.
    pub fn extent(&self) -> Option<Rect> {
        (!self.is_empty()).then(|| Rect(load(&self.image.header().extent)))
    }

    /// The coordinate reference system, if the index was built with one.
    pub fn crs(&self) -> Option<&str> {
        self.image.metadata().crs.as_deref()
    }

    /// Asks which objects meet a window. For a point, use [`Rect::point`].
    #[inline]
    pub fn search(&self, window: Rect) -> Search<'_> {
        Search { index: self, window }
    }

    /// Asks the same for many windows, to be answered on all cores.
    pub fn search_each<'a>(&'a self, windows: &'a [Rect]) -> SearchEach<'a> {
        SearchEach { index: self, windows }
    }

    /// Asks for each pair of an object of this index and one of `right` whose boxes meet.
    ///
    /// `right` is another index, of any tiling, or a slice of boxes whose ids are their positions.
    /// Joining an index with itself gives all ordered pairs, each object with itself among them.
    pub fn join<'a>(&'a self, right: impl Into<JoinSide<'a>>) -> Join<'a> {
        crate::join(self, right)
    }

    /// Asks for each pair of two different objects that meet: once, the smaller id first.
    pub fn self_join(&self) -> Join<'_> {
        crate::self_join(self)
    }

    /// The object with this id, if there is one.
    ///
    /// It takes O(log n) steps, and one step where the ids have no gaps.
    pub fn get(&self, id: u64) -> Result<Option<Object<'_>>> {
        let image = &*self.image;
        let home = read::home_of(image, id).map_err(|damage| image.error(damage))?;
        Ok(home.map(|home| Object { image, home, id }))
    }

    /// Every object, in no particular order.
    pub fn iter(&self) -> Objects<'_> {
        Objects::new(&self.image)
    }

    /// Reads the whole file, and checks every checksum and every invariant of the format.
    ///
    /// Queries check what they read by themselves. This finds damage before a query meets it, and
    /// finds a file that a faulty writer gave correct checksums.
    pub fn verify(&self) -> Result<()> {
        read::verify(&self.image)
    }
}

impl<'a> IntoIterator for &'a Index {
    type Item = Result<Object<'a>>;
    type IntoIter = Objects<'a>;

    fn into_iter(self) -> Objects<'a> {
        self.iter()
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Index");
        fields.field("path", &self.image.path()).field("len", &self.len()).finish_non_exhaustive()
    }
}
