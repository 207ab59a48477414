//! Finding the header, and with it the delimiter.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;

use super::{count_lines, parser};
use crate::input::columns::Columns;
use crate::input::numbers::{bare, is_missing, is_number};
use crate::input::{InputOptions, decode, text_shapes};
use crate::text::quoted;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The header may have this many lines above it: titles, comments, blank lines or `sep=;`.
pub const LINES_ABOVE: usize = 50;
/// How much of a file is searched for it.
const HEAD: usize = 1 << 20;

pub struct Header {
    pub delimiter: u8,
    pub columns: Columns,
    /// Where the rows start.
    pub end: usize,
    /// Whether a space follows each delimiter of the header. Space around values is then padding.
    pub is_padded: bool,
    /// Whether the file has only rows. Its columns are then called 1, 2 and so on.
    pub is_missing: bool,
}

/// Reads `text` into `head` until the header is known, and waits for no more than that: a pipe may
/// stay open with nothing in it.
pub fn read(text: &mut impl Read, head: &mut Vec<u8>, options: &InputOptions) -> Result<Header> {
    let mut piece = vec![0; 1 << 16];
    loop {
        let read = text.read(&mut piece).context("cannot read")?;
        head.extend_from_slice(&piece[..read]);
        let is_all = read == 0 || head.len() >= HEAD;
        let unfinished = piece[..read].iter().rev().position(|&byte| byte == b'\n');
        if let Some(unfinished) = if is_all { Some(0) } else { unfinished }
            && let Some(header) = find(&head[..head.len() - unfinished], is_all, options)?
        {
            return Ok(header);
        }
    }
}

/// The first line of `head` that, with some delimiter, names the columns of coordinates. It gives
/// `None` if that depends on more text, unless this `is_all`.
fn find(head: &[u8], is_all: bool, options: &InputOptions) -> Result<Option<Header>> {
    let is_empty = is_all && head.trim_ascii().is_empty();
    ensure!(!is_empty, "the input is empty; expected a header, such as x,y");
    let (mut start, mut widest, mut fallback) = (0, ByteRecord::new(), None);
    let mut lines = head.split_inclusive(|&byte| byte == b'\n');
    for _ in 0..=LINES_ABOVE {
        let line = match lines.next() {
            Some(line) => line,
            None if is_all => break,
            None => return Ok(None),
        };
        ensure!(
            !line.contains(&0),
            "not CSV, as it is not text; if it is raw boxes, use --format f64"
        );
        let (mut has_numbers, is_first_table_line) =
            (false, widest.len() < 2 && !line.trim_ascii().is_empty());
        if widest.is_empty()
            && is_first_table_line
            && let Some(header) = absent(line, start, options)?
        {
            return Ok(Some(header));
        }
        for delimiter in delimiters_in(line) {
            let mut reader = parser(delimiter).from_reader(&head[start..]);
            let mut cells = ByteRecord::new();
            reader.read_byte_record(&mut cells)?;
            // A cell in quotes has taken all the lines that there are so far.
            let lines_left = count_lines(&head[start..]);
            if !is_all && count_lines(cells.as_slice()) == lines_left {
                return Ok(None);
            }
            let place =
                |fault| anyhow::anyhow!("line {}: {fault}", count_lines(&head[..start]) + 1);
            if let Some(columns) = Columns::with_geometry(names(&cells), options).map_err(place)? {
                // With one column, the commas of WKT need no quotes.
                let delimiter = if cells.len() == 1 { b'\t' } else { delimiter };
                let is_padded = cells
                    .iter()
                    .take(columns.names.len())
                    .skip(1)
                    .all(|cell| cell.starts_with(b" "));
                let end = start + reader.position().byte() as usize;
                // A word such as "Location" may be a title. The line below it tells.
                let mut below = ByteRecord::new();
                let may_be_title = columns.is_doubtful(options)
                    && reader.read_byte_record(&mut below)?
                    && !below.get(columns.geometry[0]).is_some_and(|cell| {
                        cell.contains(&b'(') || is_shape(cell) || is_missing(cell.trim_ascii())
                    });
                let header = Header { delimiter, columns, end, is_padded, is_missing: false };
                // NumPy writes its header as a comment, but a comment may also describe the header.
                if !line.starts_with(b"#") && !may_be_title {
                    return Ok(Some(header));
                }
                fallback = Some(header);
            } else {
                has_numbers |= cells.len() > 1
                    && cells.iter().any(is_number)
                    && (fallback.is_some() || cells.iter().all(is_number));
            }
            if is_first_table_line && cells.len() > widest.len() {
                widest = cells;
            }
        }
        // Rows of data are never passed over as if they were a title.
        if has_numbers {
            break;
        }
        start += line.len();
    }
    if fallback.is_some() {
        return Ok(fallback);
    }

    let found: Vec<String> = widest.iter().take(8).map(quoted).collect();
    let more = if widest.len() > found.len() { ", …" } else { "" };
    let found = found.join(", ") + more;
    match options.named_columns() {
        Some(names) => bail!("no header has the columns {}; found {found}", names.join(",")),
        None => bail!(
            "no header has coordinates, such as x,y or lon,lat or xmin,ymin,xmax,ymax or wkt; found {found}; \
             name the columns, or give their numbers, with --columns or --geometry"
        ),
    }
}

