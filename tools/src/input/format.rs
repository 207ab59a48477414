//! Telling a file's format, and reading it as that.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use flate2::bufread::MultiGzDecoder;
use tempfile::NamedTempFile;

use super::intake::Intake;
use super::{archive, csv, flatgeobuf, geojson, geopackage, geoparquet, raw, shapefile};
use crate::command::Usage;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Format {
    /// Text with commas, semicolons, tabs or bars between the cells
    #[value(alias = "tsv")]
    Csv,
    /// Raw little-endian xmin, ymin, xmax, ymax
    F64,
    /// Also sequences of features
    #[value(aliases = ["json", "geojsonl", "geojsons", "geojsonseq", "jsonl", "ndjson"])]
    Geojson,
    #[value(alias = "shp")]
    Shapefile,
    #[value(alias = "fgb")]
    Flatgeobuf,
    #[value(alias = "gpkg")]
    Geopackage,
    #[value(alias = "parquet")]
    Geoparquet,
}

const GZIP: &[u8] = b"\x1f\x8b\x08";
const ZIP: &[u8] = b"PK\x03\x04";
/// Archives and compression may lie this deep in one another.
const MOST_WRAPPERS: u32 = 3;

/// Files that are given by mistake.
const OTHER_FILES: [(&[u8], &str); 6] = [
    (b"\x93NUMPY", "a .npy file; write the array with tofile to a .f64 file"),
    (b"\x892LAYER", "a twolayer index"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it in through zstdcat"),
    (b"\xFD7zXZ", "compressed with xz; pipe it in through xzcat"),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet; save it as CSV"),
    (b"<?xml", "XML, such as KML or GML; convert it to GeoJSON or GeoPackage"),
];

/// The bytes of an input, or of something inside one.
pub(super) struct Content<'a> {
    pub(super) bytes: &'a mut dyn Read,
    /// Its ending may tell the format.
    pub(super) name: &'a Path,
    /// Whether `name` is a file that has these bytes.
    pub(super) is_file: bool,
    pub(super) wrappers: u32,
}

/// Reads all the rows. Returns the format and the columns in use, for the summary.
pub(super) fn read(content: Content<'_>, intake: &mut Intake<'_>) -> Result<String> {
    let Content { bytes, name, is_file, wrappers } = content;
    let ending =
        name.extension().and_then(|it| it.to_str()).unwrap_or_default().to_ascii_lowercase();
    let named = Format::from_str(&ending, true).ok();
    // Raw numbers can look like anything.
    if intake.options.format.or(named) == Some(Format::F64) && ending != "gz" {
        check_flags(Format::F64, false, intake)?;
        return raw::read(bytes, intake);
    }
    let head = peek(bytes).context("cannot read")?;
    let bytes = &mut Cursor::new(&head).chain(bytes);
    ensure!(wrappers <= MOST_WRAPPERS, "too many archives lie inside one another");
    if head.starts_with(GZIP) {
        let (bytes, name) = (
            &mut MultiGzDecoder::new(BufReader::with_capacity(1 << 16, bytes)),
            name.with_extension(""),
        );
        return Ok(read(
            Content { bytes, name: &name, is_file: false, wrappers: wrappers + 1 },
            intake,
        )? + ", from gzip");
    }
    let path = Some(name).filter(|_| is_file);
    if head.starts_with(ZIP) {
        return as_file(path, bytes, |path| archive::read(path, wrappers + 1, intake));
    }
    if let Some((_, what)) = OTHER_FILES.iter().find(|(magic, _)| head.starts_with(magic)) {
        bail!("this cannot be read, as it is {what}");
    }
    ensure!(
        !["dbf", "shx", "prj", "cpg"].contains(&&ending[..]),
        "this is a part of a Shapefile; give its .shp"
    );
    let format = intake.options.format.or(by_content(&head)).or(named).unwrap_or(Format::Csv);
    check_flags(format, wrappers > 0, intake)?;
    match format {
        Format::Csv => csv::read(bytes, intake),
        Format::F64 => raw::read(bytes, intake),
        Format::Geojson => geojson::read(bytes, intake),
        Format::Flatgeobuf => flatgeobuf::read(bytes, intake),
        Format::Shapefile => as_file(path, bytes, |path| shapefile::read(path, intake)),
        Format::Geopackage => as_file(path, bytes, |path| geopackage::read(path, intake)),
        Format::Geoparquet => as_file(path, bytes, |path| geoparquet::read(path, intake)),
    }
}

