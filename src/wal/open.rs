//! Opening an index file together with its log, without a lock, while a writer may be replacing
//! either.
//!
//! See "A reader" in `docs/durability.md`.

use std::io::ErrorKind;

use twolayer_format::log::{FRAME_HEADER_SIZE, LOG_HEADER_SIZE, LogHeader, Position, Standing};
use twolayer_format::{HEADER_SIZE, Header};
use zerocopy::IntoBytes;

use crate::segment::Segment;
use crate::storage::{Access, File, Location};
use crate::{Error, Result};

/// Returns the location of the log of `index`, whose symbolic links must already be resolved.
pub(crate) fn log_of(index: &Location) -> Location {
    index.beside("", ".wal")
}

/// An open log with a valid header. It stays readable after a compaction has removed its name.
pub(crate) struct Log {
    pub(crate) location: Location,
    pub(super) file: Box<dyn File>,
    pub(super) header: LogHeader,
}

impl Log {
    /// Opens the log beside `index`, or returns `None` if there is none. It does not check that the
    /// log belongs to that index file.
    pub(super) fn open(index: &Location, access: Access) -> Result<Option<Self>> {
        let location = log_of(index);
        let file = match location.open(access) {
            // If adding `.wal` makes the name too long for the file system, no log can exist.
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidFilename) =>
            {
                return Ok(None);
            }
            opened => opened.map_err(location.failed("open"))?,
        };
        let mut bytes = [0; LOG_HEADER_SIZE];
        let read = file.read_at(0, &mut bytes).map_err(location.failed("read"))?;
        let header = LogHeader::parse(&bytes[..read]);
        let header = header.map_err(|error| Error::log_format(location.name(), 0, error))?;
        Ok(Some(Self { location, file, header }))
    }

    /// Returns the position of the first frame.
    pub(crate) fn start(&self) -> Position {
        Position::start(&self.header)
    }

    /// Returns whether this log contains the frame that ends at `position`. Each frame header
    /// includes the checksum of the previous one, so the earlier frames then match too.
    ///
    /// A frame that a reader saw earlier can be missing if its sync failed, or if the log has been
    /// removed or replaced.
    pub(super) fn reaches(&self, position: &Position) -> Result<bool> {
        let Some(last) = position.last() else { return Ok(*position == self.start()) };
        let mut bytes = [0; FRAME_HEADER_SIZE];
        self.file.read_at(last.offset.get(), &mut bytes).map_err(self.location.failed("read"))?;
        Ok(bytes == last.as_bytes())
    }
}

/// An open index file and its log.
pub(crate) struct IndexFiles {
    /// The mapped index file, with none of the log's removals applied.
    pub(crate) segment: Segment,
    pub(crate) file: Box<dyn File>,
    /// The log, or `None` if it is missing or obsolete. An error is stored here instead of failing
    /// the whole open, because the index file can still be salvaged.
    pub(crate) log: Result<Option<Log>>,
}

impl IndexFiles {
    /// Opens the index file for reading, and its log with `access`. If the file is the same as
    /// `known`, the existing mapping is reused.
    ///
    /// The log must be opened first. A writer removes a log only after it has published the file
    /// that replaces it. In this order, every commit made before this call is therefore in the log
    /// or the file that we open.
    pub(crate) fn open(
        location: &Location,
        access: Access,
        known: Option<&Segment>,
    ) -> Result<Self> {
        let mut last_mismatch = None;
        loop {
            let index = location.resolved();
            let log = Log::open(&index, access);
            let file = index.open(Access::Read).map_err(index.failed("open"))?;
            let segment = map_or_reuse(&index, &*file, known)?;
            let Ok(Some(log)) = log else { return Ok(Self { segment, file, log }) };
            let log = match log.header.standing(segment.header()) {
                Standing::Current => Ok(Some(log)),
                Standing::Obsolete => Ok(None),
                Standing::Foreign => {
                    // Rebuilds between opening the log and opening the file can also cause a
                    // mismatch, but not the same mismatch twice. So retry until it repeats.
                    let mismatch = Some((log.header, segment.header().stamp));
                    if std::mem::replace(&mut last_mismatch, mismatch) != mismatch {
                        continue;
                    }
                    Err(Error::LogMismatch {
                        path: log.location.name().into(),
                        index: index.name().into(),
                    })
                }
            };
            return Ok(Self { segment, file, log });
        }
    }
}

/// Returns `file` as a segment. Shares the mapping of `known` if both have the same header.
fn map_or_reuse(index: &Location, file: &dyn File, known: Option<&Segment>) -> Result<Segment> {
    match known {
        Some(known) if has_header(index, file, known.header())? => Ok(known.without_removals()),
        _ => Segment::new(index.name(), file.map().map_err(index.failed("map"))?),
    }
}

/// Returns whether `file` starts with `header`. A header includes a random stamp, so it identifies
/// one version of an index file.
pub(super) fn has_header(index: &Location, file: &dyn File, header: &Header) -> Result<bool> {
    let mut bytes = [0; HEADER_SIZE];
    file.read_at(0, &mut bytes).map_err(index.failed("read"))?;
    Ok(bytes == header.as_bytes())
}
