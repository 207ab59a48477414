//! The standard's own tables, which describe the layer.

use std::collections::BTreeSet;

use rusqlite::{Connection, Result};

use super::layout::Layout;
use super::srs::Srs;
use crate::output::tables::shapes::{GeometryType, ShapeSummary};

const ANY_GEOMETRY: &str = "GEOMETRY";

/// The application id is "GPKG" in ASCII. The cache, of 32 MiB, serves the spatial index.
const START: &str = "
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10300;
PRAGMA cache_size = -32768;
BEGIN;
CREATE TABLE gpkg_spatial_ref_sys (
  srs_name TEXT NOT NULL,
  srs_id INTEGER NOT NULL PRIMARY KEY,
  organization TEXT NOT NULL,
  organization_coordsys_id INTEGER NOT NULL,
  definition TEXT NOT NULL,
  description TEXT
);
CREATE TABLE gpkg_contents (
  table_name TEXT NOT NULL PRIMARY KEY,
  data_type TEXT NOT NULL,
  identifier TEXT UNIQUE,
  description TEXT DEFAULT '',
  last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE,
  min_y DOUBLE,
  max_x DOUBLE,
  max_y DOUBLE,
  srs_id INTEGER,
  CONSTRAINT fk_gc_r_srs_id FOREIGN KEY (srs_id) REFERENCES gpkg_spatial_ref_sys(srs_id)
);
CREATE TABLE gpkg_geometry_columns (
  table_name TEXT NOT NULL,
  column_name TEXT NOT NULL,
  geometry_type_name TEXT NOT NULL,
  srs_id INTEGER NOT NULL,
  z TINYINT NOT NULL,
  m TINYINT NOT NULL,
  CONSTRAINT pk_geom_cols PRIMARY KEY (table_name, column_name),
  CONSTRAINT uk_gc_table_name UNIQUE (table_name),
  CONSTRAINT fk_gc_tn FOREIGN KEY (table_name) REFERENCES gpkg_contents(table_name),
  CONSTRAINT fk_gc_srs FOREIGN KEY (srs_id) REFERENCES gpkg_spatial_ref_sys(srs_id)
);";

/// Starts the one transaction in which the file is written, and creates the tables.
pub fn start(database: &Connection, layout: &Layout) -> Result<()> {
    database.execute_batch(START)?;
    database.execute(&layout.create(ANY_GEOMETRY), [])?;
    Srs::required().iter().try_for_each(|srs| srs.insert(database))
}

/// Describes the layer, now that its shapes are known, and commits the transaction.
pub fn finish(
    database: &Connection,
    layout: &Layout,
    srs: &Srs,
    shapes: &ShapeSummary,
) -> Result<()> {
    let sql = "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?1, ?2, ?1)";
    let data_type = if layout.geometry.is_some() { "features" } else { "attributes" };
    database.execute(sql, (&layout.table, data_type))?;
    if let Some(column) = layout.geometry_name() {
        srs.insert(database)?;
        let [xmin, ymin, xmax, ymax] = shapes.extent().map_or([None; 4], |it| it.map(Some));
        let sql = "UPDATE gpkg_contents SET (min_x, min_y, max_x, max_y, srs_id) = (?, ?, ?, ?, ?)";
        database.execute(sql, (xmin, ymin, xmax, ymax, srs.id))?;

        let kind = type_name(shapes);
        let [z, m] = [GeometryType::has_z, GeometryType::has_m].map(|has| presence(shapes, has));
        let sql = "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)";
        database.execute(sql, (&layout.table, column, &kind, srs.id, z, m))?;
        // The column must be declared with the same type. SQLite allows this way of altering a table
        // for a change that affects no stored value.
        database.execute_batch("PRAGMA writable_schema = ON")?;
        let sql = "UPDATE sqlite_schema SET sql = ? WHERE type = 'table' AND name = ?";
        database.execute(sql, (layout.create(&kind), &layout.table))?;
    }
    database.execute_batch("COMMIT")
}

/// Returns the type that all the shapes have, or else the type of any geometry.
fn type_name(shapes: &ShapeSummary) -> String {
    let mut names: BTreeSet<_> = shapes.types.iter().map(|kind| kind.name()).collect();
    names.pop_first().filter(|_| names.is_empty()).unwrap_or(ANY_GEOMETRY).to_ascii_uppercase()
}

/// Returns the standard's number for a dimension that no shape has, that all have, or that some have.
fn presence(shapes: &ShapeSummary, has: fn(GeometryType) -> bool) -> u8 {
    match shapes.types.iter().filter(|&&kind| has(kind)).count() {
        0 => 0,
        count if count == shapes.types.len() => 1,
        _ => 2,
    }
}
