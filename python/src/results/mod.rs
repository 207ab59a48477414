//! The native part of `twolayer.join` and `twolayer.Results`, on top of [`twolayer_io::join`].
//!
//! `sides` converts the arguments for each side, and `source` pulls the rows of a side from Python.
//! A [`PreparedJoin`] then starts a `run`, whose thread makes record batches ahead of the consumer.
//! `arrow::export` hands those to other libraries.

mod run;
mod sides;
mod source;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use twolayer_io::join::{AggregateSpec, Join, JoinError, JoinOptions, Notice, Side};
use twolayer_io::output::{Destination, OutputFormat, OutputOptions, ResultWriter};

use self::run::Run;
use self::sides::SideArgument;
use crate::arrow::Batch;
use crate::error::{Failure, Outcome, invalid};
use crate::spelling::Caller;
use crate::work;

/// The arguments of `twolayer.join` that concern both sides.
#[derive(FromPyObject)]
struct Question {
    predicate: String,
    distance: Option<f64>,
    nearest: Option<usize>,
    ties: bool,
    metres: bool,
    boxes: bool,
    assume_same_crs: bool,
    to_crs: Option<String>,
    columns: Vec<String>,
    left_where: Option<String>,
    right_where: Option<String>,
    how: String,
    per: Option<String>,
    aggregate: Vec<String>,
}

impl Question {
    fn options(self, typed: bool) -> Outcome<JoinOptions> {
        let mut options = JoinOptions::default();
        (options.predicate, options.distance) = (self.predicate.parse()?, self.distance);
        (options.nearest, options.ties, options.metres) = (self.nearest, self.ties, self.metres);
        (options.boxes, options.assume_same_crs) = (self.boxes, self.assume_same_crs);
        (options.to_crs, options.columns, options.typed) = (self.to_crs, self.columns, typed);
        options.geometry_is_shape = true;
        (options.left_where, options.right_where) = (self.left_where, self.right_where);
        (options.how, options.per) = (self.how.parse()?, self.per.map(parse_side).transpose()?);
        options.aggregates =
            self.aggregate.iter().map(|it| it.parse()).collect::<Result<_, _>>()?;
        Ok(options)
    }
}

fn parse_side(name: String) -> Outcome<Side> {
    let side = Side::BOTH.into_iter().find(|side| side.name().eq_ignore_ascii_case(&name));
    side.ok_or_else(|| invalid(format!("per= must be left or right, but is {name:?}")))
}

/// Returns the function and the column of an aggregate such as `mean(fare)`.
#[pyfunction]
pub fn parse_aggregate(text: &str) -> Outcome<(&'static str, Option<String>)> {
    let spec: AggregateSpec = text.parse()?;
    Ok((spec.function().name(), spec.column().map(str::to_owned)))
}

/// The lines of one warning, and lines that name the operations of a reprojection.
type Lines = (Vec<String>, Vec<String>);

fn lines_of(notice: Notice<'_>) -> Lines {
    match notice {
        Notice::Read { side, report } => {
            let spell = |message| Caller::Join(Some(side)).spell(message);
            // An indented line is an example for the line above it.
            let name_side = |line: String| match line.starts_with(' ') {
                true => line,
                false => format!("{}: {line}", side.name()),
            };
            let warnings = report.warnings();
            let lines = warnings.iter().map(spell).map(name_side).collect();
            (lines, report.operations.iter().map(spell).collect())
        }
        Notice::Mistake { message, side } => (vec![Caller::Join(side).spell(&message)], Vec::new()),
    }
}

/// A join whose smaller side has been indexed. It can run many times, but only once at a time.
#[pyclass(module = "twolayer._core")]
pub struct PreparedJoin {
    /// The join, unless `run` has it. The mutexes only make this class `Sync`.
    join: Mutex<Option<Join<'static>>>,
    run: Mutex<Option<Run>>,
    notices: Mutex<mpsc::Receiver<Lines>>,
    /// The schema of the batches, without and with an added geometry.
    schemas: [SchemaRef; 2],
    cancel: Arc<AtomicBool>,
}

fn inner<T>(mutex: &mut Mutex<T>) -> &mut T {
    mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
}

impl PreparedJoin {
    /// Takes the join for a new run.
    fn take(&mut self) -> Outcome<Join<'static>> {
        let join = inner(&mut self.join).take();
        let join = join.ok_or_else(|| PyRuntimeError::new_err("an earlier run has not ended"))?;
        self.cancel.store(false, Relaxed);
        Ok(join)
    }
}

