//! The native part of `twolayer.Writer`. Python collects a batch, and commits it here in one call.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, process};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::work;

#[pyclass(module = "twolayer._core")]
pub struct Writer {
    /// `None` after `close`, and in a forked child.
    writer: Option<twolayer::Writer>,
    /// The id of the process that opened the writer.
    owner: u32,
    cancel: Arc<AtomicBool>,
}

/// One call of `Batch.insert` (ids and rows) or of `Batch.delete` (ids and `None`).
type Change<'py> = (PyReadonlyArray1<'py, u64>, Option<PyRef<'py, Column>>);

impl Writer {
    /// In a forked child, forgets the parent's writer without dropping it. Using the writer there would
    /// corrupt the log, and dropping it would release the parent's lock.
    fn disown_if_inherited(&mut self) {
        mem::forget(self.writer.take_if(|_| self.owner != process::id()));
    }

    /// Runs `work` on the thread pool, with the writer and its cleared cancellation flag.
    fn run<T: Send>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut twolayer::Writer, &AtomicBool) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        self.disown_if_inherited();
        let closed = || invalid("the writer is closed, or belongs to another process");
        let (writer, cancel) = (self.writer.as_mut().ok_or_else(closed)?, &*self.cancel);
        cancel.store(false, Relaxed);
        work::run_with(py, cancel, || work(writer, cancel))
    }
}

#[pymethods]
impl Writer {
    #[new]
    #[pyo3(signature = (path, *, sync, auto_compact, memory))]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        sync: bool,
        auto_compact: bool,
        memory: Option<u64>,
    ) -> Outcome<Self> {
        let cancel = Arc::<AtomicBool>::default();
        let options = twolayer::Writer::options().sync(sync).auto_compact(auto_compact);
        let options = memory.into_iter().fold(options, twolayer::WriterOptions::memory);
        let writer = work::run(py, |_| Ok(options.cancel_on(cancel.clone()).open(path)?))?;
        Ok(Self { writer: Some(writer), owner: process::id(), cancel })
    }

    /// Applies the changes in order, all or none. Returns how many objects were deleted.
    fn commit(&mut self, py: Python<'_>, changes: Vec<Change<'_>>) -> Outcome<u64> {
        let changes = changes.iter().map(|(ids, column)| {
            let ids = column.as_ref().map_or_else(|| numbers(ids), |it| it.ids_for_rows(ids))?;
            Ok((ids, column.as_deref()))
        });
        let changes = changes.collect::<Outcome<Vec<_>>>()?;
        self.run(py, |writer, cancel| {
            let (mut batch, mut deleted) = (writer.batch(), 0);
            for (ids, column) in changes {
                if let Some(column) = column {
                    for (position, (&id, row)) in ids.iter().zip(&column.rows).enumerate() {
                        work::check_cancelled(cancel)?;
                        let Some(geometry) = row.geometry() else { continue };
                        let values =
                            Vec::from_iter(column.values.iter().map(|it| it.get(position)));
                        batch.insert_with_values(id, geometry, &[], &values)?;
                    }
                } else {
                    for &id in ids {
                        work::check_cancelled(cancel)?;
                        deleted += u64::from(batch.delete(id)?);
                    }
                }
            }
            batch.commit()?;
            Ok(deleted)
        })
    }

    fn compact(&mut self, py: Python<'_>) -> Outcome {
        self.run(py, |writer, _| Ok(writer.compact()?))
    }

    /// Returns the warnings since the last call, such as that of a repaired log.
    fn take_warnings(&mut self) -> Vec<String> {
        let warnings = self.writer.iter_mut().flat_map(twolayer::Writer::take_warnings);
        warnings.map(|warning| warning.to_string()).collect()
    }

    fn close(&mut self, py: Python<'_>) -> Outcome {
        self.disown_if_inherited();
        Ok(py.detach(|| self.writer.take().map_or(Ok(()), twolayer::Writer::close))?)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.disown_if_inherited();
    }
}
