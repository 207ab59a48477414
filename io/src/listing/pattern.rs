//! Matching patterns such as `parts/**/*.parquet`, for callers that have no shell to expand them.
//!
//! The glob crate matches each name. The search is our own, because that crate's would follow a
//! loop of symbolic links and enter the temporary folders of an unfinished job.

use std::path::{Path, PathBuf};

use glob::Pattern;

use super::folder::is_marker;
use super::walk::{entries, is_partition, name, or_current, walk};
use crate::error::Result;

/// The component that matches any number of folders.
const ANY_DEPTH: &str = "**";

pub(super) fn has_wildcards(path: &Path) -> bool {
    path.to_string_lossy().contains(['*', '?', '['])
}

/// Returns the files and folders that `pattern` matches.
pub(super) fn matches(pattern: &Path) -> Result<Vec<PathBuf>> {
    let mut components = Vec::from_iter(pattern.iter().map(Path::new));
    // A folder stands for its parts at any depth already.
    while components.pop_if(|last| *last == Path::new(ANY_DEPTH)).is_some() {}
    let mut found = vec![PathBuf::new()];
    for component in components {
        let folders = found.into_iter().filter(|path| or_current(path).is_dir());
        found = if component == Path::new(ANY_DEPTH) {
            let mut subfolders = Vec::new();
            walk(folders, |folder, _| {
                subfolders.push(folder.to_owned());
                Ok(())
            })?;
            subfolders
        } else {
            let each = folders.map(|folder| matching_entries(&folder, component));
            each.collect::<Result<Vec<_>>>()?.concat()
        };
    }
    Ok(found.iter().map(|path| or_current(path).to_owned()).collect())
}

/// Returns the entries of `folder` that one component of a pattern matches. An entry that has the
/// component as its name is the only match.
fn matching_entries(folder: &Path, component: &Path) -> Result<Vec<PathBuf>> {
    let literal = folder.join(component);
    if literal.symlink_metadata().is_ok() {
        return Ok(vec![literal]);
    }
    let mut text = component.to_string_lossy().into_owned();
    // Within a name, two stars mean the same as one. The glob crate would reject them.
    while text.contains(ANY_DEPTH) {
        text = text.replace(ANY_DEPTH, "*");
    }
    let Some(pattern) = Pattern::new(&text).ok().filter(|_| has_wildcards(component)) else {
        return Ok(Vec::new());
    };
    let is_hidden = |entry: &Path| match name(entry).chars().next() {
        Some(first) if text.starts_with(first) => false,
        Some('.' | '_') if is_partition(entry) => false,
        Some('.') => true,
        Some('_') if entry.is_dir() => true,
        _ => is_marker(entry),
    };
    let mut entries = entries(folder)?;
    entries.retain(|entry| pattern.matches(&name(entry)) && !is_hidden(entry));
    Ok(entries)
}
