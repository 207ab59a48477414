//! Temporary files, fixtures and ways of reading that several tests share.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use twolayer_io::{Batch, ReadOptions, Reader};

/// A temporary folder for a test's files.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// Writes a file, and opens a reader for it.
    pub fn reader<'a>(&self, name: &str, content: impl AsRef<[u8]>) -> Reader<'a> {
        Reader::open(self.write(name, content)).unwrap()
    }

    /// Returns the sorted names of the files in the folder.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }
}

/// Returns the path of a file that GDAL or Arrow wrote. `make.py` beside it shows its content.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tools/tests/fixtures").join(name)
}

/// Opens the same two plots in each format that has types, and returns each file's name too.
pub fn plots() -> [(&'static str, Reader<'static>); 6] {
    let names = [
        "plots.geojson",
        "plots.shp",
        "plots.fgb",
        "plots.parquet",
        "native.parquet",
        "layers.gpkg",
    ];
    names.map(|name| {
        let layer = options(|it| it.layer = name.ends_with("gpkg").then(|| "plots".into()));
        (name, Reader::open(fixture(name)).unwrap().options(layer))
    })
}

/// Returns the default options, as changed by `change`.
pub fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

pub fn batches(mut reader: Reader<'_>) -> Vec<Batch> {
    let mut batches = Vec::new();
    let collect = |batch| {
        batches.push(batch);
        Ok(())
    };
    reader.for_each_batch(collect).unwrap();
    batches
}

#[track_caller]
pub fn only_batch(reader: Reader<'_>) -> Batch {
    let [batch] = batches(reader).try_into().unwrap();
    batch
}

/// Returns the text of a row's kept values, separated by `|`, with `null` for a missing value.
pub fn text_of_row(batch: &Batch, row: usize) -> String {
    let columns = 0..batch.fields().len();
    Vec::from_iter(columns.map(|column| batch.text(column, row).unwrap_or("null".into()))).join("|")
}

/// Returns a GeoJSON point with these properties.
pub fn feature(properties: &str) -> String {
    let geometry = r#"{"type": "Point", "coordinates": [1, 2]}"#;
    format!(r#"{{"geometry": {geometry}, "properties": {{{properties}}}}}"#)
}

/// Returns CSV with `count` points and a column `n` that repeats each point's x.
pub fn many_points(count: u64) -> String {
    String::from_iter(
        ["x,y,n\n".to_owned()].into_iter().chain((0..count).map(|n| format!("{n},0,{n}\n"))),
    )
}

pub fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}
