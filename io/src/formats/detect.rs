//! Unwrapping gzip and zip, detecting a file's format, and calling the reader for that format.
//!
//! The format that the caller names is used if there is one. Otherwise the first bytes decide, then
//! the file's extension, and anything that is still unknown is read as CSV.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use tempfile::NamedTempFile;

use super::gzip::{self, Gunzip};
use super::{archive, csv, flatgeobuf, geojson, geopackage, geoparquet, raw, shapefile};
use crate::error::{Error, IoContext, Result, ensure};
use crate::ingest::Ingest;
use crate::location::Place;
use crate::message::{Message, message};
use crate::options::{Format, ReadOptions};
use crate::unsupported::{self, Unsupported};

/// The magic bytes of a zip archive, and of one with no members.
const ZIP_MAGIC: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];
/// How many layers of gzip and zip may be around a file. An archive can contain itself.
const MAX_DEPTH: u32 = 3;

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
    let options = ingest.options;
    read_layer(content, options.layer.as_deref(), ingest)
}

/// Returns whether a file that starts with these four bytes is gzip or zip.
pub(crate) fn is_compressed(head: &[u8]) -> bool {
    head.starts_with(gzip::MAGIC) || ZIP_MAGIC.contains(&head)
}

/// Reads a list of ids, which may be compressed with gzip.
pub(crate) fn read_id_list(mut bytes: impl Read, column: Option<&str>) -> Result<Vec<u64>> {
    let head = read_head(&mut bytes, false).context("cannot read")?;
    let bytes = Cursor::new(&head).chain(bytes);
    match Unsupported::by_content(&head) {
        Some(format) => Err(format.error()),
        None if head.starts_with(gzip::MAGIC) => csv::read_id_list(Gunzip::new(bytes), column),
        None => csv::read_id_list(bytes, column),
    }
}

/// Like [`read`]. `layer` is what remains of the caller's choice inside any enclosing archive.
fn read_layer(
    content: Content<'_>,
    layer: Option<&str>,
    ingest: &mut Ingest<'_, '_>,
) -> Result<Message> {
    let Content { bytes, name, is_file, depth } = content;
    let options = ingest.options;
    let extension =
        name.extension().and_then(|it| it.to_str()).unwrap_or_default().to_ascii_lowercase();
    let by_extension = extension.parse().ok();
    // Raw numbers can start with any bytes, so short magic bytes are not enough to overrule them.
    let is_raw = options.format.or(by_extension) == Some(Format::F64)
        && !["gz", "zip"].contains(&&*extension);
    let head = read_head(bytes, is_raw).context("cannot read")?;
    let bytes = &mut Cursor::new(&head).chain(bytes);
    ensure!(depth <= MAX_DEPTH, "more than {MAX_DEPTH} archives lie inside one another");
    if head.starts_with(gzip::MAGIC) && (!is_raw || gzip::decompresses(&head)) {
        let (bytes, name) = (&mut Gunzip::new(bytes), &name.with_extension(""));
        let content = Content { bytes, name, is_file: false, depth: depth + 1 };
        return Ok(read_layer(content, layer, ingest)?.then(", from gzip"));
    }
    let path = Some(name).filter(|_| is_file);
    if ZIP_MAGIC.iter().any(|it| head.starts_with(it)) && (!is_raw || has_zip_header(&head)) {
        return with_file(path, bytes, |path| read_archive(path, layer, depth + 1, ingest));
    }
    let recognise = if is_raw { Unsupported::by_long_signature } else { Unsupported::by_content };
    if let Some(format) = recognise(&head) {
        return Err(format.error());
    }
    ensure!(
        is_raw || !["dbf", "shx", "prj", "cpg"].contains(&&extension[..]),
        "this is a part of a Shapefile; give its .shp"
    );
    let known = options.format.or(by_content(&head).filter(|_| !is_raw)).or(by_extension);
    let format = known.unwrap_or(Format::Csv);
    check_options(options, format, depth > 0)?;
    match format {
        // The extension of a format that we do not read explains a failure, but does not cause one.
        Format::Csv => csv::read(bytes, ingest).map_err(|error| {
            match (&error, Unsupported::by_extension(name).filter(|_| known.is_none())) {
                (Error::Malformed { .. } | Error::Schema { .. }, Some(format)) => format.error(),
                _ => error,
            }
        }),
        Format::F64 => raw::read(bytes, ingest),
        Format::GeoJson => geojson::read(bytes, ingest),
        Format::FlatGeobuf => flatgeobuf::read(bytes, ingest),
        Format::Shapefile => with_file(path, bytes, |path| shapefile::read(path, ingest)),
        Format::GeoPackage => with_file(path, bytes, |path| geopackage::read(path, layer, ingest)),
        Format::GeoParquet => with_file(path, bytes, |path| geoparquet::read(path, ingest)),
    }
}

fn read_archive(
    path: &Path,
    layer: Option<&str>,
    depth: u32,
    ingest: &mut Ingest<'_, '_>,
) -> Result<Message> {
    let unpacked = archive::unpack_layer(path, layer, ingest)?;
    let bytes = &mut File::open(&unpacked.path)?;
    let content = Content { bytes, name: &unpacked.path, is_file: true, depth };
    let description =
        read_layer(content, unpacked.inner_layer.as_deref(), ingest).map_err(|error| {
            match (&error, unpacked.refusal) {
                (Error::Malformed { .. } | Error::Schema { .. }, Some(refusal)) => refusal,
                _ => error.at(Place::Member(unpacked.member.clone())),
            }
        })?;
    Ok(description.then(format!(", from {}", unpacked.member.display())))
}

/// Returns whether the bytes after zip's magic bytes are plausible for a member's header: a small
/// version, a small method and a short name.
fn has_zip_header(head: &[u8]) -> bool {
    let number = |at: usize| head.get(at..)?.first_chunk().map(|it| u16::from_le_bytes(*it));
    matches!([4, 8, 26].map(number), [Some(10..=99), Some(..=99), Some(1..=4096)])
}

/// Reads enough bytes to detect the format, and no more than its reader would wait for, because a
/// pipe may stay open for a long time without sending any.
fn read_head(bytes: &mut dyn Read, is_raw: bool) -> io::Result<Vec<u8>> {
    /// The length of the longest magic bytes of a format that we read, which are SQLite's.
    const MAGIC_BYTES: usize = 16;
    /// The length of a tar archive's header, whose magic bytes come last of all formats.
    const TAR_BYTES: usize = 512;
    let (mut head, mut buffer) = (Vec::new(), [0; 8 << 10]);
    loop {
        let length = bytes.read(&mut buffer)?;
        head.extend_from_slice(&buffer[..length]);
        let start = head.trim_ascii_start();
        let is_known = head.starts_with(gzip::MAGIC) || by_content(&head).is_some();
        let is_enough = match is_raw {
            true => head.len() >= raw::BOX_SIZE,
            false if unsupported::lacks_xml_root(&head) => false,
            false => {
                start.len() >= if is_known { MAGIC_BYTES } else { TAR_BYTES }
                    || start.iter().any(|it| b"\r\n".contains(it))
            }
        };
        if length == 0 || is_enough || head.len() > 1 << 16 {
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
