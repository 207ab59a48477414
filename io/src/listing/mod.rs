//! Expanding the paths that a caller gives to the files that are read.
//!
//! A path names a file, a `folder` of Parquet parts or a `pattern`. Both of those are searched
//! by `walk`, and their files are put in natural `order`. `partition` reads the `key=value` folders
//! on a file's path.

mod folder;
mod order;
mod partition;
mod pattern;
mod walk;

use std::io;
use std::path::{Path, PathBuf};

use crate::error::{IoContext, Locate, Result};
use crate::message::Message;
use crate::unsupported::Unsupported;

pub(crate) use folder::starts_like_parquet;
pub(crate) use partition::partition_columns;

/// The files that some paths stand for. See [`list_files`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FileList {
    /// The files, in the order in which they are read.
    pub files: Vec<PathBuf>,
    /// Reasons why the files may not be the data that the caller means. Each starts with a path.
    pub warnings: Vec<Message>,
}

/// Lists the files that [`Reader::open_all`](crate::Reader::open_all) reads for these paths.
///
/// - A **folder** stands for the Parquet files in it, at any depth. Names that start with `.` or
///   `_` are passed over, except those of `key=value` folders. Other files that may have rows get
///   a warning. Symbolic links are followed, and no folder is read twice.
/// - A **pattern** has `*`, `?`, `[…]` or `**`, and is not the name of anything that exists. It
///   stands for the files that it matches, of any format, and the parts of the folders that it matches.
/// - Any other path stands for itself, whether or not it exists. Among several paths, the files
///   that Spark writes beside its parts, such as `_SUCCESS` and `_metadata`, are passed over.
///
/// The files of a folder or a pattern are in natural order, so `part-10` comes after `part-9`. A
/// file is opened only if its name leaves its format in doubt.
///
/// # Errors
/// [`Error::Io`](crate::Error::Io) if a folder cannot be listed. Its cause is [`NotFound`](io::ErrorKind::NotFound)
/// if a folder has no parts or a pattern matches nothing.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let places = folder.path();
/// for name in ["part-10.parquet", "part-9.parquet", "_SUCCESS"] {
///     std::fs::write(places.join(name), "PAR1")?;
/// }
/// let files = twolayer_io::list_files([places])?.files;
/// assert_eq!(files, [places.join("part-9.parquet"), places.join("part-10.parquet")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn list_files(paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<FileList> {
    let mut all = FileList::default();
    for path in without_markers(paths) {
        match expand(&path)? {
            Some(FileList { files, warnings }) => {
                all.files.extend(files);
                all.warnings.extend(warnings);
            }
            None => all.files.push(path),
        }
    }
    Ok(all)
}

/// Returns the paths without the markers that a shell includes when it expands `parts/*`. If there
/// is nothing but markers, they are all returned, so that reading them reports an error.
pub(crate) fn without_markers(paths: impl IntoIterator<Item: AsRef<Path>>) -> Vec<PathBuf> {
    let mut paths = Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned()));
    let is_marker = |path: &PathBuf| folder::is_marker(path) && path.exists();
    if !paths.iter().all(is_marker) {
        paths.retain(|path| !is_marker(path));
    }
    paths
}

/// Returns the files of a folder or a pattern, or `None` if `path` is neither.
pub(crate) fn expand(path: &Path) -> Result<Option<FileList>> {
    let (found, failure) = if path.is_dir() && path != Path::new("-") {
        let failure = "this folder has no Parquet files; give a file of another format by its name";
        (vec![path.to_owned()], failure)
    } else if pattern::has_wildcards(path) && path.symlink_metadata().is_err() {
        (pattern::matches(path)?, "no file has this name or matches it as a pattern")
    } else {
        return Ok(None);
    };
    let list = folder::files_and_parts(found)?;
    if list.files.is_empty() {
        // A File Geodatabase is a folder.
        if let Some(format) = Unsupported::by_extension(path).filter(|_| path.is_dir()) {
            return Err(format.error().in_file(path));
        }
        let cause = io::Error::new(io::ErrorKind::NotFound, failure);
        return Err(cause).context("cannot open").in_file(path);
    }
    Ok(Some(list))
}
