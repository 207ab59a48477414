//! Builds an index from a fuzzed input file, reads it in batches, and checks the results.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use twolayer::{Builder, Column, Index};
use twolayer_io::{Format, GeometryColumns, ReadOptions, Reader};
use zip::write::{SimpleFileOptions, ZipWriter};

/// The separator between the parts of one fuzz input, such as the files of a Shapefile.
pub const DIVIDER: &[u8] = b"<~>";

/// Options for the reader, in addition to those that an input's first byte switches on.
#[derive(Clone, Copy)]
pub enum Extra {
    None,
    Coordinates(&'static [&'static str]),
    Shape(&'static str),
    LatLon(&'static str),
    Layer(&'static str),
    DecimalComma,
    Encoding(&'static str),
    /// An encoding, and a CRS that replaces the file's own.
    EncodingAndCrs(&'static str, &'static str),
    Keep(&'static [&'static str]),
}

/// Opens a reader. From the lowest, the four low `bits` keep all columns, skip invalid rows, replace
/// shapes by their boxes, and take the ids from the column `n`.
fn reader(
    path: &Path,
    format: Format,
    bits: u8,
    extra: Extra,
) -> twolayer_io::Result<Reader<'static>> {
    let [keep_all, skip_invalid, boxes, has_ids] = [0, 1, 2, 3].map(|bit| bits >> bit & 1 != 0);
    let (mut reader, mut options) = (Reader::open(path)?.boxes(boxes), ReadOptions::default());
    options.format = Some(format);
    options.skip_invalid = skip_invalid;
    options.id = has_ids.then(|| "n".into());
    match extra {
        Extra::None => {}
        Extra::Coordinates(names) => {
            options.geometry = Some(GeometryColumns::coordinates(names.to_vec())?)
        }
        Extra::Shape(name) => options.geometry = Some(GeometryColumns::Shape(name.into())),
        Extra::LatLon(name) => options.geometry = Some(GeometryColumns::LatLon(name.into())),
        Extra::Layer(name) => options.layer = Some(name.into()),
        Extra::DecimalComma => options.decimal_comma = true,
        Extra::Encoding(label) => options.encoding = Some(label.parse()?),
        Extra::EncodingAndCrs(label, crs) => {
            (options.encoding, reader) = (Some(label.parse()?), reader.crs(crs))
        }
        Extra::Keep(names) => reader = reader.keep(names.to_vec()),
    }
    Ok(if keep_all { reader.keep_all() } else { reader }.options(options))
}

/// Reads `path` in batches with all its attributes, and then builds an index from it. Every batch
/// must be consistent, a successful build must produce a valid index, and a failed one must leave no
/// file.
pub fn build(path: PathBuf, format: Format, bits: u8, extra: Extra) {
    let [Ok(typed), Ok(mut reader)] = [(); 2].map(|()| reader(&path, format, bits, extra)) else {
        return;
    };
    _ = typed.all_attributes().for_each_batch(|batch| {
        let kinds = batch.attributes().iter().map(|attribute| &attribute.kind);
        assert!(batch.values.iter().map(Column::kind).eq(kinds));
        assert!(batch.values.iter().all(|column| column.len() == batch.geometries.len()));
        Ok(())
    });
    let output = crate::fresh_path("built.tl");
    if reader.build(|| Ok(Builder::create(&output)?.sync(false).memory(1 << 30))).is_ok() {
        let index = Index::open(&output).unwrap();
        index.verify().unwrap();
        for object in &index {
            let values = object.unwrap().values().unwrap().unwrap();
            assert!(values.len() <= index.fields().len());
        }
    } else {
        assert!(!output.exists());
    }
}

/// Splits `bytes` at each [`DIVIDER`].
pub fn parts(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let bytes = rest?;
        let end = bytes.windows(DIVIDER.len()).position(|window| window == DIVIDER);
        rest = end.map(|end| &bytes[end + DIVIDER.len()..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    })
}

/// Returns a zip archive with a member for each part of `bytes`. A part's first line is its name.
pub fn zipped(bytes: &[u8]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for part in parts(bytes) {
        let mut lines = part.splitn(2, |&byte| byte == b'\n');
        let name = String::from_utf8_lossy(lines.next().unwrap_or_default());
        // The writer refuses a name that it already has.
        if archive.start_file(&*name, SimpleFileOptions::default()).is_ok() {
            archive.write_all(lines.next().unwrap_or_default()).unwrap();
        }
    }
    archive.finish().unwrap().into_inner()
}
