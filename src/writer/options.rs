//! [`WriterOptions`]: the settings with which a [`Writer`] is opened.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::storage::Location;
use crate::{Result, Writer};

/// The settings of a [`Writer`]. Start with [`Writer::options`], and finish with
/// [`open`](Self::open).
///
/// # Examples
/// To load many objects quickly, turn off syncing and automatic compaction, and compact once at the
/// end:
///
/// ```
/// use twolayer::{Builder, Index, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("taxis.tl");
/// Builder::create(&path)?.finish()?;
/// let mut writer = Writer::options().sync(false).auto_compact(false).open(&path)?;
/// for id in 0..100 {
///     let mut batch = writer.batch();
///     batch.insert(id, (id as f64, 0.0))?;
///     batch.commit()?;
/// }
/// writer.compact()?;
/// writer.close()?;
///
/// assert_eq!(Index::open(&path)?.len(), 100);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "options do nothing until `open` is called"]
pub struct WriterOptions {
    pub(super) sync: bool,
    pub(super) auto_compact: bool,
    pub(super) wait: bool,
    pub(super) memory: Option<u64>,
    pub(super) cancel: Option<Arc<AtomicBool>>,
}

impl WriterOptions {
    pub(super) const DEFAULT: Self =
        Self { sync: true, auto_compact: true, wait: false, memory: None, cancel: None };

    /// Sets whether each commit waits until it is on the disk. The default is `true`.
    ///
    /// With `false`, commits are faster and still survive a crash of the process. A power cut may
    /// lose the commits made since the last [`sync`](Writer::sync), [`compact`](Writer::compact) or
    /// [`close`](Writer::close). It never keeps part of a commit, and never keeps a later commit
    /// while losing an earlier one.
    pub fn sync(self, sync: bool) -> Self {
        Self { sync, ..self }
    }

    /// Sets whether a commit also [compacts](Writer::compact) the index when the log has grown
    /// large. The default is `true`.
    ///
    /// The log counts as large when it exceeds both 1 MiB and 1/25 of the index file, or sooner if
    /// it would take much of the [`memory`](Self::memory) limit. This bounds the time that
    /// [`Index::open`](crate::Index::open) spends replaying the log, but a commit that compacts
    /// takes as long as a build. To load many objects at once, it is faster to turn this off and
    /// compact at the end.
    pub fn auto_compact(self, auto_compact: bool) -> Self {
        Self { auto_compact, ..self }
    }

    /// Sets whether [`open`](Self::open) waits until another writer or build of the index has
    /// finished. There is no timeout.
    ///
    /// The default is `false`, with which `open` fails with [`Locked`](crate::Error::Locked)
    /// instead.
    pub fn wait(self, wait: bool) -> Self {
        Self { wait, ..self }
    }

    /// Limits the memory of a compaction, in bytes. It works like
    /// [`Builder::memory`](crate::Builder::memory), and has the same default.
    ///
    /// The log is kept in memory, where it takes up to five times its size on the disk. So the
    /// limit can be exceeded if the log grew under a higher limit, or without
    /// [`auto_compact`](Self::auto_compact).
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Makes a compaction fail with [`Cancelled`](crate::Error::Cancelled) soon after `flag` is
    /// set. No commit is lost, and the writer remains usable.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Opens a writer with these settings on the index at `path`. See [`Writer::open`] for what
    /// this does and costs.
    ///
    /// # Errors
    /// The same as [`Writer::open`], except that [`wait`](Self::wait) prevents
    /// [`Locked`](crate::Error::Locked).
    pub fn open(self, path: impl AsRef<Path>) -> Result<Writer> {
        Writer::at(&Location::new(path.as_ref())?, self)
    }
}
