//! Finding a CSV file's header and its delimiter.
//!
//! The header is the first line that, split at one of the usual delimiters, names the geometry
//! columns. Titles and comments may come before it. A file may also have no header at all.

use std::io::Read;

use csv::ByteRecord;

use super::head::{self, Candidate};
use super::quoting::{Dialect, Quoting};
use super::syntax::{column_names, count_lines, delimiters_in};
use crate::error::{Error, Locate, Result, ensure};
use crate::formats::text_geometry::parse_shape;
use crate::location::Place;
use crate::message::OptionName::{CoordinateColumns, LatLon, ShapeColumn};
use crate::message::{Message, message};
use crate::options::ReadOptions;
use crate::rules::columns::has_ambiguous_name;
use crate::rules::lat_lon::is_lat_lon;
use crate::rules::numbers::{is_null, is_number};
use crate::rules::schema::Schema;
use crate::text::quoted;

pub struct Header {
    pub dialect: Dialect,
    pub schema: Schema,
    /// The byte offset at which the rows start.
    pub end: usize,
    /// Whether a space follows each delimiter in the header. If so, spaces around values are
    /// padding, and are removed.
    pub is_padded: bool,
    /// Whether the file has no header line. Its columns are then called 1, 2 and so on.
    pub is_absent: bool,
    /// Whether the geometry column has an ambiguous name such as `location`, and no shape below it.
    pub is_doubtful: bool,
}

/// Reads from `text` until the header is found. Returns the header and all that was read.
pub fn read(text: &mut impl Read, options: &ReadOptions) -> Result<(Header, Vec<u8>)> {
    head::search(text, |head, is_final| find(head, is_final, options))
}

/// Searches `head` for the header. Returns `None` if the answer depends on text that has not been
/// read yet, which cannot happen if `is_final`.
fn find(head: &[u8], is_final: bool, options: &ReadOptions) -> Result<Option<Header>> {
    let is_empty = is_final && head.trim_ascii().is_empty();
    ensure!(!is_empty, "the input is empty; expected a header, such as x,y");
    // `first_row` is the first line that has several cells, which an error message will show.
    // `fallback` is a doubtful header, which is used only if no better one follows it.
    let (mut start, mut first_row, mut fallback) = (0, ByteRecord::new(), None);
    let mut has_lat_lon = false;
    for line in head::first_lines(head, is_final) {
        let Some(line) = line else { return Ok(None) };
        if line.contains(&0) {
            return Err(head::not_text());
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
            let row = Candidate::new(head, start, delimiter)?;
            if row.is_unfinished() && !is_final {
                return Ok(None);
            }
            let place = Place::Line(count_lines(&head[..start]) + 1);
            let cells = &row.cells;
            if let Some(schema) = Schema::with_geometry(column_names(cells), options).at(place)? {
                let header = named_columns(head, &row, schema, options);
                // NumPy writes its header as a comment, but a comment may also merely describe
                // the real header below it.
                if !line.starts_with(b"#") && !header.as_ref().is_ok_and(|it| it.is_doubtful) {
                    return header.map(Some);
                }
                fallback = Some(header);
            } else {
                is_data |= cells.len() > 1
                    && cells.iter().any(is_number)
                    && (fallback.is_some() || cells.iter().all(is_number));
                has_lat_lon |= cells.iter().any(is_lat_lon);
            }
            if may_be_first_row && cells.len() > first_row.len() {
                first_row = row.cells;
            }
        }
        // The search stops at a row of data, which must not be skipped as if it were a title.
        if is_data {
            break;
        }
        start += line.len();
    }
    fallback.unwrap_or_else(|| Err(no_header_error(&first_row, has_lat_lon, options))).map(Some)
}

/// Returns the header for a row that names the geometry columns.
fn named_columns(
    head: &[u8],
    row: &Candidate,
    schema: Schema,
    options: &ReadOptions,
) -> Result<Header> {
    let mut dialect = row.dialect(head, schema.names.len())?;
    // A word such as "Location" may be a title. It is a header if a shape is below it.
    let below = head.len() - head[row.end..].iter().skip_while(|it| b"\r\n".contains(it)).count();
    let is_doubtful = options.geometry.is_none()
        && has_ambiguous_name(&schema.names, &schema.geometry)
        && below < head.len()
        && !Candidate::new(head, below, dialect.delimiter)?
            .cells
            .get(schema.geometry[0])
            .is_some_and(|cell| {
                cell.contains(&b'(')
                    || cell.starts_with(b"{")
                    || is_shape(cell)
                    || is_null(cell.trim_ascii())
            });
    // A file with one column is split at tabs, so that commas in WKT need no quotes.
    if row.cells.len() == 1 {
        dialect.delimiter = b'\t';
    }
    let is_padded =
        row.cells.iter().take(schema.names.len()).skip(1).all(|it| it.starts_with(b" "));
    Ok(Header { dialect, schema, end: row.end, is_padded, is_absent: false, is_doubtful })
}

fn no_header_error(first_row: &ByteRecord, has_lat_lon: bool, options: &ReadOptions) -> Error {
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
            match has_lat_lon {
                true => message![", or name a column of latitudes and longitudes with ", LatLon],
                false => Message::default(),
            },
        ],
    })
}

/// Returns numbered columns if `line`, the file's first line, is a row of data and not a header.
///
/// It is data if it contains a shape or only numbers, or if the options give columns by number.
fn without_header(line: &[u8], start: usize, options: &ReadOptions) -> Result<Option<Header>> {
    let is_one_cell =
        is_shape(line) || (options.names_lat_lon() && is_lat_lon(line) && !line.contains(&b'\t'));
    let mut delimiters = if is_one_cell { vec![b'\t'] } else { delimiters_in(line).collect() };
    // The comma is tried last, because commas also occur inside numbers and WKT.
    delimiters.reverse();
    for delimiter in delimiters {
        let cells = Candidate::new(line, 0, delimiter)?.cells;
        if let Some(schema) = numbered_columns(&cells, options)? {
            let width = schema.names.len();
            let quoting =
                if width == 1 { Quoting::Cells } else { Quoting::of_delimiter(delimiter) };
            return Ok(Some(Header {
                dialect: Dialect { delimiter, width, quoting },
                schema,
                end: start,
                is_padded: false,
                is_absent: true,
                is_doubtful: false,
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
