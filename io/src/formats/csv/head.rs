//! Reading the first lines of a file, and splitting them before the delimiter is known.

use std::io::Read;

use csv::ByteRecord;
use memchr::memrchr2;

use super::quotes::{End, QuotedRow, count_quoted_cells};
use super::quoting::{Dialect, Quoting};
use super::syntax::{self, count_lines, find_line_end, lines};
use crate::error::{Error, IoContext, Locate, Result, malformed};
use crate::formats::limits::{self, MAX_HEADER_BYTES};
use crate::location::Place;
use crate::message::{Message, OptionName, message};

/// How many lines may come before the header: titles, comments, blank lines or Excel's `sep=;`.
const MAX_LINES_ABOVE_HEADER: usize = 50;

/// Reads from `text` until `find` returns the header. Returns the header and all that was read.
///
/// `find` receives complete lines, and whether no more will come. It returns `None` if it needs
/// more. No more text is read than it needs, because a pipe may stay open without sending any.
pub fn search<T>(
    text: &mut impl Read,
    find: impl Fn(&[u8], bool) -> Result<Option<T>>,
) -> Result<(T, Vec<u8>)> {
    const STEP: usize = 1 << 16;
    let (mut head, mut buffer, mut complete, mut searched) = (Vec::new(), vec![0; STEP], 0, 0);
    loop {
        let read = text.read(&mut buffer).context("cannot read")?;
        let line_end = memrchr2(b'\n', b'\r', &buffer[..read]);
        complete = line_end.map_or(complete, |at| head.len() + at + 1);
        head.extend_from_slice(&buffer[..read]);
        if head.len() > MAX_HEADER_BYTES {
            // A doubtful header is better than none, if it is followed by a very long row.
            return match find(&head[..complete], true) {
                Ok(Some(found)) if complete > 0 => Ok((found, head)),
                _ => Err(too_long(&head, complete)),
            };
        }
        // Searching a long head only after it has grown by a fraction keeps the total work linear.
        if read == 0 || complete > searched + if searched < STEP { 0 } else { searched / 4 } {
            searched = if read == 0 { head.len() } else { complete };
            if let Some(found) = find(&head[..searched], read == 0)? {
                return Ok((found, head));
            }
        }
    }
}

/// Returns the lines that may be the header. An item is `None` if that line has not been read yet.
pub fn first_lines(head: &[u8], is_final: bool) -> impl Iterator<Item = Option<&[u8]>> {
    lines(head).map(Some).chain((!is_final).then_some(None)).take(MAX_LINES_ABOVE_HEADER + 1)
}

fn too_long(head: &[u8], complete: usize) -> Error {
    if head.contains(&0) {
        return not_text();
    }
    let line = Some(count_lines(&head[..complete]) + 1);
    let line = line.filter(|&line| line <= MAX_LINES_ABOVE_HEADER as u64 + 1).unwrap_or(1);
    let limit = MAX_HEADER_BYTES >> 20;
    malformed!("no header ends within the limit of {limit} MiB; a line is too long, or a quote is never closed")
        .at(Place::Line(line))
}

pub fn not_text() -> Error {
    Error::malformed(message![
        "not CSV, as it is not text; if it is raw boxes, use ",
        Message::example(OptionName::Format, "f64"),
    ])
}

/// A row that may be the header, split at a delimiter that may be the file's.
pub struct Candidate {
    pub cells: ByteRecord,
    /// The offsets in the head at which the row starts, and at which the next one does.
    start: usize,
    pub end: usize,
    delimiter: u8,
    /// What the row shows about the file's quotes.
    quoting: Quoting,
    /// How the row ends, if its quotes enclose cells.
    quoted_end: Option<End>,
}

impl Candidate {
    /// Splits the row that begins at the offset `start` of `head`.
    pub fn new(head: &[u8], start: usize, delimiter: u8) -> Result<Self> {
        let text = &head[start..];
        let row = QuotedRow::scan(text, delimiter, |_| {});
        let is_well_formed =
            matches!(row.end, End::At(_) | End::NotYet) && !row.has_text_after_quote;
        let quoting = match Quoting::of_delimiter(delimiter) {
            Quoting::Either if !is_well_formed => Quoting::Literal,
            Quoting::Either if row.has_quoted_cell => Quoting::Cells,
            other => other,
        };
        let length = match row.end {
            End::At(end) if quoting != Quoting::Literal => end,
            End::NotYet if quoting != Quoting::Literal => text.len(),
            _ => find_line_end(text).unwrap_or(text.len()),
        };
        let line = &text[..length];
        let place = || Place::Line(count_lines(&head[..start]) + 1);
        limits::check_columns(count_quoted_cells(line, delimiter)).at(place())?;
        let mut cells = ByteRecord::new();
        if quoting == Quoting::Literal {
            cells.extend(line.split(|&byte| byte == delimiter));
        } else {
            // Reading from memory cannot fail.
            _ = syntax::reader(delimiter, line).read_byte_record(&mut cells);
        }
        let (end, quoted_end) = (head.len().min(start + length + 1), Some(row.end));
        let quoted_end = quoted_end.filter(|_| quoting != Quoting::Literal || head.len() == end);
        Ok(Self { cells, start, end, delimiter, quoting, quoted_end })
    }

    /// Returns whether the row has a quoted cell that may continue in text that is still to come.
    pub fn is_unfinished(&self) -> bool {
        matches!(self.quoted_end, Some(End::Unclosed { .. }))
    }

    /// Accepts the row as the header of `width` columns. It fails if the row has a stray quote.
    pub fn dialect(&self, head: &[u8], width: usize) -> Result<Dialect> {
        let line = count_lines(&head[..self.start]) + 1;
        let end = self.quoted_end.filter(|_| self.quoting != Quoting::Literal);
        match end.and_then(|end| end.stray_quote(&head[self.start..], line)) {
            Some(error) => Err(error),
            None => Ok(Dialect { delimiter: self.delimiter, width, quoting: self.quoting }),
        }
    }
}
