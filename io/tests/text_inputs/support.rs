//! Reading bytes as a file, and packing them in gzip and zip.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;

use twolayer_io::{Error, Geometries, ReadOptions, Reader, Report};
use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

/// A file to read, with its options.
pub struct Input {
    name: String,
    bytes: Vec<u8>,
    options: ReadOptions,
    is_streaming: bool,
}

/// Everything that was read from a file.
#[derive(Debug)]
pub struct Rows {
    pub ids: Vec<u64>,
    pub boxes: Vec<[f64; 4]>,
    /// The values of each row's columns of text. A null is an empty string.
    pub texts: Vec<Vec<String>>,
    pub report: Report,
}

pub fn file(name: &str, bytes: impl AsRef<[u8]>) -> Input {
    let (name, bytes) = (name.to_owned(), bytes.as_ref().to_vec());
    Input { name, bytes, options: ReadOptions::default(), is_streaming: false }
}

impl Input {
    pub fn with(mut self, change: impl FnOnce(&mut ReadOptions)) -> Self {
        change(&mut self.options);
        self
    }

    pub fn layer(self, name: &str) -> Self {
        self.with(|it| it.layer = Some(name.into()))
    }

    pub fn streaming(self, is_streaming: bool) -> Self {
        Self { is_streaming, ..self }
    }

    fn try_read(self) -> Result<Rows, Error> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(self.name);
        fs::write(&path, self.bytes).unwrap();
        let reader = Reader::open(path)?.options(self.options).streaming(self.is_streaming);
        let (mut ids, mut boxes, mut texts) = (Vec::new(), Vec::new(), Vec::new());
        let report = reader.keep_all().for_each_batch(|batch| {
            ids.extend(&batch.ids);
            let rects = match &batch.geometries {
                Geometries::Rects(rects) => rects.clone(),
                Geometries::Shapes(shapes) => shapes.iter().map(|it| it.rect().unwrap()).collect(),
            };
            boxes.extend(rects.into_iter().map(<[f64; 4]>::from));
            let columns = 0..batch.fields().len();
            let row = |row| {
                columns.clone().map(|it| batch.text(it, row).unwrap_or_default().into()).collect()
            };
            texts.extend((0..batch.geometries.len()).map(row));
            Ok(())
        })?;
        Ok(Rows { ids, boxes, texts, report })
    }

    #[track_caller]
    pub fn read(self) -> Rows {
        self.try_read().unwrap()
    }

    /// Asserts that reading fails with an error that contains `part`, and returns the error's text.
    #[track_caller]
    pub fn fails(self, part: &str) -> String {
        let text = self.try_read().unwrap_err().to_string();
        assert!(text.contains(part), "expected {part:?} in {text:?}");
        text
    }
}

impl Rows {
    /// Returns the lower left corner of each box.
    pub fn points(&self) -> Vec<[f64; 2]> {
        self.boxes.iter().map(|bbox| [bbox[0], bbox[1]]).collect()
    }

    pub fn crs(&self) -> Option<&str> {
        self.report.crs.as_deref()
    }

    /// Returns the warnings about the file, one on each line.
    pub fn warnings(&self) -> String {
        Vec::from_iter(self.report.files[0].warnings.iter().map(ToString::to_string)).join("\n")
    }
}

/// Returns a file that GDAL or Arrow wrote. `make.py` beside it shows its content.
pub fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tools/tests/fixtures");
    fs::read(folder.join(name)).unwrap()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    zip_with(CompressionMethod::Deflated, members)
}

pub fn zip_with(method: CompressionMethod, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