/// The first bytes. It waits for no more than a line, as a pipe may stay open with nothing in it.
fn peek(bytes: &mut dyn Read) -> std::io::Result<Vec<u8>> {
    const ENOUGH: usize = 16;
    let (mut head, mut reader) = (Vec::new(), BufReader::new(bytes));
    loop {
        let piece = reader.fill_buf()?;
        let length = piece.len();
        head.extend_from_slice(piece);
        reader.consume(length);
        let start = head.trim_ascii_start();
        if length == 0
            || start.len() >= ENOUGH
            || start.iter().any(|it| b"\r\n".contains(it))
            || head.len() > 1 << 16
        {
            return Ok(head);
        }
    }
}

fn by_content(head: &[u8]) -> Option<Format> {
    // Byte-order marks, space and the zeros of UTF-16 aside.
    let mut text =
        head.iter().filter(|byte| byte.is_ascii_graphic() || **byte == geojson::SEPARATOR);
    Some(match (head, text.next(), text.next()) {
        ([0, 0, 0x27, 0x0A, ..], ..) => Format::Shapefile,
        ([b'f', b'g', b'b', _, b'f', b'g', b'b', ..], ..) => Format::Flatgeobuf,
        ([b'P', b'A', b'R', b'1', 0x15, ..], ..) => Format::Geoparquet,
        _ if head.starts_with(b"SQLite format 3\0") => Format::Geopackage,
        (_, Some(b'{'), Some(b'"') | None) | (_, Some(b'[' | &geojson::SEPARATOR), Some(b'{')) => {
            Format::Geojson
        }
        _ => return None,
    })
}

/// Fails if a flag would do nothing.
fn check_flags(format: Format, may_be_member: bool, intake: &Intake<'_>) -> Result<()> {
    use Format::{Csv, F64, Geojson, Geopackage, Geoparquet, Shapefile};
    let options = intake.options;
    for (flag, is_given, fits) in [
        ("--id", options.id.is_some(), format != F64),
        ("--columns", options.columns.is_some(), matches!(format, Csv | Geoparquet)),
        ("--geometry", options.geometry.is_some(), matches!(format, Csv | Geoparquet | Geopackage)),
        ("--layer", options.layer.is_some(), format == Geopackage || may_be_member),
        ("--decimal-comma", options.decimal_comma, matches!(format, Csv)),
        ("--encoding", options.encoding.is_some(), matches!(format, Csv | Geojson | Shapefile)),
    ] {
        let name =
            format.to_possible_value().map(|it| it.get_name().to_owned()).unwrap_or_default();
        ensure!(fits || !is_given, Usage(format!("the format {name} has no use for {flag}")));
    }
    Ok(())
}

/// Runs `work` on a file that has these bytes: the one at `path`, or else a temporary copy.
fn as_file<T>(
    path: Option<&Path>,
    bytes: &mut dyn Read,
    work: impl FnOnce(&Path) -> Result<T>,
) -> Result<T> {
    if let Some(path) = path {
        return work(path);
    }
    let mut copy = NamedTempFile::new().context("cannot create a temporary copy; set TMPDIR")?;
    std::io::copy(bytes, &mut copy).context("cannot read it into a temporary copy")?;
    work(copy.path())
}

/// The layer that `--layer` names, or the only one.
pub(super) fn choose_layer(names: &[&str], intake: &Intake<'_>) -> Result<usize> {
    let all = names.join(", ");
    match (&intake.options.layer, names) {
        (_, []) => bail!("it has no layer of features"),
        (None, [_]) => Ok(0),
        (None, _) => bail!("it has {} layers; choose with --layer: {all}", names.len()),
        (Some(wanted), _) => {
            let found = names.iter().position(|name| name == wanted);
            let found = found.or_else(|| {
                names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase())
            });
            found.with_context(|| format!("no layer is called {wanted}; there are {all}"))
        }
    }
}
