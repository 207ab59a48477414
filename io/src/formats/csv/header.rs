//! Finding a CSV file's header and its delimiter.
//!
//! The header is the first line that, split at one of the usual delimiters, names the geometry
//! columns. Titles and comments may come before it. A file may also have no header at all.

use std::io::Read;

use csv::ByteRecord;

use super::syntax::{
    self, MAX_LINES_ABOVE_HEADER, column_names, count_lines, delimiters_in, read_row,
};
use crate::error::{Error, IoContext, Locate, Result, ensure};
use crate::formats::text_geometry::parse_shape;
use crate::location::Place;
use crate::message::OptionName::{self, CoordinateColumns, ShapeColumn};
use crate::message::{Message, message};
use crate::options::ReadOptions;
use crate::rules::columns::has_ambiguous_name;
use crate::rules::lat_lon::is_lat_lon;
use crate::rules::numbers::{is_null, is_number};
use crate::rules::schema::Schema;
use crate::text::quoted;

/// How many bytes at the start of a file are searched for the header.
const MAX_HEAD_BYTES: usize = 1 << 20;

pub struct Header {
    pub delimiter: u8,
    pub schema: Schema,
    /// The byte offset at which the rows start.
    pub end: usize,
    /// Whether a space follows each delimiter in the header. If so, spaces around values are
    /// padding, and are removed.
    pub is_padded: bool,
    /// Whether the file has no header line. Its columns are then called 1, 2 and so on.
    pub is_absent: bool,
}

/// Reads from `text` into `head` until the header is found. It does not wait for more text than it
/// needs, because a pipe may stay open for a long time without sending any.
pub fn read(text: &mut impl Read, head: &mut Vec<u8>, options: &ReadOptions) -> Result<Header> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        let read = text.read(&mut buffer).context("cannot read")?;
        head.extend_from_slice(&buffer[..read]);
        let is_final = read == 0 || head.len() >= MAX_HEAD_BYTES;
        // While more text may come, only complete lines are searched.
        let partial_line = buffer[..read].iter().rev().position(|&byte| byte == b'\n');
        if let Some(partial_line) = if is_final { Some(0) } else { partial_line }
            && let Some(header) = find(&head[..head.len() - partial_line], is_final, options)?
        {
            return Ok(header);
        }
    }
}

/// Searches `head` for the header. Returns `None` if the answer depends on text that has not been
/// read yet, which cannot happen if `is_final`.
fn find(head: &[u8], is_final: bool, options: &ReadOptions) -> Result<Option<Header>> {
    let is_empty = is_final && head.trim_ascii().is_empty();
    ensure!(!is_empty, "the input is empty; expected a header, such as x,y");
    // `first_row` is the first line that has several cells, which an error message will show.
    // `fallback` is a doubtful header, which is used only if no better one follows it.
    let (mut start, mut first_row, mut fallback) = (0, ByteRecord::new(), None);
    let mut lines = head.split_inclusive(|&byte| byte == b'\n');
    for _ in 0..=MAX_LINES_ABOVE_HEADER {
        let line = match lines.next() {
            Some(line) => line,
            None if is_final => break,
            None => return Ok(None),
        };
        if line.contains(&0) {
            return Err(Error::malformed(message![
                "not CSV, as it is not text; if it is raw boxes, use ",
                Message::example(OptionName::Format, "f64"),
            ]));
        }
        let may_be_first_row = first_row.len() < 2 && !line.trim_ascii().is_empty();
        if first_row.is_empty()
            && may_be_first_row
            && let Some(header) = without_header(line, start, options)?
        {
            return Ok(Some(header));
        }
        let mut is_data = false;
        for delimiter in delimiters_in(line) {
            let mut reader = syntax::reader(delimiter, &head[start..]);
            let mut cells = ByteRecord::new();
            read_row(&mut reader, &mut cells)?;
            // A quoted cell contains all the remaining lines, so it may not have ended yet.
            if !is_final && count_lines(cells.as_slice()) == count_lines(&head[start..]) {
                return Ok(None);
            }
            let place = Place::Line(count_lines(&head[..start]) + 1);
            if let Some(schema) = Schema::with_geometry(column_names(&cells), options).at(place)? {
                // A file with one column is split at tabs, so that commas in WKT need no quotes.
                let delimiter = if cells.len() == 1 { b'\t' } else { delimiter };
                let is_padded =
                    cells.iter().take(schema.names.len()).skip(1).all(|it| it.starts_with(b" "));
                let end = start + reader.position().byte() as usize;
                // A word such as "Location" may be a title. It is a header if a shape is below it.
                let mut below = ByteRecord::new();
                let may_be_title = options.geometry.is_none()
                    && has_ambiguous_name(&schema.names, &schema.geometry)
                    && read_row(&mut reader, &mut below)?
                    && !below.get(schema.geometry[0]).is_some_and(|cell| {
                        cell.contains(&b'(') || is_shape(cell) || is_null(cell.trim_ascii())
                    });
                let header = Header { delimiter, schema, end, is_padded, is_absent: false };
                // NumPy writes its header as a comment, but a comment may also merely describe
                // the real header below it.
                if !line.starts_with(b"#") && !may_be_title {
                    return Ok(Some(header));
                }
                fallback = Some(header);
            } else {
                is_data |= cells.len() > 1
                    && cells.iter().any(is_number)
                    && (fallback.is_some() || cells.iter().all(is_number));
            }
            if may_be_first_row && cells.len() > first_row.len() {
                first_row = cells;
            }
        }
        // The search stops at a row of data, which must not be skipped as if it were a title.
        if is_data {
            break;
        }
        start += line.len();
    }
    fallback.map(Some).ok_or_else(|| no_header_error(&first_row, options))
}

