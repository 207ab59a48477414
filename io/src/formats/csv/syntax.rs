//! Small helpers for splitting CSV text, shared by the header search and the row parsers.

use std::io::Read;

use csv::{ByteRecord, Reader, ReaderBuilder};
use memchr::{memchr_iter, memchr2};

use crate::formats::decode;
use crate::rules::numbers::unquoted;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// Returns a CSV reader that treats no row as a header, and accepts rows of any length.
pub fn reader<R: Read>(delimiter: u8, text: R) -> Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16);
    builder.from_reader(text)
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

/// Returns the offset of the first line end in `text`. A line ends with `\n`, `\r\n` or `\r`.
#[inline]
pub fn find_line_end(text: &[u8]) -> Option<usize> {
    memchr2(b'\n', b'\r', text)
}

/// Returns the number of line ends in `text`.
pub fn count_lines(text: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', text).filter(|at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// Returns the lines of `text`, each with its line end if it has one.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let with_end = |at| at + if text[at..].starts_with(b"\r\n") { 2 } else { 1 };
        let length = find_line_end(text).map_or(text.len(), with_end);
        text.split_off(..length).filter(|line| !line.is_empty())
    })
}
