//! Building an index from columns, or from files.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use twolayer_tools::embed;

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::work;

#[pyclass(module = "twolayer._core", frozen)]
pub struct BuildOptions {
    path: PathBuf,
    force: bool,
    sync: bool,
    memory: Option<u64>,
}

#[pymethods]
impl BuildOptions {
    #[new]
    #[pyo3(signature = (path, *, force, sync, memory))]
    fn new(path: PathBuf, force: bool, sync: bool, memory: Option<u64>) -> Self {
        Self { path, force, sync, memory }
    }
}

impl BuildOptions {
    fn start(&self, cancel: &Arc<AtomicBool>) -> twolayer::Result<twolayer::Builder> {
        let start = if self.force { twolayer::Builder::replace } else { twolayer::Builder::create };
        let builder = start(&self.path)?.sync(self.sync).cancel_on(cancel.clone());
        Ok(self.memory.into_iter().fold(builder, twolayer::Builder::memory))
    }
}

#[pyclass(module = "twolayer._core")]
pub struct Builder {
    builder: Option<twolayer::Builder>,
    cancel: Arc<AtomicBool>,
}

const ENDED: &str = "the build has ended";

#[pymethods]
impl Builder {
    #[new]
    fn new(py: Python<'_>, options: &BuildOptions, crs: Option<String>) -> Outcome<Self> {
        let cancel = Arc::default();
        let builder = work::run(py, |_| Ok(options.start(&cancel)?))?;
        Ok(Self { builder: Some(crs.into_iter().fold(builder, twolayer::Builder::crs)), cancel })
    }

    fn add(&mut self, py: Python<'_>, ids: PyReadonlyArray1<'_, u64>, column: &Column) -> Outcome {
        let builder = self.builder.as_mut().ok_or_else(|| invalid(ENDED))?;
        let mut objects = column.objects(numbers(&ids)?)?;
        work::run_with(py, &self.cancel, || {
            Ok(objects.try_for_each(|(id, geometry)| builder.add(id, geometry))?)
        })
    }

    fn finish(&mut self, py: Python<'_>) -> Outcome {
        let builder = self.builder.take().ok_or_else(|| invalid(ENDED))?;
        work::run_with(py, &self.cancel, || Ok(builder.finish()?))
    }

    /// Gives up the lock and any temporary files now, as a traceback may keep this object alive.
    fn close(&mut self, py: Python<'_>) {
        py.detach(|| self.builder = None);
    }
}

/// Builds as `twolayer-build` does with these flags, and returns the lines of any warning.
#[pyfunction]
pub fn build_from_files(
    py: Python<'_>,
    options: &BuildOptions,
    files: Vec<PathBuf>,
    flags: Vec<String>,
) -> Outcome<Vec<String>> {
    let cancel = Arc::default();
    work::run_apart(py, &cancel, || {
        Ok(embed::build(&options.path, &files, &flags, &|| options.start(&cancel))?)
    })
}
