//! Unwrapping gzip and zip, detecting a file's format, and calling the reader for that format.
//!
//! The format that the caller names is used if there is one. Otherwise the first bytes decide, then
//! the file's extension, and anything that is still unknown is read as CSV.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use tempfile::NamedTempFile;

use super::{archive, csv, flatgeobuf, geojson, geopackage, geoparquet, raw, shapefile};
use crate::error::{Error, IoContext, Locate, Result, ensure, malformed};
use crate::ingest::Ingest;
use crate::location::Place;
use crate::message::{Message, message};
use crate::options::{Format, ReadOptions};

const GZIP_MAGIC: &[u8] = b"\x1f\x8b\x08";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// How many layers of gzip and zip may be around a file. An archive can contain itself.
const MAX_DEPTH: u32 = 3;

/// The magic bytes of files that users give by mistake, and what to tell them.
const UNSUPPORTED: [(&[u8], &str); 6] = [
    (b"\x93NUMPY", "a .npy file; write the array with tofile to a .f64 file"),
    (b"\x892LAYER", "a twolayer index"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it in through zstdcat"),
    (b"\xFD7zXZ", "compressed with xz; pipe it in through xzcat"),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet; save it as CSV"),
    (b"<?xml", "XML, such as KML or GML; convert it to GeoJSON or GeoPackage"),
];

/// The bytes of an input, or of a file that was unpacked from one.
pub(crate) struct Content<'a> {
    pub bytes: &'a mut dyn Read,
    /// The file's name, whose extension may indicate the format.
    pub name: &'a Path,
    /// Whether `name` is the path of a regular file that contains exactly these bytes.
    pub is_file: bool,
    /// How many layers of gzip and zip have been removed to reach these bytes.
    pub depth: u32,
}

/// Reads all the rows of `content`. Returns a description of the file for the summary.
pub(crate) fn read(content: Content<'_>, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let Content { bytes, name, is_file, depth } = content;
    let options = ingest.options;
    let extension =
        name.extension().and_then(|it| it.to_str()).unwrap_or_default().to_ascii_lowercase();
    let by_extension = extension.parse().ok();
    // Raw numbers can start with any bytes, including the magic bytes of other formats.
    if options.format.or(by_extension) == Some(Format::F64) && extension != "gz" {
        check_options(options, Format::F64, false)?;
        return raw::read(bytes, ingest);
    }
    let head = read_head(bytes).context("cannot read")?;
    let bytes = &mut Cursor::new(&head).chain(bytes);
    ensure!(depth <= MAX_DEPTH, "too many archives lie inside one another");
    if head.starts_with(GZIP_MAGIC) {
        let bytes = &mut MultiGzDecoder::new(BufReader::with_capacity(1 << 16, bytes));
        let name = &name.with_extension("");
        let content = Content { bytes, name, is_file: false, depth: depth + 1 };
        return Ok(read(content, ingest)?.then(", from gzip"));
    }
    let path = Some(name).filter(|_| is_file);
    if head.starts_with(ZIP_MAGIC) {
        return with_file(path, bytes, |path| read_archive(path, depth + 1, ingest));
    }
    if let Some((_, what)) = UNSUPPORTED.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(malformed!("this cannot be read, as it is {what}"));
    }
    ensure!(
        !["dbf", "shx", "prj", "cpg"].contains(&&extension[..]),
        "this is a part of a Shapefile; give its .shp"
    );
    let format = options.format.or(by_content(&head)).or(by_extension).unwrap_or(Format::Csv);
    check_options(options, format, depth > 0)?;
    match format {
        Format::Csv => csv::read(bytes, ingest),
        Format::F64 => raw::read(bytes, ingest),
        Format::GeoJson => geojson::read(bytes, ingest),
        Format::FlatGeobuf => flatgeobuf::read(bytes, ingest),
        Format::Shapefile => with_file(path, bytes, |path| shapefile::read(path, ingest)),
        Format::GeoPackage => with_file(path, bytes, |path| geopackage::read(path, ingest)),
        Format::GeoParquet => with_file(path, bytes, |path| geoparquet::read(path, ingest)),
    }
}

fn read_archive(path: &Path, depth: u32, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let layer =
        archive::unpack_layer(path, ingest.options.layer.as_deref(), ingest.monitor.cancel)?;
    let bytes = &mut File::open(&layer.path)?;
    let content = Content { bytes, name: &layer.path, is_file: true, depth };
    let description = read(content, ingest).at(Place::Member(layer.member.clone()))?;
    Ok(description.then(format!(", from {}", layer.member.display())))
}

/// Reads enough bytes to detect the format. It waits for at most one line, because a pipe may stay
/// open for a long time without sending more.
fn read_head(bytes: &mut dyn Read) -> io::Result<Vec<u8>> {
    /// The length of the longest magic bytes, which are SQLite's.
    const ENOUGH: usize = 16;
    let (mut head, mut reader) = (Vec::new(), BufReader::new(bytes));
    loop {
        let chunk = reader.fill_buf()?;
        let length = chunk.len();
        head.extend_from_slice(chunk);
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
    const SEPARATOR: u8 = geojson::RECORD_SEPARATOR;
    // This skips byte-order marks, white space and the zero bytes of UTF-16.
    let mut text =
        head.iter().copied().filter(|&byte| byte.is_ascii_graphic() || byte == SEPARATOR);
    Some(match (head, text.next(), text.next()) {
        ([0, 0, 0x27, 0x0A, ..], ..) => Format::Shapefile,
        ([b'f', b'g', b'b', _, b'f', b'g', b'b', ..], ..) => Format::FlatGeobuf,
        ([b'P', b'A', b'R', b'1', 0x15, ..], ..) => Format::GeoParquet,
        _ if head.starts_with(b"SQLite format 3\0") => Format::GeoPackage,
        (_, Some(b'{'), Some(b'"') | None) | (_, Some(b'[' | SEPARATOR), Some(b'{')) => {
            Format::GeoJson
        }
        _ => return None,
    })
}

/// Fails if an option is set that would have no effect on this format.
pub(crate) fn check_options(options: &ReadOptions, format: Format, is_wrapped: bool) -> Result<()> {
    options.inapplicable(format, is_wrapped).map_or(Ok(()), |option| {
        Err(Error::invalid_option(message![format!("the format {format} has no use for "), option]))
    })
}

/// Runs `work` on a file that contains `bytes`, for formats that need random access. The file is
/// the one at `path` if there is one, and otherwise a temporary copy.
fn with_file<T>(
    path: Option<&Path>,
    bytes: &mut dyn Read,
    work: impl FnOnce(&Path) -> Result<T>,
) -> Result<T> {
    if let Some(path) = path {
        return work(path);
    }
    let mut copy = NamedTempFile::new().context("cannot create a temporary copy; set TMPDIR")?;
    io::copy(bytes, &mut copy).context("cannot read it into a temporary copy")?;
    work(copy.path())
}
