//! The [`Reader`] type: its inputs, its settings, and one pass over the inputs.

use std::cell::Cell;
use std::fmt;
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::input::Input;
use super::source::check_stdin_used_once;
use super::temporary::TemporaryFolder;
use crate::error::{Error, Result};
use crate::ingest::{CancelFlag, Pass, Progress, ProgressCallback, Settings, Sink};
use crate::listing::without_markers;
use crate::options::ReadOptions;
use crate::report::Report;

/// Reads one or more files as a single sequence of rows.
///
/// Open it, adjust it with the builder methods, and then call [`build`](Self::build),
/// [`for_each_batch`](Self::for_each_batch) or [`for_each_feature`](Self::for_each_feature). Each
/// of those reads regular files from their start, but uses up a pipe. Text and Parquet are decoded
/// on the current rayon pool.
///
/// Rows without an id column are numbered from 0, continuing from one file to the next. Rows whose
/// geometry is null or empty are skipped and counted in the [`Report`], and keep their numbers.
///
/// # Errors
/// Every method that reads can fail with:
/// - [`Error::Io`] or [`Error::Malformed`] if a file cannot be read or is damaged;
/// - [`Error::Schema`] if a column or a layer is missing or ambiguous;
/// - [`Error::BadRow`] for an invalid row, unless [`ReadOptions::skip_invalid`] is set;
/// - [`Error::UnusableIds`] or [`Error::IdUnavailable`] if the rows cannot be given ids;
/// - [`Error::CrsMismatch`] if the inputs are in different coordinate reference systems;
/// - [`Error::UnknownCrs`] if an input is to be reprojected, but has no such system;
/// - [`Error::InvalidOption`] if an option does not apply to a file's format;
/// - [`Error::Cancelled`].
#[must_use = "a reader does nothing until it is asked to read"]
pub struct Reader<'a> {
    pub(super) inputs: Vec<Input>,
    pub(super) settings: Settings,
    /// Whether the settings have the type of every attribute that the caller wants.
    pub(super) are_types_settled: bool,
    pub(super) cancel: CancelFlag,
    pub(super) temporary_folder: TemporaryFolder,
    on_progress: Option<ProgressCallback<'a>>,
}

