//! Reading a column of WKB without copying its values out of their pages.
//!
//! The parquet crate makes a reference-counted object of each value, which takes longer than
//! decoding a point. So plain and dictionary-encoded pages are decoded here. The thread that
//! decompresses a page also finds its values, and the levels and indices then give each row a
//! position among those values. Pages in the delta encodings are left to the parquet crate.

use std::sync::Arc;

use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::schema::types::ColumnDescriptor;

use super::entries::NULL;
use super::hybrid::HybridDecoder;
use super::leaf::{Leaf, short_of_rows};
use super::pages::split_levels;
use super::read_ahead::ColumnPages;
use super::wkb_values::{Values, WkbRows};
use crate::error::{Error, Result, malformed};
use crate::ingest::BATCH_ROWS;

/// A decompressed page, and its values if they are plain.
pub struct WkbPage(Page, Option<Values>);

impl WkbPage {
    pub fn new(page: Page, column: &ColumnDescriptor) -> Self {
        let bytes = match page.encoding() {
            _ if page.is_dictionary_page() => Some(page.buffer().clone()),
            Encoding::PLAIN => split_levels(&page, column).map(|(_, values)| values),
            _ => None,
        };
        let values = bytes.map(|bytes| Values::find(bytes, page.num_values() as usize));
        Self(page, values)
    }
}

/// A reader for a column of byte arrays that is not inside a list.
pub struct WkbColumn {
    pages: ColumnPages<WkbPage>,
    group: usize,
    dictionary: Option<Arc<Values>>,
    /// The current data page, and the number of its rows that have not been decoded.
    page: Option<(PageDecoder, usize)>,
    /// Rows that have been decoded, but did not fit in the last batch.
    buffered: Option<WkbRows>,
}

impl WkbColumn {
    pub fn new(pages: ColumnPages<WkbPage>) -> Self {
        Self { pages, group: 0, dictionary: None, page: None, buffered: None }
    }

    pub fn start_group(&mut self, group: usize) {
        (self.group, self.dictionary, self.page, self.buffered) = (group, None, None, None);
    }

    /// Returns at least one row and at most `max_rows`, all from one page.
    pub fn read(&mut self, max_rows: usize) -> Result<WkbRows> {
        let mut rows = match self.buffered.take() {
            Some(rows) => rows,
            None => self.decode(max_rows)?,
        };
        let positions = rows.positions.split_off(rows.batch_length(max_rows));
        if !positions.is_empty() {
            self.buffered = Some(WkbRows { values: rows.values.clone(), positions });
        }
        Ok(rows)
    }

    fn decode(&mut self, max_rows: usize) -> Result<WkbRows> {
        let (mut decoder, remaining) = match self.page.take() {
            Some(page) => page,
            None => self.next_data_page()?,
        };
        let rows = match &mut decoder {
            PageDecoder::Own(own) => {
                own.read(remaining.min(max_rows)).ok_or_else(|| self.damaged())?
            }
            PageDecoder::Delta(leaf) => {
                let count = remaining.min(max_rows).min(BATCH_ROWS);
                let values = Arc::new(Values::Decoded(leaf.read(count)?.into()));
                WkbRows { values, positions: (0..count as u32).collect() }
            }
        };
        self.page = Some((decoder, remaining - rows.positions.len())).filter(|page| page.1 > 0);
        Ok(rows)
    }

    /// Moves to the next page that has rows, and returns their number.
    fn next_data_page(&mut self) -> Result<(PageDecoder, usize)> {
        loop {
            let column = self.pages.descriptor.clone();
            let WkbPage(page, values) =
                self.pages.next(self.group)?.ok_or_else(|| short_of_rows(&column))?;
            let (rows, values) = (page.num_values() as usize, values.map(Arc::new));
            let own = match page.encoding() {
                _ if page.is_dictionary_page() => {
                    self.dictionary = values;
                    continue;
                }
                _ if rows == 0 => continue,
                Encoding::PLAIN => OwnDecoder::new(&page, &column, values),
                Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY => {
                    OwnDecoder::new(&page, &column, self.dictionary.clone())
                }
                _ => {
                    let leaf = Leaf::new(column, [Ok(page)].into_iter());
                    return Ok((PageDecoder::Delta(leaf.into()), rows));
                }
            };
            return Ok((PageDecoder::Own(own.ok_or_else(|| self.damaged())?), rows));
        }
    }

    fn damaged(&self) -> Error {
        let name = self.pages.descriptor.name();
        malformed!("a page of the column {name} lacks some of its values; the file is damaged")
    }
}

enum PageDecoder {
    Own(OwnDecoder),
    Delta(Box<Leaf>),
}

/// Finds the position of each row's value, for a plain or a dictionary-encoded page.
struct OwnDecoder {
    values: Arc<Values>,
    /// The definition levels, if the column has any, and the level of a row that is not null.
    levels: Option<HybridDecoder>,
    not_null: u32,
    /// The positions in a dictionary. A plain page has none, and uses its values in turn.
    indices: Option<HybridDecoder>,
    used: usize,
}

impl OwnDecoder {
    /// Returns `None` if the page is malformed, or has no `values` to refer to.
    fn new(page: &Page, column: &ColumnDescriptor, values: Option<Arc<Values>>) -> Option<Self> {
        let (levels, rest) = split_levels(page, column)?;
        let indices = match (page.encoding(), rest.first()) {
            (Encoding::PLAIN, _) => None,
            // A page of nulls needs no indices.
            (_, None) => Some(HybridDecoder::new(rest, 0)?),
            (_, Some(&width)) => Some(HybridDecoder::new(rest.slice(1..), width.into())?),
        };
        Some(Self {
            values: values?,
            levels,
            not_null: column.max_def_level() as u32,
            indices,
            used: 0,
        })
    }

    /// Returns the next `count` rows, or `None` if the page is malformed.
    fn read(&mut self, count: usize) -> Option<WkbRows> {
        let mut levels = self.levels.as_mut().map_or(Some(Vec::new()), |it| it.read(count))?;
        let present = count - levels.iter().filter(|&&level| level != self.not_null).count();
        let mut positions = match &mut self.indices {
            Some(indices) => indices.read(present)?,
            None => (self.used as u32..(self.used + present) as u32).collect(),
        };
        self.used += present;
        if present > 0 && positions.iter().copied().fold(0, u32::max) as usize >= self.values.len()
        {
            return None;
        }
        if present < count {
            let mut found = positions.into_iter();
            for level in &mut levels {
                *level = if *level == self.not_null { found.next()? } else { NULL };
            }
            positions = levels;
        }
        Some(WkbRows { values: self.values.clone(), positions })
    }
}
