//! Cutting the row groups of a file into chunks of rows, whose values are not yet interpreted.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use parquet::column::page::Page;
use parquet::file::metadata::ParquetMetaData;

use super::chunk::{Chunk, Columns};
use super::entries::Entries;
use super::leaf::Leaf;
use super::needs::Needs;
use super::pages::CheckedFile;
use super::read_ahead::ColumnPages;
use super::wkb_column::{WkbColumn, WkbPage};
use crate::error::{Result, malformed};
use crate::ingest::{BATCH_BYTES, BATCH_ROWS};

/// A chunk is cut short once its values take this many bytes. The size of a row is estimated from
/// the encoded file, but a dictionary can give one large value to every row.
const MAX_CHUNK_BYTES: usize = 16 * BATCH_BYTES;
/// The most rows in a chunk of narrow rows. Such rows are so quick to decode that handing
/// fewer to another thread would take a large share of the time.
const MAX_NARROW_ROWS: usize = 8 * BATCH_ROWS;

/// A leaf column that the parquet crate decodes.
struct LeafColumn {
    leaf: usize,
    /// The reader of each row group takes its pages from here.
    pages: Arc<Mutex<ColumnPages<Page>>>,
    reader: Option<Leaf>,
}

impl LeafColumn {
    fn start_group(&mut self, group: usize) {
        let pages = self.pages.clone();
        let descriptor = pages.lock().unwrap_or_else(PoisonError::into_inner).descriptor.clone();
        let next =
            move || pages.lock().unwrap_or_else(PoisonError::into_inner).next(group).transpose();
        self.reader = Some(Leaf::new(descriptor, std::iter::from_fn(next)));
    }

    fn read(&mut self, rows: usize) -> Result<Option<Entries>> {
        self.reader.as_mut().map(|reader| reader.read(rows)).transpose()
    }
}

/// Reads the needed columns of a file in step, from one row group to the next.
pub struct GroupReader {
    metadata: Arc<ParquetMetaData>,
    /// Each stored column of the schema, or `None` for one whose values are not needed.
    columns: Vec<Option<LeafColumn>>,
    /// The coordinates, if the geometry has a native encoding.
    coordinates: Vec<LeafColumn>,
    wkb: Option<WkbColumn>,
    max_rows: usize,
    /// How many rows are read at once from the current group.
    rows_per_read: usize,
    next_group: usize,
    /// The numbers in the file of the current group's rows that have not been returned yet.
    remaining: Range<u64>,
    /// The entries that were read last, and the positions among them of those rows.
    entries: Arc<Columns>,
    buffered: Range<usize>,
}

impl GroupReader {
    /// Starts to read ahead in each column.
    pub fn new(file: &CheckedFile, metadata: &Arc<ParquetMetaData>, needs: &Needs) -> Self {
        let count = needs.leaves().count();
        let open = |leaf| {
            let pages = ColumnPages::new(file, metadata, leaf, count, |page, _| page);
            LeafColumn { leaf, pages: Arc::new(Mutex::new(pages)), reader: None }
        };
        let open_wkb = |leaf| ColumnPages::new(file, metadata, leaf, count, WkbPage::new);
        Self {
            metadata: metadata.clone(),
            columns: needs.stored.iter().map(|leaf| leaf.map(open)).collect(),
            coordinates: needs.coordinates.iter().copied().map(open).collect(),
            wkb: needs.wkb.map(open_wkb).map(WkbColumn::new),
            max_rows: if needs.is_narrow { MAX_NARROW_ROWS } else { BATCH_ROWS },
            rows_per_read: 0,
            next_group: 0,
            remaining: 0..0,
            entries: Arc::default(),
            buffered: 0..0,
        }
    }

    /// Returns the number in the file of the row that the next chunk starts with.
    pub fn next_row(&self) -> u64 {
        self.remaining.start
    }

    /// Reads the next chunk, or returns `None` at the end of the file.
    pub fn next(&mut self) -> Result<Option<Chunk>> {
        while self.remaining.is_empty() {
            if self.next_group == self.metadata.num_row_groups() {
                return Ok(None);
            }
            self.start_group()?;
        }
        if self.buffered.is_empty() {
            self.read_entries()?;
        }
        let length = self.chunk_length();
        let wkb = self.wkb.as_mut().map(|column| column.read(length)).transpose()?;
        let length = wkb.as_ref().map_or(length, |wkb| wkb.positions.len());
        let rows = self.buffered.start..self.buffered.start + length;
        let first_number = self.remaining.start;
        self.remaining.start += length as u64;
        self.buffered.start = rows.end;
        Ok(Some(Chunk { first_number, columns: self.entries.clone(), rows, wkb }))
    }

    fn start_group(&mut self) -> Result<()> {
        let (number, group) = (self.next_group, self.metadata.row_group(self.next_group));
        let rows = u64::try_from(group.num_rows())
            .map_err(|_| malformed!("a row group has a negative size; the file is damaged"))?;
        let mut bytes = 1.0;
        for column in self.columns.iter_mut().flatten().chain(&mut self.coordinates) {
            column.start_group(number);
            bytes += group.column(column.leaf).uncompressed_size().max(0) as f64;
        }
        self.wkb.iter_mut().for_each(|column| column.start_group(number));
        self.rows_per_read =
            ((BATCH_BYTES as f64 * rows as f64 / bytes) as usize).clamp(1, self.max_rows);
        self.remaining.end = self.remaining.end.saturating_add(rows);
        self.next_group += 1;
        Ok(())
    }

    fn read_entries(&mut self) -> Result<()> {
        let rows =
            (self.remaining.end - self.remaining.start).min(self.rows_per_read as u64) as usize;
        let stored =
            self.columns.iter_mut().map(|it| it.as_mut().map_or(Ok(None), |it| it.read(rows)));
        let coordinates = self.coordinates.iter_mut().filter_map(|it| it.read(rows).transpose());
        let (stored, coordinates) =
            (stored.collect::<Result<_>>()?, coordinates.collect::<Result<_>>()?);
        (self.entries, self.buffered) = (Arc::new(Columns { stored, coordinates }), 0..rows);
        Ok(())
    }

    /// Returns how many of the buffered rows fit in one chunk.
    fn chunk_length(&self) -> usize {
        let (leaves, mut bytes) = (self.entries.stored.iter().flatten(), 0);
        if leaves.clone().map(|leaf| leaf.total_bytes).sum::<usize>() <= MAX_CHUNK_BYTES {
            return self.buffered.len();
        }
        let last = self.buffered.clone().position(|row| {
            bytes += leaves.clone().map(|leaf| leaf.bytes(row).len()).sum::<usize>();
            bytes > MAX_CHUNK_BYTES
        });
        last.map_or(self.buffered.len(), |row| row + 1)
    }
}
