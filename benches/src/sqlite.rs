//! Wraps SQLite's R*Tree, which is the peer for durable inserts and for queries from disk.

use std::path::Path;

use anyhow::Result;
use rusqlite::Connection;

use crate::data::BBox;

/// A database with one R*Tree table.
pub struct Sqlite(Connection);

impl Sqlite {
    /// Creates a database and loads `objects` with journalling off, for speed. Later commits are
    /// durable. The page cache is large enough for the whole database.
    pub fn load(path: &Path, objects: impl Iterator<Item = (u64, BBox)>) -> Result<Self> {
        let mut peer = Self(Connection::open(path)?);
        peer.0.execute_batch(
            "PRAGMA cache_size = -2000000; PRAGMA journal_mode = OFF;
             CREATE VIRTUAL TABLE boxes USING rtree(id, xmin, xmax, ymin, ymax);",
        )?;
        peer.commit(objects)?;
        peer.0.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
        Ok(peer)
    }

    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self(Connection::open(path)?))
    }

    /// Inserts `objects` in one transaction.
    pub fn commit(&mut self, objects: impl Iterator<Item = (u64, BBox)>) -> Result<()> {
        let transaction = self.0.transaction()?;
        let mut insert = transaction.prepare_cached("INSERT INTO boxes VALUES (?, ?, ?, ?, ?)")?;
        for (id, [xmin, ymin, xmax, ymax]) in objects {
            insert.execute((id as i64, xmin, xmax, ymin, ymax))?;
        }
        drop(insert);
        Ok(transaction.commit()?)
    }

    /// Returns the ids of the boxes that intersect `window`. It may also return nearby boxes,
    /// because SQLite rounds coordinates outward to `f32`.
    pub fn candidates(&self, window: BBox) -> Result<Vec<u64>> {
        let mut select = self.0.prepare_cached(
            "SELECT id FROM boxes WHERE xmax >= ? AND ymax >= ? AND xmin <= ? AND ymin <= ?",
        )?;
        let ids = select.query_map(window, |row| row.get(0).map(|id: i64| id as u64))?;
        Ok(ids.collect::<Result<_, _>>()?)
    }
}
