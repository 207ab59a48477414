//! Parsing a list of ids: either one id on each line, or one column of a table.

use std::io::Read;

use csv::ByteRecord;

use super::quotes::QuoteChecker;
use super::syntax::{
    self, MAX_LINES_ABOVE_HEADER, are_blank, column_names, count_lines, delimiters_in, read_row,
};
use crate::error::{Error, IoContext, Result, malformed};
use crate::formats::decode;
use crate::location::Place;
use crate::message::{OptionName, message};
use crate::rules::numbers::is_number;
use crate::rules::{find_column, parse_id};
use crate::text::quoted;

/// Reads all the ids. In a table they are in `column`, or else in the column called `id`.
pub(crate) fn read_id_list(source: impl Read, column: Option<&str>) -> Result<Vec<u64>> {
    let mut text = Vec::new();
    let read = decode::normalise(source, None).and_then(|mut it| it.read_to_end(&mut text));
    read.context("cannot read")?;

    let IdColumn { delimiter, start, column, width } = find_id_column(&text, column)?;
    let lines_above = count_lines(&text[..start]);
    let rows = QuoteChecker::new(text[start..].chain(&b"\n"[..]), delimiter, lines_above + 1);
    let (mut reader, mut row, mut ids) =
        (syntax::reader(delimiter, rows), ByteRecord::new(), Vec::new());
    while read_row(&mut reader, &mut row)? {
        if are_blank(row.iter()) {
            continue;
        }
        let line = || {
            Place::Line(lines_above + reader.position().line() - 1 - count_lines(row.as_slice()))
        };
        if row.len() < width || !are_blank(row.iter().skip(width)) {
            let expected = if width == 1 { "one id".to_owned() } else { format!("{width} cells") };
            return Err(malformed!("expected {expected}, found {} cells", row.len()).at(line()));
        }
        ids.push(parse_id(&row[column]).map_err(|cause| Error::malformed(cause).at(line()))?);
    }
    Ok(ids)
}

/// Where the ids are in the text.
struct IdColumn {
    delimiter: u8,
    /// The byte offset of the first row.
    start: usize,
    column: usize,
    /// The number of columns in the table.
    width: usize,
}

/// Looks for a header with the id column, in the lines before the first one that has a number.
fn find_id_column(text: &[u8], column: Option<&str>) -> Result<IdColumn> {
    let (wanted, mut start, mut last_text_line) = (column.unwrap_or("id"), 0, None);
    for line in text.split_inclusive(|&byte| byte == b'\n').take(MAX_LINES_ABOVE_HEADER + 1) {
        let mut has_numbers = false;
        for delimiter in delimiters_in(line) {
            let (mut reader, mut cells) =
                (syntax::reader(delimiter, &text[start..]), ByteRecord::new());
            read_row(&mut reader, &mut cells)?;
            let names = column_names(&cells);
            if let Some(column) = find_column(&names, wanted)? {
                let start = start + reader.position().byte() as usize;
                return Ok(IdColumn { delimiter, start, column, width: names.len() });
            }
            has_numbers |= cells.iter().any(is_number);
        }
        if has_numbers {
            break;
        }
        last_text_line = Some(line.trim_ascii()).filter(|line| !line.is_empty()).or(last_text_line);
        start += line.len();
    }
    match (last_text_line, column) {
        (None, None) => Ok(IdColumn { delimiter: b',', start: 0, column: 0, width: 1 }),
        (None, Some(_)) => Err(Error::schema(format!("no header has the column {wanted}"))),
        (Some(line), _) => Err(Error::schema(message![
            format!(
                "expected an id or a header with the column {wanted}, found {}; ",
                quoted(line)
            ),
            "name the column with ",
            OptionName::Id,
        ])),
    }
}
