//! The frames of a log, which are its commits as they are stored.

use std::path::{Path, PathBuf};

use twolayer_format::log::Commit;

use crate::storage::{Access, Location};
use crate::wal::{IndexFiles, LogStats, LogTail};
use crate::{Error, Result};

/// The contents of a log, from [`frames`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Frames {
    /// The path of the log.
    pub path: PathBuf,
    /// The frames that are complete and valid, from the oldest to the newest.
    pub frames: Vec<Frame>,
    /// The number of bytes after those frames. Unless there is damage, they are an unfinished
    /// commit.
    pub tail_bytes: u64,
    /// The damage that follows the last valid frame, if there is any.
    pub damage: Option<Error>,
}

/// One frame of a log. A frame with changes is a commit. A frame without changes records that the
/// frames before it have reached the disk, and a writer adds one when it closes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The frame's number, counted from 1.
    pub sequence: u64,
    /// The frame's offset in the log, in bytes.
    pub offset: u64,
    /// The frame's length in bytes.
    pub bytes: u64,
    /// The number of bytes of the log that were known to be on the disk when the frame was written.
    pub synced: u64,
    /// The number of objects that the frame inserts.
    pub inserted: u64,
    /// The number of objects that the frame deletes or replaces.
    pub removed: u64,
}

/// Reads the whole log of the index at `path`. Returns `None` if the index has no log.
///
/// This takes a path instead of an [`Index`](crate::Index), so that it works on an index whose log
/// is too damaged to open.
///
/// ```
/// use twolayer::{Builder, Writer, inspect};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("taxis.tl");
/// Builder::create(&path)?.finish()?;
/// let mut writer = Writer::open(&path)?;
/// let mut batch = writer.batch();
/// batch.insert(7, (13.4, 52.5))?;
/// batch.commit()?;
///
/// assert_eq!(inspect::frames(&path)?.unwrap().frames[0].inserted, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The same as for [`Index::open`](crate::Index::open), except that a damaged frame is reported in
/// [`Frames::damage`].
pub fn frames(path: impl AsRef<Path>) -> Result<Option<Frames>> {
    let IndexFiles { segment, log, .. } =
        IndexFiles::open(&Location::new(path.as_ref())?, Access::Read, None)?;
    let Some(log) = log? else { return Ok(None) };
    let tail = LogTail::read(&log, log.start(), LogStats::of(&segment), segment.schema())?;
    let frames = tail.frames().map(|(frame, Commit { records, .. })| Frame {
        sequence: frame.sequence.get(),
        offset: frame.offset.get(),
        bytes: size_of_val(frame) as u64 + frame.length.get(),
        synced: frame.synced.get(),
        inserted: records.insertions.len() as u64,
        removed: records.removals.len() as u64,
    });
    let (frames, tail_bytes) = (frames.collect(), tail.torn_bytes().len() as u64);
    Ok(Some(Frames { path: log.location.name().into(), frames, tail_bytes, damage: tail.damage }))
}
