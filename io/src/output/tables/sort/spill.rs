//! The temporary file of a sort. It is an Arrow IPC file, in which each run is a range of batches.

use std::fs::File;
use std::io::{self, BufWriter};
use std::ops::Range;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_ipc::reader::FileReader;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, Schema};

use crate::error::{IoContext, Result};

/// The file while runs are added to it. It has no name, so it vanishes however the process ends.
pub struct Spill {
    writer: FileWriter<BufWriter<File>>,
    runs: Vec<Range<usize>>,
}

impl Spill {
    pub fn new(folder: &Path, schema: &Schema) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(ArrowError::from);
        let writer = checked(file.and_then(|file| FileWriter::try_new_buffered(file, schema)))?;
        Ok(Self { writer, runs: Vec::new() })
    }

    pub fn write_run(&mut self, blocks: impl Iterator<Item = Result<RecordBatch>>) -> Result<()> {
        let start = self.runs.last().map_or(0, |run| run.end);
        let mut run = start..start;
        for block in blocks {
            checked(self.writer.write(&block?))?;
            run.end += 1;
        }
        self.runs.push(run);
        Ok(())
    }

    pub fn into_runs(self) -> Result<Runs> {
        let file = self.writer.into_inner().and_then(|buffered| {
            buffered.into_inner().map_err(|failure| failure.into_error().into())
        });
        let reader = checked(file.and_then(|file| FileReader::try_new(file, None)))?;
        Ok(Runs { reader, unread: self.runs })
    }
}

/// The file while its runs are read.
pub struct Runs {
    reader: FileReader<File>,
    unread: Vec<Range<usize>>,
}

impl Runs {
    pub fn len(&self) -> usize {
        self.unread.len()
    }

    pub fn next_block(&mut self, run: usize) -> Result<Option<RecordBatch>> {
        let Some(block) = self.unread[run].next() else { return Ok(None) };
        checked(self.reader.set_index(block).and_then(|()| self.reader.next().transpose()))
    }
}

fn checked<T>(outcome: Result<T, ArrowError>) -> Result<T> {
    let as_io = |error| match error {
        ArrowError::IoError(_, cause) => cause,
        other => io::Error::other(other),
    };
    outcome.map_err(as_io).context("cannot sort the rows in a temporary file")
}
