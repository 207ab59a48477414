//! The one process that changes an index.

mod batch;
mod id_map;
mod options;

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;

use twolayer_format::log::{Position, Records};

pub use self::batch::Batch;
use self::id_map::IdMap;
pub use self::options::WriterOptions;
use crate::segment::Segment;
use crate::segment::build::MemoryBudget;
use crate::storage::{Access, Location, Lock, PendingFile};
use crate::wal::{Appender, IndexFiles, LogTail, log_of, next_generation};
use crate::{Error, Index, Result, Warning};

/// A log is compacted once it is larger than this, and than this part of its file. Replaying it
/// then takes under a tenth of the time of a build.
const LEAST_LOG: u64 = 1 << 20;
const FILE_PER_LOG: u64 = 25;
/// It is also compacted once it is this part of the memory, of which replaying it takes under half.
const MEMORY_PER_LOG: u64 = 12;

/// Inserts and deletes objects, through a log beside the index: its path plus `.wal`.
///
/// An index has one writer at a time, and any number of readers, which never hold it up. To start
/// from nothing, [build](crate::Builder) an index with no objects.
///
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
/// assert_eq!(before.refresh()?.search(Rect::EVERYWHERE).ids()?, [8]);
/// assert!(before.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Writer {
    location: Location,
    options: WriterOptions,
    budget: MemoryBudget,
    id_map: IdMap,
    /// There is none until a generation's first commit.
    log: Option<Appender>,
    /// The size of log past which a commit compacts.
    log_limit: u64,
    /// Whether the files on the disk may no longer be those that it is writing to.
    is_astray: bool,
    warnings: Vec<Warning>,
    _lock: Lock,
}

