//! GeoPackage: one layer of features in an SQLite database.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::batch::{Row, feature, hexadecimal};
use super::columns::Columns;
use super::format::choose_layer;
use super::intake::Intake;
use super::wkb::Unparsed;
use super::{decode, pipeline};

struct Layer {
    table: String,
    column: String,
    srs_id: i64,
}

pub(super) fn read(path: &Path, intake: &mut Intake<'_>) -> Result<String> {
    let database = open(path).map_err(plain).context("cannot open it as a GeoPackage")?;
    let layers = layers(&database)
        .map_err(plain)
        .context("not a GeoPackage of features, or a damaged one")?;
    let names: Vec<&str> = layers.iter().map(|layer| layer.table.as_str()).collect();
    let layer @ Layer { table, column, .. } = &layers[choose_layer(&names, intake)?];
    let is_asked =
        intake.options.geometry.as_ref().is_none_or(|it| it.eq_ignore_ascii_case(column));
    ensure!(is_asked, "the geometry of layer {table} is in the column {column}");
    crs(&database, layer.srs_id).map_err(plain)?.map_or(Ok(()), |crs| intake.crs(&crs))?;
    rows(&database, layer, intake)
        .map_err(|error| error.downcast().map_or_else(|other| other, plain))?;
    Ok(format!("GeoPackage, layer {table}"))
}

fn rows(
    database: &Connection,
    Layer { table, column, .. }: &Layer,
    intake: &mut Intake<'_>,
) -> Result<()> {
    let mut statement =
        database.prepare("SELECT name, pk, upper(type) FROM pragma_table_xinfo(?1)")?;
    let found = statement.query_map([table], |row| {
        Ok((row.get::<_, String>(0)?, row.get::<_, i64>(1)?, row.get::<_, String>(2)?))
    })?;
    let (names, keys, types): (Vec<_>, Vec<_>, Vec<_>) = found.collect::<rusqlite::Result<_>>()?;
    let geometry = names.iter().position(|name| name.eq_ignore_ascii_case(column));
    let geometry =
        geometry.with_context(|| format!("layer {table} is missing, or has no column {column}"))?;
    let mut columns = Columns { geometry: vec![geometry], ..Columns::new(names, intake.options)? };
    columns.id =
        columns.id.or(keys.iter().position(|&key| key == 1).filter(|_| !keys.contains(&2)));
    let wanted = intake.start(&columns)?;

    // The others are selected as nulls, which keeps the numbers of the columns.
    let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let selected = |(number, name): (usize, &String)| {
        if number == geometry || wanted.has(number) { quoted(name) } else { "NULL".to_owned() }
    };
    let list: Vec<_> = columns.names.iter().enumerate().map(selected).collect();
    let mut statement =
        database.prepare(&format!("SELECT {} FROM {}", list.join(","), quoted(table)))?;
    // GDAL keeps this count, which may be out of date. It serves only the progress bar.
    let counted = "SELECT feature_count FROM gpkg_ogr_contents WHERE table_name = ?1";
    let expected: f64 =
        database.query_one(counted, [table], |row| row.get(0)).unwrap_or(f64::INFINITY);
    let (mut rows, mut count) = (statement.query([])?, 0);
    let next = || {
        let mut piece = Unparsed::default();
        while !piece.is_full()
            && let Some(row) = rows.next().map_err(plain).with_context(|| feature(count, None))?
        {
            let blob = row.get_ref(geometry)?.as_bytes_or_null().unwrap_or(Some(b"a number"));
            let shape = shape(blob.unwrap_or_default(), &mut piece);
            let value = |column: usize| text(row.get_ref(column).ok()?, &types[column]);
            piece.batch.push(shape, count, &wanted, value);
            count += 1;
        }
        Ok((!piece.batch.rows.is_empty()).then_some(piece))
    };
    let mut taken = 0;
    pipeline::run(false, next, Unparsed::parse, |piece, parsed| {
        taken += piece.batch.rows.len();
        intake.gauge.set(taken as f64 / expected);
        intake.batch(piece.with(parsed), &feature)
    })
}

