//! Delimited text with boxes, points or shapes.

mod header;
mod ids;
mod quotes;
mod rows;

use std::cell::Cell;
use std::io::{Cursor, Read};

use anyhow::{Context, Result};

pub use self::ids::read_ids;
use self::quotes::Quotes;
use self::rows::{Parser, Piece};
use super::batch::Field;
use super::decode::{self, Guesses};
use super::intake::Intake;
use super::numbers::Decimals;
use super::pipeline::{self, PIECE};

pub(super) fn read(source: &mut dyn Read, intake: &mut Intake<'_>) -> Result<String> {
    let (options, mut head) = (intake.options, Vec::new());
    let mut text = decode::text(source, options.encoding).context("cannot read")?;
    let header = header::read(&mut text, &mut head, options)?;
    let (columns, wanted) = (&header.columns, intake.start(&header.columns)?);
    let first_line = count_lines(&head[..header.end]) + 1;
    head.drain(..header.end);
    // With a last line end, every row has one.
    let text =
        Quotes::new(Cursor::new(head).chain(text).chain(&b"\n"[..]), header.delimiter, first_line);
    let mut pieces = Pieces { text, rest: Vec::new(), line: first_line };

    let (parser, mut guesses) = (Parser { header: &header, wanted: &wanted }, Guesses::default());
    let decimals = Cell::new(Decimals::new(header.delimiter, options.decimal_comma));
    let place = |line: u64, field: Option<Field>| {
        let column = field.and_then(|field| columns.of(field));
        format!(
            "line {line}{}",
            column
                .map(|it| format!(", column {} ({})", it + 1, columns.names[it]))
                .unwrap_or_default()
        )
    };
    let (is_prompt, next) = (intake.is_prompt(), || pieces.next(decimals.get()));
    pipeline::run(
        is_prompt,
        next,
        |piece| parser.parse(piece),
        |piece, mut parsed| {
            // An earlier piece has shown the decimal mark since this one was started.
            if piece.decimals != decimals.get() {
                parsed = parser.parse(&Piece { decimals: decimals.get(), ..piece });
            }
            decimals.set(parsed.decimals);
            guesses.add(parsed.guesses);
            intake.batch(parsed.batch, &place)
        },
    )?;
    let headless = if header.is_missing { " with no header" } else { "" };
    Ok(format!("CSV{headless}, {}{}", columns.describe(), guesses.describe("line")))
}

/// Cuts text into pieces of whole rows.
struct Pieces<R> {
    text: Quotes<R>,
    /// The start of a row, and its line.
    rest: Vec<u8>,
    line: u64,
}

impl<R: Read> Pieces<R> {
    fn next(&mut self, decimals: Decimals) -> Result<Option<Piece>> {
        let (mut text, first_line) = (std::mem::take(&mut self.rest), self.line);
        loop {
            let start = text.len();
            text.resize(start + PIECE, 0);
            let read = self.text.read(&mut text[start..])?;
            text.truncate(start + read);
            let (unfinished, line) = self.text.unfinished_row();
            if read == 0 {
                return Ok(None);
            } else if unfinished < text.len() {
                (self.rest, self.line) = (text.split_off(text.len() - unfinished), line);
                return Ok(Some(Piece { text, first_line, decimals }));
            }
        }
    }
}

fn parser(delimiter: u8) -> csv::ReaderBuilder {
    let mut parser = csv::ReaderBuilder::new();
    parser.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16);
    parser
}

fn is_blank<'a>(mut cells: impl Iterator<Item = &'a [u8]>) -> bool {
    cells.all(|cell| cell.trim_ascii().is_empty())
}

fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}
