//! Recognising the formats that we do not read, so that an error can say how to convert them.
//!
//! A format is recognised by its first bytes where it has any, and otherwise by its extension.
//! The GeoJSON reader does the same for JSON that is not GeoJSON.

use std::path::Path;

use crate::error::{Error, malformed};

/// The advice for any format that GDAL reads.
pub(crate) const CONVERT: &str = "convert it with `ogr2ogr out.gpkg FILE`";
const CONVERT_ARROW: &str = "convert it to Parquet with pyarrow, or pass the table in Python";
const RASTER: &str = "twolayer reads only vector data, which `gdal_polygonize` can make from it";

/// A format that we do not read.
pub(crate) struct Unsupported {
    name: &'static str,
    advice: &'static str,
    signatures: &'static [Signature],
    extensions: &'static [&'static str],
}

enum Signature {
    /// These bytes at this offset.
    Bytes(usize, &'static [u8]),
    /// An XML document whose root element has this name, in lower case and without a prefix.
    Root(&'static str),
    /// Any XML document.
    Xml,
}
use Signature::{Bytes, Root, Xml};

const fn format(
    name: &'static str,
    advice: &'static str,
    signatures: &'static [Signature],
    extensions: &'static [&'static str],
) -> Unsupported {
    Unsupported { name, advice, signatures, extensions }
}

pub(crate) const SPREADSHEET: Unsupported = format(
    "a spreadsheet",
    "save it as CSV",
    &[Bytes(0, b"\xD0\xCF\x11\xE0\xA1\xB1"), Root("workbook")],
    &["xlsx", "xls", "ods"],
);

/// The formats, in the order in which they are tried.
#[rustfmt::skip]
const FORMATS: &[Unsupported] = &[
    // Compression and archives.
    format("compressed with bzip2", "pipe it in through `bzcat`", &[Bytes(4, b"1AY&SY")], &["bz2"]),
    format("compressed with xz", "pipe it in through `xzcat`", &[Bytes(0, b"\xFD7zXZ\0")], &["xz", "lzma"]),
    format("compressed with zstd", "pipe it in through `zstdcat`", &[Bytes(0, b"\x28\xB5\x2F\xFD")], &["zst"]),
    format("compressed with LZ4", "pipe it in through `lz4cat`", &[Bytes(0, b"\x04\x22\x4D\x18")], &["lz4"]),
    format("compressed with Brotli", "pipe it in through `brotli -dc`", &[], &["br"]),
    format("compressed with compress", "pipe it in through `zcat`", &[Bytes(0, b"\x1F\x9D\x90")], &[]),
    format("a tar archive", "unpack it with `tar -xf FILE`", &[Bytes(257, b"ustar\0"), Bytes(257, b"ustar  \0")], &["tar"]),
    format("a 7z archive", "unpack it with `7z x FILE`", &[Bytes(0, b"7z\xBC\xAF\x27\x1C")], &["7z"]),
    format("a RAR archive", "unpack it with `unrar x FILE`", &[Bytes(0, b"Rar!\x1A\x07")], &["rar"]),
    format("a part of a split zip archive", "join the parts with `zip -s 0 FILE --out whole.zip`", &[Bytes(0, b"PK\x07\x08PK")], &[]),
    // Vector data.
    format("KML", CONVERT, &[Root("kml")], &["kml"]),
    format("KMZ, which is zipped KML", CONVERT, &[], &["kmz"]),
    format("GPX", CONVERT, &[Root("gpx")], &["gpx"]),
    format("GML", CONVERT, &[Root("featurecollection"), Root("citymodel")], &["gml"]),
    format("OpenStreetMap XML", CONVERT, &[Root("osm")], &["osm"]),
    format("OpenStreetMap PBF", CONVERT, &[Bytes(4, b"\x0A\x09OSMHeader")], &["pbf"]),
    format("an Esri File Geodatabase", CONVERT, &[], &["gdb", "gdbtable"]),
    format("an Access database, such as a Personal Geodatabase", CONVERT, &[Bytes(3, b"\0Standard ")], &["mdb"]),
    format("a MapInfo file", CONVERT, &[Bytes(0, b"!table")], &["mif"]),
    format("an AutoCAD drawing", CONVERT, &[], &["dxf", "dwg"]),
    format("a set of map tiles", CONVERT, &[Bytes(0, b"PMTiles\x03")], &["pmtiles", "mvt"]),
    format("a LAS point cloud", "convert it with `pdal translate FILE out.csv`", &[], &["las", "laz"]),
    // Tables and arrays.
    SPREADSHEET,
    format("Arrow IPC (Feather)", CONVERT_ARROW, &[Bytes(0, b"ARROW1\0\0"), Bytes(0, b"\xFF\xFF\xFF\xFF")], &["arrow", "arrows", "feather"]),
    format("an Avro or ORC table", "convert it to Parquet", &[Bytes(0, b"Obj\x01")], &["avro", "orc"]),
    format("encrypted Parquet", "decrypt it with the program that wrote it", &[Bytes(0, b"PARE\x15")], &[]),
    format("a DuckDB database", "export a table with `COPY name TO 'out.parquet'`", &[], &["duckdb"]),
    format("a .npy file", "write the array with tofile to a .f64 file", &[Bytes(0, b"\x93NUMPY")], &["npy"]),
    format("a twolayer index", "give the files that it was built from", &[Bytes(0, b"\x892LAYER")], &[]),
    // Rasters.
    format("a TIFF or GeoTIFF raster", RASTER, &[Bytes(0, b"II*\0"), Bytes(0, b"MM\0*"), Bytes(0, b"II+\0"), Bytes(0, b"MM\0+")], &["tif", "tiff"]),
    format("NetCDF or HDF5", RASTER, &[Bytes(0, b"CDF\x01"), Bytes(0, b"CDF\x02"), Bytes(0, b"\x89HDF\r\n")], &["nc", "h5"]),
    format("a PNG or JPEG image", RASTER, &[Bytes(0, b"\x89PNG\r\n"), Bytes(0, b"\xFF\xD8\xFF")], &[]),
    // What a download may give in place of the data.
    format("a Git LFS pointer", "fetch the data with `git lfs pull`", &[Bytes(0, b"version https://git-lfs")], &[]),
    format("an HTML page", "the download may have failed, or given a page about the data", &[Root("html")], &[]),
    format("a server's error report in XML", "the download failed", &[Root("error"), Root("exceptionreport"), Root("serviceexceptionreport")], &[]),
    format("a PDF document", "look for the data in another format", &[Bytes(0, b"%PDF-")], &[]),
    format("XML", CONVERT, &[Xml], &[]),
];

impl Unsupported {
    /// Recognises a format by the first bytes of a file.
    pub(crate) fn by_content(head: &[u8]) -> Option<&'static Self> {
        let text = ascii_text(head);
        let root = xml_root(&text);
        Self::find(|signature| match *signature {
            Bytes(at, bytes) => head.get(at..).is_some_and(|it| it.starts_with(bytes)),
            Root(name) => root == Some(name),
            Xml => text.starts_with("<?xml") || (root.is_some() && text.contains(" xmlns")),
        })
    }

