//! Where an error was found: the file, and the places within it.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use crate::message::{Message, message};

/// A file and a position in it. It displays as `stops.csv: line 3, column 2 (lat)`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file as the caller named it, or `standard input` or `standard output`. It is `None` for
    /// data that is not in a file.
    pub file: Option<PathBuf>,
    /// The places within the file, outermost first: for example an archive member, then its
    /// `.dbf`, then a row. It is empty if the whole file is concerned.
    pub places: Vec<Place>,
}

impl Location {
    pub(crate) fn new(file: &Path, place: Option<Place>) -> Self {
        Self { file: Some(file.to_owned()), places: Vec::from_iter(place) }
    }

    /// Returns `cause` with this location before it.
    pub(crate) fn prefix(&self, cause: impl Into<Message>) -> Message {
        match *self == Self::default() {
            true => cause.into(),
            false => message![format!("{self}: "), cause],
        }
    }
}

impl From<Place> for Location {
    /// Returns a location in data that is not in a file.
    fn from(place: Place) -> Self {
        Self { file: None, places: vec![place] }
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.iter().map(|file| file.display().to_string());
        let parts: Vec<String> = file.chain(self.places.iter().map(Place::to_string)).collect();
        f.write_str(&parts.join(": "))
    }
}

/// A part of a file. Lines and columns count from 1, and everything else from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A member of a zip archive.
    Member(PathBuf),
    /// The file with this extension that accompanies a `.shp`.
    Sidecar(&'static str),
    /// The header of a binary file.
    Header,
    /// A line of a text file.
    Line(u64),
    /// A cell of a CSV file.
    Cell {
        /// The line on which the cell's row starts.
        line: u64,
        /// The number of the column.
        column: usize,
        /// The name of the column.
        name: String,
    },
    /// A row of a table.
    Row(u64),
    /// A feature, in a format that has no lines.
    Feature(u64),
    /// This feature or a later one, in a format that decodes many features at once.
    FromFeature(u64),
    /// A byte offset. In text, it counts bytes after conversion to UTF-8 with `\n` line ends.
    Byte(u64),
    /// A box in a file of raw `f64` values.
    RawBox {
        /// The number of the box.
        number: u64,
        /// The offset of the coordinate concerned.
        byte: u64,
    },
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Member(name) => write!(f, "{}", name.display()),
            Self::Sidecar(extension) => write!(f, "its .{extension}"),
            Self::Header => write!(f, "the header"),
            Self::Line(line) => write!(f, "line {line}"),
            Self::Cell { line, column, name } => write!(f, "line {line}, column {column} ({name})"),
            Self::Row(row) => write!(f, "row {row}"),
            Self::Feature(number) => write!(f, "feature {number}"),
            Self::FromFeature(number) => write!(f, "from feature {number} on"),
            Self::Byte(offset) => write!(f, "byte {offset}"),
            Self::RawBox { number, byte } => write!(f, "box {number}, byte {byte}"),
        }
    }
}
