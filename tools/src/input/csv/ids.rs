//! A list of ids: one on each line, or one column of a table.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use csv::ByteRecord;

use super::header::{LINES_ABOVE, delimiters_in, names};
use super::quotes::Quotes;
use super::{count_lines, is_blank, parser};
use crate::input::numbers::{is_number, whole_number};
use crate::input::source::Source;
use crate::input::{columns, decode};
use crate::text::quoted;

/// The ids in a file. In a table they are in `column`, or else in the one called `id`.
pub fn read_ids(path: &Path, column: Option<&str>) -> Result<Vec<u64>> {
    let source = Source::open(path)?;
    let (name, mut text) = (source.name.clone(), Vec::new());
    let read = decode::text(source, None).and_then(|mut source| source.read_to_end(&mut text));
    read.context("cannot read").and_then(|_| parse(&text, column)).context(name)
}

/// Where the ids are.
struct Table {
    delimiter: u8,
    /// The byte at which the rows start.
    start: usize,
    column: usize,
    columns: usize,
}

fn parse(text: &[u8], column: Option<&str>) -> Result<Vec<u64>> {
    let Table { delimiter, start, column, columns } = find(text, column)?;
    let lines_above = count_lines(&text[..start]);
    let rows = Quotes::new(text[start..].chain(&b"\n"[..]), delimiter, lines_above + 1);
    let (mut reader, mut row, mut ids) =
        (parser(delimiter).from_reader(rows), ByteRecord::new(), Vec::new());
    while reader.read_byte_record(&mut row)? {
        if is_blank(row.iter()) {
            continue;
        }
        let line = || lines_above + reader.position().line() - 1 - count_lines(row.as_slice());
        let fits = row.len() >= columns && is_blank(row.iter().skip(columns));
        let expected = if columns == 1 { "one id".to_owned() } else { format!("{columns} cells") };
        ensure!(fits, "line {}: expected {expected}, found {} cells", line(), row.len());
        ids.push(
            whole_number(row[column].trim_ascii())
                .map_err(|cause| anyhow!("line {}: {cause}", line()))?,
        );
    }
    Ok(ids)
}

fn find(text: &[u8], column: Option<&str>) -> Result<Table> {
    let (wanted, mut start, mut above) = (column.unwrap_or("id"), 0, None);
    for line in text.split_inclusive(|&byte| byte == b'\n').take(LINES_ABOVE + 1) {
        let mut has_numbers = false;
        for delimiter in delimiters_in(line) {
            let (mut reader, mut cells) =
                (parser(delimiter).from_reader(&text[start..]), ByteRecord::new());
            reader.read_byte_record(&mut cells)?;
            let names = names(&cells);
            if let Some(column) = columns::find(&names, wanted).map_err(|fault| anyhow!(fault))? {
                let start = start + reader.position().byte() as usize;
                return Ok(Table { delimiter, start, column, columns: names.len() });
            }
            has_numbers |= cells.iter().any(is_number);
        }
        if has_numbers {
            break;
        }
        above = Some(line.trim_ascii()).filter(|line| !line.is_empty()).or(above);
        start += line.len();
    }
    match (above, column) {
        (None, None) => Ok(Table { delimiter: b',', start: 0, column: 0, columns: 1 }),
        (None, Some(_)) => bail!("no header has the column {wanted}"),
        (Some(line), _) => bail!(
            "expected an id or a header with the column {wanted}, found {}; name the column with --id",
            quoted(line)
        ),
    }
}
