//! One folder as programs see it, and all that a power cut could leave of it.
//!
//! This disk keeps only the promises that `docs/durability.md` assumes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;

/// A file, whatever its name. It outlives its names, as an open one does.
pub(super) type Inode = usize;

#[derive(Clone, Default)]
pub(crate) struct Disk {
    /// What each name has stood for since the folder was synced. The last is what is seen.
    names: BTreeMap<PathBuf, Vec<Option<Inode>>>,
    files: Vec<Arc<Contents>>,
}

impl Disk {
    pub(super) fn find(&self, path: &Path) -> Option<Inode> {
        *self.names.get(path)?.last()?
    }

    pub(super) fn name(&mut self, path: &Path, inode: Option<Inode>) {
        self.names.entry(path.to_owned()).or_insert_with(|| vec![None]).push(inode);
    }

    pub(super) fn create(&mut self, path: &Path) -> Inode {
        self.name(path, Some(self.files.len()));
        self.create_unnamed()
    }

    pub(super) fn create_unnamed(&mut self) -> Inode {
        self.files.push(Arc::default());
        self.files.len() - 1
    }

    pub(super) fn sync_names(&mut self) {
        self.names.values_mut().for_each(|history| drop(history.drain(..history.len() - 1)));
    }

    pub(super) fn bytes(&self, inode: Inode) -> &[u8] {
        &self.files[inode].seen
    }

    pub(super) fn file(&mut self, inode: Inode) -> &mut Contents {
        Arc::make_mut(&mut self.files[inode])
    }

    /// The names that are seen.
    pub(crate) fn listing(&self) -> Vec<&str> {
        let names = self.names.keys().filter(|path| self.find(path).is_some());
        names.filter_map(|path| path.file_name()?.to_str()).collect()
    }

    /// Whether a power cut could change anything.
    pub(crate) fn is_unsettled(&self) -> bool {
        let is_dirty = |&inode: &Inode| !self.files[inode].unsynced.is_empty();
        self.names
            .values()
            .any(|history| history.len() > 1 || history.iter().flatten().any(is_dirty))
    }

    /// One outcome of a power cut. Each name falls back on its own, so a later rename may outlast
    /// an earlier one.
    pub(crate) fn after_power_cut(&self, random: &mut Rng) -> Self {
        let mut after = Self::default();
        for (path, history) in &self.names {
            if let Some(inode) = history[random.usize(..history.len())] {
                let kept = self.files[inode].after_power_cut(random);
                let inode = after.create(path);
                *after.file(inode) = Contents { seen: kept.clone(), kept, unsynced: Vec::new() };
            }
        }
        after.sync_names();
        after
    }
}

#[derive(Clone, Default)]
pub(super) struct Contents {
    seen: Vec<u8>,
    /// What is on the disk for certain.
    kept: Vec<u8>,
    unsynced: Vec<Change>,
}

#[derive(Clone)]
pub(super) enum Change {
    Write { offset: usize, bytes: Vec<u8> },
    Truncate(usize),
}

impl Change {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Write { offset, bytes } => {
                file.resize(file.len().max(offset + bytes.len()), 0);
                file[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
            Self::Truncate(length) => file.resize(*length, 0),
        }
    }

    /// Applies some pieces of a write. Where the file grows, the rest is zeros or noise.
    fn tear(&self, file: &mut Vec<u8>, random: &mut Rng) {
        let Self::Write { offset, bytes } = self else { return };
        let length =
            offset + if random.bool() { bytes.len() } else { random.usize(..=bytes.len()) };
        let noise = if random.bool() { u8::MAX } else { 0 };
        file.resize_with(file.len().max(length), || random.u8(..) & noise);
        let piece = random.usize(1..=bytes.len().max(1));
        for (old, new) in file[*offset..].chunks_mut(piece).zip(bytes.chunks(piece)) {
            if random.bool() {
                old.iter_mut().zip(new).for_each(|(old, new)| *old = *new);
            }
        }
    }
}

impl Contents {
    pub(super) fn change(&mut self, change: Change) {
        change.apply(&mut self.seen);
        self.unsynced.push(change);
    }

    pub(super) fn sync(&mut self) {
        self.unsynced.drain(..).for_each(|change| change.apply(&mut self.kept));
        self.kept.resize(self.seen.len(), 0);
    }

    /// As on Linux: what did not get through is still seen, but no later sync writes it.
    pub(super) fn fail_sync(&mut self, random: &mut Rng) {
        self.kept = self.after_power_cut(random);
        self.unsynced = vec![Change::Truncate(self.seen.len())];
    }

    fn after_power_cut(&self, random: &mut Rng) -> Vec<u8> {
        let (mut file, mut changes) = (self.kept.clone(), Vec::from_iter(&self.unsynced));
        if random.bool() {
            random.shuffle(&mut changes);
        }
        for change in changes {
            match random.u8(..4) {
                0 => {}
                1 => change.tear(&mut file, random),
                _ => change.apply(&mut file),
            }
        }
        file
    }
}
