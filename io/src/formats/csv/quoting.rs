//! Deciding whether the quote at the start of a cell encloses it, or is an ordinary character.
//!
//! Files with commas or semicolons always quote. Files with tabs or bars come in two kinds that
//! nothing declares. Excel and pandas quote a cell that contains a delimiter, a line end or a quote.
//! GBIF and GeoNames never quote, so `"north bank` on one line and `6"` on a later one are just
//! text. A cell such as `"Oslo"` loses its quotes in both kinds. We read any other row that has a
//! quote in both ways, and keep the way that fits the header. If both fit, other rows decide.

use memchr::{memchr, memchr2};

use super::quotes::{End, QuotedRow, count_plain_cells, count_quoted_cells};
use super::syntax::{are_blank, find_line_end, lines};

/// How the quotes in a row or a file are read.
#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    /// A quote at the start of a cell encloses the cell, as in RFC 4180.
    Cells,
    /// A quote is a character like any other, unless it is closed at the end of the same cell.
    Literal,
    /// Both ways fit so far.
    Either,
}

impl Quoting {
    /// Returns what the delimiter alone says about a file.
    pub fn of_delimiter(delimiter: u8) -> Self {
        if matches!(delimiter, b'\t' | b'|') { Self::Either } else { Self::Cells }
    }
}

/// Returns whether the cells of one line have plausible values for a row, such as coordinates.
pub type RowTest<'a> = &'a dyn Fn(&[&[u8]]) -> bool;

/// What the rows so far have shown about a file's quotes, besides [`Dialect::quoting`].
#[derive(Default)]
pub struct Evidence {
    /// Whether a quoted cell has had a delimiter, a line end or a doubled quote in it.
    has_quoting: bool,
    /// Whether a quote at the start of a cell has been read as a character.
    has_stray_quote: bool,
    /// Whether the last such quote may be closed in text that had not arrived.
    may_be_open: bool,
    /// Whether a quoted cell could equally have been whole rows.
    is_ambiguous: bool,
}

impl Evidence {
    /// Returns whether the rows may have been read in another way than their writer meant.
    pub fn is_doubtful(&self) -> bool {
        self.is_ambiguous || (self.has_quoting && self.has_stray_quote)
    }
}

/// The form of a table's rows.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    /// The number of columns.
    pub width: usize,
    /// What the file has shown so far. The first evidence for either way decides.
    pub quoting: Quoting,
}

impl Dialect {
    /// Finds the end of the first row of `text`, and how that row's quotes must be read. `is_final`
    /// says that no more text will come.
    #[inline]
    pub fn next_row(
        &mut self,
        text: &[u8],
        is_final: bool,
        test: RowTest<'_>,
        evidence: &mut Evidence,
    ) -> (End, Quoting) {
        let row = QuotedRow::scan(text, self.delimiter, |_| {});
        if Quoting::of_delimiter(self.delimiter) == Quoting::Cells || self.width == 1 {
            return (row.end, Quoting::Cells);
        }
        let Some(line_end) = find_line_end(text) else { return (row.end, Quoting::Either) };
        let line = &text[..line_end];
        if evidence.may_be_open
            && let Some(quote) = memchr(b'"', line)
        {
            evidence.may_be_open = false;
            evidence.is_ambiguous |=
                line.get(quote + 1).is_none_or(|next| [self.delimiter, b'"'].contains(next));
        }
        evidence.has_quoting |= self.quoting == Quoting::Cells;
        let quoting = match row.end == End::At(line_end) {
            true => self.read_one_line(&row, line, evidence),
            false => self.read_across_lines(&row, text, line, is_final, test, evidence),
        };
        if quoting != Quoting::Either {
            self.learn(quoting);
        }
        evidence.has_stray_quote |= quoting == Quoting::Literal;
        (if quoting == Quoting::Literal { End::At(line_end) } else { row.end }, quoting)
    }

    /// Decides how to read a row whose quotes are all closed within its `line`.
    fn read_one_line(&mut self, row: &QuotedRow, line: &[u8], evidence: &mut Evidence) -> Quoting {
        if self.quoting == Quoting::Cells && !row.has_text_after_quote {
            return Quoting::Cells;
        }
        if row.has_bare_quote {
            self.learn(Quoting::Literal);
        }
        if !row.has_quoted_cell {
            return Quoting::Either;
        }
        let plain_cells = count_plain_cells(line, self.delimiter);
        if !row.has_text_after_quote {
            let cells = count_quoted_cells(line, self.delimiter);
            evidence.has_quoting = evidence.has_quoting || self.shows_quoting(line);
            if cells == plain_cells {
                return Quoting::Either;
            } else if self.fits(line, cells) {
                return Quoting::Cells;
            }
        }
        if self.fits(line, plain_cells) { Quoting::Literal } else { Quoting::Cells }
    }

