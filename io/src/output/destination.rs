//! Output files that appear complete or not at all, and that never overwrite the user's data.

use std::fmt;
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;
use twolayer::Index;

use super::layer::check_replaceable;
use crate::error::{Error, IoContext, Locate, Result};
use crate::listing::list_files;

/// Standard output, or a file that is written under a temporary name and renamed when complete.
///
/// If it is dropped before [`finish`](Self::finish), the temporary file is deleted and any existing
/// file is left as it was.
#[must_use = "a file appears only when `finish` is called"]
pub struct Destination {
    writer: Box<dyn Write + Send>,
    /// The name to use in errors.
    name: PathBuf,
    rename: Option<PendingRename>,
    is_terminal: bool,
}

struct PendingRename {
    temporary: TempPath,
    target: PathBuf,
}

impl Destination {
    /// Writes to standard output.
    pub fn standard_output() -> Self {
        let (name, is_terminal) = ("standard output".into(), io::stdout().is_terminal());
        Self { writer: Box::new(io::stdout()), name, rename: None, is_terminal }
    }

    /// Starts a file that will replace any file at `path`, and keep its permissions. A device or a
    /// pipe is written to directly.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] if `path` is an index, the log of an index, one of `inputs`, or a
    /// GeoPackage that is in use or has a layer that is not named after the file. [`Error::Io`] if
    /// the file cannot be created.
    pub fn file(
        path: impl AsRef<Path>,
        inputs: impl IntoIterator<Item: AsRef<Path>>,
    ) -> Result<Self> {
        let path = path.as_ref();
        refuse_overwriting(path, inputs)?;
        if is_index(path) {
            return refuse(path, "the output is an index; choose another name");
        }
        check_replaceable(path)?;
        let (file, rename) = create(path).context("cannot create").in_file(path)?;
        Ok(Self {
            is_terminal: file.is_terminal(),
            writer: Box::new(file),
            name: path.into(),
            rename,
        })
    }

    /// Returns the path that was given, or a description of standard output.
    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    /// Returns whether the output goes to a terminal.
    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Returns the path of the temporary file, if there is one. A program that exits on a signal
    /// without running destructors should delete that file.
    pub fn temporary_path(&self) -> Option<&Path> {
        self.rename.as_ref().map(|rename| &*rename.temporary)
    }

    /// Writes all of `bytes`.
    ///
    /// # Errors
    /// [`Error::Io`] if writing fails.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).context("cannot write").in_file(&self.name)
    }

    /// Flushes the output, and gives a file its final name. It does not wait for the disk.
    ///
    /// # Errors
    /// [`Error::Io`] if flushing or renaming fails.
    pub fn finish(mut self) -> Result<()> {
        let finished = self.writer.flush().and_then(|()| match self.rename {
            Some(PendingRename { temporary, target }) => Ok(temporary.persist(target)?),
            None => Ok(()),
        });
        finished.context("cannot write").in_file(&self.name)
    }
}

impl fmt::Debug for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destination").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Checks that writing to `output` would not destroy one of `inputs`, or the log of an index. An
/// input that is a folder or a pattern stands for [its files](list_files).
///
/// [`Destination::file`] calls this. Call it yourself before replacing an index.
///
/// # Errors
/// [`Error::InvalidOption`] if it would, including through a symbolic or hard link.
pub fn refuse_overwriting(
    output: impl AsRef<Path>,
    inputs: impl IntoIterator<Item: AsRef<Path>>,
) -> Result<()> {
    let output = output.as_ref();
    let real = fs::canonicalize(output).unwrap_or_else(|_| output.to_owned());
    if real.extension().is_some_and(|it| it == "wal") && is_index(&real.with_extension("")) {
        return refuse(output, "that name is for the log of an index; choose another");
    }
    // Only regular files are compared, because comparing opens both, and opening a pipe can block.
    let is_output = |input: &PathBuf| {
        input.is_file() && same_file::is_same_file(input, output).unwrap_or(false)
    };
    // An input that cannot be listed is reported when it is opened.
    let has_output =
        |input: &Path| list_files([input]).is_ok_and(|it| it.files.iter().any(is_output));
    if output.is_file() && inputs.into_iter().any(|input| has_output(input.as_ref())) {
        return refuse(output, "the output is also an input; choose another name");
    }
    Ok(())
}

fn refuse<T>(path: &Path, reason: &str) -> Result<T> {
    Err(Error::invalid_option(reason).in_file(path))
}

/// Returns whether a file is an index, even a damaged one.
fn is_index(path: &Path) -> bool {
    use twolayer::Error::{Io, NotAnIndex};
    !matches!(Index::open(path), Err(NotAnIndex { .. } | Io { .. }))
}

/// Opens a device or a pipe directly. For a regular file, creates a hidden file in the same folder.
fn create(path: &Path) -> io::Result<(File, Option<PendingRename>)> {
    let existing = fs::metadata(path).ok();
    // These paths are links to a file that the shell has opened, which must not be replaced.
    let is_descriptor = path.starts_with("/dev/stdout") || path.starts_with("/dev/fd");
    if is_descriptor || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    // These options give the usual permissions, where tempfile's own files are private to the user.
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    if let Some(existing) = &existing {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode(existing) & 0o777 | 0o600);
    }
    let (file, temporary) = tempfile::Builder::new()
        .prefix(".twolayer-")
        .make_in(target.parent().unwrap_or(&target), |path| options.open(path))?
        .into_parts();
    existing.map_or(Ok(()), |existing| copy_permissions(&existing, &file))?;
    Ok((file, Some(PendingRename { temporary, target })))
}

/// Gives `file` the permissions of the file that it will replace. A file system that cannot change
/// them is accepted, unless more users could then read the file.
fn copy_permissions(existing: &Metadata, file: &File) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    const READABLE_BY_OTHERS: u32 = 0o044;
    match file.set_permissions(existing.permissions()) {
        Err(error) if !matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Err(error)
        }
        _ if mode(&file.metadata()?) & !mode(existing) & READABLE_BY_OTHERS != 0 => {
            Err(io::Error::new(
                PermissionDenied,
                "the file system cannot make it as private as the file that it replaces",
            ))
        }
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn mode(file: &Metadata) -> u32 {
    std::os::unix::fs::MetadataExt::mode(file)
}

/// Other systems have no mode that says who can read a file.
#[cfg(not(unix))]
fn mode(_: &Metadata) -> u32 {
    0
}
