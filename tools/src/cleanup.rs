//! Deleting temporary files when the command is stopped by Ctrl-C or SIGTERM.
//!
//! Queries and joins do not check for signals. A background thread does so for them: it deletes the
//! registered files and then ends the process.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::time::Duration;
use std::{fs, io, thread};

use tempfile::TempDir;

use crate::interrupt;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

static FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Starts the background thread if necessary, and locks the list of files that it deletes.
///
/// Create a file and add it to the list under the same lock, so that a signal cannot come between.
pub fn files_to_delete() -> MutexGuard<'static, Vec<PathBuf>> {
    static START: Once = Once::new();
    START.call_once(|| {
        // If the thread cannot start, signals must keep their default effect of ending the process.
        if thread::Builder::new().spawn(wait_for_signal).is_ok() {
            interrupt::catch();
        }
    });
    lock_files()
}

/// Returns a function that gives the path of a temporary folder. The folder is created at the first
/// call, and is deleted when the function is dropped or a signal arrives.
pub fn temporary_folder() -> impl Fn() -> io::Result<PathBuf> + Send + Sync + 'static {
    let folder = OnceLock::<TempDir>::new();
    move || {
        let mut to_delete = files_to_delete();
        if let Some(folder) = folder.get() {
            return Ok(folder.path().to_owned());
        }
        let created = tempfile::Builder::new().prefix("twolayer-").tempdir()?;
        to_delete.push(created.path().to_owned());
        Ok(folder.get_or_init(|| created).path().to_owned())
    }
}

fn lock_files() -> MutexGuard<'static, Vec<PathBuf>> {
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait_for_signal() {
    while interrupt::check().is_ok() {
        thread::sleep(POLL_INTERVAL);
    }
    // The lock is held until the process ends, so that no new file is created.
    let files = lock_files();
    for file in files.iter() {
        // The file may already have been renamed or deleted.
        _ = fs::remove_file(file).or_else(|_| fs::remove_dir_all(file));
    }
    interrupt::exit_if_signalled();
}
