//! The write-ahead log, which records the changes made since an index file was written.
//!
//! A log is a [`LogHeader`], which identifies the index file, followed by frames. A frame is one
//! commit: a [`FrameHeader`] followed by a [`Commit`], which is [`Records`] and the values of the
//! inserted objects' attributes. A frame with no records is a *seal*, and only records how much of
//! the log has been synced. A [`Position`] creates and validates frames in order.
//!
//! ```
//! use twolayer_format::Header;
//! use twolayer_format::log::{LOG_HEADER_SIZE, LogHeader, Position, Records, Removal, Standing};
//! use zerocopy::IntoBytes;
//!
//! // Write a log with one commit, which removes the object with id 42.
//! let file = Header::new([7; 16], 1);
//! let header = LogHeader::of(&file);
//! let removals = [Removal { id: 42.into(), number: 0.into() }];
//! let mut records = Vec::new();
//! Records { removals: &removals, ..Records::default() }.encode(&mut records);
//! let frame = Position::start(&header).frame(LOG_HEADER_SIZE as u64, &records);
//! let log = [header.as_bytes(), frame.as_bytes(), &records].concat();
//!
//! // Read it back.
//! let header = LogHeader::parse(&log)?;
//! assert_eq!(header.standing(&file), Standing::Current);
//! let (_, records) = Position::start(&header).read(&log[LOG_HEADER_SIZE..])?;
//! assert_eq!(Records::parse(records)?.removals[0].id.get(), 42);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod frame;
mod header;
mod records;

pub use frame::{FRAME_HEADER_SIZE, FrameHeader, Position};
pub use header::{LOG_HEADER_SIZE, LogHeader, Standing};
pub use records::{Attached, Commit, Insertion, Records, Removal};
