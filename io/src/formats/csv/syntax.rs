//! Small helpers for splitting CSV text, shared by the header search and the row parsers.

use std::io::Read;

use csv::{ByteRecord, ErrorKind, Reader, ReaderBuilder};

use crate::error::{Error, Result};
use crate::formats::decode;
use crate::rules::numbers::unquoted;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many lines may come before the header: titles, comments, blank lines or Excel's `sep=;`.
pub const MAX_LINES_ABOVE_HEADER: usize = 50;

/// Returns a CSV reader that treats no row as a header, and accepts rows of any length.
pub fn reader<R: Read>(delimiter: u8, text: R) -> Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16);
    builder.from_reader(text)
}

/// Reads the next row into `cells`. Returns whether there was one.
pub fn read_row(reader: &mut Reader<impl Read>, cells: &mut ByteRecord) -> Result<bool> {
    reader.read_byte_record(cells).map_err(|error| {
        let text = error.to_string();
        match error.into_kind() {
            ErrorKind::Io(cause) => cause.into(),
            _ => Error::malformed(text),
        }
    })
}

/// Returns the candidates for a line's delimiter: those that occur in it. For a line with a single
/// cell it returns the comma, and for a blank line nothing.
pub fn delimiters_in(line: &[u8]) -> impl Iterator<Item = u8> {
    let is_one_cell =
        !line.trim_ascii().is_empty() && !DELIMITERS.iter().any(|it| line.contains(it));
    DELIMITERS.into_iter().filter(move |it| line.contains(it) || (is_one_cell && *it == b','))
}

/// Returns the cells of a header as column names, without any empty ones at the end.
pub fn column_names(cells: &ByteRecord) -> Vec<String> {
    let mut names: Vec<String> =
        cells.iter().map(|cell| unquoted(&decode::guess(cell)).to_owned()).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    names
}

pub fn are_blank<'a>(mut cells: impl Iterator<Item = &'a [u8]>) -> bool {
    cells.all(|cell| cell.trim_ascii().is_empty())
}

/// Returns the number of line feeds in `text`.
pub fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}
