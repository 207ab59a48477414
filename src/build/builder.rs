//! The public face of a build.

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use twolayer_format::Header;

use super::contents::{Contents, random};
use super::{Allowance, Tiling};
use crate::fs::{Draft, Location, Lock};
use crate::wal::Leftover;
use crate::{Error, Geometry, Index, Result};

/// Collects objects and writes them as an index file.
///
/// It needs neither their number nor their extent in advance. A build takes about 45 bytes of memory
/// for each if the ids count up, and at most 60 otherwise. A shape or a payload adds its own bytes
/// and 24. Past [a limit](Self::memory), it works through a temporary file.
///
/// The file appears whole or not at all. A builder that is dropped, or that refuses its input,
/// leaves nothing behind and replaces nothing. It holds the lock of a [`Writer`](crate::Writer) while it lives.
#[must_use = "nothing is written until `finish` is called"]
pub struct Builder {
    location: Location,
    replace: bool,
    sync: bool,
    pub(super) contents: Contents,
    _lock: Lock,
}

impl Builder {
    /// Starts an index at `path`, where no file may be.
    ///
    /// # Errors
    /// [`AlreadyExists`](Error::AlreadyExists), [`Locked`](Error::Locked), or [`Io`](Error::Io) if
    /// the folder is missing or cannot be written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::at(&Location::new(path.as_ref())?, false)
    }

    /// Starts an index that will replace the one at `path` and its log, if there is one.
    ///
    /// The new file takes the old one's permissions. Those who have the old one open are not
    /// disturbed.
    pub fn replace(path: impl AsRef<Path>) -> Result<Self> {
        Self::at(&Location::new(path.as_ref())?, true)
    }

    /// Checks now what would otherwise fail only after all the work is done.
    pub(crate) fn at(location: &Location, replace: bool) -> Result<Self> {
        let location = location.resolved();
        match location.find() {
            Ok(()) if !replace => {
                return Err(Error::AlreadyExists { path: location.name().into() });
            }
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(location.failed("create")(error));
            }
            _ => {}
        }
        let lock = location.lock(false)?;
        Draft::of_index(&location)?;
        let contents = Contents::new(&location, Allowance::new(None, None));
        Ok(Self { location, replace, sync: true, contents, _lock: lock })
    }

    /// Makes the new index a copy of `index` in one file: its objects, those of its log included,
    /// its CRS, its fields and its choice of tiling. More can be added, and the options changed, afterwards.
    ///
    /// ```no_run
    /// # use twolayer::{Builder, Index};
    /// Builder::create("backup.tl")?.copy_from(&Index::open("roads.tl")?)?.finish()?;
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn copy_from(mut self, index: &Index) -> Result<Self> {
        self.contents.copy(index).map(|()| self)
    }

    /// Sets how the plane is cut into tiles. The default, [`Tiling::auto`], suits any data.
    pub fn tiling(mut self, tiling: Tiling) -> Self {
        self.contents.tiling = tiling;
        self
    }

    /// Records the coordinate reference system, such as `"EPSG:4326"`. No coordinate is changed.
    pub fn crs(mut self, crs: impl Into<String>) -> Self {
        self.contents.metadata.crs = Some(crs.into());
        self
    }

    /// Records that each payload holds the values of these fields: see [`payload_of`](crate::payload_of).
    pub fn fields(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.contents.metadata.fields = names.into_iter().map(Into::into).collect();
        self
    }

    /// Sets whether [`finish`](Self::finish) waits until the file is on the disk, as it does by
    /// default.
    ///
    /// Without that, a power cut soon afterwards can leave a damaged file, also in the place of
    /// one that was replaced. It suits indexes that are cheap to build again. Beside a log, a
    /// build always waits.
    pub fn sync(mut self, sync: bool) -> Self {
        self.sync = sync;
        self
    }

    /// Limits the memory of the build, in bytes, from this call on. The answers are the same.
    ///
    /// What does not fit goes to a file without a name in the index's folder, which takes 40 bytes
    /// for each object besides its shape and payload. The default is half of the memory that is
    /// available, within any limit of a container; or 4 GiB on other systems than Linux.
    ///
    /// A build may take 48 MiB and a byte for each object under any limit. The largest single object
    /// comes on top, and so do the tiles and copies of a given [`tiling`](Self::tiling) that is
    /// much finer than the boxes.
    pub fn memory(mut self, bytes: u64) -> Self {
        let allowance = &mut self.contents.objects.allowance;
        *allowance = Allowance::new(Some(bytes), allowance.cancel.take());
        self
    }

    /// Has the build fail with [`Cancelled`](Error::Cancelled) soon after `flag` is set, as by
    /// another thread or a signal handler.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.contents.objects.allowance.cancel = Some(flag);
        self
    }

    /// Adds an object: a box, a point or a shape. A repeated id is found later, by
    /// [`finish`](Self::finish).
    ///
    /// # Errors
    /// [`InvalidRect`](Error::InvalidRect) for an infinite box, [`InvalidShape`](Error::InvalidShape)
    /// for an empty shape, [`TooLarge`](Error::TooLarge) past 2³² − 1 objects, and [`Io`](Error::Io)
    /// if memory or the disk runs out. The builder is unchanged and can go on.
    #[inline]
    pub fn add<'a>(&mut self, id: u64, geometry: impl Into<Geometry<'a>>) -> Result<()> {
        self.add_with(id, geometry, &[])
    }

    /// Like [`add`](Self::add), with a payload: up to 1 GiB of any bytes.
    #[inline(always)]
    pub fn add_with<'a>(
        &mut self,
        id: u64,
        geometry: impl Into<Geometry<'a>>,
        payload: &[u8],
    ) -> Result<()> {
        let (sides, attached) = geometry.into().storable(payload)?;
        self.contents.objects.push((id, sides, attached))
    }

    /// Writes the index and publishes it, in O(n log n) time on the current rayon pool.
    ///
    /// # Errors
    /// [`DuplicateId`](Error::DuplicateId); [`TooLarge`](Error::TooLarge) if a given tiling is far
    /// too fine for the boxes; [`AlreadyExists`](Error::AlreadyExists) if a file has appeared at
    /// the path since [`create`](Self::create); [`Io`](Error::Io). If the disk fails in the last
    /// steps, from the rename on, the new index may be in place in spite of the error.
    pub fn finish(self) -> Result<()> {
        let location = &self.location;
        let leftover = Leftover::find(location)?;
        let sync = self.sync || leftover.is_some();
        if sync {
            // A killed process may have changed the log's name without syncing that. The log that
            // was just seen must be the one that a power cut leaves.
            location.sync_folder()?;
        }
        let mut header = Header::new(random(location)?, u64::from_le_bytes(random(location)?));
        header.superseded_id = leftover.as_ref().and_then(Leftover::file_id).unwrap_or_default();
        self.contents.write(location, header)?.publish(self.replace, sync)?;
        leftover.map_or(Ok(()), Leftover::retire)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("path", &self.location.name())
            .field("len", &self.contents.objects.len())
            .finish_non_exhaustive()
    }
}