fn no_header_error(first_row: &ByteRecord, options: &ReadOptions) -> Error {
    let shown: Vec<String> = first_row.iter().take(8).map(quoted).collect();
    let found = shown.join(", ") + if first_row.len() > shown.len() { ", …" } else { "" };
    Error::schema(match options.geometry_names() {
        Some(names) => {
            format!("no header has the columns {}; found {found}", names.join(",")).into()
        }
        None => message![
            "no header has coordinates, such as x,y or lon,lat or xmin,ymin,xmax,ymax or wkt; ",
            format!("found {found}; name the columns, or give their numbers, with "),
            CoordinateColumns,
            " or ",
            ShapeColumn,
        ],
    })
}

/// Returns numbered columns if `line`, the file's first line, is a row of data and not a header.
///
/// It is data if it contains a shape or only numbers, or if the options give columns by number.
fn without_header(line: &[u8], start: usize, options: &ReadOptions) -> Result<Option<Header>> {
    let mut delimiters = if is_shape(line) { vec![b'\t'] } else { delimiters_in(line).collect() };
    // The comma is tried last, because commas also occur inside numbers and WKT.
    delimiters.reverse();
    for delimiter in delimiters {
        let mut cells = ByteRecord::new();
        read_row(&mut syntax::reader(delimiter, line), &mut cells)?;
        if let Some(schema) = numbered_columns(&cells, options)? {
            return Ok(Some(Header {
                delimiter,
                schema,
                end: start,
                is_padded: false,
                is_absent: true,
            }));
        }
    }
    Ok(None)
}

/// Returns a schema with the columns 1, 2 and so on, if `cells` look like a row of data.
fn numbered_columns(cells: &ByteRecord, options: &ReadOptions) -> Result<Option<Schema>> {
    let (names, given) = (column_names(cells), options.geometry_names());
    // pandas names columns 0, 1 and so on by default, and writes its index with an empty name.
    let counts_from_zero = |names: &[String]| {
        names.len() > 1 && names.iter().zip(0..).all(|(name, number)| *name == format!("{number}"))
    };
    if given.is_none() && counts_from_zero(&names) {
        return Err(Error::schema(message![
            "the first line counts from 0, so it may be a header or a row; ",
            "give the columns by those names, as in ",
            Message::example(CoordinateColumns, "0,1"),
            ", or if it is a row by their numbers, as in ",
            Message::example(CoordinateColumns, "1,2"),
        ]));
    }
    if matches!(&names[..], [index, rest @ ..] if index.is_empty() && counts_from_zero(rest)) {
        return Ok(None);
    }
    // Empty cells at the end of the row count as columns only if the options refer to them.
    let last_given =
        given.iter().flat_map(|it| it.iter()).filter_map(|it| it.trim().parse().ok()).max();
    let count = names.len().max(last_given.unwrap_or(0).min(cells.len()));
    let numbers: Vec<String> = (1..=count).map(|number| number.to_string()).collect();
    let shapes: Vec<usize> = (0..count).filter(|&column| is_shape(&cells[column])).collect();
    let is_coordinate = |cell: &[u8]| is_number(cell.trim_ascii()) || is_null(cell.trim_ascii());
    let all = |test: fn(&[u8]) -> bool| cells.iter().take(count).all(|it| test(it.trim_ascii()));
    let are_numbers = count > 1 && (all(is_number) || all(is_null));
    let geometry = match (given, &shapes[..]) {
        (Some(given), _) => {
            let column = |name: &String| numbers.iter().position(|number| number == name.trim());
            let has_geometry = |it: &usize| {
                shapes.contains(it) || is_coordinate(&cells[*it]) || is_lat_lon(&cells[*it])
            };
            match given.iter().map(column).collect::<Option<Vec<_>>>() {
                Some(columns) if columns.iter().any(has_geometry) => columns,
                _ => return Ok(None),
            }
        }
        (None, [_]) => shapes,
        (None, []) if are_numbers && matches!(count, 2 | 4) => (0..count).collect(),
        (None, []) if !are_numbers => return Ok(None),
        (None, _) => {
            return Err(Error::schema(message![
                format!("there is no header, so which of the {count} columns have the geometry "),
                "is unclear; give their numbers, as in ",
                Message::example(CoordinateColumns, "2,3"),
                " or ",
                Message::example(ShapeColumn, "2"),
            ]));
        }
    };
    Schema::with_columns(numbers, geometry, options).map(Some)
}

fn is_shape(cell: &[u8]) -> bool {
    parse_shape(cell.trim_ascii()).is_ok()
}
