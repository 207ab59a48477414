//! Parsing a list of ids: either one id on each line, or one column of a table.

use std::io::Read;

use super::chunks::Chunker;
use super::head::{self, Candidate};
use super::quoting::{Dialect, Quoting};
use super::syntax::{are_blank, column_names, delimiters_in};
use crate::error::{Error, IoContext, Locate, Result, ensure, malformed};
use crate::formats::{decode, limits};
use crate::location::Place;
use crate::message::{OptionName, message};
use crate::rules::ids::refuse_thousands_point;
use crate::rules::numbers::{NumberParser, is_number};
use crate::rules::{find_column, parse_id, whole_number_id};
use crate::text::{counted, quoted};

/// Reads all the ids. In a table they are in `column`, or else in the column called `id`.
pub(in crate::formats) fn read_id_list(
    source: impl Read,
    column: Option<&str>,
) -> Result<Vec<u64>> {
    let parse = if column.is_some() { whole_number_id } else { parse_id };
    let mut text = decode::to_utf8(source, None).context("cannot read")?;
    let (IdColumn { dialect, start, column }, head) =
        head::search(&mut text, |head, is_final| find_id_column(head, is_final, column))?;
    let expects_comma = NumberParser::new(dialect.delimiter, false).expects_comma();
    let parse = |cell: &[u8]| match parse(cell) {
        Ok(id) if expects_comma => refuse_thousands_point(cell).map(|()| id),
        other => other,
    };
    let has_id = |cells: &[&[u8]]| is_number(cells[column]);
    let mut chunker = Chunker::new((head, start), text, false, dialect, &has_id);
    let mut ids = Vec::new();
    while let Some(chunk) = chunker.next()? {
        let mut outcome = Ok(());
        chunk.for_each_row(|cells, line| {
            if outcome.is_ok() && !are_blank(cells.iter().copied()) {
                outcome = check_width(cells, dialect.width)
                    .and_then(|()| limits::reserve(&mut ids, 1))
                    .and_then(|()| parse(cells[column]).map_err(Error::malformed))
                    .map(|id| ids.push(id))
                    .at(Place::Line(line));
            }
        });
        outcome?;
    }
    Ok(ids)
}

fn check_width(cells: &[&[u8]], width: usize) -> Result<()> {
    if cells.len() < width || !are_blank(cells[width..].iter().copied()) {
        let expected = if width == 1 { "one id".to_owned() } else { format!("{width} cells") };
        return Err(malformed!(
            "expected {expected}, found {}",
            counted(cells.len() as u64, "cell")
        ));
    }
    Ok(())
}

/// Where the ids are in the text.
struct IdColumn {
    dialect: Dialect,
    /// The byte offset of the first row.
    start: usize,
    column: usize,
}

/// Looks for a header with the id column, in the lines before the first one that has a number.
/// Returns `None` if it needs more text.
fn find_id_column(head: &[u8], is_final: bool, column: Option<&str>) -> Result<Option<IdColumn>> {
    let (wanted, mut start, mut last_text_line) = (column.unwrap_or("id"), 0, None);
    for line in head::first_lines(head, is_final) {
        let Some(line) = line else { return Ok(None) };
        ensure!(!line.contains(&0), "expected a list of ids, but this is not text");
        let mut has_numbers = false;
        for delimiter in delimiters_in(line) {
            let row = Candidate::new(head, start, delimiter)?;
            if row.is_unfinished() && !is_final {
                return Ok(None);
            }
            let names = column_names(&row.cells);
            if let Some(column) = find_column(&names, wanted)? {
                let dialect = row.dialect(head, names.len())?;
                return Ok(Some(IdColumn { dialect, start: row.end, column }));
            }
            has_numbers |= row.cells.iter().any(is_number);
        }
        if has_numbers {
            break;
        }
        last_text_line = Some(line.trim_ascii()).filter(|line| !line.is_empty()).or(last_text_line);
        start += line.len();
    }
    match (last_text_line, column) {
        (None, None) => {
            let dialect = Dialect { delimiter: b',', width: 1, quoting: Quoting::Cells };
            Ok(Some(IdColumn { dialect, start: 0, column: 0 }))
        }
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
