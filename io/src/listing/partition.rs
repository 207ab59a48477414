//! The columns that Hive's `key=value` folders give to the parts inside them.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::table::PartitionColumn;

/// The value that stands for null in a folder's name.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// Returns the partition columns of each of the `files` that the path `given` stands for.
///
/// Every file gets every column, which is null if its path lacks that key. A key that is written
/// out in `given` may be an accident of where the data lies, so it counts only if it `is_named`.
pub(crate) fn partition_columns(
    given: &Path,
    files: &[PathBuf],
    is_named: impl Fn(&str) -> bool,
) -> impl Iterator<Item = Vec<PartitionColumn>> {
    let written_out = given.iter().filter(|name| !super::pattern::has_wildcards(Path::new(name)));
    let mut seen: BTreeSet<String> =
        pairs(written_out).map(|(key, _)| key).filter(|key| !is_named(key)).collect();
    let all_keys = files.iter().flat_map(|file| pairs(folders(file))).map(|(key, _)| key);
    let keys = Vec::from_iter(all_keys.filter(|key| seen.insert(key.clone())));
    files.iter().map(move |file| {
        let column = |name: &String| {
            let innermost = pairs(folders(file)).filter(|(key, _)| key == name).last();
            let value = innermost.map(|(_, value)| value).filter(|value| value != NULL);
            PartitionColumn { name: name.clone(), value }
        };
        keys.iter().map(column).collect()
    })
}

fn folders(file: &Path) -> impl Iterator<Item = &OsStr> {
    file.parent().into_iter().flatten()
}

/// Returns the key and the value of each name that has them, with their percent-escapes decoded.
fn pairs<'a>(names: impl Iterator<Item = &'a OsStr>) -> impl Iterator<Item = (String, String)> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    names.filter_map(move |name| {
        let name = name.to_string_lossy();
        let (key, value) = name.split_once('=').filter(|(key, _)| !key.is_empty())?;
        Some((decode(key), decode(value)))
    })
}
