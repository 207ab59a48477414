//! The bytes of a result on their way to the destination, and the commas between GeoJSON features.

use super::destination::Destination;
use super::options::OutputFormat;
use crate::error::Result;

/// A destination, and how much of a result has been written to it.
#[derive(Debug)]
pub(super) struct Stream {
    pub destination: Destination,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    NotStarted,
    Rows,
    /// Every encoded feature starts with a comma, which must be removed from the first.
    EmptyCollection,
    Features,
}

impl Stream {
    pub fn new(destination: Destination) -> Self {
        Self { destination, state: State::NotStarted }
    }

    /// Writes what comes before the rows of a text format, unless that has been done.
    pub fn start(&mut self, format: OutputFormat, header: impl FnOnce() -> Vec<u8>) -> Result<()> {
        if self.state != State::NotStarted {
            return Ok(());
        }
        let is_collection = format == OutputFormat::GeoJson;
        self.state = if is_collection { State::EmptyCollection } else { State::Rows };
        self.destination.write(&header())
    }

    /// Writes whole rows of a text format, or any bytes of another.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        if let (State::EmptyCollection, Some(rest)) = (self.state, bytes.strip_prefix(b",")) {
            (self.state, bytes) = (State::Features, rest);
        }
        self.destination.write(bytes)
    }

    pub fn finish(mut self) -> Result<()> {
        if matches!(self.state, State::EmptyCollection | State::Features) {
            self.destination.write(b"\n]}\n")?;
        }
        self.destination.finish()
    }
}
