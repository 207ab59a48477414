//! Shapefiles: the shapes are in a `.shp`, and sidecar files contain the offsets of the shapes
//! (`.shx`), the attributes (`.dbf`), the CRS (`.prj`) and the text encoding (`.cpg`).
//!
//! `records` reads each shape's bytes, `shape` converts them to WKB with the help of `rings`, and
//! `dbf` reads the attributes with the help of `numbers`. We do not use the shapefile and dbase
//! crates. They allocate memory for whatever counts a file declares, and they skip deleted rows,
//! which would pair the remaining rows with the wrong shapes.

mod dbf;
mod numbers;
mod records;
mod rings;
mod shape;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use self::dbf::Dbf;
use self::records::RecordFile;
use super::decode;
use super::wkb::WkbWriter;
use crate::error::{IoContext, Locate, Result, ensure};
use crate::ingest::{BATCH_BYTES, BATCH_ROWS, Ingest, RawBatch, Row, feature_place};
use crate::location::Place;
use crate::message::{Message, message};
use crate::options::Encoding;
use crate::rules::schema::Schema;
use crate::text::quoted;

/// The extensions of the files that are read.
pub(super) const EXTENSIONS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];
const DBF: Place = Place::Sidecar("dbf");

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(path: &Path, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let mut shapes = RecordFile::open(path)?;
    let shx = sidecar(path, "shx").filter(|it| it.metadata().is_ok_and(|file| file.len() > 0));
    let mut offsets = shx.map(|it| RecordFile::open(&it)).transpose().at(Place::Sidecar("shx"))?;
    let (encoding, remark) = choose_encoding(path, ingest.options.encoding)?;
    let mut table = sidecar(path, "dbf").map(|it| Dbf::open(&it, encoding)).transpose().at(DBF)?;
    let (names, types) = table.iter().flat_map(Dbf::columns).unzip();
    let projection = ingest.set_schema(&Schema { types, ..Schema::new(names, ingest.options)? })?;
    if let Some(definition) = sidecar_text(path, "prj")? {
        ingest.declare_crs(&definition)?;
    }

    let (mut batch, mut batch_bytes) = (RawBatch::default(), 0);
    let (mut wkb, mut bytes, mut count) = (WkbWriter::default(), Vec::new(), 0);
    while shapes.next(offsets.as_mut(), &mut bytes).at(Place::Feature(count))? {
        let is_deleted =
            table.as_mut().map_or(Ok(false), Dbf::advance).at(Place::Row(count)).at(DBF)?;
        let row = if is_deleted || projection.is_only_ids {
            Row::NoGeometry
        } else {
            shape::to_row(&bytes, &mut wkb)
        };
        batch.push(row, count, &projection, |column| table.as_ref()?.value(column));
        count += 1;
        batch_bytes += bytes.len();
        if batch.rows.len() == BATCH_ROWS || batch_bytes >= BATCH_BYTES {
            batch_bytes = 0;
            ingest.monitor.set_fraction(shapes.fraction_read());
            ingest.batch(std::mem::take(&mut batch), &feature_place)?;
        }
    }
    ensure!(
        offsets.is_none() || !shapes.continues_after(count),
        "its .shx lists only {count} of its shapes; remove that to read them in turn"
    );
    ingest.monitor.set_fraction(1.0);
    ingest.batch(batch, &feature_place)?;
    let Some(table) = table else { return Ok("Shapefile with no .dbf".into()) };
    ensure!(
        table.rows == count,
        "it has {count} shapes, but its .dbf has {} rows; they do not belong together",
        table.rows
    );
    Ok(message!["Shapefile", remark, table.guesses.get().describe("row")])
}

/// Returns the encoding that the caller or the `.cpg` names. The string is a remark for the summary
/// if the `.cpg` names an unknown encoding or a wrong one, and is otherwise empty.
fn choose_encoding(path: &Path, given: Option<Encoding>) -> Result<(Option<Encoding>, String)> {
    let Some(label) = sidecar_text(path, "cpg")?.filter(|it| !it.is_empty() && given.is_none())
    else {
        return Ok((given, String::new()));
    };
    Ok(match label.parse() {
        // The header of the `.dbf` may say which code page that was.
        _ if Encoding::is_system_default(&label) => (None, String::new()),
        // A table that was saved again under Windows often keeps the `.cpg` of its DOS original.
        Ok(encoding) if decode::contradicts_dos_page(&table_sample(path), encoding) => {
            let label = quoted(label.as_bytes());
            (
                None,
                format!(
                    "; its text does not fit the {label} of its .cpg, so its encoding is not known"
                ),
            )
        }
        Ok(encoding) => (Some(encoding), String::new()),
        Err(_) => {
            (None, format!("; the encoding {} of its .cpg is not known", quoted(label.as_bytes())))
        }
    })
}

/// Returns the first rows of the `.dbf` up to a space, or nothing if they cannot be read.
fn table_sample(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    if let Some(file) = sidecar(path, "dbf").and_then(|it| File::open(it).ok()) {
        _ = file.take(256 << 10).read_to_end(&mut bytes);
    }
    let start = bytes.as_chunks().0.get(4).map_or(0, |size| u16::from_le_bytes(*size).into());
    let end = bytes.iter().rposition(|&byte| byte == b' ').unwrap_or(0);
    bytes.get(start..end).unwrap_or_default().to_vec()
}

/// Finds the file that has the same stem as `path` and this extension, ignoring the case of both.
fn sidecar(path: &Path, extension: &str) -> Option<PathBuf> {
    let lower_case =
        |path: &Path| path.file_name().map(|name| name.to_string_lossy().to_lowercase());
    let expected = path.with_extension(extension);
    let mut likely = [expected.clone(), path.with_extension(extension.to_uppercase())].into_iter();
    likely.find(|it| it.is_file()).or_else(|| {
        let entries = fs::read_dir(std::path::absolute(path).ok()?.parent()?).ok()?;
        let paths = entries.flatten().map(|entry| entry.path());
        paths.filter(|it| lower_case(it) == lower_case(&expected)).min()
    })
}

/// Returns the trimmed text of a sidecar file, up to 1 MiB of it, or `None` if there is no such
/// file.
fn sidecar_text(path: &Path, extension: &'static str) -> Result<Option<String>> {
    let read = |path: PathBuf| -> io::Result<String> {
        let mut bytes = Vec::new();
        decode::normalise(File::open(path)?, None)?.take(1 << 20).read_to_end(&mut bytes)?;
        Ok(decode::guess(&bytes)
            .trim_matches(|it: char| it.is_whitespace() || it == '\0')
            .to_owned())
    };
    sidecar(path, extension)
        .map(read)
        .transpose()
        .context("cannot read")
        .at(Place::Sidecar(extension))
}
