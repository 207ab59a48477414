//! Builds an index from columns. `files` builds one from files, with the same options.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::attributes::AttributeReader;
use crate::column::Column;
use crate::error::{Outcome, invalid};
use crate::filter::RowFilter;
use crate::index::Index;
use crate::work;

/// What error messages call an index that has no file.
pub const IN_MEMORY_NAME: &str = "the index in memory";

/// The arguments of `twolayer.build` that concern the index and not the input.
#[pyclass(module = "twolayer._core", frozen)]
pub struct BuildOptions {
    /// `None` for an index in memory.
    path: Option<PathBuf>,
    force: bool,
    sync: bool,
    memory: Option<u64>,
}

#[pymethods]
impl BuildOptions {
    #[new]
    #[pyo3(signature = (path, *, force, sync, memory))]
    fn new(path: Option<PathBuf>, force: bool, sync: bool, memory: Option<u64>) -> Self {
        Self { path, force, sync, memory }
    }
}

impl BuildOptions {
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Returns an empty builder, which stops when `cancel` is set.
    pub fn start(&self, cancel: &Arc<AtomicBool>) -> twolayer::Result<twolayer::Builder> {
        let builder = match &self.path {
            None => twolayer::Builder::in_memory(IN_MEMORY_NAME),
            Some(path) if self.force => twolayer::Builder::replace(path)?,
            Some(path) => twolayer::Builder::create(path)?,
        };
        let builder = builder.sync(self.sync).cancel_on(cancel.clone());
        Ok(self.memory.into_iter().fold(builder, twolayer::Builder::memory))
    }

    /// Finishes a build. Returns the index if it is in memory. Python opens a file by its path.
    pub fn finish(&self, builder: twolayer::Builder) -> twolayer::Result<Option<Index>> {
        match self.path {
            Some(_) => builder.finish().map(|()| None),
            None => builder.into_index().map(|index| Some(index.into())),
        }
    }
}

/// A build in progress. Python adds its input in chunks, and then calls `finish`.
#[pyclass(module = "twolayer._core")]
pub struct Builder {
    options: Py<BuildOptions>,
    /// `None` after `finish` or `close`.
    builder: Option<twolayer::Builder>,
    cancel: Arc<AtomicBool>,
}

const ENDED: &str = "the build has ended";

#[pymethods]
impl Builder {
    #[new]
    #[pyo3(signature = (options, attributes = None))]
    fn new(
        py: Python<'_>,
        options: Py<BuildOptions>,
        attributes: Option<&AttributeReader>,
    ) -> Outcome<Self> {
        let (cancel, attributes) =
            (Arc::default(), attributes.map_or(&[][..], |it| it.0.attributes()));
        let builder = work::run(py, |_| {
            Ok(options.get().start(&cancel)?.attributes(attributes.to_vec())?)
        })?;
        Ok(Self { builder: Some(builder), options, cancel })
    }

    fn add(
        &mut self,
        py: Python<'_>,
        ids: PyReadonlyArray1<'_, u64>,
        column: &Column,
        row_filter: &mut RowFilter,
    ) -> Outcome {
        let builder = self.builder.as_mut().ok_or_else(|| invalid(ENDED))?;
        let (ids, Column { rows, values }) = (column.ids_for_rows(&ids)?, column);
        work::run_with(py, &self.cancel, || {
            Ok(row_filter.filter.add_to(builder, ids, rows, values)?)
        })
    }

    /// Takes the CRS and the fields only here, because any row may be the first with an SRID, or
    /// with an id such as `007`.
    fn finish(&mut self, py: Python<'_>, row_filter: &RowFilter) -> Outcome<Option<Index>> {
        let builder = self.builder.take().ok_or_else(|| invalid(ENDED))?;
        let builder = builder.fields(row_filter.filter.id_field());
        let builder = row_filter.filter.crs().into_iter().fold(builder, twolayer::Builder::crs);
        work::run_with(py, &self.cancel, || Ok(self.options.get().finish(builder)?))
    }

    /// Releases the lock and deletes any temporary files. Dropping would be too late, because a
    /// Python traceback can keep this object alive.
    fn close(&mut self, py: Python<'_>) {
        py.detach(|| self.builder = None);
    }
}
