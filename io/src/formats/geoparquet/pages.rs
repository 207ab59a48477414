//! Checking the sizes and counts of Parquet pages, before the parquet crate allocates by them.

use std::fs::File;
use std::io::{BufRead, BufReader};

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescPtr;

use crate::error::Error;
use crate::formats::memory::{check_record, check_room};

/// The memory for one entry of a list: its levels, its position and its value, and its part of WKB.
const LIST_ENTRY_BYTES: u64 = 48;

/// A Parquet file that checks the size of each range and each page that is read from it.
pub struct CheckedFile {
    file: File,
    length: u64,
}

impl CheckedFile {
    pub fn new(file: File) -> Self {
        Self { length: file.len(), file }
    }
}

impl Length for CheckedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for CheckedFile {
    type T = BufReader<File>;

    /// The parquet crate calls this to read a page's header, and the last 8 bytes of the file.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = self.file.get_read(start)?;
        if let Some(size) =
            uncompressed_size(reader.fill_buf()?).filter(|_| start + 8 < self.length)
        {
            check_record(size).map_err(external)?;
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if length as u64 > self.length.saturating_sub(start) {
            return Err(damaged("a page runs past the end of the file"));
        }
        check_record(length as u64).map_err(external)?;
        self.file.get_bytes(start, length)
    }
}

/// The pages of one column, each with its count of values checked.
pub struct CheckedPages {
    pub pages: Box<dyn PageReader>,
    pub column: ColumnDescPtr,
}

impl CheckedPages {
    fn check(&self, page: &Page) -> Result<()> {
        let count = u64::from(page.num_values());
        let bytes_per_value = match page.encoding() {
            // No value of a dictionary takes less than one bit.
            _ if page.is_dictionary_page() && count > 8 * page.buffer().len() as u64 => {
                return Err(damaged("a dictionary declares more values than it has room for"));
            }
            _ if page.is_dictionary_page() => size_of::<ByteArray>() as u64,
            // These encodings start with the lengths of all the values, which are decoded at once.
            Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY => {
                // The second encoding has the lengths of the prefixes, and then of the suffixes.
                let lists = if page.encoding() == Encoding::DELTA_BYTE_ARRAY { 2 } else { 1 };
                let mut bytes = self.values(page).unwrap_or_default();
                if (0..lists).any(|_| skip_deltas(&mut bytes, count) == Some(false)) {
                    return Err(damaged("a page declares more lengths than values"));
                }
                2 * size_of::<i32>() as u64
            }
            // One row may have all the entries of a page.
            _ if self.column.max_rep_level() > 0 => LIST_ENTRY_BYTES,
            _ => 0,
        };
        check_room(count * bytes_per_value).map_err(external)
    }

    /// Returns the bytes of a data page that follow its levels.
    fn values<'a>(&self, page: &'a Page) -> Option<&'a [u8]> {
        if let Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } = page {
            return buf.get(*def_levels_byte_len as usize + *rep_levels_byte_len as usize..);
        }
        // In version 1, each kind of levels that the column has starts with its length.
        let levels = [self.column.max_rep_level(), self.column.max_def_level()];
        levels.iter().filter(|&&max| max > 0).try_fold(&page.buffer()[..], |bytes, _| {
            let (length, rest) = bytes.split_first_chunk()?;
            rest.get(u32::from_le_bytes(*length) as usize..)
        })
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let page = self.pages.get_next_page()?;
        page.iter().try_for_each(|page| self.check(page))?;
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// Returns the size that a page's header declares. The header is in Thrift's compact protocol, and
/// starts with the page's type and its uncompressed size, each a tag and then a zigzag varint.
fn uncompressed_size(mut header: &[u8]) -> Option<u64> {
    const NEXT_FIELD_IS_I32: u8 = 0x15;
    let mut field = || {
        header = header.strip_prefix(&[NEXT_FIELD_IS_I32])?;
        Some(varint(&mut header)? >> 1)
    };
    field().and_then(|_page_type| field())
}

/// Consumes a list of integers in the encoding `DELTA_BINARY_PACKED`, unless it declares more than
/// `max_count`. Returns whether it was consumed, or `None` if it is malformed.
fn skip_deltas(bytes: &mut &[u8], max_count: u64) -> Option<bool> {
    let (block_size, miniblocks, count) = (varint(bytes)?, varint(bytes)?, varint(bytes)?);
    if count > max_count {
        return Some(false);
    }
    // The first value is in the header. Each block has its least delta, the bit width of each of its
    // miniblocks, and then those miniblocks that are needed.
    let (miniblock_size, _first) = (block_size.checked_div(miniblocks)?, varint(bytes)?);
    let mut remaining = count.saturating_sub(1);
    while remaining > 0 {
        varint(bytes)?;
        for &width in bytes.split_off(..usize::try_from(miniblocks).ok()?)? {
            let bits = if remaining > 0 { miniblock_size.checked_mul(width.into())? } else { 0 };
            bytes.split_off(..usize::try_from(bits / 8).ok()?)?;
            remaining = remaining.saturating_sub(miniblock_size);
        }
    }
    Some(true)
}

/// Consumes an unsigned LEB128 number.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
    let digits = bytes.split_off(..length)?;
    Some(digits.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)))
}

fn damaged(cause: &str) -> ParquetError {
    external(Error::malformed(format!("{cause}; the file is damaged")))
}

fn external(error: Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}
