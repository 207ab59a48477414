//! Changing an index through its log.

use std::path::{Path, PathBuf};

use twolayer::{Index, Rect, Tiling, Writer};

use super::{Built, build};

/// A writer that leaves its commits in the log.
pub fn writer(path: &Path) -> Writer {
    Writer::options().sync(false).auto_compact(false).open(path).unwrap()
}

/// Deletes and then inserts, in one commit.
pub fn commit(writer: &mut Writer, deleted: &[u64], inserted: &[(u64, Rect)]) {
    let mut batch = writer.batch();
    deleted.iter().for_each(|&id| assert!(batch.delete(id).unwrap()));
    inserted.iter().for_each(|&(id, rect)| batch.insert(id, rect).unwrap());
    batch.commit().unwrap();
}

pub fn log_of(built: &Built) -> PathBuf {
    built.path.with_extension("tl.wal")
}

/// The same objects built, inserted through the log, and then compacted.
pub fn in_every_state(objects: &[(u64, Rect)], tiling: Tiling) -> [Index; 3] {
    let grown = build(&[], tiling.clone());
    let mut writer = writer(&grown.path);
    commit(&mut writer, &[], objects);
    let logged = grown.refresh().unwrap();
    writer.compact().unwrap();
    [build(objects, tiling).index, logged, grown.refresh().unwrap()]
}
