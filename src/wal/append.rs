//! Writing a log: starting one, taking one over, and adding frames. The caller holds the lock.

use std::io;

use twolayer_format::log::{FRAME_HEADER_SIZE, LOG_HEADER_SIZE, LogHeader, Position, Records};
use twolayer_format::{Header, checksum};
use zerocopy::IntoBytes;

use super::open::starts_with;
use super::{Log, LogTail, log_of};
use crate::storage::{Access, Location, PendingFile};
use crate::{Error, Result, Warning};

pub(crate) struct Appender {
    log: Log,
    pub(crate) end: Position,
    /// How much of the log is known to be on the disk.
    synced: u64,
    /// Whether a failure has left the log in a state that only reading it again can tell.
    pub(crate) is_broken: bool,
}

impl Appender {
    /// Publishes an empty log for `file`. Its header is thus whole whenever it can be seen.
    pub(crate) fn create(index: &Location, file: &Header) -> Result<Self> {
        let current = index.open(Access::Read).map_err(index.failed("open"))?;
        if !starts_with(index, &*current, file)? {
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
            synced: end.offset(),
            is_broken: false,
        })
    }

    /// Takes over a log, of which `tail` is all. Afterwards it is just its whole frames, and they
    /// are on the disk.
    pub(crate) fn recover(
        index: &Location,
        log: Log,
        tail: &LogTail,
    ) -> Result<(Self, Option<Warning>)> {
        let (end, failed) = (tail.end, log.location.failed("write"));
        let warning = save_tail(index, &log, tail)?;
        if warning.is_some() {
            log.file.truncate(end.offset()).map_err(&failed)?;
        }
        // After a failed sync, Linux shows bytes that it will never write. So all that no frame
        // vouches for is written again.
        let vouched = end.last().map_or(LOG_HEADER_SIZE as u64, |last| last.synced.get());
        log.file.write_at(vouched, tail.between(vouched..end.offset())).map_err(failed)?;
        log.file.sync().map_err(log.location.failed("sync"))?;
        Ok((Self { log, end, synced: end.offset(), is_broken: false }, warning))
    }

    /// Adds a frame. After an error, the log does not have it.
    pub(crate) fn append(&mut self, records: Records<'_>) -> Result<()> {
        let mut bytes = vec![0; FRAME_HEADER_SIZE];
        records.encode(&mut bytes);
        let frame = self.end.frame(self.synced, &bytes[FRAME_HEADER_SIZE..]);
        bytes[..FRAME_HEADER_SIZE].copy_from_slice(frame.as_bytes());
        if let Err(error) = self.log.file.write_at(self.end.offset(), &bytes) {
            // On a full disk, the next writer would have no room to save a torn tail.
            self.is_broken = self.log.file.truncate(self.end.offset()).is_err();
            return Err(self.log.location.failed("write")(error));
        }
        self.end = self.end.after(frame);
        Ok(())
    }

    /// Waits until all frames are on the disk. A failure is final: trying again could seem to work.
    pub(crate) fn sync(&mut self) -> Result<()> {
        if self.synced < self.end.offset() {
            self.log.file.sync().map_err(|cause| {
                self.is_broken = true;
                Error::CommitUnknown { path: self.log.location.name().into(), cause }
            })?;
            self.synced = self.end.offset();
        }
        Ok(())
    }

    /// Syncs, and adds a frame that says so. Damage to the last commit is then told from a torn
    /// tail. The seal itself may fail or stay unsynced, as losing it loses no commit.
    pub(crate) fn seal(&mut self) -> Result<()> {
        if self.end.last().is_some_and(|last| last.length > 0) {
            self.sync()?;
            let _ = self.append(Records::default());
        }
        Ok(())
    }
}

/// Copies what follows the last whole frame to a file of its own. It is nearly always a commit that
/// never finished, but it could be the last one, damaged before anything vouched for it.
fn save_tail(index: &Location, log: &Log, tail: &LogTail) -> Result<Option<Warning>> {
    let (torn_bytes, offset) = (tail.torn_bytes(), tail.end.offset());
    if torn_bytes.is_empty() {
        return Ok(None);
    }
    // A recovery that is cut short and repeated comes to the same name.
    let aside = log.location.beside("", &format!(".torn-{offset}-{:08x}", checksum(torn_bytes)));
    let mut pending = PendingFile::beside(index, &aside)?;
    pending.write_at(0, torn_bytes)?;
    pending.publish(true, true)?;
    let (path, saved_as) = (log.location.name().into(), aside.name().into());
    Ok(Some(Warning::TornTail { path, offset, bytes: torn_bytes.len() as u64, saved_as }))
}
