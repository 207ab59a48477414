//! [`Writer`]: inserting and deleting objects in an existing index.
//!
//! A writer owns the index's lock. It appends each [`Batch`] to the log, keeps an [`IdMap`] to find
//! the objects that a batch replaces or deletes, and decides when to compact. The log itself is
//! implemented in [`crate::wal`].
//!
//! The order of the file operations here is what makes crashes safe. See "Each crash point" in
//! `docs/durability.md` before changing it.

mod batch;
mod id_map;
mod options;

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;

use twolayer_format::log::{Commit, Position};

pub use self::batch::Batch;
use self::id_map::IdMap;
pub use self::options::WriterOptions;
use crate::segment::Segment;
use crate::segment::build::MemoryBudget;
use crate::storage::{Access, Location, Lock, PendingFile};
use crate::wal::{Appender, IndexFiles, LogTail, log_of, next_generation};
use crate::{Attribute, Error, Index, Result, Warning};

/// A log of at most this size is never compacted automatically.
const MIN_LOG_LIMIT_BYTES: u64 = 1 << 20;
/// A larger log is compacted when it exceeds the size of the index file divided by this ratio. Up
/// to that size, replaying the log takes less than a tenth of the time of a build.
const FILE_TO_LOG_RATIO: u64 = 25;
/// Such a log is also compacted when it exceeds the memory budget divided by this ratio. Up to that
/// size, replaying the log takes less than half of the budget.
const MEMORY_TO_LOG_RATIO: u64 = 12;

/// Inserts and deletes objects in an existing index.
///
/// Changes are grouped into a [`Batch`] and committed to a write-ahead log, whose path is that of
/// the index plus `.wal`. A commit is atomic, and by default survives a power cut. The writer
/// [compacts](Self::compact) the log into a new index file when the log grows large.
///
/// An index has at most one writer at a time. It can have any number of readers, and they never
/// block the writer. To start with an empty index, [build](crate::Builder) one with no objects.
///
/// If a failure leaves the state of the files uncertain, the writer is *disabled*: every later
/// commit, sync or compaction fails with [`WriterDisabled`](Error::WriterDisabled). Drop it and
/// open a new writer to continue.
///
/// # Examples
/// ```
/// use twolayer::{Builder, Index, Rect, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("taxis.tl");
/// Builder::create(&path)?.finish()?;
/// let before = Index::open(&path)?;
///
/// let mut writer = Writer::open(&path)?;
/// let mut batch = writer.batch();
/// batch.insert(7, Rect::point(13.4, 52.5)?)?;
/// batch.insert(8, Rect::point(13.5, 52.4)?)?;
/// batch.delete(7)?;
/// batch.commit()?;
///
/// // An open index is a snapshot, so it sees the commit only after a refresh.
/// assert!(before.is_empty());
/// assert_eq!(before.refresh()?.search(Rect::EVERYWHERE).ids()?, [8]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Writer {
    location: Location,
    options: WriterOptions,
    budget: MemoryBudget,
    id_map: IdMap,
    /// The log, or `None` until the first commit after a build or a compaction.
    log: Option<Appender>,
    /// The size of the log, in bytes, above which a commit also compacts.
    log_limit: u64,
    /// Whether the files that readers open may differ from those that this writer has open. That
    /// disables the writer, because readers might never see its commits.
    files_may_have_changed: bool,
    warnings: Vec<Warning>,
    _lock: Lock,
}

