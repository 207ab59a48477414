//! Helpers that change an index through its log.

use std::path::{Path, PathBuf};

use twolayer::{Index, Rect, Tiling, Writer};

use super::{TempIndex, build};

/// Opens a writer that neither syncs nor compacts automatically, so its commits stay in the log.
pub fn writer(path: &Path) -> Writer {
    Writer::options().sync(false).auto_compact(false).open(path).unwrap()
}

/// Deletes and then inserts objects in one commit. Every deleted id must exist.
pub fn commit(writer: &mut Writer, deleted: &[u64], inserted: &[(u64, Rect)]) {
    let mut batch = writer.batch();
    deleted.iter().for_each(|&id| assert!(batch.delete(id).unwrap()));
    inserted.iter().for_each(|&(id, rect)| batch.insert(id, rect).unwrap());
    batch.commit().unwrap();
}

/// Returns the path of the index's log.
pub fn log_of(built: &TempIndex) -> PathBuf {
    built.path.with_extension("tl.wal")
}

/// Returns three indexes that all contain `objects`: one built directly, one with all objects in
/// its log, and the second after a compaction.
pub fn in_every_state(objects: &[(u64, Rect)], tiling: Tiling) -> [Index; 3] {
    let grown = build(&[], tiling.clone());
    let mut writer = writer(&grown.path);
    commit(&mut writer, &[], objects);
    let logged = grown.refresh().unwrap();
    writer.compact().unwrap();
    [build(objects, tiling).index, logged, grown.refresh().unwrap()]
}