impl<'a> Reader<'a> {
    /// Opens a file of any [`Format`](crate::Format), or standard input if `path` is `-`.
    ///
    /// The path may also be a folder of Parquet parts or a pattern, as for
    /// [`list_files`](crate::list_files). Each `key=value` folder above a part gives it a text column.
    /// A key that is written out in `path` itself is a column only if it is asked for by name.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be opened, or a folder or a pattern has no files. Their
    /// content is not examined until they are read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_all([path])
    }

    /// Opens several files, folders or patterns, which may have different formats.
    ///
    /// # Errors
    /// [`Error::Io`] if any file cannot be opened, so that a mistyped name is reported before the
    /// other files are read. [`Error::InvalidOption`] if `-` is given twice.
    pub fn open_all(paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<Self> {
        let paths = without_markers(paths);
        check_stdin_used_once(&paths)?;
        Ok(Self {
            inputs: paths.into_iter().map(Input::open).collect::<Result<_>>()?,
            settings: Settings::default(),
            are_types_settled: true,
            cancel: CancelFlag::default(),
            temporary_folder: TemporaryFolder::default(),
            on_progress: None,
        })
    }

    /// Returns the name by which messages refer to each input: its path, or `standard input`.
    pub fn names(&self) -> impl Iterator<Item = &Path> {
        self.inputs.iter().map(Input::name)
    }

    /// Describes the inputs: their format, layer, encoding, and id and geometry columns.
    pub fn options(mut self, options: ReadOptions) -> Self {
        self.settings.options = options;
        self
    }

    /// Keeps these columns, which every input must have. By default no column is kept.
    ///
    /// Names match as in [`find_column`](crate::rules::find_column).
    pub fn keep(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.settings.selection.required.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Keeps these columns from the inputs that have them.
    pub fn keep_if_present(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.settings.selection.optional.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Keeps every column except those of the geometry and the ids. Parquet lists are left out,
    /// and so are the [attributes](Self::attributes).
    pub fn keep_all(mut self) -> Self {
        self.settings.selection.all = true;
        self
    }

    /// Sets whether each shape is replaced by its bounding box.
    pub fn boxes(mut self, boxes: bool) -> Self {
        self.settings.boxes = boxes;
        self
    }

    /// Fills the fields of an existing index, in their order, from the columns of the same names.
    /// A field that an input has no column for is null, and is listed in the [`Report`].
    pub fn index_fields(mut self, fields: &[String]) -> Self {
        self.settings.index_fields = fields.to_vec();
        self.keep_if_present(fields)
    }

    /// Sets whether rows are numbered even if the inputs have an id column.
    pub fn number_rows(mut self, always: bool) -> Self {
        self.settings.number_rows = always;
        self
    }

    /// Starts row numbers after `last`, such as [`twolayer::Writer::greatest_id`]. `None` starts
    /// them from 0, which is the default.
    pub fn number_after(mut self, last: Option<u64>) -> Self {
        self.settings.number_after = last;
        self
    }

    /// Sets whether a box whose xmin is greater than its xmax is a window across the antimeridian.
    /// By default it is a bad row. Such a window can be searched with, but not stored.
    pub fn wrapping_windows(mut self, allow: bool) -> Self {
        self.settings.wrapping_windows = allow;
        self
    }

    /// Sets whether distances in metres will be measured from the rows. If so, a row that fails
    /// [`check_degrees`](crate::rules::check_degrees) is a bad row, unless the input is in a
    /// projected CRS.
    pub fn metres(mut self, metres: bool) -> Self {
        self.settings.metres = metres;
        self
    }

    /// Sets whether rows are delivered as soon as they arrive, for a pipe that stays open.
    ///
    /// This is slower, because text is then parsed on one thread. Since delivered rows cannot be
    /// taken back, an invalid value in the default id column is a bad row and not an
    /// [`Error::UnusableIds`].
    pub fn streaming(mut self, streaming: bool) -> Self {
        self.settings.streaming = streaming;
        self
    }

    /// Calls `callback` on the reading thread before each batch of rows, and at the end of each
    /// input. If it returns [`ControlFlow::Break`], the read fails with [`Error::Cancelled`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// # let path = "../tools/tests/fixtures/plots.geojson";
    /// let mut reader = twolayer_io::Reader::open(path)?.on_progress(|progress| {
    ///     eprintln!("{}: {} rows", progress.file.display(), progress.rows);
    ///     ControlFlow::Continue(())
    /// });
    /// assert_eq!(reader.for_each_batch(|_| Ok(()))?.objects, 2);
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn on_progress(
        mut self,
        callback: impl FnMut(Progress<'_>) -> ControlFlow<()> + Send + 'a,
    ) -> Self {
        self.on_progress = Some(Box::new(callback));
        self
    }

    /// Makes reading and building fail with [`Error::Cancelled`] soon after `flag` is set, for
    /// example by another thread or a signal handler.
    ///
    /// The flag is checked for each batch of rows, while an archive is unpacked, while the index
    /// is written, and on Unix while waiting for a pipe.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = CancelFlag(Some(flag));
        self
    }

    /// Sets where to put the copy of a pipe beyond its first MiB, and ids that do not fit in memory
    /// while they are checked. The default is [`std::env::temp_dir`].
    ///
    /// `folder` is called only when a file is needed, so it can create the folder then. The files
    /// have no names, and vanish even if the process is killed.
    pub fn temporary_folder(
        mut self,
        folder: impl Fn() -> io::Result<PathBuf> + Send + Sync + 'static,
    ) -> Self {
        self.temporary_folder = TemporaryFolder(Arc::new(folder));
        self
    }

    pub(super) fn file_count(&self) -> usize {
        self.inputs.iter().map(|input| input.files().len()).sum()
    }

    pub(super) fn make_pipes_rewindable(&mut self) {
        self.inputs.iter_mut().for_each(|input| input.copies = Some(self.temporary_folder.clone()));
    }

    /// Reads every input once, and delivers the valid rows to `sink`.
    pub(super) fn run(&mut self, settings: &Settings, sink: &mut dyn Sink) -> Result<Report> {
        let names = Vec::from_iter(self.names().map(Path::to_owned));
        // The input that is being read, the position of its current file, and its number of files.
        let current = Cell::new((Path::new(""), 0, 1));
        let mut on_progress = |progress: Progress<'_>| {
            let (file, position, files) = current.get();
            let fraction = progress.fraction.map(|part| (position as f64 + part) / files as f64);
            let is_finished = progress.is_finished && position + 1 == files;
            let progress = Progress { file, fraction, is_finished, ..progress };
            match self.on_progress.as_mut().map(|callback| callback(progress)) {
                Some(ControlFlow::Break(())) => Err(Error::Cancelled),
                _ => Ok(()),
            }
        };
        let mut pass = Pass::new(settings, sink, &mut on_progress);
        let mut file_counts = Vec::new();
        for (input, name) in self.inputs.iter_mut().zip(&names) {
            let on_file = |position, files| current.set((name, position, files));
            file_counts.push(input.read(settings, &self.cancel, &mut pass, on_file)?);
        }
        let mut report = pass.finish()?;
        let mut files = std::mem::take(&mut report.files).into_iter();
        for (input, count) in self.inputs.iter().zip(file_counts) {
            report.files.extend(input.combine(files.by_ref().take(count).collect()));
        }
        Ok(report)
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("paths", &Vec::from_iter(self.inputs.iter().map(|input| &input.path)))
            .field("options", &self.settings.options)
            .finish_non_exhaustive()
    }
}
