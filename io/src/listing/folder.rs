//! Finding the Parquet parts in a folder, as Spark, Hive, DuckDB and Arrow lay them out.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::FileList;
use super::order::sort_naturally;
use super::walk::{entries, is_hidden, name, walk};
use crate::error::{IoContext, Locate, Result};
use crate::location::Location;
use crate::text::counted;

const PARQUET_EXTENSIONS: [&str; 4] = ["parquet", "geoparquet", "parq", "pq"];
/// Some writers end a part's name with the compression that is used inside it.
const CODEC_EXTENSIONS: [&str; 6] = ["snappy", "gz", "gzip", "lz4", "zst", "zstd"];
/// The starts of the names that writers give to files and folders that contain no finished rows.
const MARKERS: [&str; 6] =
    ["_SUCCESS", "_metadata", "_common_metadata", "_temporary", "_started_", "_committed_"];
/// An entry that shows a folder to be a table with a log of its versions, and the table's format.
const TABLE_LOGS: [(&str, &str); 2] = [("_delta_log", "Delta Lake"), (".hoodie", "Hudi")];

/// Returns the files among `paths` and the parts of the folders among them, in natural order.
pub(super) fn files_and_parts(paths: Vec<PathBuf>) -> Result<FileList> {
    let (folders, mut files): (Vec<_>, _) = paths.into_iter().partition(|path| path.is_dir());
    let mut warnings = Vec::new();
    let mut warn = |path: &Path, text: &str| warnings.push(Location::new(path, None).prefix(text));
    walk(folders, |folder, entries| {
        if let Some(format) = entries.iter().find_map(|entry| table_format(entry)) {
            let risk = "so rows that were deleted or replaced may be read";
            warn(folder, &format!("the log of this {format} table is ignored, {risk}"));
        }
        for entry in entries.iter().filter(|entry| !is_hidden(entry)) {
            if is_part(entry)? {
                files.push(entry.clone());
            } else if !entry.exists() {
                warn(entry, "this link leads nowhere, and is passed over");
            }
        }
        Ok(())
    })?;
    sort_naturally(&mut files);
    files.dedup();
    // Hive and Spark may leave a file of no bytes where a task had no rows, but so does a failed copy.
    let has_no_bytes =
        |file: &mut PathBuf| file.metadata().is_ok_and(|it| it.is_file() && it.len() == 0);
    let empty = Vec::from_iter(files.extract_if(.., has_no_bytes));
    match &empty[..] {
        [] => {}
        [only] => warn(only, "this file has no bytes, and is passed over"),
        [first, rest @ ..] => {
            let others = counted(rest.len() as u64, "other");
            warn(first, &format!("this file and {others} have no bytes, and are passed over"));
        }
    }
    Ok(FileList { files, warnings })
}

/// Returns whether a path is that of a marker, a checksum or a temporary folder among parts.
pub(super) fn is_marker(path: &Path) -> bool {
    match path.extension() {
        Some(extension) => extension == "crc",
        None => MARKERS.iter().any(|marker| name(path).starts_with(marker)),
    }
}

/// Returns whether a regular file starts with Parquet's magic bytes.
pub(crate) fn starts_like_parquet(file: &Path) -> Result<bool> {
    let mut magic = Vec::new();
    let read = File::open(file).and_then(|it| it.take(4).read_to_end(&mut magic));
    read.context("cannot read").in_file(file)?;
    Ok(magic == b"PAR1")
}

/// Returns whether an entry of a folder is a part.
///
/// Hive gives parts no extension, and Spark may end them in a counter such as `.c000`, so the
/// content decides for such names. Any other extension, such as `.bak` or `.tmp`, rules a file out.
fn is_part(entry: &Path) -> Result<bool> {
    let extension = entry.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    if PARQUET_EXTENSIONS.contains(&&*extension) {
        // A broken link counts, so that reading it reports the missing part.
        return Ok(entry.is_file() || !entry.exists());
    }
    let is_counter = extension.trim_start_matches('c').bytes().all(|it| it.is_ascii_digit());
    let is_in_doubt = is_counter || CODEC_EXTENSIONS.contains(&&*extension);
    Ok(is_in_doubt && entry.is_file() && starts_like_parquet(entry)?)
}

/// Returns the name of the table format whose log `entry` is, if it is one.
fn table_format(entry: &Path) -> Option<&'static str> {
    let is_iceberg = name(entry) == "metadata"
        && entries(entry)
            .is_ok_and(|files| files.iter().any(|it| name(it).ends_with(".metadata.json")));
    let by_name = TABLE_LOGS.iter().find(|(log, _)| *log == name(entry)).map(|(_, format)| *format);
    by_name.or(is_iceberg.then_some("Iceberg"))
}
