//! Opening an index file together with its log, while a writer may be replacing either.

use std::io::ErrorKind;

use twolayer_format::log::{FRAME_HEADER_SIZE, LOG_HEADER_SIZE, LogHeader, Position, Standing};
use twolayer_format::{HEADER_SIZE, Header};
use zerocopy::IntoBytes;

use crate::segment::Segment;
use crate::storage::{Access, File, Location};
use crate::{Error, Result};

/// The place of the log of the index at `index`, which has been resolved.
pub(crate) fn log_of(index: &Location) -> Location {
    index.beside("", ".wal")
}

/// An open log. It can still be read after it has been retired.
pub(crate) struct Log {
    pub(crate) location: Location,
    pub(super) file: Box<dyn File>,
    pub(super) header: LogHeader,
}

impl Log {
    /// The log beside `index`, if there is one, whichever file it continues.
    pub(super) fn open(index: &Location, access: Access) -> Result<Option<Self>> {
        let location = log_of(index);
        let file = match location.open(access) {
            // A name that is too long for the system is that of no file.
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
        let header = header.map_err(|fault| Error::log_format(location.name(), 0, fault))?;
        Ok(Some(Self { location, file, header }))
    }

    pub(crate) fn start(&self) -> Position {
        Position::start(&self.header)
    }

    /// Whether the log still has the frame that ended at `position`, and so all before it.
    ///
    /// It may not, if that frame's sync failed, or if somebody has removed the log.
    pub(super) fn reaches(&self, position: &Position) -> Result<bool> {
        let Some(last) = position.last() else { return Ok(*position == self.start()) };
        let mut bytes = [0; FRAME_HEADER_SIZE];
        self.file.read_at(last.offset.get(), &mut bytes).map_err(self.location.failed("read"))?;
        Ok(bytes == last.as_bytes())
    }
}

/// An index file and the log that continues it.
pub(crate) struct IndexFiles {
    pub(crate) segment: Segment,
    pub(crate) file: Box<dyn File>,
    /// A log that cannot be used leaves the file whole, so its error is kept apart.
    pub(crate) log: Result<Option<Log>>,
}

impl IndexFiles {
    /// Opens both, the log with this `access`. If the file is still `known`, its mapping is shared.
    ///
    /// The log comes first. A writer retires a log only after it has published the file that makes
    /// it obsolete, so whatever was committed before this call is in one of the two.
    pub(crate) fn open(
        location: &Location,
        access: Access,
        known: Option<&Segment>,
    ) -> Result<Self> {
        let mut mismatch = None;
        loop {
            let index = location.resolved();
            let log = Log::open(&index, access);
            let file = index.open(Access::Read).map_err(index.failed("open"))?;
            let segment = segment_of(&index, &*file, known)?;
            let Ok(Some(log)) = log else { return Ok(Self { segment, file, log }) };
            let log = match log.header.standing(segment.header()) {
                Standing::Current => Ok(Some(log)),
                Standing::Obsolete => Ok(None),
                Standing::Foreign => {
                    // Rebuilds between the two steps look the same, but not twice in a row.
                    let seen = Some((log.header, segment.header().stamp));
                    if std::mem::replace(&mut mismatch, seen) != seen {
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

fn segment_of(index: &Location, file: &dyn File, known: Option<&Segment>) -> Result<Segment> {
    match known {
        Some(known) if starts_with(index, file, known.header())? => Ok(known.restored()),
        _ => Segment::new(index.name(), file.map().map_err(index.failed("map"))?),
    }
}

/// Whether `file` is the one that has this header.
pub(super) fn starts_with(index: &Location, file: &dyn File, header: &Header) -> Result<bool> {
    let mut bytes = [0; HEADER_SIZE];
    file.read_at(0, &mut bytes).map_err(index.failed("read"))?;
    Ok(bytes == header.as_bytes())
}
