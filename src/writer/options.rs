//! How a writer is opened.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::storage::Location;
use crate::{Result, Writer};

/// The options of a [`Writer`], from [`Writer::options`].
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

    /// Sets whether each commit waits until it is on the disk, as it does by default.
    ///
    /// Without that, a commit still survives the death of the process. A power cut can take those
    /// since the last [`sync`](Writer::sync), from the newest backwards and never in part.
    pub fn sync(self, sync: bool) -> Self {
        Self { sync, ..self }
    }

    /// Sets whether a commit also [compacts](Writer::compact) once the log is larger than both
    /// 1 MiB and 1/25 of the file, as it does by default. It does so sooner if the log would take
    /// much of the [`memory`](Self::memory).
    ///
    /// That bounds what [`Index::open`](crate::Index::open) has to replay. To load many objects at
    /// once, it is faster to turn it off and compact at the end.
    pub fn auto_compact(self, auto_compact: bool) -> Self {
        Self { auto_compact, ..self }
    }

    /// Sets whether [`open`](Self::open) waits for another writer to end. By default it fails.
    pub fn wait(self, wait: bool) -> Self {
        Self { wait, ..self }
    }

    /// Limits the memory of compactions, as [`Builder::memory`](crate::Builder::memory) does for a
    /// build and with the same default.
    ///
    /// The log is held in memory, at up to five times its size. So a log that has grown under a
    /// greater limit, or without [`auto_compact`](Self::auto_compact), can take more.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Has a compaction fail with [`Cancelled`](crate::Error::Cancelled) soon after `flag` is set.
    /// That loses no commit, and the writer can go on.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Like [`Writer::open`], with these options.
    pub fn open(self, path: impl AsRef<Path>) -> Result<Writer> {
        Writer::at(&Location::new(path.as_ref())?, self)
    }
}
