//! The spatial index of a layer, which is an SQLite R-tree.
//!
//! SQLite would search the tree and split nodes for each box that is inserted. As GDAL does, we
//! instead write the tables in which it stores the tree: each node takes the next boxes along a
//! Hilbert curve. Only one unfinished node of each level is in memory.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use rusqlite::Connection;
use rusqlite::types::Value as Cell;

use super::insert::insert_rows;
use super::layout::Layout;
use crate::error::{Error, Result};
use crate::output::tables::encoder::OrCannotWrite;
use crate::output::tables::shapes::{Bounds, union};
use crate::output::tables::sort::SortedBatch;
use crate::sqlite::quoted_name;

const ROOT: i64 = 1;
/// A node starts with the height of the tree, if it is the root, and its number of entries.
const HEADER_BYTES: usize = 4;
/// An entry has a 64-bit number and four 32-bit floats.
const ENTRY_BYTES: usize = 24;

/// The key of a feature or the number of a child node, and the box around it.
type Entry = (i64, Bounds);

/// Returns the entries for the features from `first_key` on, or `None` if none of them has bounds.
pub fn entries(first_key: i64, bounds: &[Option<Bounds>]) -> Result<Option<SortedBatch>> {
    let (keys, bounds): (Vec<i64>, Vec<_>) =
        (first_key..).zip(bounds.iter().copied()).filter(|(_, it)| it.is_some()).unzip();
    if keys.is_empty() {
        return Ok(None);
    }
    let side = |side: usize| {
        let values = Float64Array::from_iter_values(bounds.iter().flatten().map(|it| it[side]));
        ("side", Arc::new(values) as ArrayRef)
    };
    let columns = (0..4).map(side).chain([("key", Arc::new(Int64Array::from(keys)) as _)]);
    SortedBatch::new(&RecordBatch::try_from_iter(columns).map_err(Error::other)?, &bounds).map(Some)
}

/// Creates the index of the column `geometry` from the sorted batches of its [`entries`].
pub fn create(
    database: &Connection,
    layout: &Layout,
    geometry: &str,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<()> {
    let name = format!("rtree_{}_{geometry}", layout.table);
    let mut tree = Packer::new(database, &name).or_cannot_write()?;
    for batch in batches {
        let batch = batch?;
        let sides = [0, 1, 2, 3].map(|side| batch.column(side).as_primitive::<Float64Type>());
        for (row, &key) in batch["key"].as_primitive::<Int64Type>().values().iter().enumerate() {
            tree.push(0, (key, sides.map(|side| side.value(row)))).or_cannot_write()?;
        }
    }
    tree.finish().and_then(|()| register(database, layout, geometry, &name)).or_cannot_write()
}

/// Writes the nodes of a tree from the bottom up.
struct Packer<'a> {
    database: &'a Connection,
    /// The SQL name of the table of nodes.
    nodes: String,
    /// Those of the tables that give the node of each feature, and the parent of each node.
    parents: [String; 2],
    node_bytes: usize,
    /// The entries of the unfinished node at each level, from the leaves up.
    levels: Vec<Vec<Entry>>,
    last_node: i64,
}

impl<'a> Packer<'a> {
    fn new(database: &'a Connection, name: &str) -> rusqlite::Result<Self> {
        let table = |suffix: &str| quoted_name(&format!("{name}{suffix}"));
        let columns = "id, minx, maxx, miny, maxy";
        database
            .execute(&format!("CREATE VIRTUAL TABLE {} USING rtree({columns})", table("")), [])?;
        // Every node has the size of the empty root that SQLite has just written.
        let query = format!("SELECT length(data) FROM {}", table("_node"));
        let node_bytes = database.query_one(&query, [], |row| row.get::<_, u16>(0))?.into();
        Ok(Self {
            database,
            nodes: table("_node"),
            parents: ["_rowid", "_parent"].map(table),
            node_bytes,
            levels: vec![Vec::new()],
            last_node: ROOT,
        })
    }

    fn push(&mut self, level: usize, entry: Entry) -> rusqlite::Result<()> {
        if level == self.levels.len() {
            self.levels.push(Vec::new());
        } else if HEADER_BYTES + (self.levels[level].len() + 1) * ENTRY_BYTES > self.node_bytes {
            self.end_node(level)?;
        }
        self.levels[level].push(entry);
        Ok(())
    }