#[pymethods]
impl PreparedJoin {
    /// Checks the sides against each other, and indexes the smaller. With only a `left` side, the
    /// pairs are of different objects unless `is_on_both_sides`. Unless it is `typed`, the columns
    /// of an input are text.
    #[new]
    fn new(
        py: Python<'_>,
        left: SideArgument,
        right: Option<SideArgument>,
        is_on_both_sides: bool,
        question: Question,
        typed: bool,
    ) -> Outcome<Self> {
        use Side::{Left, Right};

        let (options, cancel) = (question.options(typed)?, Arc::<AtomicBool>::default());
        let (sender, notices) = mpsc::channel();
        let (join, schemas) = work::supervise(py, &work::own_pool(py)?, &cancel, || {
            let left = left.open(Left, &options)?;
            let join = match right {
                Some(right) => Join::new(left, right.open(Right, &options)?, options),
                None if is_on_both_sides => Join::with_itself(left, options),
                None => Join::self_join(left, options),
            };
            let join = join.map_err(JoinError::from)?.cancel_on(cancel.clone());
            let mut join = join.on_notice(move |notice| _ = sender.send(lines_of(notice)));
            let schemas = [join.schema(false)?, join.schema(true)?];
            Ok((join, schemas))
        })?;
        let (join, run, notices) = (Mutex::new(Some(join)), Mutex::new(None), Mutex::new(notices));
        Ok(Self { join, run, notices, schemas, cancel })
    }

    /// Returns a batch with no rows. `with_geometry` adds a geometry if no column is one.
    fn empty_batch(&self, with_geometry: bool) -> Batch {
        Batch(RecordBatch::new_empty(self.schemas[usize::from(with_geometry)].clone()))
    }

    /// Starts to make batches. Call `stop` afterwards, whether or not they have all been read.
    fn start(&mut self, py: Python<'_>, with_geometry: bool) -> Outcome {
        let pool = work::own_pool(py)?;
        let run = Run::start(self.take()?, with_geometry, pool, self.cancel.clone())?;
        *inner(&mut self.run) = Some(run);
        Ok(())
    }

    /// Waits for the next batch, and returns `None` after the last.
    fn next_batch(&mut self, py: Python<'_>) -> Outcome<Option<Batch>> {
        let Some(run) = inner(&mut self.run) else { return Ok(None) };
        Ok(run.next_batch(py)?.map(Batch))
    }

    /// Ends the run, and waits for its threads. Returns whether the join can run again.
    fn stop(&mut self, py: Python<'_>) -> bool {
        if let Some(run) = inner(&mut self.run).take() {
            *inner(&mut self.join) = run.stop(py);
        }
        inner(&mut self.join).is_some()
    }

    /// Writes the rows as `twolayer join -o` does. `path` must not be one of `inputs`.
    fn write(
        &mut self,
        py: Python<'_>,
        path: PathBuf,
        format: Option<&str>,
        inputs: Vec<PathBuf>,
    ) -> Outcome {
        let (pool, mut join) = (work::own_pool(py)?, self.take()?);
        let outcome = work::supervise(py, &pool, &self.cancel, || {
            write(&mut join, path, format, inputs).map_err(Failure::from)
        });
        *inner(&mut self.join) = Some(join);
        outcome
    }

    /// Returns what the user has not yet been told.
    fn take_notices(&mut self) -> Vec<Lines> {
        inner(&mut self.notices).try_iter().collect()
    }
}

fn output_format(path: &Path, name: Option<&str>) -> twolayer_io::Result<OutputFormat> {
    name.map_or_else(|| OutputFormat::for_path(path), str::parse)
}

/// Returns whether results would be written to `path` as text, given the name of any format.
#[pyfunction]
pub fn is_text_output(path: PathBuf, format: Option<&str>) -> Outcome<bool> {
    Ok(output_format(&path, format)?.is_text())
}

/// Opens the file for `Results.write`, which must not be one of `inputs`.
pub fn open_output(
    path: PathBuf,
    format: Option<&str>,
    inputs: Vec<PathBuf>,
) -> twolayer_io::Result<ResultWriter> {
    let mut options = OutputOptions::default();
    options.format = output_format(&path, format)?;
    Ok(ResultWriter::new(Destination::file(path, inputs)?, options))
}

fn write(
    join: &mut Join<'_>,
    path: PathBuf,
    format: Option<&str>,
    inputs: Vec<PathBuf>,
) -> Result<(), JoinError> {
    let mut output = open_output(path, format, inputs)?;
    join.write(&mut output)?;
    Ok(output.finish()?)
}
