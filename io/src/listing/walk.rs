//! Listing folders and their subfolders, through symbolic links but not around loops.

use std::borrow::Cow;
use std::collections::{HashSet, VecDeque};
use std::io;
use std::path::{Path, PathBuf};

use super::order::sort_naturally;
use crate::error::{IoContext, Locate, Result};

/// Calls `visit` with each of `roots` and of their subfolders that are not hidden, and its entries.
///
/// No folder is visited twice. A link to a folder that contains the link is not followed.
pub(super) fn walk(
    roots: impl IntoIterator<Item = PathBuf>,
    mut visit: impl FnMut(&Path, &[PathBuf]) -> Result<()>,
) -> Result<()> {
    // Links wait until the end, so that a folder which is also reached directly keeps its own name.
    let (mut links, mut folders): (VecDeque<_>, _) =
        roots.into_iter().partition(|it| it.is_symlink());
    let mut visited = HashSet::new();
    while let Some(folder) = folders.pop_front().or_else(|| links.pop_front()) {
        let real = real_path(&folder)?;
        if !visited.insert(real.clone()) {
            continue;
        }
        let entries = entries(&folder)?;
        visit(&folder, &entries)?;
        for entry in entries.into_iter().filter(|entry| !is_hidden(entry) && entry.is_dir()) {
            if !entry.is_symlink() {
                folders.push_back(entry);
            } else if !real.starts_with(real_path(&entry)?) {
                links.push_back(entry);
            }
        }
    }
    Ok(())
}

/// Returns the paths of a folder's entries, in natural order.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let list = || -> io::Result<Vec<PathBuf>> {
        or_current(folder).read_dir()?.map(|entry| Ok(folder.join(entry?.file_name()))).collect()
    };
    let mut paths = list().context("cannot list the folder").in_file(or_current(folder))?;
    sort_naturally(&mut paths);
    Ok(paths)
}

/// Returns whether a name is of the kind that writers give to metadata and to unfinished work.
pub(super) fn is_hidden(path: &Path) -> bool {
    name(path).starts_with(['.', '_']) && !is_partition(path)
}

/// Returns whether a path is that of a `key=value` folder. A key may start with any character.
pub(super) fn is_partition(path: &Path) -> bool {
    name(path).contains('=') && path.is_dir()
}

pub(super) fn name(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// Returns `.` for the empty path, at which a relative pattern starts.
pub(super) fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn real_path(folder: &Path) -> Result<PathBuf> {
    let folder = or_current(folder);
    folder.canonicalize().context("cannot list the folder").in_file(folder)
}
