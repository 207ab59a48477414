//! SQLite's R*Tree, as a durable peer.

use std::path::Path;

use anyhow::Result;
use rusqlite::Connection;

use crate::data::Sides;

pub struct Sqlite(Connection);

impl Sqlite {
    /// Loads `objects` as fast as it can, and then turns to durable commits. Its cache holds all.
    pub fn load(path: &Path, objects: impl Iterator<Item = (u64, Sides)>) -> Result<Self> {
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

    pub fn commit(&mut self, objects: impl Iterator<Item = (u64, Sides)>) -> Result<()> {
        let transaction = self.0.transaction()?;
        let mut insert = transaction.prepare_cached("INSERT INTO boxes VALUES (?, ?, ?, ?, ?)")?;
        for (id, [xmin, ymin, xmax, ymax]) in objects {
            insert.execute((id as i64, xmin, xmax, ymin, ymax))?;
        }
        drop(insert);
        Ok(transaction.commit()?)
    }

    /// The ids of a window, and some that are close to it: SQLite rounds boxes outwards to `f32`.
    pub fn candidates(&self, window: Sides) -> Result<Vec<u64>> {
        let mut select = self.0.prepare_cached(
            "SELECT id FROM boxes WHERE xmax >= ? AND ymax >= ? AND xmin <= ? AND ymin <= ?",
        )?;
        let ids = select.query_map(window, |row| row.get(0).map(|id: i64| id as u64))?;
        Ok(ids.collect::<Result<_, _>>()?)
    }
}
