//! The log: a header, then frames, each of which holds the records of one commit.

mod frame;
mod header;
mod records;

pub use frame::{FRAME_HEADER_SIZE, FrameHeader, Position};
pub use header::{LOG_HEADER_SIZE, LogHeader, Standing};
pub use records::{Attached, Insertion, Records, Removal};
