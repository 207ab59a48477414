//! [`Builder`], the public API for making a new index in a file or in memory.
//!
//! The build itself is in [`segment::build`](crate::segment::build). This module adds what
//! surrounds it: the options, the lock on the path, and publishing the finished file. The
//! methods that deal with attributes are in `attributes`.

#[cfg(test)]
mod attribute_spilling_tests;
mod attributes;
#[cfg(test)]
mod spilling_tests;

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use twolayer_format::Header;

use crate::segment::build::{MemoryBudget, SegmentBuilder, random};
use crate::storage::{Location, Lock, PendingFile, SpillFile};
use crate::wal::{self, LeftoverLog, Snapshot};
use crate::{Error, Geometry, Index, Result, Tiling};

/// Collects objects and builds an index from them, in a file or [in memory](Self::in_memory).
///
/// Add the objects in any order, and then call [`finish`](Self::finish) or
/// [`into_index`](Self::into_index). You do not need to know their number or their extent in
/// advance.
///
/// ```
/// use twolayer::{Builder, Index, Rect, Shape};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("places.tl");
/// let mut builder = Builder::create(&path)?.crs("EPSG:3857");
/// builder.add(1, (5.0, 5.0))?;
/// builder.add(2, Rect::new(0.0, 0.0, 2.0, 1.0)?)?;
/// builder.add(3, &Shape::from_wkt("LINESTRING (10 10, 20 15)")?)?;
/// builder.finish()?;
///
/// let places = Index::open(&path)?;
/// assert_eq!(places.len(), 3);
/// assert_eq!(places.crs(), Some("EPSG:3857"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Memory
///
/// A build takes about 45 bytes of memory for each object if the ids are consecutive and ascending,
/// and at most 60 bytes otherwise. An object with a shape, a payload or attributes takes their size
/// and up to 24 bytes more. A build that would exceed its [memory limit](Self::memory) uses a
/// temporary file.
///
/// # Atomicity and locking
///
/// The index file appears only when it is complete. A builder that is dropped, or that rejects its
/// input, leaves no file behind and replaces nothing.
///
/// A builder with a path holds the same lock as a [`Writer`](crate::Writer) until it is finished or
/// dropped, so no writer or other builder can use that path in the meantime.
#[must_use = "nothing is written until `finish` or `into_index` is called"]
pub struct Builder {
    destination: Destination,
    sync: bool,
    segment_builder: SegmentBuilder,
    /// Scratch space for encoding the values of one object.
    tuple: Vec<u8>,
}

/// Where the finished index goes.
enum Destination {
    File(FileDestination),
    /// Memory, with the name that error messages use for the index.
    Memory(PathBuf),
}

/// The path at which an index will be published, locked for the whole build.
struct FileDestination {
    location: Location,
    /// Whether an existing file may be replaced.
    replace: bool,
    _lock: Lock,
}