impl Writer {
    /// Becomes the writer of the index at `path`, in a time that grows with its log.
    ///
    /// It recovers from any crash of an earlier writer, and leaves all that it finds on the disk.
    ///
    /// # Errors
    /// [`Locked`](Error::Locked) if there is another writer, and those of [`Index::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::options().open(path)
    }

    /// The default options, to be changed and then [opened](WriterOptions::open).
    pub fn options() -> WriterOptions {
        WriterOptions::DEFAULT
    }

    pub(crate) fn at(location: &Location, options: WriterOptions) -> Result<Self> {
        let location = location.resolved();
        // One that waits may be waiting for the index's first build.
        if !options.wait {
            location.find().map_err(location.failed("open"))?;
        }
        let lock = location.lock(options.wait)?;
        let IndexFiles { segment, file, log } = IndexFiles::open(&location, Access::Write, None)?;
        // A commit is only as safe as the files under it. They may just have been copied here, or
        // renamed by a process that was killed before it could sync.
        file.sync().map_err(location.failed("sync"))?;
        location.sync_folder()?;
        PendingFile::clear(&location)?;

        let budget = MemoryBudget::new(options.memory, options.cancel.clone());
        let (log_limit, mut id_map) = (log_limit(&segment, &budget), IdMap::of(segment));
        let (log, warning) = match log? {
            Some(log) => {
                let tail = LogTail::read(&log, log.start(), id_map.stats)?.undamaged()?;
                tail.frames().for_each(|(_, records)| id_map.enter(records));
                let (log, warning) = Appender::recover(&location, log, &tail)?;
                (Some(log), warning)
            }
            None => {
                retire_log(&location);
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
            is_astray: false,
            warnings,
            _lock: lock,
        })
    }

    /// Starts some changes.
    pub fn batch(&mut self) -> Batch<'_> {
        Batch::new(self)
    }

    /// The number of objects.
    pub fn len(&self) -> u64 {
        self.id_map.stats.objects()
    }

    /// Whether there are no objects.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether an object has this id.
    pub fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.id_map.number_of(id)?.is_some())
    }

    /// The greatest id that the index has ever held, if any. Those past it have never been used.
    pub fn greatest_id(&self) -> Option<u64> {
        self.id_map.stats.greatest_id
    }

    /// As [`Index::crs`].
    pub fn crs(&self) -> Option<&str> {
        self.id_map.file.metadata().crs.as_deref()
    }

    /// As [`Index::fields`].
    pub fn fields(&self) -> &[String] {
        &self.id_map.file.metadata().fields
    }

    /// What has happened since the last call that did not fail an operation, but deserves a word.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// Waits until all commits are on the disk. Only a writer that
    /// [does not do so by itself](WriterOptions::sync) needs this.
    ///
    /// # Errors
    /// [`CommitUnknown`](Error::CommitUnknown), or [`WriterDisabled`](Error::WriterDisabled).
    pub fn sync(&mut self) -> Result<()> {
        self.check()?;
        self.log.as_mut().map_or(Ok(()), Appender::seal)
    }

    /// Folds the log into a new file, which takes the old one's place, permissions, metadata and
    /// choice of tiling. Readers go on meanwhile. Without a log, it does nothing.
    ///
    /// It takes the time and [memory](WriterOptions::memory) of a build, on the current rayon pool,
    /// and room on the disk for a second file.
    ///
    /// # Errors
    /// No failure loses a commit. One that comes after the new file may be in place disables the
    /// writer, and so does finding that the log is damaged or gone.
    pub fn compact(&mut self) -> Result<()> {
        self.check()?;
        let Some(log) = &self.log else { return Ok(()) };
        self.id_map.file.release();
        let index = self.read_back(log.end).inspect_err(|error| self.is_astray = is_loss(error))?;
        let mut pending = next_generation(&index.snapshot, &self.location, self.budget.clone())?;
        let published = pending.publish(true, true);
        self.is_astray = pending.may_be_exposed();
        published?;
        self.log = None;
        retire_log(&self.location);
        let segment = IndexFiles::open(&self.location, Access::Read, None)?.segment;
        (self.log_limit, self.id_map, self.is_astray) =
            (log_limit(&segment, &self.budget), IdMap::of(segment), false);
        Ok(())
    }

    /// Syncs, and lets the next writer in.
    ///
    /// Dropping the writer does the same, but cannot report a failure.
    pub fn close(mut self) -> Result<()> {
        self.sync()
    }

    fn commit(&mut self, records: Records<'_>) -> Result<()> {
        self.check()?;
        if records.is_empty() {
            return Ok(());
        }
        let log = match &mut self.log {
            Some(log) => log,
            none => none.insert(Appender::create(&self.location, self.id_map.file.header())?),
        };
        log.append(records)?;
        if self.options.sync {
            log.sync()?;
        }
        self.id_map.enter(records);

        let size = log.end.offset();
        if self.options.auto_compact
            && size > self.log_limit
            && let Err(error) = self.compact()
        {
            if is_loss(&error) {
                return Err(error);
            }
            // What failed is likely to fail again, so the next try waits for the log to double.
            self.log_limit = 2 * size;
            self.warnings.push(Warning::CompactionFailed { cause: error });
        }
        Ok(())
    }

    /// The index as a reader finds it, which must have the log up to `end`.
    fn read_back(&self, end: Position) -> Result<Index> {
        let index = Index::at(&self.location, None)?;
        if index.snapshot.end != Some(end) {
            let offset = index.snapshot.end.map_or(0, |end| end.offset());
            return Err(Error::log_changed(log_of(&self.location).name(), offset));
        }
        Ok(index)
    }

    fn check(&self) -> Result<()> {
        if self.is_astray || self.log.as_ref().is_some_and(|log| log.is_broken) {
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

/// Whether an error shows that readers cannot reach what the writer commits.
fn is_loss(error: &Error) -> bool {
    match error {
        Error::Io { cause, .. } => cause.kind() == ErrorKind::NotFound,
        other => matches!(other, Error::LogDamaged { .. } | Error::LogMismatch { .. }),
    }
}

fn log_limit(file: &Segment, budget: &MemoryBudget) -> u64 {
    let by_memory = budget.bytes() as u64 / MEMORY_PER_LOG;
    LEAST_LOG.max(by_memory.min(file.header().file_length.get() / FILE_PER_LOG))
}

/// Removes an obsolete log. If it stays, readers ignore it and the next log replaces it.
fn retire_log(index: &Location) {
    let _ = log_of(index).remove();
}
