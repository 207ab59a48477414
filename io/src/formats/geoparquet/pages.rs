//! Checking the sizes and counts of Parquet pages, before the parquet crate allocates by them.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::data_type::ByteArray;
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescriptor;

use super::guard::external;
use super::hybrid::{HybridDecoder, varint};
use crate::error::{Error, Result};
use crate::formats::FileCursor;
use crate::formats::memory::{check_record, check_room};

/// The memory for one entry of a list: its levels, its position and its value, and its part of WKB.
const LIST_ENTRY_BYTES: u64 = 48;
/// How much is read at once for a page's header. Few headers are longer.
const HEADER_BYTES: usize = 512;

type HeaderReader = BufReader<FileCursor<Arc<File>>>;

/// A Parquet file that checks the size of each range and each page that is read from it. Its clones
/// share one handle, and can read at the same time.
#[derive(Clone)]
pub struct CheckedFile {
    file: Arc<File>,
    length: u64,
}

impl CheckedFile {
    pub fn new(file: File) -> Self {
        Self { length: file.len(), file: Arc::new(file) }
    }

    /// Returns a reader from `start` on. If a page starts there, it also returns its uncompressed
    /// size.
    pub fn header_at(&self, start: u64) -> parquet::errors::Result<(HeaderReader, Option<u64>)> {
        let cursor = FileCursor { file: self.file.clone(), offset: start };
        let mut reader = BufReader::with_capacity(HEADER_BYTES, cursor);
        let size = uncompressed_size(reader.fill_buf()?).filter(|_| start + 8 < self.length);
        size.map_or(Ok(()), check_record).map_err(external)?;
        Ok((reader, size))
    }
}

impl Length for CheckedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for CheckedFile {
    type T = HeaderReader;

    /// The parquet crate calls this to read a page's header, and the last 8 bytes of the file.
    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        self.header_at(start).map(|(reader, _)| reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        if length as u64 > self.length.saturating_sub(start) {
            return Err(external(damaged("a page runs past the end of the file")));
        }
        check_record(length as u64).map_err(external)?;
        let mut bytes = vec![0; length];
        FileCursor { file: &*self.file, offset: start }.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// Checks a page's count of values.
pub fn check_page(page: &Page, column: &ColumnDescriptor) -> Result<()> {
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
            let values = split_levels(page, column).map(|(_, values)| values).unwrap_or_default();
            let mut bytes = &values[..];
            if (0..lists).any(|_| skip_deltas(&mut bytes, count) == Some(false)) {
                return Err(damaged("a page declares more lengths than values"));
            }
            2 * size_of::<i32>() as u64
        }
        // One row may have all the entries of a page.
        _ if column.max_rep_level() > 0 => LIST_ENTRY_BYTES,
        _ => 0,
    };
    check_room(count * bytes_per_value)
}

/// Returns the definition levels of a data page, if its column has any, and the bytes that follow
/// the levels. The result is `None` if the levels do not fit in the page.
pub fn split_levels(
    page: &Page,
    column: &ColumnDescriptor,
) -> Option<(Option<HybridDecoder>, Bytes)> {
    let (mut rest, mut levels) = (page.buffer().clone(), None);
    let take =
        |rest: &mut Bytes, length: usize| (length <= rest.len()).then(|| rest.split_to(length));
    // The repetition levels come first.
    for (at, max) in [column.max_rep_level(), column.max_def_level()].into_iter().enumerate() {
        let width = (i16::BITS - max.leading_zeros()) as usize;
        levels = match *page {
            Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
                let length = [rep_levels_byte_len, def_levels_byte_len][at];
                HybridDecoder::new(take(&mut rest, length as usize)?, width).filter(|_| max > 0)
            }
            _ if max == 0 => None,
            Page::DataPage { rep_level_encoding, def_level_encoding, .. }
                if [rep_level_encoding, def_level_encoding][at] == Encoding::RLE =>
            {
                let length = u32::from_le_bytes(*take(&mut rest, 4)?.first_chunk()?);
                HybridDecoder::new(take(&mut rest, length as usize)?, width)
            }
            _ => {
                let length = (page.num_values() as usize * width).div_ceil(8);
                HybridDecoder::packed(take(&mut rest, length)?, width)
            }
        };
    }
    Some((levels, rest))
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
    // The first value is in the header. Each block has its least delta, the bit width of each of
    // its miniblocks, and then those miniblocks that are needed.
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

fn damaged(cause: &str) -> Error {
    Error::malformed(format!("{cause}; the file is damaged"))
}
