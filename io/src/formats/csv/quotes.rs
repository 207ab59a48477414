//! Finding where a row with quoted cells ends, and noticing stray quotes.
//!
//! The csv crate accepts any input. A quote that was opened by mistake runs on to the next quote or
//! to the end of the file, and all the rows in between silently become one cell.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter, memchr3};

use super::syntax::{count_lines, find_line_end};
use crate::error::{Error, malformed};
use crate::location::Place;

/// The first row of some text, read by the rule that a quote at the start of a cell opens it.
pub struct QuotedRow {
    pub end: End,
    /// Whether any cell is quoted.
    pub has_quoted_cell: bool,
    /// Whether a quote is where no program that quotes cells would put it: inside a cell that is
    /// not quoted, as in `6" pipe`, or before the end of a quoted one, as in `"Big" Lake`.
    pub has_bare_quote: bool,
    /// Whether a quoted cell has more text after its closing quote.
    pub has_text_after_quote: bool,
}

/// How a row ends. Each number is an offset in the text.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// The row has this line end.
    At(usize),
    /// The text ends before the row does, outside any quoted cell.
    NotYet,
    /// The text ends inside the cell that this quote opens.
    Unclosed { open: usize },
    /// The cell spans several lines, and has more text after its closing quote.
    RunsOn { open: usize, close: usize },
}

impl End {
    /// Returns the error for a stray quote in `text`, which starts on `line`, if there is one.
    pub fn stray_quote(self, text: &[u8], line: u64) -> Option<Error> {
        let line_of = |offset| line + count_lines(&text[..offset]);
        let (open, what) = match self {
            Self::At(_) | Self::NotYet => return None,
            Self::Unclosed { open } => (open, "is never closed".to_owned()),
            Self::RunsOn { open, close } => {
                (open, format!("runs into a cell on line {}", line_of(close)))
            }
        };
        Some(malformed!("a quote opens here and {what}").at(Place::Line(line_of(open))))
    }
}

impl QuotedRow {
    /// Scans the row, and passes the content of each quoted cell to `on_quoted`.
    #[inline]
    pub fn scan(text: &[u8], delimiter: u8, mut on_quoted: impl FnMut(&[u8])) -> Self {
        let (mut has_quoted_cell, mut has_bare_quote, mut has_text_after_quote) =
            (false, false, false);
        let mut next = 0;
        let end = loop {
            let Some(open) = memchr3(b'"', b'\n', b'\r', &text[next..]).map(|at| next + at) else {
                break End::NotYet;
            };
            if text[open] != b'"' {
                break End::At(open);
            }
            if open > 0 && text[open - 1] != delimiter {
                has_bare_quote = true;
                next = open + 1;
                continue;
            }
            has_quoted_cell = true;
            let Some(close) = closing_quote(text, open) else { break End::Unclosed { open } };
            on_quoted(&text[open + 1..close]);
            next = close + 1;
            let after = text[next..].iter().find(|&&byte| byte != b' ');
            if after.is_some_and(|byte| ![delimiter, b'\n', b'\r'].contains(byte)) {
                (has_bare_quote, has_text_after_quote) = (true, true);
                if find_line_end(&text[open..close]).is_some() {
                    break End::RunsOn { open, close };
                }
            }
        };
        Self { end, has_quoted_cell, has_bare_quote, has_text_after_quote }
    }
}

/// Returns the offset of the quote that closes a cell. Two quotes in a row stand for a literal one.
#[inline]
fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    let mut next = open + 1;
    loop {
        let quote = next + memchr(b'"', &text[next..])?;
        if text.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        next = quote + 2;
    }
}

/// Removes the quotes from a cell that starts with one and ends with the one that closes it, and
/// undoes the doubling of those between. Any other cell is returned as it is.
pub fn unquote(cell: &[u8]) -> Cow<'_, [u8]> {
    let close = cell.starts_with(b"\"").then(|| closing_quote(cell, 0)).flatten();
    let Some(close) = close.filter(|close| cell[close + 1..].iter().all(|&byte| byte == b' '))
    else {
        return cell.into();
    };
    let (content, spaces) = (&cell[1..close], &cell[close + 1..]);
    if spaces.is_empty() && !content.contains(&b'"') {
        return content.into();
    }
    let mut is_first_of_pair = false;
    let single = content.iter().filter(|&&byte| {
        is_first_of_pair = byte == b'"' && !is_first_of_pair;
        !is_first_of_pair
    });
    single.chain(spaces).copied().collect()
}

/// Returns the number of cells in one row, which has no line end, if every quote is a character.
pub fn count_plain_cells(row: &[u8], delimiter: u8) -> usize {
    memchr_iter(delimiter, row).count() + 1
}

/// Returns the number of cells in one row, which has no line end, if quotes enclose cells.
pub fn count_quoted_cells(row: &[u8], delimiter: u8) -> usize {
    let mut enclosed = 0;
    QuotedRow::scan(row, delimiter, |cell| enclosed += memchr_iter(delimiter, cell).count());
    count_plain_cells(row, delimiter) - enclosed
}
