//! Reading the parts of a folder in turn, while the next few are decompressed.
//!
//! A small part has too few pages to keep every thread busy. Which columns a part must supply is
//! known only when its turn comes, so the next parts are started with those of the current one. If
//! that guess is wrong, the work is thrown away.

use std::collections::BTreeMap;
use std::path::PathBuf;

use parquet::schema::types::SchemaDescriptor;

use super::file::ParquetFile;
use super::needs::Needs;
use super::read_ahead::BYTES_PER_THREAD;
use crate::error::Result;
use crate::ingest::Ingest;
use crate::message::Message;
use crate::table::PartitionColumn;

/// The most parts that are open before their turn.
const MAX_PARTS_AHEAD: usize = 16;

/// The files of a folder or a pattern.
pub(crate) struct Parts<'a> {
    paths: &'a [PathBuf],
    /// The parts that have been opened before their turn, by their positions. One that could not be
    /// opened is `None`, and is left to report its own error.
    opened: BTreeMap<usize, Option<ParquetFile>>,
}

impl<'a> Parts<'a> {
    pub fn new(paths: &'a [PathBuf]) -> Self {
        Self { paths, opened: BTreeMap::new() }
    }

    /// Reads the part at `position`, and returns its description.
    ///
    /// Writers give a part with no rows a poorer schema than the others, or none. Such a part is
    /// passed over and the result is `None`, unless it `is_needed` because no other part has a
    /// schema to give.
    pub fn read(
        &mut self,
        position: usize,
        partition: &[PartitionColumn],
        is_needed: bool,
        ingest: &mut Ingest<'_, '_>,
    ) -> Result<Option<Message>> {
        let opened = self.opened.remove(&position).flatten();
        let file = opened.map_or_else(|| ParquetFile::open(&self.paths[position]), Ok)?;
        let on_start = |schema: &_, needs: &_| self.read_ahead(position + 1, schema, needs);
        (is_needed || file.has_rows()).then(|| file.read(partition, ingest, on_start)).transpose()
    }

    /// Starts on the parts from `first` on, as long as together they are small.
    fn read_ahead(&mut self, first: usize, schema: &SchemaDescriptor, needs: &Needs) {
        let (threads, leaves) = (rayon::current_num_threads(), Vec::from_iter(needs.leaves()));
        let count = if threads == 1 { 0 } else { threads.min(MAX_PARTS_AHEAD) };
        let mut room = BYTES_PER_THREAD * threads as u64;
        for (position, path) in self.paths.iter().enumerate().skip(first).take(count) {
            // Opening a named pipe would wait for its writer.
            let open = || path.is_file().then(|| ParquetFile::open(path).ok())?;
            let Some(file) = self.opened.entry(position).or_insert_with(open) else { continue };
            let Some(left) = room.checked_sub(file.uncompressed_bytes(&leaves)) else { return };
            room = left;
            file.read_ahead(schema, needs);
        }
    }
}
