//! A file system in memory, which records every step and fails the calls that a test chooses.

mod disk;

use std::collections::BTreeSet;
use std::io::{Error, ErrorKind, Result};
use std::panic::Location as Caller;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;

pub(crate) use self::disk::Disk;
use self::disk::{Change, Inode};
use super::system::{Access, File, FileSystem, Lock};
use super::{Location, Mapping, Slab};

/// The file and line of a sync in the source.
pub(crate) type Site = (&'static str, u32);

/// What happens from some call on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// It fails, after doing some or all of its work.
    Once,
    /// It and all later calls do.
    Lasting,
    /// The process dies in it, which to the disk is as if all later calls did nothing.
    Killed,
}

#[derive(Default)]
pub(crate) struct State {
    pub(crate) disk: Disk,
    /// The disk after each change, and in the middle of each write.
    pub(crate) past: Vec<Disk>,
    /// The disks that the next calls find, last first, as if another process were at work.
    pub(crate) future: Vec<Disk>,
    pub(crate) calls: usize,
    /// The number of the first call that goes wrong, and how.
    pub(crate) fault: Option<(usize, Fault)>,
    pub(crate) syncs: BTreeSet<Site>,
    /// A sync that does nothing, as if it were not in the source.
    pub(crate) omitted: Option<Site>,
    is_locked: bool,
}

/// How one call goes.
enum Fate {
    Works,
    /// It fails part of the way, with these dice.
    Fails(Rng),
    /// It never happens.
    Void,
}

impl State {
    fn next_call(&mut self) -> Fate {
        if let Some(disk) = self.future.pop() {
            self.disk = disk;
        }
        let call = self.calls;
        self.calls += 1;
        match self.fault {
            Some((first, Fault::Killed)) if call > first => Fate::Void,
            Some((first, how)) if call == first || call > first && how == Fault::Lasting => {
                Fate::Fails(Rng::with_seed(call as u64))
            }
            _ => Fate::Works,
        }
    }

    fn change(&mut self, change: impl FnOnce(&mut Disk)) {
        change(&mut self.disk);
        self.past.push(self.disk.clone());
    }

    fn sync(&mut self, caller: &'static Caller<'_>, sync: impl FnOnce(&mut Disk)) {
        let site = (caller.file(), caller.line());
        self.syncs.insert(site);
        if self.omitted != Some(site) {
            self.change(sync);
        }
    }

    fn find(&self, path: &Path) -> Result<Inode> {
        self.disk.find(path).ok_or(ErrorKind::NotFound.into())
    }
}

#[derive(Clone)]
pub(crate) struct Simulated(Arc<Mutex<State>>);

impl Simulated {
    pub(crate) fn new(disk: Disk) -> Self {
        Self(Arc::new(Mutex::new(State { disk, ..State::default() })))
    }

    pub(crate) fn location(&self, name: &str) -> Location {
        Location::on(Arc::new(self.clone()), Path::new(name)).unwrap()
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Starts a call that does all of its work or none.
    fn call(&self) -> Result<MutexGuard<'_, State>> {
        let mut state = self.state();
        if let Fate::Works = state.next_call() { Ok(state) } else { Err(injected()) }
    }
}

fn injected() -> Error {
    Error::new(ErrorKind::StorageFull, "a simulated fault")
}

impl FileSystem for Simulated {
    fn read_link(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn real_folder(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn find(&self, path: &Path) -> Result<()> {
        self.call()?.find(path).map(drop)
    }

    fn open(&self, path: &Path, access: Access) -> Result<Box<dyn File>> {
        Ok(Box::new(Opened { inode: self.call()?.find(path)?, system: self.clone(), access }))
    }

    fn create(&self, path: &Path, _: &Path, _: Access) -> Result<Box<dyn File>> {
        let mut state = self.call()?;
        if state.find(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        state.change(|disk| _ = disk.create(path));
        let inode = state.find(path)?;
        Ok(Box::new(Opened { inode, system: self.clone(), access: Access::Write }))
    }

    fn create_unnamed(&self, _: &Path) -> Result<Box<dyn File>> {
        let inode = self.call()?.disk.create_unnamed();
        Ok(Box::new(Opened { inode, system: self.clone(), access: Access::Write }))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> Result<()> {
        let mut state = self.state();
        let outcome = match (state.next_call(), state.fault) {
            (Fate::Works, _) => Ok(()),
            // As when a network loses the reply.
            (_, Some((_, Fault::Once))) => Err(injected()),
            _ => return Err(injected()),
        };
        let inode = state.find(from)?;
        if !replace && state.find(to).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        state.change(|disk| {
            disk.name(to, Some(inode));
            disk.name(from, None);
        });
        outcome
    }

    fn remove(&self, path: &Path) -> Result<()> {
        let mut state = self.call()?;
        state.find(path)?;
        state.change(|disk| disk.name(path, None));
        Ok(())
    }

    fn sync_folder(&self, _: &Path) -> Result<()> {
        self.call()?.sync(Caller::caller(), Disk::sync_names);
        Ok(())
    }

    fn lock(&self, _: &Path, _: &Path, _: bool) -> Result<Option<Lock>> {
        let was_locked = std::mem::replace(&mut self.call()?.is_locked, true);
        Ok((!was_locked).then(|| Box::new(Held(self.clone())) as Lock))
    }
}

struct Held(Simulated);

impl Drop for Held {
    fn drop(&mut self) {
        self.0.state().is_locked = false;
    }
}

struct Opened {
    system: Simulated,
    inode: Inode,
    access: Access,
}

impl File for Opened {
    fn len(&self) -> Result<u64> {
        Ok(self.system.call()?.disk.bytes(self.inode).len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        // In two steps, between which the file may change.
        let (mut filled, whole) = (0, buffer.len());
        for end in [whole / 2, whole] {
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
            Fate::Works => (bytes.len(), Ok(())),
            Fate::Fails(mut random) => (random.usize(..bytes.len().max(1)), Err(injected())),
            Fate::Void => return Err(injected()),
        };
        for part in [0..length / 2, length / 2..length].into_iter().filter(|part| !part.is_empty())
        {
            let (offset, bytes) = (offset as usize + part.start, bytes[part].to_vec());
            state.change(|disk| disk.file(self.inode).change(Change::Write { offset, bytes }));
        }
        outcome
    }

    fn truncate(&self, length: u64) -> Result<()> {
        assert!(self.access == Access::Write);
        let change = Change::Truncate(length as usize);
        self.system.call()?.change(|disk| disk.file(self.inode).change(change));
        Ok(())
    }

    fn sync(&self) -> Result<()> {
        let mut state = self.system.state();
        match state.next_call() {
            Fate::Works => {
                state.sync(Caller::caller(), |disk| disk.file(self.inode).sync());
                return Ok(());
            }
            Fate::Fails(mut random) if !matches!(state.fault, Some((_, Fault::Killed))) => {
                state.change(|disk| disk.file(self.inode).fail_sync(&mut random));
            }
            _ => {}
        }
        Err(injected())
    }

    fn map(&self) -> Result<Mapping> {
        let state = self.system.call()?;
        let bytes = state.disk.bytes(self.inode);
        let mut copy = Slab::new(bytes.len())?;
        copy.copy_from_slice(bytes);
        copy.freeze(bytes.len())
    }
}
