//! The fixtures, which `fixtures/make.py` writes, and helpers for building and examining an index.

use std::fs;
use std::io::Write;
use std::path::Path;

use crate::common::{Folder, Outcome};

/// The content of the `plots` fixtures, as `shown("name,size,wkt")` returns it.
pub const PLOTS: &str = "id,name,size,wkt \
    7,Zürich,-1.5,\"MULTIPOLYGON (((0 0, 0 9, 9 9, 9 0, 0 0), (1 1, 2 1, 1 2, 1 1)), ((20 0, 20 5, 25 0, 20 0)))\" \
    9,,2.25,\"MULTIPOLYGON (((30 30, 30 31, 31 30, 30 30)))\"";
/// The shapes of the `mixed` fixtures.
pub const MIXED: [&str; 6] = [
    "POINT Z (1 2 3)",
    "LINESTRING Z (0 0 1, 4 4 2)",
    "MULTIPOINT Z ((1 1 1), (2 2 2))",
    "MULTILINESTRING Z ((0 0 0, 1 1 1), (5 5 5, 6 6 6))",
    "POLYGON Z ((0 0 1, 0 3 1, 3 0 1, 0 0 1))",
    "GEOMETRYCOLLECTION Z (POINT Z (7 7 7), LINESTRING Z (8 8 8, 9 9 9))",
];
/// The same shapes without their Z values.
pub const FLAT: [&str; 6] = [
    "POINT (1 2)",
    "LINESTRING (0 0, 4 4)",
    "MULTIPOINT ((1 1), (2 2))",
    "MULTILINESTRING ((0 0, 1 1), (5 5, 6 6))",
    "POLYGON ((0 0, 0 3, 3 0, 0 0))",
    "GEOMETRYCOLLECTION (POINT (7 7), LINESTRING (8 8, 9 9))",
];

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

/// Returns a folder that contains a copy of every fixture.
pub fn with_fixtures() -> Folder {
    let folder = Folder::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        folder.write(&name, fixture(&name));
    }
    folder
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

impl Folder {
    /// Builds `a.tl` from an input and any flags after it.
    pub fn build(&self, input: &str) -> Outcome {
        self.run(&format!("twolayer-build {input} -o a.tl --force"))
    }

    /// Returns these columns of every object in `a.tl`.
    pub fn shown(&self, columns: &str) -> String {
        self.run(&format!("twolayer query a.tl --window -inf,-inf,inf,inf --with {columns}"))
            .table()
    }

    /// Returns the WKT of every object in `a.tl`, in order of id.
    pub fn shapes(&self) -> Vec<String> {
        let rows = self.run("twolayer query a.tl --window -inf,-inf,inf,inf --with wkt").ok().out;
        let mut rows: Vec<_> = rows.lines().skip(1).collect();
        rows.sort_unstable();
        rows.iter().map(|row| row.split_once(',').unwrap().1.replace('"', "")).collect()
    }
}