/// Opens it so that nothing is written, also in a place where nothing can be.
fn open(path: &Path) -> rusqlite::Result<Connection> {
    let path = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let has = |ending: &str| {
        let mut name = path.clone().into_os_string();
        name.push(ending);
        Path::new(&name).metadata().is_ok_and(|file| file.len() > 0)
    };
    // With a journal, the file alone is not the database.
    let mode = if has("-wal") || has("-journal") { "mode=ro" } else { "immutable=1" };
    let escaped = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}"));
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_URI
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let database =
        Connection::open_with_flags(format!("file:{}?{mode}", String::from_iter(escaped)), flags)?;
    database.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")?;
    Ok(database)
}

fn layers(database: &Connection) -> rusqlite::Result<Vec<Layer>> {
    let mut statement = database
        .prepare("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY 1")?;
    statement
        .query_map([], |row| {
            Ok(Layer { table: row.get(0)?, column: row.get(1)?, srs_id: row.get(2)? })
        })?
        .collect()
}

fn crs(database: &Connection, srs_id: i64) -> rusqlite::Result<Option<String>> {
    let query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?1";
    let name = |row: &rusqlite::Row<'_>| match (row.get::<_, String>(0)?, row.get::<_, i64>(1)?) {
        (authority, code @ 1..) if authority.eq_ignore_ascii_case("EPSG") => {
            Ok(format!("EPSG:{code}"))
        }
        _ => row.get(2),
    };
    // −1 and 0 stand for systems that are undefined.
    if srs_id > 0 { database.query_row(query, [srs_id], name).optional() } else { Ok(None) }
}

/// The WKB after GeoPackage's own header. That says its own byte order, so the header's is not needed.
fn shape(blob: &[u8], piece: &mut Unparsed) -> Row {
    const EMPTY: u8 = 1 << 4;
    const EXTENDED: u8 = 1 << 5;
    const ENVELOPES: [usize; 5] = [0, 32, 48, 48, 64];
    match blob {
        [] => Row::NoGeometry,
        [b'G', b'P', _, flags, ..] if flags & EXTENDED != 0 => {
            Row::bad("an extended type of geometry cannot be read")
        }
        [b'G', b'P', _, flags, ..] if flags & EMPTY != 0 => Row::NoGeometry,
        [b'G', b'P', _, flags, _, _, _, _, rest @ ..] => {
            let bytes = ENVELOPES
                .get(usize::from(flags >> 1 & 7))
                .and_then(|&envelope| rest.get(envelope..));
            bytes.map_or_else(
                || Row::bad("the header of the geometry is damaged"),
                |it| piece.row(it),
            )
        }
        _ => Row::bad("the geometry is not a GeoPackage blob"),
    }
}

/// SQLite has no booleans and no narrow floats, so only the `declared` type tells those.
fn text<'a>(value: ValueRef<'a>, declared: &str) -> Option<Cow<'a, str>> {
    Some(match value {
        ValueRef::Null => return None,
        ValueRef::Integer(number @ 0..=1) if declared == "BOOLEAN" => {
            (number == 1).to_string().into()
        }
        ValueRef::Real(number) if declared == "FLOAT" && f64::from(number as f32) == number => {
            format!("{:?}", number as f32).into()
        }
        ValueRef::Integer(number) => number.to_string().into(),
        ValueRef::Real(number) => format!("{number:?}").into(),
        ValueRef::Text(bytes) => decode::guessed(bytes),
        ValueRef::Blob(bytes) => hexadecimal(bytes).into(),
    })
}

/// SQLite's message, without its code after it.
fn plain(error: rusqlite::Error) -> anyhow::Error {
    anyhow::anyhow!("{error}")
}
