//! The operating system's files.

use std::fs;
use std::io::{self, ErrorKind, Result};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::system::{Access, File, FileSystem, Lock};
use super::{Mapping, lock};

pub(super) struct Real;

impl FileSystem for Real {
    fn read_link(&self, path: &Path) -> Option<PathBuf> {
        fs::read_link(path).ok()
    }

    fn real_folder(&self, folder: &Path) -> Option<PathBuf> {
        fs::canonicalize(folder).ok()
    }

    fn find(&self, path: &Path) -> Result<()> {
        if fs::metadata(path)?.is_file() { Ok(()) } else { Err(not_a_file()) }
    }

    fn open(&self, path: &Path, access: Access) -> Result<Box<dyn File>> {
        // Asked before opening, because opening a pipe waits for a writer.
        self.find(path)?;
        let file = fs::File::options().read(true).write(access == Access::Write).open(path)?;
        Ok(Box::new(Opened { file, access, is_new: false }))
    }

    fn create(&self, path: &Path, like: &Path, later: Access) -> Result<Box<dyn File>> {
        let file = fs::File::create_new(path)?;
        imitate(&file, like, later)?;
        Ok(Box::new(Opened { file, access: Access::Write, is_new: true }))
    }

    fn create_unnamed(&self, folder: &Path) -> Result<Box<dyn File>> {
        let file = tempfile::tempfile_in(folder)?;
        Ok(Box::new(Opened { file, access: Access::Write, is_new: true }))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> Result<()> {
        if replace {
            return fs::rename(from, to);
        }
        TempPath::try_from_path(from)?.persist_noclobber(to).map_err(|failure| failure.error)
    }

    fn remove(&self, path: &Path) -> Result<()> {
        fs::remove_file(path)
    }

    fn sync_folder(&self, folder: &Path) -> Result<()> {
        // Other systems cannot open a folder as a file.
        if cfg!(unix) { fs::File::open(folder)?.sync_all() } else { Ok(()) }
    }

    fn lock(&self, path: &Path, like: &Path, wait: bool) -> Result<Option<Lock>> {
        Ok(lock::take(path, like, wait)?.map(|held| Box::new(held) as Lock))
    }
}

/// Gives a new file the permissions of `like`, and its owner and group as far as that is allowed.
pub(super) fn imitate(file: &fs::File, like: &Path, later: Access) -> Result<()> {
    let Ok(like) = fs::metadata(like) else { return Ok(()) };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        let group = Some(like.gid());
        let _ = fchown(file, Some(like.uid()), group).or_else(|_| fchown(file, None, group));
        let owner_writes = if later == Access::Write { 0o200 } else { 0 };
        file.set_permissions(fs::Permissions::from_mode(like.mode() | owner_writes))
    }
    #[cfg(not(unix))]
    if later == Access::Read { file.set_permissions(like.permissions()) } else { Ok(()) }
}

pub(super) fn not_a_file() -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, "not a regular file")
}

struct Opened {
    file: fs::File,
    access: Access,
    /// Whether its owner and permissions have to reach the disk too.
    is_new: bool,
}

impl File for Opened {
    fn len(&self) -> Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let (rest, offset) = (&mut buffer[filled..], offset + filled as u64);
            #[cfg(unix)]
            let read = std::os::unix::fs::FileExt::read_at(&self.file, rest, offset);
            #[cfg(windows)]
            let read = std::os::windows::fs::FileExt::seek_read(&self.file, rest, offset);
            match read {
                Ok(0) => break,
                Ok(read) => filled += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    #[cfg(unix)]
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        std::os::unix::fs::FileExt::write_all_at(&self.file, bytes, offset)
    }

    #[cfg(not(unix))]
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            let (rest, offset) = (&bytes[done..], offset + done as u64);
            match std::os::windows::fs::FileExt::seek_write(&self.file, rest, offset)? {
                0 => return Err(ErrorKind::WriteZero.into()),
                written => done += written,
            }
        }
        Ok(())
    }

    fn truncate(&self, length: u64) -> Result<()> {
        self.file.set_len(length)
    }

    fn sync(&self) -> Result<()> {
        match self.access {
            // Other systems sync only what was opened for writing.
            Access::Read if !cfg!(unix) => Ok(()),
            _ if self.is_new => self.file.sync_all(),
            _ => self.file.sync_data(),
        }
    }

    fn map(&self) -> Result<Mapping> {
        Mapping::of(&self.file)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// These files cannot be synced, so an error shows that the system was asked.
    #[test]
    fn every_kind_of_sync_reaches_the_system() {
        for (access, is_new) in
            [(Access::Read, false), (Access::Write, false), (Access::Write, true)]
        {
            let opened = Opened { file: fs::File::open("/dev/null").unwrap(), access, is_new };
            assert_eq!(opened.sync().unwrap_err().kind(), ErrorKind::InvalidInput);
        }
        let failure = Real.sync_folder(Path::new("/proc")).unwrap_err();
        assert_eq!(failure.kind(), ErrorKind::InvalidInput);
    }
}
