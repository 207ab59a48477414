//! Temporary files and folders that not even Ctrl-C leaves behind.
//!
//! A query or a join does not look for signals. So a thread does, clears up, and ends the process.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::thread;
use std::time::Duration;

use crate::interrupt;

const PATIENCE: Duration = Duration::from_millis(50);

static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A path that is removed when this is dropped, or when a signal comes.
pub struct Scratch(PathBuf);

impl Scratch {
    /// A hidden file, with the permissions of any new file.
    pub fn file_in(folder: &Path) -> io::Result<(File, Self)> {
        let mut paths = watched();
        let new = tempfile::Builder::new()
            .prefix(".twolayer-")
            .make_in(folder, |path| File::create_new(path))?;
        let (file, path) = new.keep()?;
        paths.push(path.clone());
        Ok((file, Self(path)))
    }

    /// A folder under `TMPDIR`.
    pub fn folder() -> io::Result<Self> {
        let mut paths = watched();
        let path = tempfile::Builder::new().prefix("twolayer-").tempdir()?.keep();
        paths.push(path.clone());
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut paths = paths();
        remove(&self.0);
        paths.retain(|path| *path != self.0);
    }
}

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn watched() -> MutexGuard<'static, Vec<PathBuf>> {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // Without the thread, a signal had better kill at once.
        if thread::Builder::new().spawn(watch).is_ok() {
            interrupt::catch();
        }
    });
    paths()
}

fn watch() {
    while interrupt::check().is_ok() {
        thread::sleep(PATIENCE);
    }
    // The lock is held to the end, so that nothing new is made.
    let paths = paths();
    paths.iter().for_each(|path| remove(path));
    interrupt::pass_on();
}

fn remove(path: &Path) {
    // A builder may add a file to the folder meanwhile.
    for _ in 0..3 {
        if fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)).is_ok() || !path.exists() {
            return;
        }
    }
}