/// The columns of a file whose first line is a row, if this `line` is one.
///
/// It is if it holds a shape or only numbers, or if the flags give the columns by number.
fn absent(line: &[u8], start: usize, options: &InputOptions) -> Result<Option<Header>> {
    let mut delimiters = if is_shape(line) { vec![b'\t'] } else { delimiters_in(line).collect() };
    // Commas come last, as they may be inside numbers or WKT.
    delimiters.reverse();
    delimiters
        .into_iter()
        .find_map(|it| absent_with(it, line, start, options).transpose())
        .transpose()
}

fn absent_with(
    delimiter: u8,
    line: &[u8],
    start: usize,
    options: &InputOptions,
) -> Result<Option<Header>> {
    let mut cells = ByteRecord::new();
    parser(delimiter).from_reader(line).read_byte_record(&mut cells)?;
    let (names, given) = (names(&cells), options.named_columns());
    // pandas calls columns 0, 1 and so on, and leaves its index without a name.
    let counts_up = |names: &[String]| {
        names.len() > 1 && names.iter().zip(0..).all(|(name, number)| *name == format!("{number}"))
    };
    ensure!(
        given.is_some() || !counts_up(&names),
        "the first line counts from 0, so it may be a header or a row; give the columns by those \
         names, as in --columns 0,1, or if it is a row by their numbers, as in --columns 1,2"
    );
    if matches!(&names[..], [index, rest @ ..] if index.is_empty() && counts_up(rest)) {
        return Ok(None);
    }
    let last_given =
        given.iter().flat_map(|it| it.iter()).filter_map(|it| it.trim().parse().ok()).max();
    let count = names.len().max(last_given.unwrap_or(0).min(cells.len()));
    let numbers: Vec<String> = (1..=count).map(|number| number.to_string()).collect();
    let shapes: Vec<usize> = (0..count).filter(|&column| is_shape(&cells[column])).collect();
    let is_coordinate = |cell: &[u8]| is_number(cell.trim_ascii()) || is_missing(cell.trim_ascii());
    let all = |test: fn(&[u8]) -> bool| cells.iter().take(count).all(|it| test(it.trim_ascii()));
    let are_numbers = count > 1 && (all(is_number) || all(is_missing));
    let geometry = match (given, &shapes[..]) {
        (Some(given), _) => {
            let column = |name: &String| numbers.iter().position(|number| number == name.trim());
            let Some(columns) = given.iter().map(column).collect::<Option<Vec<_>>>() else {
                return Ok(None);
            };
            if !columns
                .iter()
                .any(|column| shapes.contains(column) || is_coordinate(&cells[*column]))
            {
                return Ok(None);
            }
            columns
        }
        (None, [_]) => shapes,
        (None, []) if are_numbers && matches!(count, 2 | 4) => (0..count).collect(),
        (None, []) if !are_numbers => return Ok(None),
        (None, _) => bail!(
            "there is no header, so which of the {count} columns have the geometry is unclear; \
             give their numbers, as in --columns 2,3 or --geometry 2"
        ),
    };
    let columns = Columns { geometry, ..Columns::new(numbers, options)? };
    Ok(Some(Header { delimiter, columns, end: start, is_padded: false, is_missing: true }))
}

fn is_shape(cell: &[u8]) -> bool {
    text_shapes::parse(cell.trim_ascii()).is_ok()
}

/// The cells of a header, without any empty ones at its end.
pub fn names(cells: &ByteRecord) -> Vec<String> {
    let mut names: Vec<String> =
        cells.iter().map(|cell| bare(&decode::guessed(cell)).to_owned()).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    names
}

/// The delimiters worth trying on a line. One with none of them is a single cell.
pub fn delimiters_in(line: &[u8]) -> impl Iterator<Item = u8> {
    let is_one_cell =
        !line.trim_ascii().is_empty() && !DELIMITERS.iter().any(|it| line.contains(it));
    DELIMITERS.into_iter().filter(move |it| line.contains(it) || (is_one_cell && *it == b','))
}
