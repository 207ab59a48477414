//! Random data sets in each form that a side of a join can take, and ways of reading a result.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;

use twolayer::{Builder, Index};
use twolayer_io::arrow_schema::SchemaRef;
use twolayer_io::join::{BatchSource, Input, Join, JoinOptions, Side, SourceBatch};
use twolayer_io::output::{Destination, OutputFormat, OutputOptions, ResultWriter};
use twolayer_io::{Error, InputSize, Reader, Report, Result};

use crate::support::Folder;

const ROWS_PER_FILE: usize = 10;

/// Objects on a small grid of whole numbers, so that many touch and many distances tie. Their ids
/// are in no order, and each has the `name` that [`name_of`] gives.
pub struct Data {
    /// The id and the bounding box of each object.
    pub objects: Vec<(u64, [f64; 4])>,
    pub index: Index,
    files: Vec<PathBuf>,
    source: OneShot,
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Index,
    Files,
    Batches,
    BatchesOfUnknownSize,
}

pub const FORMS: [Form; 4] = [Form::Index, Form::Files, Form::Batches, Form::BatchesOfUnknownSize];

pub fn name_of(id: u64) -> String {
    format!("n{id}")
}

impl Data {
    /// Writes `count` objects. They are points and rectangles, and triangles if it `has_triangles`.
    pub fn new(folder: &Folder, seed: u64, count: usize, has_triangles: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut ids = Vec::from_iter((0..count as u64).map(|id| id * 3));
        random.shuffle(&mut ids);
        let (mut objects, mut files) = (Vec::new(), Vec::new());
        for (number, ids) in ids.chunks(ROWS_PER_FILE).enumerate() {
            let (mut text, has_only_points) = ("id,name,geometry\n".to_owned(), random.bool());
            for &id in ids {
                let [x, y] = [(); 2].map(|()| f64::from(random.u8(..20)));
                let size = if has_only_points { 0.0 } else { f64::from(random.u8(..5)) };
                let [right, top] = [x + size, y + size];
                let corner = match has_triangles && random.bool() {
                    true => String::new(),
                    false => format!("{right} {top},"),
                };
                let wkt = match size {
                    0.0 => format!("POINT({x} {y})"),
                    _ => format!("POLYGON(({x} {y},{right} {y},{corner}{x} {top},{x} {y}))"),
                };
                text += &format!("{id},{},\"{wkt}\"\n", name_of(id));
                objects.push((id, [x, y, right, top]));
            }
            files.push(folder.write(&format!("{seed}-{number}.csv"), text));
        }
        let mut reader = Reader::open_all(&files).unwrap().keep(["name"]);
        let built = reader.build_with(|| Ok(Builder::in_memory("data")), Builder::into_index);
        Self { objects, index: built.unwrap().0, files, source: OneShot::new(reader) }
    }

    pub fn reader(&self) -> Reader<'static> {
        Reader::open_all(&self.files).unwrap()
    }

    pub fn input(&self, form: Form) -> Input<'static> {
        let rows = self.objects.len() as u64;
        let size = Some(InputSize { rows: Some(rows), bytes: 32 * rows });
        match form {
            Form::Index => self.index.clone().into(),
            Form::Files => self.reader().into(),
            Form::Batches => Input::Batches(Box::new(OneShot { size, ..self.source.clone() })),
            Form::BatchesOfUnknownSize => Input::Batches(Box::new(self.source.clone())),
        }
    }
}

/// A source that can be read only once. Its batches are those of a reader, and always have `name`.
#[derive(Clone)]
struct OneShot {
    size: Option<InputSize>,
    batches: VecDeque<SourceBatch>,
    report: Report,
    is_started: bool,
}

impl OneShot {
    fn new(mut reader: Reader<'_>) -> Self {
        let mut batches = VecDeque::new();
        let report = reader.for_each_batch(|batch| {
            let (columns, crs) = (batch.columns()?, batch.crs);
            batches.push_back(SourceBatch {
                ids: batch.ids,
                geometries: batch.geometries,
                columns,
                crs,
            });
            Ok(())
        });
        Self { size: None, batches, report: report.unwrap(), is_started: false }
    }
}

impl BatchSource for OneShot {
    fn name(&self) -> &str {
        "the batches"
    }

    fn size(&self) -> Option<InputSize> {
        self.size
    }

    fn start(&mut self, _: &[String]) -> Result<SchemaRef> {
        match std::mem::replace(&mut self.is_started, true) {
            true => Err(Error::other("it has been read")),
            false => Ok(self.batches[0].columns.schema()),
        }
    }

    fn next_batch(&mut self) -> Result<Option<SourceBatch>> {
        Ok(self.batches.pop_front())
    }

    fn report(&mut self) -> Result<Report> {
        Ok(self.report.clone())
    }
}

/// Returns options with batches of `batch_rows`, as changed by `change`.
pub fn options(batch_rows: usize, change: impl FnOnce(&mut JoinOptions)) -> JoinOptions {
    let mut options = JoinOptions::default();
    options.batch_rows = NonZeroUsize::new(batch_rows);
    change(&mut options);
    options
}

/// Returns the pairs with their distances, sorted by left id. Those of one left object stay in the
/// order in which they came.
pub fn pairs(join: &mut Join<'_>) -> Vec<(u64, u64, f64)> {
    let pairs = Mutex::new(Vec::new());
    let visited = join.visit(|chunk| {
        let ids = chunk.ids(Side::Left).into_iter().zip(chunk.ids(Side::Right));
        let rows = ids.zip(chunk.distances()).map(|((left, right), it)| (left, right, it));
        pairs.lock().unwrap().extend(rows);
        Ok(ControlFlow::Continue(()))
    });
    visited.unwrap();
    let mut pairs = pairs.into_inner().unwrap();
    pairs.sort_by_key(|pair| pair.0);
    pairs
}

/// Returns the sorted lines that the join writes, without the commas between features.
pub fn written(join: &mut Join<'_>, format: OutputFormat) -> Vec<String> {
    let (folder, mut options) = (Folder::new(), OutputOptions::default());
    options.format = format;
    let path = folder.path("pairs");
    let mut output = ResultWriter::new(Destination::file(&path, [""; 0]).unwrap(), options);
    join.write(&mut output).unwrap();
    output.finish().unwrap();
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = Vec::from_iter(text.lines().map(|line| line.trim_end_matches(',').to_owned()));
    lines.sort();
    lines
}