impl Builder {
    /// Returns a builder for a new index file at `path`, which must not exist yet. See [`Builder`]
    /// for an example.
    ///
    /// # Errors
    /// - [`AlreadyExists`](Error::AlreadyExists) if there is a file at `path`.
    /// - [`Locked`](Error::Locked) if a writer or another builder is using `path`.
    /// - [`Io`](Error::Io) if the folder is missing or not writable, or if `path` names something
    ///   other than a regular file.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::at(&Location::new(path.as_ref())?, false)
    }

    /// Returns a builder for an index file that will replace any existing file at `path`, together
    /// with its log.
    ///
    /// The old index stays in place until the build finishes, and readers that have it open can go
    /// on using it afterwards. The new file gets the old file's permissions.
    ///
    /// # Errors
    /// The same as for [`create`](Self::create), except that an existing file is not an error.
    ///
    /// ```
    /// use twolayer::{Builder, Index};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("stops.tl");
    /// for id in [1, 2] {
    ///     let mut builder = Builder::replace(&path)?;
    ///     builder.add(id, (0.0, 0.0))?;
    ///     builder.finish()?;
    /// }
    ///
    /// let stops = Index::open(&path)?;
    /// assert!(stops.contains(2)? && !stops.contains(1)?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn replace(path: impl AsRef<Path>) -> Result<Self> {
        Self::at(&Location::new(path.as_ref())?, true)
    }

    /// Returns a builder for an index that has no file. Get the finished index from
    /// [`into_index`](Self::into_index). Error messages use `name` where they would use a path.
    ///
    /// The index answers every query that an index in a file does, but it cannot be changed. To
    /// save it, [copy](Self::copy_from) it to a file. It takes about 50 bytes of memory for each
    /// object, besides shapes and payloads. If the build would exceed its [memory
    /// limit](Self::memory), the index is kept in an unnamed file in the system's temporary folder
    /// instead. The system frees that file when the index is dropped or the process ends.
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
        let segment_builder =
            SegmentBuilder::new(SpillFile::temporary(name), MemoryBudget::new(None, None));
        Self {
            destination: Destination::Memory(name.to_owned()),
            sync: true,
            segment_builder,
            tuple: Vec::new(),
        }
    }

    /// Returns a builder for a file at `location`, and takes the location's lock.
    ///
    /// It checks straight away that the file can be created, so that a long build does not fail for
    /// that reason at its very end.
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
        // Create the temporary file and drop it again, to test that the folder is writable.
        PendingFile::of_index(&location)?;
        let segment_builder =
            SegmentBuilder::new(SpillFile::beside(&location), MemoryBudget::new(None, None));
        let destination = Destination::File(FileDestination { location, replace, _lock: lock });
        Ok(Self { destination, sync: true, segment_builder, tuple: Vec::new() })
    }

    /// Adds every object of `index`, with the changes in its log applied, and returns the builder.
    ///
    /// The builder also takes the CRS, the fields and the tiling of `index`, in place of any that
    /// were set before, and likewise its attributes if it has any. You can add more objects and
    /// change the options afterwards. This reads the whole of `index`, within the builder's [memory
    /// limit](Self::memory).
    ///
    /// # Errors
    /// - [`Damaged`](Error::Damaged) if `index` is damaged.
    /// - [`InvalidColumn`](Error::InvalidColumn) if the builder already has objects with other
    ///   attributes.
    /// - [`TooLarge`](Error::TooLarge), [`Io`](Error::Io) or [`Cancelled`](Error::Cancelled), as
    ///   for [`add`](Self::add).
    ///
    /// ```
    /// use twolayer::{Builder, Index};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("stops.tl");
    /// let mut builder = Builder::in_memory("stops").crs("EPSG:4326");
    /// builder.add(1, (13.40, 52.52))?;
    /// let stops = builder.into_index()?;
    ///
    /// Builder::create(&path)?.copy_from(&stops)?.finish()?;
    ///
    /// let saved = Index::open(&path)?;
    /// assert_eq!((saved.len(), saved.crs()), (1, Some("EPSG:4326")));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn copy_from(mut self, index: &Index) -> Result<Self> {
        wal::copy_into(&mut self.segment_builder, &index.snapshot).map(|()| self)
    }

    /// Sets how the plane is cut into tiles. The default, [`Tiling::auto`], suits any data. See
    /// [`Tiling`] for an example.
    pub fn tiling(mut self, tiling: Tiling) -> Self {
        self.segment_builder.tiling = tiling;
        self
    }

    /// Records the coordinate reference system of the objects, such as `"EPSG:4326"`.
    /// [`Index::crs`] returns it. The coordinates are stored as given, and are not reprojected.
    pub fn crs(mut self, crs: impl Into<String>) -> Self {
        self.segment_builder.metadata.crs = Some(crs.into());
        self
    }

    /// Records the names of the fields whose values are in each object's payload. [`Index::fields`]
    /// returns them. Make the payloads with [`payload_of`](crate::payload_of), which has an
    /// example.
    pub fn fields(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.segment_builder.metadata.fields = names.into_iter().map(Into::into).collect();
        self
    }

    /// Sets whether [`finish`](Self::finish) waits until the file is safely on the disk. The
    /// default is `true`.
    ///
    /// Turning this off suits an index that is cheap to build again. A power cut soon after the
    /// build can then leave a damaged file, even where that file replaced a good one. If the path
    /// has a log from an earlier index, the build waits regardless. The option has no effect on an
    /// index in memory.
    pub fn sync(mut self, sync: bool) -> Self {
        self.sync = sync;
        self
    }

    /// Limits the memory that the build uses from this call on, in bytes. The limit does not affect
    /// the results of queries.
    ///
    /// On Linux, the default is half of the available memory, taking a container's limit into
    /// account. On other systems it is 4 GiB.
    ///
    /// Objects that do not fit are written to an unnamed temporary file in the index's folder, or
    /// in the system's temporary folder for an index in memory. That file takes 40 bytes for each
    /// object, plus the shapes, the payloads and the values of attributes.
    ///
    /// However low the limit is, a build may use 48 MiB, plus one byte for each object and 12 KiB
    /// for each attribute. Two things are not counted against the limit: the largest single object,
    /// and the tiles and copies of a chosen [`tiling`](Self::tiling) that is much finer than the
    /// boxes.
    pub fn memory(mut self, bytes: u64) -> Self {
        let budget = &mut self.segment_builder.objects.budget;
        *budget = MemoryBudget::new(Some(bytes), budget.cancel.take());
        self
    }

    /// Makes the build fail with [`Cancelled`](Error::Cancelled) soon after `flag` is set to
    /// `true`, for example by another thread or a signal handler. A cancelled build changes no
    /// file.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use std::sync::atomic::{AtomicBool, Ordering};
    /// use twolayer::{Builder, Error};
    ///
    /// let cancel = Arc::new(AtomicBool::new(false));
    /// let mut builder = Builder::in_memory("stops").cancel_on(Arc::clone(&cancel));
    /// builder.add(1, (13.40, 52.52))?;
    ///
    /// cancel.store(true, Ordering::Relaxed);
    /// assert!(matches!(builder.into_index(), Err(Error::Cancelled { .. })));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.segment_builder.objects.budget.cancel = Some(flag);
        self
    }

    /// Adds an object, whose geometry is a point `(x, y)`, a [`Rect`](crate::Rect) or a reference
    /// to a [`Shape`](crate::Shape). See [`Builder`] for an example.
    ///
    /// Each object must have a different `id`. Duplicates are not detected here, but by
    /// [`finish`](Self::finish). A call takes amortised constant time, plus the time to copy a
    /// shape.
    ///
    /// # Errors
    /// - [`InvalidRect`](Error::InvalidRect) if a coordinate is not finite.
    /// - [`InvalidShape`](Error::InvalidShape) if the shape is empty.
    /// - [`TooLarge`](Error::TooLarge) if the builder already has 2³² − 1 objects.
    /// - [`Io`](Error::Io) if memory runs out or the temporary file cannot be written.
    /// - [`Cancelled`](Error::Cancelled) if the flag of [`cancel_on`](Self::cancel_on) has been
    ///   set.
    ///
    /// After an error the object has not been added, and the builder can still be used.
    #[inline]
    pub fn add<'a>(&mut self, id: u64, geometry: impl Into<Geometry<'a>>) -> Result<()> {
        self.add_with(id, geometry, &[])
    }

    /// Adds an object as [`add`](Self::add) does, and stores a copy of `payload` with it.
    ///
    /// The payload can be any bytes. [`Object::payload`](crate::Object::payload) returns them, and
    /// [`Object`](crate::Object) has an example.
    ///
    /// # Errors
    /// Those of [`add`](Self::add), and [`InvalidOption`](Error::InvalidOption) if the payload is
    /// larger than 1 GiB.
    #[inline(always)]
    pub fn add_with<'a>(
        &mut self,
        id: u64,
        geometry: impl Into<Geometry<'a>>,
        payload: &[u8],
    ) -> Result<()> {
        let (bbox, [shape, payload]) = geometry.into().storable(payload)?;
        self.segment_builder.objects.push((id, bbox, [shape, payload, &[]]))
    }

    /// Builds the index, writes it under a temporary name, and renames it to the builder's path.
    /// See [`Builder`] for an example.
    ///
    /// This takes O(n log n) time for n objects, and runs on the current rayon thread pool.
    ///
    /// # Errors
    /// - [`DuplicateId`](Error::DuplicateId) if two objects have the same id.
    /// - [`TooLarge`](Error::TooLarge) if a chosen [`tiling`](Self::tiling) is far too fine for the
    ///   boxes.
    /// - [`AlreadyExists`](Error::AlreadyExists) if a file has appeared at the path since
    ///   [`create`](Self::create) was called.
    /// - [`Cancelled`](Error::Cancelled) if the flag of [`cancel_on`](Self::cancel_on) has been
    ///   set.
    /// - [`InvalidOption`](Error::InvalidOption) if the builder is [in memory](Self::in_memory),
    ///   and so has no file to write. Call [`into_index`](Self::into_index) instead.
    /// - [`Io`](Error::Io) if memory runs out or a file operation fails. If the failure is in the
    ///   rename or a later step, the new index may be in place despite the error.
    pub fn finish(self) -> Result<()> {
        match self.destination {
            Destination::File(file) => file.publish(self.segment_builder, self.sync),
            Destination::Memory(_) => Err(Error::InvalidOption {
                option: "builder",
                expected: "one with a path, or a call of `into_index` instead of `finish`",
                found: "one in memory".to_owned(),
            }),
        }
    }

    /// Builds the index and returns it, ready to be queried. See [`in_memory`](Self::in_memory) for
    /// an example.
    ///
    /// If the builder has a path, this does what [`finish`](Self::finish) does, and opens the file
    /// before any writer can change it.
    ///
    /// # Errors
    /// Those of [`finish`](Self::finish), except that a builder in memory is accepted, and those of
    /// [`Index::open`].
    pub fn into_index(self) -> Result<Index> {
        match self.destination {
            Destination::File(file) => {
                file.publish(self.segment_builder, self.sync)?;
                Index::at(&file.location, None)
            }
            Destination::Memory(name) => {
                let segment = self.segment_builder.into_segment(&name, new_header(&name)?)?;
                Snapshot::of(segment, None).map(Index::new)
            }
        }
    }
}

