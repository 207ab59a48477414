//! Finding the header, and with it the delimiter.

use anyhow::{Result, bail, ensure};
use csv::ByteRecord;

use super::columns::Columns;
use super::numbers::is_number;
use super::{count_lines, parser};
use crate::input::InputOptions;
use crate::text::quoted;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The header may have this many lines above it: titles, comments, blank lines or `sep=;`.
const LINES_ABOVE: usize = 50;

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

/// The first line of `head` that, with some delimiter, names the columns of coordinates.
pub fn find(head: &[u8], options: &InputOptions) -> Result<Header> {
    ensure!(!head.trim_ascii().is_empty(), "the input is empty; expected a header, such as x,y");
    for (magic, what) in OTHER_FILES {
        ensure!(!head.starts_with(magic), "not CSV, but {what}");
    }
    let (mut start, mut widest, mut commented) = (0, ByteRecord::new(), None);
    for line in head.split_inclusive(|&byte| byte == b'\n').take(LINES_ABOVE + 1) {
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
            let place =
                |fault| anyhow::anyhow!("line {}: {fault}", count_lines(&head[..start]) + 1);
            if let Some(columns) = Columns::named_in(&cells, options).map_err(place)? {
                let header =
                    Header { delimiter, columns, end: start + reader.position().byte() as usize };
                // NumPy writes its header as a comment, but a comment may also describe the header.
                if !line.starts_with(b"#") {
                    return Ok(header);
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
    if let Some(header) = commented {
        return Ok(header);
    }

    let found: Vec<String> = widest.iter().take(8).map(quoted).collect();
    let more = if widest.len() > found.len() { ", …" } else { "" };
    let found = found.join(", ") + more;
    match &options.columns {
        Some(names) => bail!("no header has the columns {}; found {found}", names.0.join(",")),
        None => bail!(
            "no header has coordinates, such as x,y or lon,lat or xmin,ymin,xmax,ymax; found {found}; \
             add a header, or name the columns with --columns"
        ),
    }
}

/// The delimiters worth trying on a line. One with none of them is a single cell.
fn delimiters_in(line: &[u8]) -> impl Iterator<Item = u8> {
    let is_one_cell =
        !line.trim_ascii().is_empty() && !DELIMITERS.iter().any(|it| line.contains(it));
    DELIMITERS.into_iter().filter(move |it| line.contains(it) || (is_one_cell && *it == b','))
}
