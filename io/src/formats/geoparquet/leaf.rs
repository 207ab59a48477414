//! Reading one leaf column of a Parquet row group, a batch of rows at a time.

use std::iter::Peekable;

use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::entries::{Entries, PhysicalValues};
use super::guard::{external, parquet_error};
use crate::error::{Error, Result, malformed};

/// A reader for one leaf column, whose pages the parquet crate decodes.
pub struct Leaf {
    reader: ColumnReader,
    descriptor: ColumnDescPtr,
}

impl Leaf {
    pub fn new(
        descriptor: ColumnDescPtr,
        pages: impl Iterator<Item = Result<Page>> + Send + 'static,
    ) -> Self {
        let reader = get_column_reader(descriptor.clone(), Box::new(Pages(pages.peekable())));
        Self { reader, descriptor }
    }

    /// Reads the entries of the next `rows` rows.
    pub fn read(&mut self, rows: usize) -> Result<Entries> {
        let (mut values, mut definitions, mut repetitions) =
            (PhysicalValues::default(), Vec::new(), Vec::new());
        let (def, rep) = (Some(&mut definitions), Some(&mut repetitions));
        let (read, present, entries) = match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.bools)
            }
            ColumnReader::Int32ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.ints)
            }
            ColumnReader::Int64ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.longs)
            }
            ColumnReader::Int96ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.times)
            }
            ColumnReader::FloatColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.floats)
            }
            ColumnReader::DoubleColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.doubles)
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.arrays)
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.fixed)
            }
        }
        .map_err(parquet_error)?;
        if read != rows {
            return Err(short_of_rows(&self.descriptor));
        }
        // Parquet does not store levels whose maximum is 0.
        definitions.resize(entries, 0);
        repetitions.resize(entries, 0);
        Ok(Entries::new(&self.descriptor, [definitions, repetitions], values, present))
    }
}

pub fn short_of_rows(column: &ColumnDescriptor) -> Error {
    malformed!("the column {} is short of rows; the file is damaged", column.name())
}

/// Presents pages that have already been read to the parquet crate.
struct Pages<I: Iterator>(Peekable<I>);

impl<I: Iterator<Item = Result<Page>>> Iterator for Pages<I> {
    type Item = parquet::errors::Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|page| page.map_err(external))
    }
}

impl<I: Iterator<Item = Result<Page>> + Send> PageReader for Pages<I> {
    fn get_next_page(&mut self) -> parquet::errors::Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> parquet::errors::Result<Option<PageMetadata>> {
        let Some(Ok(page)) = self.0.peek() else { return self.get_next_page().map(|_| None) };
        let num_rows = if let Page::DataPageV2 { num_rows, .. } = *page {
            Some(num_rows as usize)
        } else {
            None
        };
        let num_levels = page.is_data_page().then(|| page.num_values() as usize);
        Ok(Some(PageMetadata { num_rows, num_levels, is_dict: page.is_dictionary_page() }))
    }

    fn skip_next_page(&mut self) -> parquet::errors::Result<()> {
        self.get_next_page().map(drop)
    }
}
