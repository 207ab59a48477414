//! Finding the Parquet parts in a folder, as Spark, Hive, DuckDB and Arrow lay them out.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::FileList;
use super::order::sort_naturally;
use super::walk::{entries, is_hidden, is_partition, name, walk};
use crate::error::{IoContext, Locate, Result};
use crate::location::Location;
use crate::text::counted;

const PARQUET_EXTENSIONS: [&str; 4] = ["parquet", "geoparquet", "parq", "pq"];
/// The extensions of backups and of unfinished copies, whose rows another part has or will have.
const COPY_EXTENSIONS: [&str; 9] =
    ["bak", "backup", "old", "orig", "tmp", "temp", "crdownload", "inprogress", "_copying_"];
/// The extensions of notes, checksums, scripts and indexes, which nobody expects to be read.
const NON_DATA_EXTENSIONS: [&str; 20] = [
    "md", "txt", "rst", "pdf", "html", "xml", "json", "yaml", "yml", "toml", "log", "crc", "md5",
    "sha256", "py", "sh", "sql", "tl", "wal", "lock",
];
/// The same for words in a name, in lower case. Hadoop marks a folder on S3 with the last one.
const NON_DATA_WORDS: [&str; 5] = ["readme", "license", "licence", "manifest", "$folder$"];
/// The starts of the names that writers give to files and folders that contain no finished rows.
const MARKERS: [&str; 6] =
    ["_SUCCESS", "_metadata", "_common_metadata", "_temporary", "_started_", "_committed_"];
/// An entry that shows a folder to be a table with a log of its versions, and the table's format.
const TABLE_LOGS: [(&str, &str); 2] = [("_delta_log", "Delta Lake"), (".hoodie", "Hudi")];

/// Returns the files among `paths` and the parts of the folders among them, in natural order.
pub(super) fn files_and_parts(paths: Vec<PathBuf>) -> Result<FileList> {
    let (folders, mut files): (Vec<_>, _) = paths.into_iter().partition(|path| path.is_dir());
    let (mut warnings, mut unread) = (Vec::new(), Vec::new());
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
            } else if entry.is_file() && !is_non_data(entry) {
                unread.push(entry.clone());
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
    // A pattern may match a file as well as its folder.
    let listed = HashSet::<&PathBuf>::from_iter(files.iter().chain(&empty));
    unread.retain(|file| !listed.contains(file));
    for (passed_over, of_one, of_many) in [
        (empty, "has no bytes", "have no bytes"),
        (unread, "is not a finished Parquet part", "are not finished Parquet parts"),
    ] {
        match &passed_over[..] {
            [] => {}
            [only] => warn(only, &format!("this file {of_one}, and is passed over")),
            [first, rest @ ..] => {
                let others = counted(rest.len() as u64, "other");
                warn(first, &format!("this file and {others} {of_many}, and are passed over"));
            }
        }
    }
    Ok(FileList { files, warnings })
}

/// Returns whether a path is that of a marker, a checksum or a temporary folder among parts.
pub(super) fn is_marker(path: &Path) -> bool {
    let has_such_name = match path.extension() {
        Some(extension) => extension == "crc",
        None => MARKERS.iter().any(|marker| name(path).starts_with(marker)),
    };
    has_such_name && !is_partition(path)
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
/// Hive gives parts no extension, and other writers end them in a counter or a codec, so the
/// content decides for any name but that of a Parquet file or of a copy.
fn is_part(entry: &Path) -> Result<bool> {
    let extension = extension(entry);
    if PARQUET_EXTENSIONS.contains(&&*extension) {
        // A broken link counts, so that reading it reports the missing part.
        return Ok(entry.is_file() || !entry.exists());
    }
    if COPY_EXTENSIONS.contains(&&*extension) || extension.ends_with('~') || !entry.is_file() {
        return Ok(false);
    }
    starts_like_parquet(entry)
        .or_else(|error| if is_non_data(entry) { Ok(false) } else { Err(error) })
}

/// Returns whether the name of a file shows that it has no rows.
fn is_non_data(file: &Path) -> bool {
    let name = name(file).to_ascii_lowercase();
    NON_DATA_EXTENSIONS.contains(&&*extension(file))
        || NON_DATA_WORDS.iter().any(|word| name.contains(word))
}

fn extension(file: &Path) -> String {
    file.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Returns the name of the table format whose log `entry` is, if it is one.
fn table_format(entry: &Path) -> Option<&'static str> {
    let is_iceberg = name(entry) == "metadata"
        && entries(entry)
            .is_ok_and(|files| files.iter().any(|it| name(it).ends_with(".metadata.json")));
    let by_name = TABLE_LOGS.iter().find(|(log, _)| *log == name(entry)).map(|(_, format)| *format);
    by_name.or(is_iceberg.then_some("Iceberg"))
}
