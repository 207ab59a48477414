//! Reading and decompressing the pages of one column in parallel, ahead of their use.
//!
//! The calling thread reads only the pages' headers, to learn where each page starts. It hands runs
//! of pages to the current rayon pool, and takes the results back in order. The read-ahead goes on
//! from one row group into the next, and its memory does not depend on the size of a row group.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::column::page::{Page, PageReader};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::guard::{catch_panics, parquet_error};
use super::pages::{CheckedFile, check_page};
use crate::error::{Error, Result};
use crate::formats::pipeline::receive;
use crate::ingest::BATCH_BYTES;

/// How many runs may be read ahead for each thread, in all the columns together.
const RUNS_PER_THREAD: usize = 2;
/// How many uncompressed bytes those runs may have. A larger page is read only once it is needed.
pub const BYTES_PER_THREAD: u64 = 8 << 20;
/// The memory that a page takes besides its content, roughly. It bounds a run of empty pages.
const PAGE_OVERHEAD_BYTES: u64 = 256;

/// Work that is done on a page by the thread that has just decompressed it.
type Prepare<T> = fn(Page, &ColumnDescriptor) -> T;

/// The pages of one leaf column, in all the row groups of a file.
pub struct ColumnPages<T> {
    pub descriptor: ColumnDescPtr,
    headers: Headers,
    prepare: Prepare<T>,
    /// How many columns share the limits on reading ahead.
    columns: usize,
    /// The runs that have been found and not yet taken, in order, each with its row group.
    queue: VecDeque<(usize, Task<T>)>,
    /// The rest of the run that was taken last, and its row group.
    current: (usize, std::vec::IntoIter<Result<T>>),
}

enum Task<T> {
    Waiting(PageRun),
    Started {
        bytes: u64,
        pages: Receiver<Vec<Result<T>>>,
    },
    /// A header is damaged. That is an error only if the page turns out to be needed.
    Failed(Error),
}

impl<T: Send + 'static> ColumnPages<T> {
    /// Starts to read ahead. `columns` is the number of columns that are being read from the file.
    pub fn new(
        file: &CheckedFile,
        metadata: &Arc<ParquetMetaData>,
        leaf: usize,
        columns: usize,
        prepare: Prepare<T>,
    ) -> Self {
        let file = Arc::new(WatchedFile { file: file.clone(), last_header: Mutex::default() });
        let mut pages = Self {
            descriptor: metadata.file_metadata().schema_descr().column(leaf),
            headers: Headers { file, metadata: metadata.clone(), leaf, group: 0, reader: None },
            prepare,
            columns,
            queue: VecDeque::new(),
            current: Default::default(),
        };
        pages.read_ahead();
        pages
    }

    /// Returns the next page of a row group, or `None` after its last. Any pages that are left of
    /// earlier groups are dropped.
    pub fn next(&mut self, group: usize) -> Result<Option<T>> {
        loop {
            if let Some(page) = self.current.1.next().filter(|_| self.current.0 == group) {
                return page.map(Some);
            }
            self.read_ahead();
            let pages = match self.queue.pop_front() {
                None => return Ok(None),
                Some(later) if later.0 > group => {
                    self.queue.push_front(later);
                    return Ok(None);
                }
                Some((earlier, _)) if earlier < group => continue,
                Some((_, task)) => {
                    self.read_ahead();
                    match task {
                        Task::Waiting(run) => run.read(self.prepare),
                        Task::Started { pages, .. } => receive(&pages)?,
                        Task::Failed(error) => return Err(error),
                    }
                }
            };
            self.current = (group, pages.into_iter());
        }
    }

    /// Finds the next runs, and starts to read as many of them as the limits allow.
    fn read_ahead(&mut self) {
        let threads = rayon::current_num_threads();
        while self.queue.len() < (RUNS_PER_THREAD * threads).div_ceil(self.columns)
            && self.headers.find_run(&mut self.queue)
        {}
        let mut room =
            if threads == 1 { 0 } else { BYTES_PER_THREAD * threads as u64 / self.columns as u64 };
        for (_, task) in &mut self.queue {
            let (Task::Waiting(PageRun { bytes, .. }) | Task::Started { bytes, .. }) = *task else {
                return;
            };
            let Some(left) = room.checked_sub(bytes) else { return };
            room = left;
            if let Task::Waiting(run) = task {
                let (run, prepare, (sender, pages)) =
                    (run.clone(), self.prepare, mpsc::sync_channel(1));
                rayon::spawn(move || _ = sender.send(run.read(prepare)));
                *task = Task::Started { bytes, pages };
            }
        }
    }
}