impl Writer {
    /// Opens a writer on the index at `path`, with the default [options](Self::options).
    ///
    /// This takes the index's lock, recovers from any crash of an earlier writer, and syncs the
    /// index file and its log. If the log ends in an unfinished commit, that commit is removed and
    /// reported by [`take_warnings`](Self::take_warnings). The whole log is read, so the time grows
    /// with the size of the log.
    ///
    /// # Errors
    /// - [`Locked`](Error::Locked) if another writer or build is using the index.
    /// - [`Io`](Error::Io) if the index does not exist, or its files cannot be read, written or
    ///   synced.
    /// - [`NotAnIndex`](Error::NotAnIndex), [`Unsupported`](Error::Unsupported),
    ///   [`Damaged`](Error::Damaged), [`LogDamaged`](Error::LogDamaged) or
    ///   [`LogMismatch`](Error::LogMismatch), as for [`Index::open`].
    ///
    /// # Examples
    /// ```
    /// use twolayer::{Builder, Error, Writer};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("taxis.tl");
    /// Builder::create(&path)?.finish()?;
    /// let first = Writer::open(&path)?;
    /// assert!(matches!(Writer::open(&path), Err(Error::Locked { .. })));
    ///
    /// first.close()?;
    /// assert!(Writer::open(&path)?.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::options().open(path)
    }

    /// Returns the default options. Change them, and then call [`WriterOptions::open`].
    pub fn options() -> WriterOptions {
        WriterOptions::DEFAULT
    }

    /// Opens a writer at `location`, following "Opening a writer" in `docs/durability.md`.
    pub(crate) fn at(location: &Location, options: WriterOptions) -> Result<Self> {
        let location = location.resolved();
        // Report a missing index before creating a lock file for it. A writer that waits skips this
        // check, because it may be waiting for the index's first build.
        if !options.wait {
            location.find().map_err(location.failed("open"))?;
        }
        let lock = location.lock(options.wait)?;
        let IndexFiles { segment, file, log } = IndexFiles::open(&location, Access::Write, None)?;
        // A commit is durable only if the index file and the names in its folder are too. The files
        // may just have been copied here, or renamed by a process that was killed before it synced.
        file.sync().map_err(location.failed("sync"))?;
        location.sync_folder()?;
        PendingFile::clear(&location)?;

        let budget = MemoryBudget::new(options.memory, options.cancel.clone());
        let (log_limit, mut id_map) = (log_limit(&segment, &budget), IdMap::of(segment));
        let (log, warning) = match log? {
            Some(log) => {
                let tail = LogTail::read(&log, log.start(), id_map.stats, id_map.file.schema())?
                    .undamaged()?;
                tail.frames().for_each(|(_, commit)| id_map.apply(commit.records));
                let (log, warning) = Appender::recover(&location, log, &tail)?;
                (Some(log), warning)
            }
            None => {
                remove_obsolete_log(&location);
                (None, None)
            }
        };
        let warnings = Vec::from_iter(warning);
        Ok(Self {
            location,
            options,
            budget,
            id_map,
            log,
            log_limit,
            files_may_have_changed: false,
            warnings,
            _lock: lock,
        })
    }

    /// Starts an empty [`Batch`] of changes. Nothing is written until the batch is committed.
    pub fn batch(&mut self) -> Batch<'_> {
        Batch::new(self)
    }

    /// Returns the number of objects in the index, as of the last commit.
    pub fn len(&self) -> u64 {
        self.id_map.stats.objects()
    }

    /// Returns whether the index has no objects, as of the last commit.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns whether an object has this id, as of the last commit.
    ///
    /// # Errors
    /// [`Damaged`](Error::Damaged) if looking up the id reads a damaged part of the index file.
    pub fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.id_map.number_of(id)?.is_some())
    }

    /// Returns the highest id that the index has ever contained, or `None` if it has always been
    /// empty.
    ///
    /// Deleted objects count too, so every higher id is unused and is safe to give to a new object.
    pub fn greatest_id(&self) -> Option<u64> {
        self.id_map.stats.greatest_id
    }

    /// Returns the coordinate reference system, if the index was built with one.
    pub fn crs(&self) -> Option<&str> {
        self.id_map.file.metadata().crs.as_deref()
    }

    /// Returns the names of the fields in the index's payloads, as [`Index::fields`] does.
    pub fn fields(&self) -> &[String] {
        &self.id_map.file.metadata().fields
    }

    /// Returns the attributes of the index, as [`Index::attributes`] does. A writer cannot change
    /// them.
    pub fn attributes(&self) -> &[Attribute] {
        self.id_map.file.attributes()
    }

    /// Returns the warnings since the previous call, and clears them.
    ///
    /// A [`Warning`] reports a problem that did not make an operation fail: an unfinished commit
    /// that was removed when the writer opened, or an automatic compaction that failed.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// Waits until all commits are on the disk. This is needed only if [syncing each
    /// commit](WriterOptions::sync) is turned off.
    ///
    /// # Errors
    /// - [`CommitUnknown`](Error::CommitUnknown) if the sync fails. The commits since the last
    ///   successful sync may or may not be stored, and the writer is disabled.
    /// - [`WriterDisabled`](Error::WriterDisabled) if an earlier failure has disabled the writer.
    pub fn sync(&mut self) -> Result<()> {
        self.check_enabled()?;
        self.log.as_mut().map_or(Ok(()), Appender::seal)
    }

    /// Replaces the index file with a new file that includes the changes in the log, and removes
    /// the log. Does nothing if there is no log.
    ///
    /// The new file keeps the old file's permissions, metadata and choice of tiling. Readers can
    /// continue to query and open the index meanwhile.
    ///
    /// A compaction takes the time and [memory](WriterOptions::memory) of a build, and runs on the
    /// current rayon pool. It needs disk space for a second copy of the index file.
    ///
    /// # Errors
    /// - [`Io`](Error::Io) if a file cannot be read or written, for example on a full disk.
    /// - [`Damaged`](Error::Damaged), [`LogDamaged`](Error::LogDamaged) or
    ///   [`LogMismatch`](Error::LogMismatch) if the existing files are damaged or were replaced.
    /// - [`TooLarge`](Error::TooLarge) if the new file would exceed a limit of the format.
    /// - [`Cancelled`](Error::Cancelled) if the [cancellation flag](WriterOptions::cancel_on) is
    ///   set.
    /// - [`WriterDisabled`](Error::WriterDisabled) if an earlier failure has disabled the writer.
    ///
    /// A failed compaction never loses a commit. It disables the writer if the new file may already
    /// have replaced the old one, or if the log turns out to be damaged or missing. After any other
    /// failure, the writer remains usable.
    ///
    /// # Examples
    /// ```
    /// use twolayer::{Builder, Index, Writer};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("taxis.tl");
    /// let log = folder.path().join("taxis.tl.wal");
    /// Builder::create(&path)?.finish()?;
    ///
    /// let mut writer = Writer::open(&path)?;
    /// let mut batch = writer.batch();
    /// batch.insert(7, (13.4, 52.5))?;
    /// batch.commit()?;
    /// assert!(log.exists());
    ///
    /// writer.compact()?;
    /// assert!(!log.exists());
    /// assert_eq!(Index::open(&path)?.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn compact(&mut self) -> Result<()> {
        self.check_enabled()?;
        let Some(log) = &self.log else { return Ok(()) };
        self.id_map.file.release();
        let index = self.read_back(log.end).inspect_err(|error| {
            self.files_may_have_changed = means_commits_are_unreadable(error)
        })?;
        let mut pending = next_generation(&index.snapshot, &self.location, self.budget.clone())?;
        let published = pending.publish(true, true);
        // Once the rename has been attempted, the open log may be obsolete. The writer stays
        // disabled unless all the remaining steps succeed.
        self.files_may_have_changed = pending.may_be_exposed();
        published?;
        self.log = None;
        remove_obsolete_log(&self.location);
        let segment = IndexFiles::open(&self.location, Access::Read, None)?.segment;
        (self.log_limit, self.id_map, self.files_may_have_changed) =
            (log_limit(&segment, &self.budget), IdMap::of(segment), false);
        Ok(())
    }

    /// Syncs all commits, and releases the lock for the next writer.
    ///
    /// Dropping the writer does the same, but cannot report a failure.
    ///
    /// # Errors
    /// Those of [`sync`](Self::sync). The lock is released even then.
    pub fn close(mut self) -> Result<()> {
        self.sync()
    }

    /// Appends one frame, following "A commit" in `docs/durability.md`, and then compacts if the
    /// log is over its limit.
    fn commit(&mut self, commit: Commit<'_>) -> Result<()> {
        self.check_enabled()?;
        if commit.records.is_empty() {
            return Ok(());
        }
        let log = match &mut self.log {
            Some(log) => log,
            none => none.insert(Appender::create(&self.location, self.id_map.file.header())?),
        };
        log.append(commit)?;
        if self.options.sync {
            log.sync()?;
        }
        self.id_map.apply(commit.records);

        let size = log.end.offset();
        if self.options.auto_compact
            && size > self.log_limit
            && let Err(error) = self.compact()
        {
            if means_commits_are_unreadable(&error) {
                return Err(error);
            }
            // The same failure is likely to recur, so wait until the log has doubled before trying
            // again.
            self.log_limit = 2 * size;
            self.warnings.push(Warning::CompactionFailed { cause: error });
        }
        Ok(())
    }

    /// Opens the index as a reader would, and checks that its log ends at `end`. Otherwise a
    /// compaction would silently drop the commits that are missing.
    fn read_back(&self, end: Position) -> Result<Index> {
        let index = Index::at(&self.location, None)?;
        if index.snapshot.end != Some(end) {
            let offset = index.snapshot.end.map_or(0, |end| end.offset());
            return Err(Error::log_changed(log_of(&self.location).name(), offset));
        }
        Ok(index)
    }

    /// Fails if an earlier failure has disabled the writer.
    fn check_enabled(&self) -> Result<()> {
        if self.files_may_have_changed || self.log.as_ref().is_some_and(|log| log.is_broken) {
            return Err(Error::WriterDisabled { path: self.location.name().into() });
        }
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.sync();
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Writer");
        fields
            .field("path", &self.location.name())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

/// Returns whether `error` shows that readers cannot see this writer's commits, because the log is
/// damaged or a file was removed or replaced.
fn means_commits_are_unreadable(error: &Error) -> bool {
    match error {
        Error::Io { cause, .. } => cause.kind() == ErrorKind::NotFound,
        other => matches!(other, Error::LogDamaged { .. } | Error::LogMismatch { .. }),
    }
}

/// Returns the size of the log, in bytes, above which a commit compacts the index.
fn log_limit(file: &Segment, budget: &MemoryBudget) -> u64 {
    let by_memory = budget.bytes() as u64 / MEMORY_TO_LOG_RATIO;
    MIN_LOG_LIMIT_BYTES.max(by_memory.min(file.header().file_length.get() / FILE_TO_LOG_RATIO))
}

/// Removes an obsolete log. A failure is harmless: readers ignore that log, and the next log
/// replaces it.
fn remove_obsolete_log(index: &Location) {
    let _ = log_of(index).remove();
}