    /// Decides how to read a row with a quote that is not closed within its first `line`.
    fn read_across_lines(
        &self,
        row: &QuotedRow,
        text: &[u8],
        line: &[u8],
        is_final: bool,
        test: RowTest<'_>,
        evidence: &mut Evidence,
    ) -> Quoting {
        let is_quoted_file = self.quoting == Quoting::Cells;
        match row.end {
            End::At(end)
                if !row.has_text_after_quote
                    && self
                        .fits(&text[..end], count_quoted_cells(&text[..end], self.delimiter)) =>
            {
                if self.has_several_rows(&text[..=end], test) {
                    if self.quoting == Quoting::Literal {
                        return Quoting::Literal;
                    }
                    evidence.is_ambiguous = true;
                    if !is_quoted_file
                        && !self.favours_quoting(&text[end + 1..], is_final, evidence)
                    {
                        return Quoting::Literal;
                    }
                }
                evidence.has_quoting = true;
                Quoting::Cells
            }
            _ if is_quoted_file => Quoting::Cells,
            End::NotYet | End::Unclosed { .. } if !is_final => {
                if !self.has_several_rows(text, test) {
                    return Quoting::Either;
                }
                evidence.may_be_open = self.quoting == Quoting::Either;
                Quoting::Literal
            }
            _ if self.quoting == Quoting::Literal
                || self.fits(line, count_plain_cells(line, self.delimiter)) =>
            {
                Quoting::Literal
            }
            End::At(end) | End::RunsOn { close: end, .. }
                if self.has_several_rows(&text[..=end], test) =>
            {
                Quoting::Literal
            }
            _ => Quoting::Cells,
        }
    }

    /// Returns whether `line` is a row with a delimiter or a doubled quote inside a quoted cell.
    fn shows_quoting(&self, line: &[u8]) -> bool {
        let mut needs_quotes = false;
        let row = QuotedRow::scan(line, self.delimiter, |cell| {
            needs_quotes |= memchr2(b'"', self.delimiter, cell).is_some()
        });
        needs_quotes
            && !row.has_bare_quote
            && row.end == End::NotYet
            && self.fits(line, count_quoted_cells(line, self.delimiter))
    }

    /// Returns whether there is evidence of quoting so far or in the `rest` of the text that has
    /// arrived, and no stray quote in that.
    fn favours_quoting(&self, mut rest: &[u8], is_final: bool, evidence: &Evidence) -> bool {
        let mut has_quoting = evidence.has_quoting;
        loop {
            let row = QuotedRow::scan(rest, self.delimiter, |_| {});
            match row.end {
                _ if row.has_bare_quote => return false,
                End::At(end) => {
                    has_quoting = has_quoting || self.shows_quoting(&rest[..end]);
                    rest = &rest[end + 1..];
                }
                End::Unclosed { .. } if is_final => return false,
                _ => return has_quoting,
            }
        }
    }

    fn learn(&mut self, evidence: Quoting) {
        if self.quoting == Quoting::Either {
            self.quoting = evidence;
        }
    }

    /// Returns whether a row of `count` cells has one for each column, and only empty ones beyond.
    fn fits(&self, row: &[u8], count: usize) -> bool {
        let cells_from_end = row.rsplit(|&byte| byte == self.delimiter);
        count.checked_sub(self.width).is_some_and(|extra| are_blank(cells_from_end.take(extra)))
    }

    /// Returns whether two or more complete lines of `text` are rows by themselves. A quoted row
    /// usually has at most one such line, but its cell may contain text that looks like more.
    fn has_several_rows(&self, text: &[u8], test: RowTest<'_>) -> bool {
        let complete = lines(text).filter(|line| matches!(line.last(), Some(b'\n' | b'\r')));
        complete.filter(|line| self.is_row(line, test)).nth(1).is_some()
    }

    /// Returns whether a line is a row by itself, if its quotes are characters.
    pub fn is_row(&self, line: &[u8], test: RowTest<'_>) -> bool {
        let cells = || line.split(|&byte| byte == self.delimiter).take(self.width);
        !are_blank(cells())
            && self.fits(line, count_plain_cells(line, self.delimiter))
            && (self.quoting == Quoting::Literal || test(&Vec::from_iter(cells())))
    }
}