    /// Like [`by_content`](Self::by_content), for a file that is said to be raw numbers. It uses
    /// only the signatures that are too long to occur in those by chance.
    pub(crate) fn by_long_signature(head: &[u8]) -> Option<&'static Self> {
        Self::find(|signature| match *signature {
            Bytes(at, bytes) if bytes.len() >= 6 => {
                head.get(at..).is_some_and(|it| it.starts_with(bytes))
            }
            _ => false,
        })
    }

    /// Recognises a format by the extension of a file or a folder.
    pub(crate) fn by_extension(name: &Path) -> Option<&'static Self> {
        let extension = name.extension()?.to_str()?.to_ascii_lowercase();
        FORMATS.iter().find(|format| format.extensions.contains(&&*extension))
    }

    fn find(matches: impl Fn(&Signature) -> bool) -> Option<&'static Self> {
        FORMATS.iter().find(|format| format.signatures.iter().any(&matches))
    }

    pub(crate) fn is_vector(&self) -> bool {
        self.advice == CONVERT
    }

    pub(crate) fn error(&self) -> Error {
        refusal(self.name, self.advice)
    }
}

/// Returns the error for a file that is in the format `name`.
pub(crate) fn refusal(name: &str, advice: &str) -> Error {
    malformed!("this cannot be read, as it is {name}; {advice}")
}

/// Returns whether the first bytes of a file start an XML document, but end before its root element.
pub(crate) fn lacks_xml_root(head: &[u8]) -> bool {
    let text = ascii_text(head);
    (text.starts_with("<?") || text.starts_with("<!")) && xml_root(&text).is_none()
}

/// Returns the ASCII characters at the start of a file, in lower case. This drops byte-order marks
/// and the zero bytes of UTF-16.
fn ascii_text(head: &[u8]) -> String {
    let text = head.iter().take(1 << 16).filter(|byte| (1..128).contains(*byte));
    let text = text.skip_while(|byte| byte.is_ascii_whitespace());
    text.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}

/// Returns the name of the first element, after any declarations and comments.
fn xml_root(mut text: &str) -> Option<&str> {
    loop {
        let tag = text.trim_start().strip_prefix('<')?;
        text = match tag.as_bytes() {
            _ if tag.starts_with("!doctype html") => return Some("html"),
            [b'!', b'-', b'-', ..] => tag.split_once("-->")?.1,
            [b'!' | b'?', ..] => tag.split_once('>')?.1,
            _ => return tag.split_once([' ', '\t', '\r', '\n', '/', '>'])?.0.rsplit(':').next(),
        };
    }
}
