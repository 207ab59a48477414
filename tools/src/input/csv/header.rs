//! Finding the header, and with it the delimiter.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;

use super::columns::Columns;
use super::numbers::is_number;
use super::{count_lines, parser};
use crate::input::InputOptions;
use crate::text::quoted;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The header may have this many lines above it: titles, comments, blank lines or `sep=;`.
pub const LINES_ABOVE: usize = 50;
/// How much of a file is searched for it.
const HEAD: usize = 1 << 20;

/// Files that are given in place of CSV by mistake.
const OTHER_FILES: [(&[u8], &str); 4] = [
    (b"\x1f\x8b", "gzip; pipe it in through zcat"),
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\x93NUMPY", "a .npy file; write the array with tofile to a .f64 file"),
    (b"\x892LAYER", "a twolayer index"),
];

pub struct Header {
    pub delimiter: u8,
    pub columns: Columns,
    /// Where the rows start.
    pub end: usize,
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
    for (magic, what) in OTHER_FILES {
        ensure!(!head.starts_with(magic), "not CSV, but {what}");
    }
    let (mut start, mut widest, mut commented) = (0, ByteRecord::new(), None);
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
            if let Some(columns) = Columns::named_in(&cells, options).map_err(place)? {
                // With one column, the commas of WKT need no quotes.
                let delimiter = if cells.len() == 1 { b'\t' } else { delimiter };
                let header =
                    Header { delimiter, columns, end: start + reader.position().byte() as usize };
                // NumPy writes its header as a comment, but a comment may also describe the header.
                if !line.starts_with(b"#") {
                    return Ok(Some(header));
                }
                commented = Some(header);
            }
            has_numbers |= cells.len() > 1
                && cells.iter().any(is_number)
                && (commented.is_some() || cells.iter().all(is_number));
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
    if commented.is_some() {
        return Ok(commented);
    }

    let found: Vec<String> = widest.iter().take(8).map(quoted).collect();
    let more = if widest.len() > found.len() { ", …" } else { "" };
    let found = found.join(", ") + more;
    match options.named_columns() {
        Some(names) => bail!("no header has the columns {}; found {found}", names.join(",")),
        None => bail!(
            "no header has coordinates, such as x,y or lon,lat or xmin,ymin,xmax,ymax or wkt; found {found}; \
             add a header, or name the columns with --columns or --geometry"
        ),
    }
}

/// The delimiters worth trying on a line. One with none of them is a single cell.
pub fn delimiters_in(line: &[u8]) -> impl Iterator<Item = u8> {
    let is_one_cell =
        !line.trim_ascii().is_empty() && !DELIMITERS.iter().any(|it| line.contains(it));
    DELIMITERS.into_iter().filter(move |it| line.contains(it) || (is_one_cell && *it == b','))
}