    /// Writes the unfinished node of a level, and adds it to the level above.
    fn end_node(&mut self, level: usize) -> rusqlite::Result<()> {
        let bounds = self.levels[level].iter().map(|&(_, bounds)| bounds).reduce(union);
        self.last_node += 1;
        self.write_node(level, self.last_node)?;
        self.push(level + 1, (self.last_node, bounds.unwrap_or_default()))
    }

    fn write_node(&mut self, level: usize, number: i64) -> rusqlite::Result<()> {
        let height = if number == ROOT { level } else { 0 };
        let mut node = Vec::with_capacity(self.node_bytes);
        node.extend(
            [height, self.levels[level].len()].map(|it| (it as u16).to_be_bytes()).concat(),
        );
        let mut links = Vec::new();
        for (child, [xmin, ymin, xmax, ymax]) in self.levels[level].drain(..) {
            node.extend(child.to_be_bytes());
            let sides =
                [round_down(xmin), -round_down(-xmax), round_down(ymin), -round_down(-ymax)];
            node.extend(sides.into_iter().flat_map(f32::to_be_bytes));
            links.extend([child, number]);
        }
        node.resize(self.node_bytes, 0);
        insert_rows(self.database, &self.parents[level.min(1)], 2, links.into_iter())?;
        insert_rows(
            self.database,
            &self.nodes,
            2,
            [Cell::Integer(number), Cell::Blob(node)].into_iter(),
        )
    }

    fn finish(mut self) -> rusqlite::Result<()> {
        let mut level = 0;
        while level + 1 < self.levels.len() {
            self.end_node(level)?;
            level += 1;
        }
        self.write_node(level, ROOT)
    }
}

fn round_down(number: f64) -> f32 {
    let nearest = number as f32;
    if f64::from(nearest) > number { nearest.next_down() } else { nearest }
}

/// Declares the extension, and adds the standard's triggers, which keep the index up to date when
/// another program edits the layer.
fn register(
    database: &Connection,
    layout: &Layout,
    geometry: &str,
    name: &str,
) -> rusqlite::Result<()> {
    database.execute_batch(
        "CREATE TABLE gpkg_extensions (
           table_name TEXT,
           column_name TEXT,
           extension_name TEXT NOT NULL,
           definition TEXT NOT NULL,
           scope TEXT NOT NULL,
           CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name)
         )",
    )?;
    let sql = "INSERT INTO gpkg_extensions VALUES (?, ?, 'gpkg_rtree_index', ?, 'write-only')";
    let definition = "http://www.geopackage.org/spec120/#extension_rtree";
    database.execute(sql, (&layout.table, geometry, definition))?;

    let [table, key, shape, tree] = [&layout.table, &layout.key, geometry, name].map(quoted_name);
    let has_shape = format!("(NEW.{shape} NOTNULL AND NOT ST_IsEmpty(NEW.{shape}))");
    let has_none = format!("(NEW.{shape} ISNULL OR ST_IsEmpty(NEW.{shape}))");
    let same_key = format!("UPDATE OF {shape} ON {table} WHEN OLD.{key} = NEW.{key}");
    let new_key = format!("UPDATE ON {table} WHEN OLD.{key} != NEW.{key}");
    let sides = ["MinX", "MaxX", "MinY", "MaxY"].map(|side| format!(", ST_{side}(NEW.{shape})"));
    let insert = format!("INSERT OR REPLACE INTO {tree} VALUES (NEW.{key}{});", sides.concat());
    let delete = format!("DELETE FROM {tree} WHERE id = OLD.{key};");
    let delete_both = format!("DELETE FROM {tree} WHERE id IN (OLD.{key}, NEW.{key});");
    for (suffix, event, action) in [
        ("insert", format!("INSERT ON {table} WHEN {has_shape}"), &insert),
        ("update1", format!("{same_key} AND {has_shape}"), &insert),
        ("update2", format!("{same_key} AND {has_none}"), &delete),
        ("update3", format!("{new_key} AND {has_shape}"), &format!("{delete} {insert}")),
        ("update4", format!("{new_key} AND {has_none}"), &delete_both),
        ("delete", format!("DELETE ON {table} WHEN OLD.{shape} NOTNULL"), &delete),
    ] {
        let trigger = quoted_name(&format!("{name}_{suffix}"));
        database
            .execute(&format!("CREATE TRIGGER {trigger} AFTER {event} BEGIN {action} END"), [])?;
    }
    Ok(())
}
