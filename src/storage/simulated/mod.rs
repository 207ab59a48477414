//! An in-memory file system for tests, which records every change and fails the calls that a test
//! chooses.
//!
//! [`Simulated`] implements the file-system traits on top of a [`SimulatedDisk`], which models what
//! a power cut could leave. Tests use its [`SimulationState`] to inject a [`Fault`], to omit a
//! sync, and to read the history of the disk.

mod disk;

use std::collections::BTreeSet;
use std::io::{Error, ErrorKind, Result};
use std::panic::Location as Caller;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;

pub(crate) use self::disk::SimulatedDisk;
use self::disk::{FileChange, Inode};
use super::file_system::{Access, File, FileSystem, Lock};
use super::{Location, Mapping, Slab};

/// The source file and line of a call that syncs a file or a folder.
pub(crate) type SyncSite = (&'static str, u32);

/// A kind of failure that starts at a chosen file-system call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// The chosen call fails, possibly after doing some or all of its work. Later calls succeed.
    Once,
    /// The chosen call and all later calls fail.
    Permanent,
    /// The process dies during the chosen call. This is simulated by making all later calls fail
    /// without any effect.
    Killed,
}

/// The simulated disk, with the settings and records that tests use.
#[derive(Default)]
pub(crate) struct SimulationState {
    pub(crate) disk: SimulatedDisk,
    /// A copy of the disk after each change, and in the middle of each write.
    pub(crate) history: Vec<SimulatedDisk>,
    /// Disks that replace the current disk, one before each call, taken from the end of the list.
    /// This simulates another process that changes the files between calls.
    pub(crate) scheduled: Vec<SimulatedDisk>,
    /// The number of file-system calls so far.
    pub(crate) calls: usize,
    /// The number of the first call that fails, counted from 0, and the kind of failure.
    pub(crate) fault: Option<(usize, Fault)>,
    /// The syncs that have been called.
    pub(crate) sync_sites: BTreeSet<SyncSite>,
    /// A sync that reports success but does nothing, as if it had been deleted from the source.
    pub(crate) omitted_sync: Option<SyncSite>,
    is_locked: bool,
}

/// What happens to one file-system call.
enum CallOutcome {
    Succeeds,
    /// The call fails. The generator decides how much of its work is done first.
    Fails(Rng),
    /// The call has no effect, because the simulated process is already dead.
    Skipped,
}

impl SimulationState {
    /// Counts a call, switches to the next scheduled disk if there is one, and decides the call's
    /// outcome.
    fn next_call(&mut self) -> CallOutcome {
        if let Some(disk) = self.scheduled.pop() {
            self.disk = disk;
        }
        let call = self.calls;
        self.calls += 1;
        match self.fault {
            Some((first, Fault::Killed)) if call > first => CallOutcome::Skipped,
            Some((first, kind)) if call == first || call > first && kind == Fault::Permanent => {
                CallOutcome::Fails(Rng::with_seed(call as u64))
            }
            _ => CallOutcome::Succeeds,
        }
    }

    /// Changes the disk, and records the result in the history.
    fn change(&mut self, change: impl FnOnce(&mut SimulatedDisk)) {
        change(&mut self.disk);
        self.history.push(self.disk.clone());
    }

    /// Records the call site of a sync, and performs the sync unless it is the omitted one.
    fn sync(&mut self, caller: &'static Caller<'_>, sync: impl FnOnce(&mut SimulatedDisk)) {
        let site = (caller.file(), caller.line());
        self.sync_sites.insert(site);
        if self.omitted_sync != Some(site) {
            self.change(sync);
        }
    }

    fn find(&self, path: &Path) -> Result<Inode> {
        self.disk.find(path).ok_or(ErrorKind::NotFound.into())
    }
}

/// A handle to a simulated file system. Clones share the same state.
#[derive(Clone)]
pub(crate) struct Simulated(Arc<Mutex<SimulationState>>);

impl Simulated {
    pub(crate) fn new(disk: SimulatedDisk) -> Self {
        Self(Arc::new(Mutex::new(SimulationState { disk, ..SimulationState::default() })))
    }

    /// Returns the location of the path `name` on this file system.
    pub(crate) fn location(&self, name: &str) -> Location {
        Location::on(Arc::new(self.clone()), Path::new(name)).unwrap()
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, SimulationState> {
        self.0.lock().unwrap()
    }

    /// Starts a call that has no effect if it fails. Returns the injected error if it should fail.
    fn call(&self) -> Result<MutexGuard<'_, SimulationState>> {
        let mut state = self.state();
        if let CallOutcome::Succeeds = state.next_call() {
            Ok(state)
        } else {
            Err(injected_error())
        }
    }
}

fn injected_error() -> Error {
    Error::new(ErrorKind::StorageFull, "a simulated fault")
}