/// Consecutive pages of one column chunk.
#[derive(Clone)]
struct PageRun {
    file: CheckedFile,
    metadata: Arc<ParquetMetaData>,
    group: usize,
    leaf: usize,
    offset: u64,
    count: usize,
    /// The memory that the pages take once they are decompressed.
    bytes: u64,
}

impl PageRun {
    /// Returns the pages. If one of them cannot be read, its error comes last.
    fn read<T>(&self, prepare: Prepare<T>) -> Vec<Result<T>> {
        let mut pages = Vec::with_capacity(self.count);
        let outcome = catch_panics(|| {
            let chunk = self.metadata.row_group(self.group).column(self.leaf);
            for page in self.open(chunk).map_err(parquet_error)?.take(self.count) {
                let page = page.map_err(parquet_error)?;
                check_page(&page, chunk.column_descr())?;
                pages.push(Ok(prepare(page, chunk.column_descr())));
            }
            Ok(())
        });
        pages.extend(outcome.err().map(Err));
        pages
    }

    /// Returns a reader for the part of `chunk` that starts with this run.
    fn open(&self, chunk: &ColumnChunkMetaData) -> parquet::errors::Result<impl PageReader> {
        let (start, length) = chunk.byte_range();
        let rest = ColumnChunkMetaData::builder(chunk.column_descr_ptr())
            .set_compression_codec(chunk.compression_codec())
            .set_data_page_offset(self.offset as i64)
            .set_total_compressed_size((start + length - self.offset) as i64);
        SerializedPageReader::new(Arc::new(self.file.clone()), &rest.build()?, 0, None)
    }
}

/// Walks through the headers of a column's pages.
struct Headers {
    file: Arc<WatchedFile>,
    metadata: Arc<ParquetMetaData>,
    leaf: usize,
    group: usize,
    reader: Option<SerializedPageReader<WatchedFile>>,
}

impl Headers {
    /// Appends the next run to `queue`, and after it any error that ended the run. Returns `false`
    /// at the end of the file.
    fn find_run<T>(&mut self, queue: &mut VecDeque<(usize, Task<T>)>) -> bool {
        let (group, leaf) = (self.group, self.leaf);
        if group == self.metadata.num_row_groups() {
            return false;
        }
        let (file, metadata) = (self.file.file.clone(), self.metadata.clone());
        let mut run = PageRun { file, metadata, group, leaf, offset: 0, count: 0, bytes: 0 };
        let has_more = catch_panics(|| self.extend(&mut run).map_err(parquet_error));
        if !matches!(has_more, Ok(true)) {
            (self.group, self.reader) = (group + 1, None);
        }
        queue.extend((run.count > 0).then_some((group, Task::Waiting(run))));
        queue.extend(has_more.err().map(|error| (group, Task::Failed(error))));
        true
    }

    /// Adds pages to `run` until it is worth a task. Returns whether its chunk may have more.
    fn extend(&mut self, run: &mut PageRun) -> parquet::errors::Result<bool> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            none => {
                let chunk = self.metadata.row_group(self.group).column(self.leaf);
                none.insert(SerializedPageReader::new(self.file.clone(), chunk, 0, None)?)
            }
        };
        while run.bytes < BATCH_BYTES as u64 {
            if reader.peek_next_page()?.is_none() {
                return Ok(false);
            }
            let (offset, bytes) =
                *self.file.last_header.lock().unwrap_or_else(PoisonError::into_inner);
            reader.skip_next_page()?;
            if run.count == 0 {
                run.offset = offset;
            }
            run.count += 1;
            run.bytes += bytes + PAGE_OVERHEAD_BYTES;
        }
        Ok(true)
    }
}

/// A file that remembers the offset of the last header that the parquet crate read from it, and the
/// uncompressed size of that page. The crate tells neither.
struct WatchedFile {
    file: CheckedFile,
    last_header: Mutex<(u64, u64)>,
}

impl Length for WatchedFile {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl ChunkReader for WatchedFile {
    type T = <CheckedFile as ChunkReader>::T;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let (reader, bytes) = self.file.header_at(start)?;
        // A page of unknown size ends its run.
        let bytes = bytes.unwrap_or(BATCH_BYTES as u64);
        *self.last_header.lock().unwrap_or_else(PoisonError::into_inner) = (start, bytes);
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        self.file.get_bytes(start, length)
    }
}
