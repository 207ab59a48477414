//! Deciding whether the quotes of a file enclose cells, or are ordinary characters.
//!
//! Files with commas or semicolons always quote. Files with tabs or bars come in two kinds that
//! nothing declares. Excel and pandas quote a cell that contains a delimiter, a line end or a quote.
//! GBIF and GeoNames never quote, so `"north bank` on one line and `6"` on a later one are just
//! text. We read each row that has a quote in both ways, and keep the way that fits the header.

use super::quotes::{End, QuotedRow, count_plain_cells, count_quoted_cells};
use super::syntax::{are_blank, find_line_end, lines};

/// How the quotes in a row or a file are read.
#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    /// A quote at the start of a cell encloses the cell, as in RFC 4180.
    Cells,
    /// A quote is a character like any other.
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
    pub fn next_row(&mut self, text: &[u8], is_final: bool, test: RowTest<'_>) -> (End, Quoting) {
        let row = QuotedRow::scan(text, self.delimiter, |_| {});
        match self.quoting {
            Quoting::Cells => (row.end, Quoting::Cells),
            _ => self.compare_readings(&row, text, is_final, test),
        }
    }

    fn compare_readings(
        &mut self,
        row: &QuotedRow,
        text: &[u8],
        is_final: bool,
        test: RowTest<'_>,
    ) -> (End, Quoting) {
        let Some(line_end) = find_line_end(text) else { return (row.end, Quoting::Either) };
        let (line, literal) = (&text[..line_end], (End::At(line_end), Quoting::Literal));
        if !row.has_quoted_cell {
            if row.has_bare_quote {
                self.learn(Quoting::Literal);
            }
            return (row.end, Quoting::Either);
        }
        let spanned = match row.end {
            End::At(end) => &text[..=end],
            End::RunsOn { close, .. } => &text[..close],
            End::NotYet | End::Unclosed { .. } => text,
        };
        if row.end != End::At(line_end) && self.has_several_rows(spanned, test) {
            self.learn(Quoting::Literal);
            return literal;
        }
        let fits_literally = self.fits(line, count_plain_cells(line, self.delimiter));
        match row.end {
            End::NotYet | End::Unclosed { .. } if !is_final => return (row.end, Quoting::Either),
            End::At(end) if !row.has_text_after_quote => {
                let cells = count_quoted_cells(&text[..end], self.delimiter);
                if end == line_end && cells == count_plain_cells(line, self.delimiter) {
                    return (row.end, Quoting::Either);
                }
                if self.fits(&text[..end], cells) {
                    self.learn(Quoting::Cells);
                    return (row.end, Quoting::Cells);
                }
            }
            _ => {}
        }
        if fits_literally {
            self.learn(Quoting::Literal);
        }
        if self.quoting == Quoting::Literal { literal } else { (row.end, Quoting::Cells) }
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

    /// Returns whether two or more complete lines of `text` are rows by themselves. A real quoted
    /// row has at most one such line, which is the one with its coordinates.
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