impl FileDestination {
    /// Writes the file, renames it into place, and removes the log of any index that it replaces.
    fn publish(&self, segment_builder: SegmentBuilder, sync: bool) -> Result<()> {
        let location = &self.location;
        let leftover = LeftoverLog::find(location)?;
        // The old log is removed below, which is safe only once the new file is on the disk.
        let sync = sync || leftover.is_some();
        if sync {
            // A killed process may have renamed or removed a log without syncing the folder. Sync
            // it now, so that a power cut cannot bring back a different log from the one that was
            // just examined.
            location.sync_folder()?;
        }
        let mut header = new_header(location.name())?;
        // If the old log survives a crash, this id tells readers to ignore it.
        header.superseded_id = leftover.as_ref().and_then(LeftoverLog::file_id).unwrap_or_default();
        segment_builder.into_file(location, header)?.publish(self.replace, sync)?;
        leftover.map_or(Ok(()), LeftoverLog::retire)
    }
}

/// Returns a header with a random file id and a random stamp. `name` names the index in errors.
fn new_header(name: &Path) -> Result<Header> {
    Ok(Header::new(random(name)?, u64::from_le_bytes(random(name)?)))
}

impl Tiling {
    /// Returns a tiling that has the same cuts as `index`, or as its first grid if it has several.
    ///
    /// When two indexes have the same tiling, a join matches each tile with just one tile of the
    /// other index. The cuts do not adapt to the new data, so this suits data with a similar
    /// distribution. The call reads the cuts of `index`, but none of its objects.
    ///
    /// # Errors
    /// [`Damaged`](Error::Damaged) if the cuts of `index` are damaged.
    ///
    /// ```
    /// use twolayer::{Builder, Tiling, inspect};
    ///
    /// let mut builder = Builder::in_memory("stops").tiling(Tiling::even(4, 2)?);
    /// builder.add(1, (0.0, 0.0))?;
    /// builder.add(2, (8.0, 8.0))?;
    /// let stops = builder.into_index()?;
    ///
    /// let mut builder = Builder::in_memory("shops").tiling(Tiling::like(&stops)?);
    /// builder.add(1, (3.0, 3.0))?;
    /// let shops = builder.into_index()?;
    ///
    /// // The new index also has two rows of four tiles.
    /// assert_eq!(inspect::summary(&shops)?.grids[0].columns, [4, 4]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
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
            .field("len", &self.segment_builder.objects.len())
            .finish_non_exhaustive()
    }
}
