//! Writing to the log: creating it, recovering it when a writer opens, and appending frames.
//!
//! The caller must have the index's lock. The steps match "A commit" and "Opening a writer" in
//! `docs/durability.md`.

use std::io;

use twolayer_format::log::{Commit, FRAME_HEADER_SIZE, LOG_HEADER_SIZE, LogHeader, Position};
use twolayer_format::{Header, checksum};
use zerocopy::IntoBytes;

use super::LogTail;
use super::open::{Log, has_header, log_of};
use crate::storage::{Access, Location, PendingFile};
use crate::{Error, Result, Warning};

/// A log that is open for appending.
pub(crate) struct Appender {
    log: Log,
    /// The end of the last complete frame, which is where the next frame goes.
    pub(crate) end: Position,
    /// The number of bytes of the log that are known to be on the disk. Each new frame records this
    /// value.
    synced_length: u64,
    /// Whether a failed sync or truncation has left the log's contents unknown. The writer must
    /// then stop, because only a new recovery can establish what the log contains.
    pub(crate) is_broken: bool,
}

impl Appender {
    /// Creates an empty log for the index file whose header is `file`, replacing any obsolete log.
    ///
    /// The log is published atomically, so no reader or crash can see a partial header. Fails if
    /// another program has replaced the index file, because readers would not accept the log.
    pub(crate) fn create(index: &Location, file: &Header) -> Result<Self> {
        let current = index.open(Access::Read).map_err(index.failed("open"))?;
        if !has_header(index, &*current, file)? {
            let cause = io::Error::other("another program has replaced the file");
            return Err(index.failed("commit")(cause));
        }
        let (location, header) = (log_of(index), LogHeader::of(file));
        let mut pending = PendingFile::beside(index, &location)?;
        pending.write_at(0, header.as_bytes())?;
        pending.publish(true, true)?;
        let file = location.open(Access::Write).map_err(location.failed("open"))?;
        let end = Position::start(&header);
        Ok(Self {
            log: Log { location, file, header },
            end,
            synced_length: end.offset(),
            is_broken: false,
        })
    }

    /// Prepares an existing log for appending. `tail` must have been read from the log's start.
    ///
    /// Afterwards the log contains only complete frames, and they are all on the disk. Returns a
    /// warning if a torn tail was removed.
    pub(crate) fn recover(
        index: &Location,
        log: Log,
        tail: &LogTail,
    ) -> Result<(Self, Option<Warning>)> {
        let (end, failed) = (tail.end, log.location.failed("write"));
        let warning = save_torn_tail(index, &log, tail)?;
        if warning.is_some() {
            log.file.truncate(end.offset()).map_err(&failed)?;
        }
        // After a failed sync, Linux may keep bytes readable that it will never write to the disk.
        // So rewrite everything past the synced length that the last frame records, and sync it.
        let recorded_synced = end.last().map_or(LOG_HEADER_SIZE as u64, |last| last.synced.get());
        log.file
            .write_at(recorded_synced, tail.between(recorded_synced..end.offset()))
            .map_err(failed)?;
        log.file.sync().map_err(log.location.failed("sync"))?;
        Ok((Self { log, end, synced_length: end.offset(), is_broken: false }, warning))
    }

    /// Appends a frame, without syncing it. After an error, the log does not contain the frame.
    pub(crate) fn append(&mut self, commit: Commit<'_>) -> Result<()> {
        let mut bytes = vec![0; FRAME_HEADER_SIZE];
        commit.encode(&mut bytes);
        let frame = self.end.frame(self.synced_length, &bytes[FRAME_HEADER_SIZE..]);
        bytes[..FRAME_HEADER_SIZE].copy_from_slice(frame.as_bytes());
        if let Err(error) = self.log.file.write_at(self.end.offset(), &bytes) {
            // Remove the partial frame now. If the disk is full, the next writer would have no
            // space to save a copy of it as a torn tail.
            self.is_broken = self.log.file.truncate(self.end.offset()).is_err();
            return Err(self.log.location.failed("write")(error));
        }
        self.end = self.end.after(frame);
        Ok(())
    }

    /// Waits until all frames are on the disk.
    ///
    /// A failure marks the log as broken. The sync is never retried, because on Linux a second sync
    /// can report success without writing the data.
    pub(crate) fn sync(&mut self) -> Result<()> {
        if self.synced_length < self.end.offset() {
            self.log.file.sync().map_err(|cause| {
                self.is_broken = true;
                Error::CommitUnknown { path: self.log.location.name().into(), cause }
            })?;
            self.synced_length = self.end.offset();
        }
        Ok(())
    }

    /// Syncs the log and appends a *seal*: an empty frame that records the new synced length. Does
    /// nothing if the log is empty or already ends in a seal.
    ///
    /// The seal lets a reader distinguish damage to the last commit from a torn tail. Losing the
    /// seal loses no commit, so it is not synced, and a failure to write it is ignored.
    pub(crate) fn seal(&mut self) -> Result<()> {
        if self.end.last().is_some_and(|last| last.length > 0) {
            self.sync()?;
            let _ = self.append(Commit::default());
        }
        Ok(())
    }
}

/// Copies any bytes after the last complete frame to a separate file, and returns a warning that
/// names the file.
///
/// Such bytes are almost always an unfinished commit. They are kept because they could also be a
/// finished commit that was damaged before a later frame recorded it as synced.
fn save_torn_tail(index: &Location, log: &Log, tail: &LogTail) -> Result<Option<Warning>> {
    let (torn_bytes, offset) = (tail.torn_bytes(), tail.end.offset());
    if torn_bytes.is_empty() {
        return Ok(None);
    }
    // The name depends only on the bytes and their offset, so repeating an interrupted recovery
    // does not make a second copy.
    let copy = log.location.beside("", &format!(".torn-{offset}-{:08x}", checksum(torn_bytes)));
    let mut pending = PendingFile::beside(index, &copy)?;
    pending.write_at(0, torn_bytes)?;
    pending.publish(true, true)?;
    let (path, saved_as) = (log.location.name().into(), copy.name().into());
    Ok(Some(Warning::TornTail { path, offset, bytes: torn_bytes.len() as u64, saved_as }))
}
