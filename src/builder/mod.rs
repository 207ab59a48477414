//! [`Builder`], which makes a new index in a file or in memory.

#[cfg(test)]
mod spilling_tests;

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use twolayer_format::Header;

use crate::segment::build::{Contents, MemoryBudget, random};
use crate::storage::{Location, Lock, PendingFile, SpillFile};
use crate::wal::{self, LeftoverLog, Snapshot};
use crate::{Error, Geometry, Index, Result, Tiling};

/// Collects objects and writes them as an index, in a file or [in memory](Self::in_memory).
///
/// It needs neither their number nor their extent in advance. A build takes about 45 bytes of memory
/// for each if the ids count up, and at most 60 otherwise. A shape or a payload adds its own bytes
/// and 24. Past [a limit](Self::memory), it works through a temporary file.
///
/// The file appears whole or not at all. A builder that is dropped, or that refuses its input,
/// leaves nothing behind and replaces nothing. It holds the lock of a [`Writer`](crate::Writer) while it lives.
#[must_use = "nothing is written until `finish` or `into_index` is called"]
pub struct Builder {
    destination: Destination,
    sync: bool,
    contents: Contents,
}

/// Where the finished index goes.
enum Destination {
    File(FileDestination),
    /// Memory, with the name that error messages use for the index.
    Memory(PathBuf),
}

struct FileDestination {
    location: Location,
    replace: bool,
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

    /// Starts an index that has no file. Get the finished index from
    /// [`into_index`](Self::into_index). Error messages use `name` where they would use a path.
    ///
    /// The index answers every query that an index in a file does, but it cannot be changed. To save
    /// it, [copy](Self::copy_from) it to a file. It takes about 50 bytes of memory for each object,
    /// besides shapes and payloads. If the build would exceed its [memory limit](Self::memory), the
    /// index is kept in an unnamed file in the system's temporary folder instead. The system frees
    /// that file when the index is dropped or the process ends.
    ///
    /// ```
    /// use twolayer::Builder;
    ///
    /// let mut builder = Builder::in_memory("stops");
    /// builder.add(1, (13.40, 52.52))?;
    /// builder.add(2, (2.35, 48.86))?;
    /// let stops = builder.into_index()?;
    ///
    /// assert_eq!(stops.nearest((3.0, 49.0)).limit(1).neighbours()?[0].id(), 2);
    /// assert_eq!(stops.path(), None);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn in_memory(name: impl AsRef<Path>) -> Self {
        let name = name.as_ref();
        let contents = Contents::new(SpillFile::temporary(name), MemoryBudget::new(None, None));
        Self { destination: Destination::Memory(name.to_owned()), sync: true, contents }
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
        PendingFile::of_index(&location)?;
        let contents = Contents::new(SpillFile::beside(&location), MemoryBudget::new(None, None));
        let destination = Destination::File(FileDestination { location, replace, _lock: lock });
        Ok(Self { destination, sync: true, contents })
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
        wal::copy_into(&mut self.contents, &index.snapshot).map(|()| self)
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
        let budget = &mut self.contents.objects.budget;
        *budget = MemoryBudget::new(Some(bytes), budget.cancel.take());
        self
    }

    /// Has the build fail with [`Cancelled`](Error::Cancelled) soon after `flag` is set, as by
    /// another thread or a signal handler.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.contents.objects.budget.cancel = Some(flag);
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
        let (bbox, attached) = geometry.into().storable(payload)?;
        self.contents.objects.push((id, bbox, attached))
    }

    /// Writes the index and publishes it, in O(n log n) time on the current rayon pool.
    ///
    /// # Errors
    /// [`DuplicateId`](Error::DuplicateId); [`TooLarge`](Error::TooLarge) if a given tiling is far
    /// too fine for the boxes; [`AlreadyExists`](Error::AlreadyExists) if a file has appeared at
    /// the path since [`create`](Self::create); [`Io`](Error::Io). If the disk fails in the last
    /// steps, from the rename on, the new index may be in place in spite of the error.
    /// A builder [in memory](Self::in_memory) has no file to publish, so it gives
    /// [`InvalidOption`](Error::InvalidOption).
    pub fn finish(self) -> Result<()> {
        match self.destination {
            Destination::File(file) => file.publish(self.contents, self.sync),
            Destination::Memory(_) => Err(Error::InvalidOption {
                option: "builder",
                expected: "one with a path, or a call of `into_index` instead of `finish`",
                found: "one in memory".to_owned(),
            }),
        }
    }

    /// Builds the index and returns it, ready to be queried.
    ///
    /// If the builder has a path, this does what [`finish`](Self::finish) does, and opens the file
    /// before any writer can change it.
    ///
    /// # Errors
    /// Those of [`finish`](Self::finish) and of [`Index::open`].
    pub fn into_index(self) -> Result<Index> {
        match self.destination {
            Destination::File(file) => {
                file.publish(self.contents, self.sync)?;
                Index::at(&file.location, None)
            }
            Destination::Memory(name) => {
                let segment = self.contents.into_segment(&name, new_header(&name)?)?;
                Snapshot::of(segment, None).map(Index::new)
            }
        }
    }
}

impl FileDestination {
    /// Writes the file, renames it into place, and removes the log of any index that it replaces.
    fn publish(&self, contents: Contents, sync: bool) -> Result<()> {
        let location = &self.location;
        let leftover = LeftoverLog::find(location)?;
        let sync = sync || leftover.is_some();
        if sync {
            // A killed process may have changed the log's name without syncing that. The log that
            // was just seen must be the one that a power cut leaves.
            location.sync_folder()?;
        }
        let mut header = new_header(location.name())?;
        header.superseded_id = leftover.as_ref().and_then(LeftoverLog::file_id).unwrap_or_default();
        contents.into_file(location, header)?.publish(self.replace, sync)?;
        leftover.map_or(Ok(()), LeftoverLog::retire)
    }
}

/// A header with a random file id and a random stamp, for the index called `name`.
fn new_header(name: &Path) -> Result<Header> {
    Ok(Header::new(random(name)?, u64::from_le_bytes(random(name)?)))
}

impl Tiling {
    /// The cuts of another index, or of its first grid if it has several.
    pub fn like(index: &Index) -> Result<Self> {
        Self::with_cuts_of(index.snapshot.base())
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match &self.destination {
            Destination::File(file) => file.location.name(),
            Destination::Memory(name) => name,
        };
        f.debug_struct("Builder")
            .field("path", &name)
            .field("len", &self.contents.objects.len())
            .finish_non_exhaustive()
    }
}
