//! Random data sets in each form that a side of a join can take, and ways of reading a result.

use std::collections::VecDeque;
use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use twolayer::{Builder, Index, Writer};
use twolayer_io::arrow_array::cast::AsArray;
use twolayer_io::arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use twolayer_io::arrow_array::{Array, RecordBatch};
use twolayer_io::arrow_schema::{DataType, SchemaRef};
use twolayer_io::join::{BatchSource, Input, Join, JoinOptions, SourceBatch};
use twolayer_io::output::{Destination, OutputFormat, OutputOptions, ResultWriter, array_of};
use twolayer_io::{Error, InputSize, Reader, Report, Result};

use crate::support::Folder;

const ROWS_PER_FILE: usize = 10;

/// An id and a bounding box.
pub type Object = (u64, [f64; 4]);
/// A row of a result, with each value as [`cell`] writes it.
pub type Row = Vec<Option<String>>;

/// Objects on a small grid of whole numbers, so that many touch and many distances tie. Their ids
/// are in no order, and decide their `name`, `rank` and `fare`. In an index, `name` is a field and
/// the others are attributes.
pub struct Data {
    pub objects: Vec<Object>,
    pub index: Index,
    index_with_log: Index,
    files: Vec<PathBuf>,
    source: OneShot,
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Index,
    IndexWithLog,
    Files,
    Batches,
    BatchesOfUnknownSize,
}

pub const FORMS: [Form; 4] = [Form::Index, Form::Files, Form::Batches, Form::BatchesOfUnknownSize];

pub fn name_of(id: u64) -> String {
    format!("n{id}")
}

pub fn rank_of(id: u64) -> Option<i64> {
    (id % 7 != 1).then_some(id as i64 * 37 % 11 - 5)
}

/// Fares are quarters, so that their sums are exact.
pub fn fare_of(id: u64) -> Option<f64> {
    (id % 5 != 1).then_some((id * 13 % 20) as f64 / 2.0 + 0.25)
}

/// Writes an integer in full, and a float to six places.
pub fn cell(value: impl Display) -> String {
    format!("{value:.6}")
}

impl Data {
    /// Writes `count` objects. They are points and rectangles, and triangles if it `has_triangles`.
    pub fn new(folder: &Folder, seed: u64, count: usize, has_triangles: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut ids = Vec::from_iter((0..count as u64).map(|id| id * 3));
        random.shuffle(&mut ids);
        let (mut objects, mut files) = (Vec::new(), Vec::new());
        for (number, ids) in ids.chunks(ROWS_PER_FILE).enumerate() {
            let (mut text, has_only_points) =
                ("id,name,rank,fare,geometry\n".to_owned(), random.bool());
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
                let rank = rank_of(id).map(|it| it.to_string()).unwrap_or_default();
                let fare = fare_of(id).map(|it| it.to_string()).unwrap_or_default();
                text += &format!("{id},{},{rank},{fare},\"{wkt}\"\n", name_of(id));
                objects.push((id, [x, y, right, top]));
            }
            files.push(folder.write(&format!("{seed}-{number}.csv"), text));
        }
        let reader = |names: &[&str]| {
            Reader::open_all(&files).unwrap().attributes_if_present(names.iter().copied())
        };
        let built = reader(&["rank", "fare"])
            .keep(["name"])
            .build_with(|| Ok(Builder::in_memory("data")), Builder::into_index);
        let (index, source) = (built.unwrap().0, OneShot::new(reader(&["name", "rank", "fare"])));
        let index_with_log = copy_with_log(&index, &folder.path(&format!("{seed}.tl")));
        Self { objects, index, index_with_log, files, source }
    }

    pub fn reader(&self) -> Reader<'static> {
        Reader::open_all(&self.files).unwrap()
    }

    pub fn input(&self, form: Form) -> Input<'static> {
        let rows = self.objects.len() as u64;
        let size = Some(InputSize { rows: Some(rows), bytes: 32 * rows });
        match form {
            Form::Index => self.index.clone().into(),
            Form::IndexWithLog => self.index_with_log.clone().into(),
            Form::Files => self.reader().into(),
            Form::Batches => Input::Batches(Box::new(OneShot { size, ..self.source.clone() })),
            Form::BatchesOfUnknownSize => Input::Batches(Box::new(self.source.clone())),
        }
    }
}

