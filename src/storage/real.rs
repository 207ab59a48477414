//! The implementation of [`FileSystem`] and [`File`] that calls the operating system.

use std::fs;
use std::io::{ErrorKind, Result};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::file_system::{Access, File, FileSystem, Lock, not_a_file};
use super::permissions::{copy_permissions, create_like};
use super::unsupported::Operation;
use super::{Mapping, lock};

/// The operating system's file system.
pub(super) struct RealFileSystem;

impl FileSystem for RealFileSystem {
    fn read_link(&self, path: &Path) -> Option<PathBuf> {
        fs::read_link(path).ok()
    }

    fn canonical_folder(&self, folder: &Path) -> Option<PathBuf> {
        fs::canonicalize(folder).ok()
    }

    fn find(&self, path: &Path) -> Result<()> {
        if fs::metadata(path)?.is_file() { Ok(()) } else { Err(not_a_file()) }
    }

    fn open(&self, path: &Path, access: Access) -> Result<Box<dyn File>> {
        // Check the file's type first, because opening a named pipe blocks until it has a writer.
        self.find(path)?;
        let file = fs::File::options().read(true).write(access == Access::Write).open(path)?;
        Ok(Box::new(RealFile { file, access, is_new: false }))
    }

    fn create(&self, path: &Path, template: &Path, owner_access: Access) -> Result<Box<dyn File>> {
        let file = create_like(path, template)?;
        copy_permissions(&file, template, owner_access)?;
        Ok(Box::new(RealFile { file, access: Access::Write, is_new: true }))
    }

    fn create_unnamed(&self, folder: &Path) -> Result<Box<dyn File>> {
        let file = match tempfile::tempfile_in(folder) {
            // Without `O_TMPFILE`, the file is given a name that is removed at once.
            Err(error) if Operation::CreateUnnamed.is_unsupported(&error) => {
                NamedTempFile::new_in(folder)?.into_file()
            }
            created => created?,
        };
        Ok(Box::new(RealFile { file, access: Access::Write, is_new: true }))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> Result<()> {
        if replace {
            return fs::rename(from, to);
        }
        let mut source = TempPath::try_from_path(from)?;
        // A failure must leave the file in place, because it may be a log.
        source.disable_cleanup(true);
        match source.persist_noclobber(to).map_err(|failure| failure.error) {
            Err(error) if Operation::RenameExclusively.is_unsupported(&error) => {
                rename_unless_present(from, to)
            }
            renamed => renamed,
        }
    }

    fn remove(&self, path: &Path) -> Result<()> {
        fs::remove_file(path)
    }

    fn sync_folder(&self, folder: &Path) -> Result<()> {
        match open_and_sync(folder)? {
            Err(error) if Operation::SyncFolder.is_unsupported(&error) => Ok(()),
            synced => synced,
        }
    }

    fn lock(&self, path: &Path, template: &Path, wait: bool) -> Result<Option<Lock>> {
        Ok(lock::acquire(path, template, wait)?.map(|lock_file| Box::new(lock_file) as Lock))
    }
}

/// Syncs a folder. The outer error is from opening it, and the inner one from the sync itself.
fn open_and_sync(folder: &Path) -> Result<Result<()>> {
    // Only Unix can open a folder as a file in order to sync it.
    Ok(if cfg!(unix) { fs::File::open(folder)?.sync_all() } else { Ok(()) })
}

/// Renames a file on a file system that has neither an exclusive rename nor hard links. The two steps
/// are not atomic, but the caller has the index's lock, so only another program can come between them.
fn rename_unless_present(from: &Path, to: &Path) -> Result<()> {
    match fs::symlink_metadata(to) {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(error) if error.kind() == ErrorKind::NotFound => fs::rename(from, to),
        Err(error) => Err(error),
    }
}

/// A file that is open on the operating system's file system.
struct RealFile {
    file: fs::File,
    access: Access,
    /// Whether this handle created the file. A sync must then also write the file's owner and
    /// permissions to the disk, so it uses `fsync` instead of `fdatasync`.
    is_new: bool,
}

impl File for RealFile {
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
            // Only Unix can sync a file that was opened for reading only.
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

    /// Linux cannot sync `/dev/null` or `/proc`, so the error proves that the system call was made.
    #[test]
    fn every_kind_of_sync_makes_a_system_call() {
        for (access, is_new) in
            [(Access::Read, false), (Access::Write, false), (Access::Write, true)]
        {
            let opened = RealFile { file: fs::File::open("/dev/null").unwrap(), access, is_new };
            assert_eq!(opened.sync().unwrap_err().kind(), ErrorKind::InvalidInput);
        }
        let failure = open_and_sync(Path::new("/proc")).unwrap().unwrap_err();
        assert_eq!(failure.kind(), ErrorKind::InvalidInput);
    }

    #[test]
    fn a_rename_that_may_not_replace_leaves_both_files_if_its_target_exists() {
        let exclusive = |from: &Path, to: &Path| RealFileSystem.rename(from, to, false);
        for rename in [exclusive, rename_unless_present] {
            let folder = tempfile::tempdir().unwrap();
            let [a, b, c] = ["a", "b", "c"].map(|name| folder.path().join(name));
            fs::write(&a, "a").and(fs::write(&b, "b")).unwrap();
            assert_eq!(rename(&a, &b).unwrap_err().kind(), ErrorKind::AlreadyExists);
            rename(&a, &c).unwrap();
            assert_eq!(
                [a, b, c].map(|it| fs::read(it).unwrap_or_default()),
                [&b""[..], b"b", b"a"]
            );
        }
    }
}
