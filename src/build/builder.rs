//! The public face of a build.

use std::fmt;
use std::path::Path;

use twolayer_format::{Header, MAX_COUNT, Metadata};

use super::Tiling;
use super::assemble::assemble;
use super::layout::Layout;
use super::store::Store;
use crate::fs::Destination;
use crate::{Error, Rect, Result};

/// Collects objects and writes them as an index file.
///
/// It needs neither their number nor their extent in advance. It keeps them in memory: a build
/// takes about 40 bytes for each if the ids count up, and at most 60 otherwise.
///
/// The file appears whole or not at all. A builder that is dropped, or that fails, leaves nothing
/// behind and replaces nothing.
#[must_use = "nothing is written until `finish` is called"]
pub struct Builder {
    destination: Destination,
    store: Store,
    tiling: Tiling,
    crs: Option<String>,
    sync: bool,
}

impl Builder {
    /// Starts an index at `path`, where no file may be.
    ///
    /// # Errors
    /// [`AlreadyExists`](Error::AlreadyExists), or [`Io`](Error::Io) if the folder is missing or
    /// cannot be written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Destination::new(path.as_ref(), false).map(Self::to)
    }

    /// Starts an index that will replace the file at `path`, if there is one.
    ///
    /// The new file takes the old one's permissions. Those who have the old one open are not
    /// disturbed.
    pub fn replace(path: impl AsRef<Path>) -> Result<Self> {
        Destination::new(path.as_ref(), true).map(Self::to)
    }

    fn to(destination: Destination) -> Self {
        Self { destination, store: Store::default(), tiling: Tiling::auto(), crs: None, sync: true }
    }

    /// Sets how the plane is cut into tiles. The default, [`Tiling::auto`], suits any data.
    pub fn tiling(mut self, tiling: Tiling) -> Self {
        self.tiling = tiling;
        self
    }

    /// Records the coordinate reference system, such as `"EPSG:4326"`. No coordinate is changed.
    pub fn crs(mut self, crs: impl Into<String>) -> Self {
        self.crs = Some(crs.into());
        self
    }

    /// Sets whether [`finish`](Self::finish) waits until the file is on the disk, as it does by
    /// default.
    ///
    /// Without that, a power cut soon afterwards can leave a damaged file, also in the place of
    /// one that was replaced. It suits indexes that are cheap to build again.
    pub fn sync(mut self, sync: bool) -> Self {
        self.sync = sync;
        self
    }

    /// Adds an object. A repeated id is found later, by [`finish`](Self::finish).
    ///
    /// # Errors
    /// [`InvalidRect`](Error::InvalidRect) for an infinite box, and [`TooLarge`](Error::TooLarge)
    /// past 2³² − 1 objects. The builder is unchanged and can go on.
    #[inline]
    pub fn add(&mut self, id: u64, rect: Rect) -> Result<()> {
        let Rect(sides) = rect.finite()?;
        if self.store.len() as u64 == MAX_COUNT {
            return Err(too_large(self.destination.path(), "objects"));
        }
        self.store.push(id, sides).map_err(no_memory(self.destination.path()))
    }

    /// Writes the index and publishes it, in O(n log n) time on the current rayon pool.
    ///
    /// # Errors
    /// [`DuplicateId`](Error::DuplicateId); [`TooLarge`](Error::TooLarge) if a given tiling is far
    /// too fine for the boxes; [`AlreadyExists`](Error::AlreadyExists) if a file has appeared at
    /// the path since [`create`](Self::create); [`Io`](Error::Io).
    pub fn finish(self) -> Result<()> {
        let path = self.destination.path();
        let mut file_id = [0; 16];
        getrandom::fill(&mut file_id)
            .map_err(|cause| Error::io(path, "draw a file id")(cause.into()))?;
        let metadata = Metadata { crs: self.crs, tiling: self.tiling.rule() };
        let layout = Layout::new(self.tiling, &self.store);
        if !layout.copies_fit(&self.store) {
            return Err(too_large(path, COPIES));
        }
        let mut draft = self.destination.draft()?;
        // Inside the pool, handing work to a thread costs no wake-up of this one.
        rayon::scope(|_| {
            assemble(self.store, &layout, Header::new(file_id), &metadata, &mut draft)
        })?;
        draft.publish(self.sync)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("path", &self.destination.path())
            .field("len", &self.store.len())
            .finish_non_exhaustive()
    }
}

pub(super) const COPIES: &str = "copies of boxes in further tiles; choose a coarser grid";

#[cold]
pub(crate) fn too_large(path: &Path, what: &'static str) -> Error {
    Error::TooLarge { path: path.to_owned(), what, limit: MAX_COUNT }
}

pub(super) fn no_memory(path: &Path) -> impl Fn(std::io::Error) -> Error {
    Error::io(path, "get the memory to build it")
}
