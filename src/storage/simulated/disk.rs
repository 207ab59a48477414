//! A model of one folder on a disk, which tracks both what programs see and what a power cut could
//! leave.
//!
//! The model gives only the guarantees that `docs/durability.md` assumes of a real disk. After a
//! power cut, any unsynced change may be lost, partly applied, or applied out of order.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;

/// Identifies a file independently of its name, so that an open file survives a rename or a
/// removal.
pub(super) type Inode = usize;

/// The state of the simulated folder. Clones share the contents of files until they change.
#[derive(Clone, Default)]
pub(crate) struct SimulatedDisk {
    /// For each path, the files that it has referred to since the folder was last synced, oldest
    /// first. `None` means no file. Programs see the last entry, and a power cut may leave any.
    names: BTreeMap<PathBuf, Vec<Option<Inode>>>,
    /// The contents of the files, indexed by [`Inode`].
    files: Vec<Arc<FileContents>>,
}

impl SimulatedDisk {
    /// Returns the file that programs currently see at `path`.
    pub(super) fn find(&self, path: &Path) -> Option<Inode> {
        *self.names.get(path)?.last()?
    }

    /// Makes `path` refer to `inode`, or removes the name if `inode` is `None`.
    pub(super) fn set_name(&mut self, path: &Path, inode: Option<Inode>) {
        self.names.entry(path.to_owned()).or_insert_with(|| vec![None]).push(inode);
    }

    pub(super) fn create(&mut self, path: &Path) -> Inode {
        self.set_name(path, Some(self.files.len()));
        self.create_unnamed()
    }

    pub(super) fn create_unnamed(&mut self) -> Inode {
        self.files.push(Arc::default());
        self.files.len() - 1
    }

    /// Syncs the folder, which makes the current meaning of each name durable.
    pub(super) fn sync_names(&mut self) {
        self.names.values_mut().for_each(|history| drop(history.drain(..history.len() - 1)));
    }

    /// Returns the contents of a file as programs see them.
    pub(super) fn bytes(&self, inode: Inode) -> &[u8] {
        &self.files[inode].visible
    }

    pub(super) fn file(&mut self, inode: Inode) -> &mut FileContents {
        Arc::make_mut(&mut self.files[inode])
    }

    /// Returns the file names that programs see, in sorted order.
    pub(crate) fn listing(&self) -> Vec<&str> {
        let names = self.names.keys().filter(|path| self.find(path).is_some());
        names.filter_map(|path| path.file_name()?.to_str()).collect()
    }

    /// Returns whether any name or file has unsynced changes, which a power cut could lose.
    pub(crate) fn has_unsynced_changes(&self) -> bool {
        let is_dirty = |&inode: &Inode| !self.files[inode].unsynced.is_empty();
        self.names
            .values()
            .any(|history| history.len() > 1 || history.iter().flatten().any(is_dirty))
    }

    /// Returns one random outcome of a power cut.
    ///
    /// Each name independently takes one of the values in its history, so a later rename may
    /// survive while an earlier one is lost.
    pub(crate) fn after_power_cut(&self, random: &mut Rng) -> Self {
        let mut after = Self::default();
        for (path, history) in &self.names {
            if let Some(inode) = history[random.usize(..history.len())] {
                let durable = self.files[inode].after_power_cut(random);
                let inode = after.create(path);
                *after.file(inode) =
                    FileContents { visible: durable.clone(), durable, unsynced: Vec::new() };
            }
        }
        after.sync_names();
        after
    }
}

/// The bytes of one file, in the page cache and on the disk.
#[derive(Clone, Default)]
pub(super) struct FileContents {
    /// The bytes that a read returns.
    visible: Vec<u8>,
    /// The bytes that are certain to be on the disk.
    durable: Vec<u8>,
    /// The changes since the last sync, oldest first.
    unsynced: Vec<FileChange>,
}

/// One modification of a file's contents.
#[derive(Clone)]
pub(super) enum FileChange {
    Write { offset: usize, bytes: Vec<u8> },
    Truncate(usize),
}

impl FileChange {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Write { offset, bytes } => {
                file.resize(file.len().max(offset + bytes.len()), 0);
                file[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
            Self::Truncate(length) => file.resize(*length, 0),
        }
    }

    /// Simulates a torn write by applying random pieces of it. Where the write extends the file,
    /// the bytes that were not written are zeros or random. A truncation is skipped.
    fn apply_partly(&self, file: &mut Vec<u8>, random: &mut Rng) {
        let Self::Write { offset, bytes } = self else { return };
        let length =
            offset + if random.bool() { bytes.len() } else { random.usize(..=bytes.len()) };
        let noise_mask = if random.bool() { u8::MAX } else { 0 };
        file.resize_with(file.len().max(length), || random.u8(..) & noise_mask);
        let piece_length = random.usize(1..=bytes.len().max(1));
        for (old, new) in file[*offset..].chunks_mut(piece_length).zip(bytes.chunks(piece_length)) {
            if random.bool() {
                old.iter_mut().zip(new).for_each(|(old, new)| *old = *new);
            }
        }
    }
}

impl FileContents {
    /// Applies a change to what programs see, without making it durable.
    pub(super) fn change(&mut self, change: FileChange) {
        change.apply(&mut self.visible);
        self.unsynced.push(change);
    }

    /// Makes all unsynced changes durable.
    pub(super) fn sync(&mut self) {
        self.unsynced.drain(..).for_each(|change| change.apply(&mut self.durable));
        self.durable.resize(self.visible.len(), 0);
    }

    /// Simulates a failed sync as Linux handles it. A random part of the changes reaches the disk.
    /// The rest stays readable, but no later sync will write it.
    pub(super) fn fail_sync(&mut self, random: &mut Rng) {
        self.durable = self.after_power_cut(random);
        self.unsynced = vec![FileChange::Truncate(self.visible.len())];
    }

    /// Returns the durable bytes with each unsynced change randomly lost, torn or applied,
    /// sometimes in a random order.
    fn after_power_cut(&self, random: &mut Rng) -> Vec<u8> {
        let (mut file, mut changes) = (self.durable.clone(), Vec::from_iter(&self.unsynced));
        if random.bool() {
            random.shuffle(&mut changes);
        }
        for change in changes {
            match random.u8(..4) {
                0 => {}
                1 => change.apply_partly(&mut file, random),
                _ => change.apply(&mut file),
            }
        }
        file
    }
}
