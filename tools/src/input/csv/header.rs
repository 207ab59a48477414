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

pub struct Header {
    pub delimiter: u8,
    pub columns: Columns,
    /// Where the rows start.
    pub end: usize,
}

/// The first line of `head` that, with some delimiter, names the columns of coordinates.
pub fn find(head: &[u8], options: &InputOptions) -> Result<Header> {
    ensure!(!head.trim_ascii().is_empty(), "the input is empty; expected a header, such as x,y");
    let (mut start, mut widest) = (0, ByteRecord::new());
    for line in head.split_inclusive(|&byte| byte == b'\n').take(LINES_ABOVE + 1) {
        ensure!(!line.contains(&0), "not CSV, as it is not text; for raw boxes use --format f64");
        let mut has_numbers = false;
        for delimiter in DELIMITERS.into_iter().filter(|delimiter| line.contains(delimiter)) {
            let mut reader = parser(delimiter).from_reader(&head[start..]);
            let mut cells = ByteRecord::new();
            reader.read_byte_record(&mut cells)?;
            let place =
                |fault| anyhow::anyhow!("line {}: {fault}", count_lines(&head[..start]) + 1);
            if let Some(columns) = Columns::named_in(&cells, options).map_err(place)? {
                let end = start + reader.position().byte() as usize;
                return Ok(Header { delimiter, columns, end });
            }
            has_numbers |= cells.iter().all(is_number);
            if cells.len() > widest.len() {
                widest = cells;
            }
        }
        // Rows of data are never passed over as if they were a title.
        if has_numbers {
            break;
        }
        start += line.len();
    }

    let found: Vec<String> = widest.iter().take(8).map(quoted).collect();
    let more = if widest.len() > found.len() { ", …" } else { "" };
    let found = if found.is_empty() { "no columns".to_owned() } else { found.join(", ") + more };
    match &options.columns {
        Some(names) => bail!("no header has the columns {}; found {found}", names.0.join(",")),
        None => bail!(
            "no header has coordinates, such as x,y or lon,lat or xmin,ymin,xmax,ymax; found {found}; \
             add a header, or name the columns with --columns"
        ),
    }
}
