//! Reading the rows of an insertion, and committing them in batches.
//!
//! One thread reads the input, and commits whenever a batch is full. The main thread commits on a
//! timer, so that rows from a slow pipe become visible without waiting for a full batch.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Result, anyhow};
use twolayer::{Column, Writer};
use twolayer_io::rules::mistakes::Footprint;
use twolayer_io::{Feature, OwnedGeometry, Reader, Rejection, Report};

use super::{IndexState, Insert};
use crate::interrupt;
use crate::mistakes::InsertionCheck;
use crate::writing::print_warnings;

/// The number of rows in a commit, unless `--batch` is given.
const DEFAULT_BATCH: u32 = 10_000;
/// Without `--batch`, rows from a pipe are committed at least this often.
const COMMIT_INTERVAL: Duration = Duration::from_millis(200);

/// The state that the reading thread shares with the main thread.
pub struct Job {
    pub command: Insert,
    pub pending: Mutex<PendingBatch>,
}

impl Job {
    /// Reads the input on a new thread, and commits on a timer until that thread ends.
    ///
    /// The thread is not scoped, because it may still be blocked on a pipe when a commit fails.
    /// `checked` is a reader that has already been through the input, if there is one.
    pub fn run(
        job: &Arc<Self>,
        index: IndexState,
        checked: Option<Reader<'static>>,
    ) -> Result<Report> {
        let ((sender, receiver), shared) = (mpsc::channel(), Arc::clone(job));
        std::thread::Builder::new().spawn(move || {
            let outcome = shared.read(&index, checked);
            // The receiver is gone if a timed commit has failed.
            _ = sender.send(outcome);
        })?;
        let command = &job.command;
        let has_timer = command.is_pipe() && command.batch.is_none();
        let wait = if has_timer { COMMIT_INTERVAL } else { Duration::MAX };
        loop {
            match receiver.recv_timeout(wait) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => job.pending().commit(command)?,
                Err(RecvTimeoutError::Disconnected) => return Err(anyhow!("the reading stopped")),
            }
        }
    }

    fn read(&self, index: &IndexState, checked: Option<Reader<'static>>) -> Result<Report> {
        // A value that does not fit its attribute must be found before anything is committed.
        let needs_check = checked.is_none() && !index.attributes.is_empty();
        let mut reader = index.apply_to(checked.map_or_else(|| self.command.reader(), Ok)?)?;
        // Only the whole of a file shows which CRS it is in, and whether an operation covers it.
        if (needs_check || self.command.to_crs.is_some()) && !self.command.is_pipe() {
            reader.validate()?;
        }
        Ok(reader.for_each_feature(|row| self.add(row))?)
    }

    /// Adds a row to the pending batch, and commits the batch if it is full.
    fn add(&self, feature: Feature<'_>) -> Result<(), Rejection> {
        let values = feature.values();
        let Feature { id, geometry, payload, .. } = feature;
        let (command, mut pending) = (&self.command, self.pending());
        interrupt::check()?;
        // A box that cannot be stored is rejected here, where it is a bad row, and not at the
        // commit.
        geometry.as_geometry()?;
        if !command.replace && !pending.claim_id(id)? {
            return Err(Rejection::Id(format!(
                "id {id} is taken; use --replace to overwrite it, or --number to give the rows new ids"
            )));
        }
        pending.values.iter_mut().zip(values).try_for_each(|(column, value)| column.push(value))?;
        pending.rows.push((id, geometry, payload.to_vec()));
        if pending.rows.len() == command.batch.unwrap_or(DEFAULT_BATCH) as usize {
            pending.commit(command)?;
        }
        Ok(())
    }

    pub fn pending(&self) -> MutexGuard<'_, PendingBatch> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The rows of the next commit, and the writer that will commit them.
#[derive(Default)]
pub struct PendingBatch {
    /// It is `None` once the command is ending.
    pub writer: Option<Writer>,
    /// The id, the geometry and the payload of each row.
    rows: Vec<(u64, OwnedGeometry, Vec<u8>)>,
    /// Their values, in a column for each attribute of the index.
    values: Vec<Column>,
    /// The ids that have been claimed since the last commit.
    ids: HashSet<u64>,
    /// The number of rows in all the commits so far.
    pub committed: u64,
    /// Whether a commit has failed. No later commit is made, so the index never has a gap.
    has_failed: bool,
    /// It is `None` if no warning is wanted, or once one has been printed.
    pub check: Option<InsertionCheck>,
}

impl PendingBatch {
    pub fn new(writer: Writer, check: Option<InsertionCheck>) -> Self {
        Self { values: empty_columns(&writer), writer: Some(writer), check, ..Self::default() }
    }

    /// Reserves an id for a row. Returns `false` if the index or an earlier row already has it.
    fn claim_id(&mut self, id: u64) -> twolayer::Result<bool> {
        Ok(self.ids.insert(id) && !self.writer.as_ref().map_or(Ok(false), |it| it.contains(id))?)
    }

    /// Commits the pending rows, if there are any, and prints the running total.
    pub fn commit(&mut self, command: &Insert) -> twolayer::Result<()> {
        let Some(writer) =
            self.writer.as_mut().filter(|_| !self.rows.is_empty() && !self.has_failed)
        else {
            return Ok(());
        };
        // This stays set if an error returns early.
        self.has_failed = true;
        let columns = std::mem::replace(&mut self.values, empty_columns(writer));
        let mut batch = writer.batch();
        for (row, (id, geometry, payload)) in self.rows.iter().enumerate() {
            let values = Vec::from_iter(columns.iter().map(|column| column.get(row)));
            batch.insert_with_values(*id, geometry.as_geometry()?, payload, &values)?;
        }
        batch.commit()?;
        (self.committed, self.has_failed) = (self.committed + self.rows.len() as u64, false);
        // A pipe may never end, so its first rows are judged at once.
        if self.committed == self.rows.len() as u64 && command.is_pipe() {
            let mut rows = Footprint::new("the input");
            rows.extend(self.rows.iter().filter_map(|(_, geometry, _)| geometry.bbox()));
            if let Some(warning) = self.check.as_ref().and_then(|check| check.warning(rows)) {
                command.common.warn(|| Some(warning));
                self.check = None;
            }
        }
        self.rows.clear();
        self.ids.clear();
        // Inserting matters more than reporting it, so a closed output pipe does not stop the work.
        let _ = writeln!(io::stdout(), "committed {}", self.committed);
        print_warnings(writer, &command.common);
        Ok(())
    }
}

fn empty_columns(writer: &Writer) -> Vec<Column> {
    writer.attributes().iter().map(|attribute| Column::new(attribute.kind.clone())).collect()
}