/// Copies an index. A third of its objects are in the log, which also deletes some other objects.
fn copy_with_log(index: &Index, path: &Path) -> Index {
    let objects = Vec::from_iter(index.iter().map(Result::unwrap));
    let values = |it: &twolayer::Object<'_>| [rank_of(it.id()).into(), fare_of(it.id()).into()];
    let builder = Builder::create(path).unwrap().sync(false).fields(index.fields());
    let mut builder = builder.attributes(index.attributes().to_vec()).unwrap();
    let (logged, stored) = objects.split_at(objects.len() / 3);
    let deleted = logged.iter().map(|it| (it.id() + 1, it));
    for (id, it) in stored.iter().map(|it| (it.id(), it)).chain(deleted) {
        builder
            .add_with_values(id, &it.shape().unwrap(), it.payload().unwrap(), &values(it))
            .unwrap();
    }
    builder.finish().unwrap();
    let mut writer = Writer::options().sync(false).auto_compact(false).open(path).unwrap();
    let mut batch = writer.batch();
    for it in logged {
        assert!(batch.delete(it.id() + 1).unwrap());
        batch
            .insert_with_values(it.id(), &it.shape().unwrap(), it.payload().unwrap(), &values(it))
            .unwrap();
    }
    batch.commit().unwrap();
    Index::open(path).unwrap()
}

/// A source that can be read only once. Its batches are those of a reader, with all its attributes.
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
            let arrays = batch.values.iter().map(|column| array_of(column.clone()).unwrap());
            let columns = batch.attributes().iter().zip(arrays).map(|it| (&it.0.name, it.1, true));
            let (columns, crs) =
                (RecordBatch::try_from_iter_with_nullable(columns).unwrap(), batch.crs);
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

fn batches(join: &mut Join<'_>) -> Vec<RecordBatch> {
    let batches = Mutex::new(Vec::new());
    let collect = |batch| {
        batches.lock().unwrap().push(batch);
        Ok(())
    };
    join.for_each_batch(false, collect).unwrap();
    batches.into_inner().unwrap()
}

/// Returns the pairs with their distances, sorted by left id. Those of one left object stay in the
/// order in which they came.
pub fn pairs(join: &mut Join<'_>) -> Vec<(u64, u64, f64)> {
    let mut pairs = Vec::new();
    for batch in batches(join) {
        let [left, right] = ["left", "right"].map(|it| batch[it].as_primitive::<UInt64Type>());
        let distances = batch.column_by_name("distance").map(|it| it.as_primitive::<Float64Type>());
        pairs.extend((0..batch.num_rows()).map(|row| {
            (left.value(row), right.value(row), distances.map_or(0.0, |it| it.value(row)))
        }));
    }
    pairs.sort_by_key(|pair| pair.0);
    pairs
}

/// Returns the rows of a join, in the order in which they came. An empty text counts as null, since
/// that is how CSV spells one.
pub fn rows(join: &mut Join<'_>) -> Vec<Row> {
    let value = |array: &dyn Array, row| match array.data_type() {
        DataType::UInt64 => cell(array.as_primitive::<UInt64Type>().value(row)),
        DataType::Int64 => cell(array.as_primitive::<Int64Type>().value(row)),
        DataType::Float64 => cell(array.as_primitive::<Float64Type>().value(row)),
        _ => array.as_string::<i32>().value(row).to_owned(),
    };
    let mut rows = Vec::new();
    for batch in batches(join) {
        rows.extend((0..batch.num_rows()).map(|row| {
            batch
                .columns()
                .iter()
                .map(|it| it.is_valid(row).then(|| value(it, row)).filter(|it| !it.is_empty()))
                .collect()
        }));
    }
    rows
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
