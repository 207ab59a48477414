//! The bytes of an input, which is a regular file or a pipe.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::temporary::{PipeCopy, TemporaryFolder};
use crate::error::{Error, IoContext, Locate, Result};
use crate::ingest::CancelFlag;

/// The path that stands for standard input.
const STDIN: &str = "-";

/// Checks that at most one of `paths` is `-`, which stands for standard input.
///
/// [`Reader::open_all`](crate::Reader::open_all) checks its own paths. Call this before opening
/// several readers.
///
/// # Errors
/// [`Error::InvalidOption`] if `-` is given more than once.
pub fn check_stdin_used_once(paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<()> {
    match paths.into_iter().filter(|path| path.as_ref() == Path::new(STDIN)).count() {
        0 | 1 => Ok(()),
        _ => Err(Error::invalid_option("standard input can be read only once")),
    }
}

/// An open input.
pub(super) struct Source {
    /// The name to use in messages.
    pub name: PathBuf,
    pub cancel: CancelFlag,
    /// The pipe, until it has ended.
    pipe: Option<File>,
    /// The regular file.
    file: Option<File>,
    copy: Option<PipeCopy>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let (name, opened, is_pipe) = match path == Path::new(STDIN) {
            true => (Path::new("standard input"), unbuffered_stdin(), true),
            false => (path, File::open(path), !path.is_file()),
        };
        let opened = Some(opened.context("cannot open").in_file(name)?);
        let (pipe, file) = if is_pipe { (opened, None) } else { (None, opened) };
        Ok(Self { name: name.to_owned(), cancel: CancelFlag::default(), pipe, file, copy: None })
    }

    pub fn is_pipe(&self) -> bool {
        self.file.is_none()
    }

    /// Returns the size in bytes, or `None` for a pipe.
    pub fn length(&self) -> Option<u64> {
        Some(self.file.as_ref()?.metadata().ok()?.len())
    }

    /// Starts copying whatever comes from a pipe, so that it can be read again.
    pub fn make_rewindable(&mut self, folder: &TemporaryFolder) {
        self.copy.get_or_insert_with(|| PipeCopy::new(folder.clone()));
    }

    /// Returns to the start. It does nothing for a pipe that is not being copied.
    pub fn rewind(&mut self) -> io::Result<()> {
        self.file.as_mut().map_or(Ok(()), File::rewind)?;
        self.copy.as_mut().map_or(Ok(()), PipeCopy::rewind)
    }
}

impl Read for Source {
    /// Reads the file. For a pipe, it reads the copy to its end, and then continues with the pipe.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(file) = &mut self.file {
            return file.read(buffer);
        }
        let from_copy = self.copy.as_mut().map_or(Ok(0), |copy| copy.read(buffer))?;
        let Some(pipe) = self.pipe.as_mut().filter(|_| from_copy == 0 && !buffer.is_empty()) else {
            return Ok(from_copy);
        };
        wait_until_readable(pipe, &self.cancel).map_err(io::Error::other)?;
        let from_pipe = pipe.read(buffer)?;
        // Ctrl-C also ends the process that writes to the pipe. That must not look like the normal
        // end of the input.
        self.cancel.check().map_err(io::Error::other)?;
        if let Some(copy) = &mut self.copy {
            copy.append(&buffer[..from_pipe]).map_err(|error| {
                io::Error::other(format!("its temporary copy failed ({error}); set TMPDIR"))
            })?;
        }
        if from_pipe == 0 {
            // A terminal would supply more input if it were read again after its end.
            self.pipe = None;
        }
        Ok(from_pipe)
    }
}

/// Opens standard input without the buffer of [`io::Stdin`], whose contents `poll` would not see.
fn unbuffered_stdin() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}

/// Waits until reading `pipe` will not block, checking for cancellation ten times a second.
#[cfg(unix)]
fn wait_until_readable(pipe: &File, cancel: &CancelFlag) -> Result<()> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let interval = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
    let mut pipes = [PollFd::new(pipe, PollFlags::IN)];
    while matches!(poll(&mut pipes, Some(&interval)), Ok(0) | Err(rustix::io::Errno::INTR)) {
        cancel.check()?;
    }
    Ok(())
}

/// On other systems the read itself blocks, and cancellation is noticed when it returns.
#[cfg(not(unix))]
fn wait_until_readable(_: &File, _: &CancelFlag) -> Result<()> {
    Ok(())
}