impl FileSystem for Simulated {
    fn read_link(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn canonical_folder(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn find(&self, path: &Path) -> Result<()> {
        self.call()?.find(path).map(drop)
    }

    fn open(&self, path: &Path, access: Access) -> Result<Box<dyn File>> {
        Ok(Box::new(SimulatedFile {
            inode: self.call()?.find(path)?,
            system: self.clone(),
            access,
        }))
    }

    fn create(&self, path: &Path, _: &Path, _: Access) -> Result<Box<dyn File>> {
        let mut state = self.call()?;
        if state.find(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        state.change(|disk| _ = disk.create(path));
        let inode = state.find(path)?;
        Ok(Box::new(SimulatedFile { inode, system: self.clone(), access: Access::Write }))
    }

    fn create_unnamed(&self, _: &Path) -> Result<Box<dyn File>> {
        let inode = self.call()?.disk.create_unnamed();
        Ok(Box::new(SimulatedFile { inode, system: self.clone(), access: Access::Write }))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> Result<()> {
        let mut state = self.state();
        let outcome = match (state.next_call(), state.fault) {
            (CallOutcome::Succeeds, _) => Ok(()),
            // The rename happens but reports an error, as when a network file system loses the
            // reply.
            (_, Some((_, Fault::Once))) => Err(injected_error()),
            _ => return Err(injected_error()),
        };
        let inode = state.find(from)?;
        if !replace && state.find(to).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        state.change(|disk| {
            disk.set_name(to, Some(inode));
            disk.set_name(from, None);
        });
        outcome
    }

    fn remove(&self, path: &Path) -> Result<()> {
        let mut state = self.call()?;
        state.find(path)?;
        state.change(|disk| disk.set_name(path, None));
        Ok(())
    }

    fn sync_folder(&self, _: &Path) -> Result<()> {
        self.call()?.sync(Caller::caller(), SimulatedDisk::sync_names);
        Ok(())
    }

    fn lock(&self, _: &Path, _: &Path, _: bool) -> Result<Option<Lock>> {
        let was_locked = std::mem::replace(&mut self.call()?.is_locked, true);
        Ok((!was_locked).then(|| Box::new(SimulatedLock(self.clone())) as Lock))
    }
}

/// The guard of the file system's single lock. Dropping it releases the lock.
struct SimulatedLock(Simulated);

impl Drop for SimulatedLock {
    fn drop(&mut self) {
        self.0.state().is_locked = false;
    }
}

/// A file that is open on the simulated file system.
struct SimulatedFile {
    system: Simulated,
    inode: Inode,
    access: Access,
}

impl File for SimulatedFile {
    fn len(&self) -> Result<u64> {
        Ok(self.system.call()?.disk.bytes(self.inode).len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        // Read in two calls, so that a test can change the file in the middle of a read.
        let (mut filled, length) = (0, buffer.len());
        for end in [length / 2, length] {
            let state = self.system.call()?;
            let rest = state.disk.bytes(self.inode).get(offset as usize + filled..);
            filled += std::io::Read::read(&mut rest.unwrap_or_default(), &mut buffer[filled..end])?;
        }
        Ok(filled)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        assert!(self.access == Access::Write);
        let mut state = self.system.state();
        let (length, outcome) = match state.next_call() {
            CallOutcome::Succeeds => (bytes.len(), Ok(())),
            CallOutcome::Fails(mut random) => {
                (random.usize(..bytes.len().max(1)), Err(injected_error()))
            }
            CallOutcome::Skipped => return Err(injected_error()),
        };
        // Write in two halves, so that the history includes a partly written state.
        for part in [0..length / 2, length / 2..length].into_iter().filter(|part| !part.is_empty())
        {
            let (offset, bytes) = (offset as usize + part.start, bytes[part].to_vec());
            state.change(|disk| disk.file(self.inode).change(FileChange::Write { offset, bytes }));
        }
        outcome
    }

    fn truncate(&self, length: u64) -> Result<()> {
        assert!(self.access == Access::Write);
        let change = FileChange::Truncate(length as usize);
        self.system.call()?.change(|disk| disk.file(self.inode).change(change));
        Ok(())
    }

    fn sync(&self) -> Result<()> {
        let mut state = self.system.state();
        match state.next_call() {
            CallOutcome::Succeeds => {
                state.sync(Caller::caller(), |disk| disk.file(self.inode).sync());
                return Ok(());
            }
            // If the process is killed instead, the kernel keeps the changes and a later sync can
            // still write them.
            CallOutcome::Fails(mut random) if !matches!(state.fault, Some((_, Fault::Killed))) => {
                state.change(|disk| disk.file(self.inode).fail_sync(&mut random));
            }
            _ => {}
        }
        Err(injected_error())
    }

    fn map(&self) -> Result<Mapping> {
        let state = self.system.call()?;
        let bytes = state.disk.bytes(self.inode);
        let mut copy = Slab::new(bytes.len())?;
        copy.copy_from_slice(bytes);
        copy.freeze(bytes.len())
    }
}
