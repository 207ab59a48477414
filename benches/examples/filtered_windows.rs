//! Compares twolayer with SQLite on the windows of `benches/attributes.py`, without Python's
//! overhead on either side.
//!
//! ```text
//! filtered_windows trips.tl trips.gpkg
//! ```
//!
//! The index must have the attributes `fare` and `tip`. The GeoPackage is the one that
//! `benches/attributes.py` makes from the same trips, and the query and its settings are also the
//! same.

#[expect(dead_code)]
#[path = "../src/measure.rs"]
mod measure;

use std::f64::consts::FRAC_PI_4;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use rusqlite::{Connection, Statement};
use twolayer::{Comparison, Condition, Index, Rect, Selection, Values};

use self::measure::{format_number, time_in_turns, timed};

const WINDOWS: usize = 1000;
const TRIPS_PER_WINDOW: f64 = 1000.0;
/// The number of trips from which the threshold of the condition is estimated.
const SAMPLE: usize = 100_000;

/// The fares and the tips of the trips in one window.
type Columns = [Vec<f64>; 2];

#[derive(Parser)]
struct Arguments {
    /// An index of the trips, with the attributes `fare` and `tip`.
    index: PathBuf,
    /// The GeoPackage of the same trips.
    geopackage: PathBuf,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let index = Index::open(&arguments.index)?;
    let (windows, threshold) = question(&index)?;
    let selection = index.select(&Condition::compare("fare", Comparison::Greater, threshold))?;
    let connection = open_geopackage(&arguments.geopackage)?;
    let mut statement = connection.prepare(&format!(
        "SELECT fare, tip FROM rtree_trips_geom CROSS JOIN trips ON fid = id
         WHERE maxx >= ?1 AND maxy >= ?2 AND minx <= ?3 AND miny <= ?4
         AND fare > {threshold} AND x BETWEEN ?1 AND ?3 AND y BETWEEN ?2 AND ?4"
    ))?;
    let mut read_all = |contestant| -> Result<Vec<Columns>> {
        match contestant {
            0 => windows.iter().map(|window| read_twolayer(&selection, window)).collect(),
            _ => windows.iter().map(|window| read_sqlite(&mut statement, window)).collect(),
        }
    };

    // This pass also warms the caches.
    let (ours, theirs) = (read_all(0)?, read_all(1)?);
    ensure!(ours.iter().map(sorted).eq(theirs.iter().map(sorted)), "the results differ");
    let rows = ours.iter().map(|[fares, _]| fares.len()).sum::<usize>() / WINDOWS;

    let seconds = time_in_turns(2, |contestant| {
        let (result, seconds) = timed(|| read_all(contestant));
        result.map(|_| seconds)
    })?;
    let [ours, theirs] = [0, 1].map(|n| format_number(seconds[n] * 1e6 / WINDOWS as f64));
    println!("| Rows a window | twolayer, µs | GeoPackage, µs | Speed-up |\n|--:|--:|--:|--:|");
    println!("| {rows} | {ours} | {theirs} | {:.1}× |", seconds[1] / seconds[0]);
    Ok(())
}

/// Returns squares around random trips, and the fare that about a tenth of all trips exceed.
fn question(index: &Index) -> Result<(Vec<Rect>, f64)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let sample: Vec<u64> = (0..SAMPLE).map(|_| rng.u64(..index.len())).collect();
    let mut fares = floats(index, "fare", &sample)?;
    fares.sort_by(f64::total_cmp);
    let square = |trip: Rect| {
        let (x, y) = (trip.xmin(), trip.ymin());
        // A square has 4/π times the area of the circle inside it.
        let nearest = index.nearest(trip).limit((TRIPS_PER_WINDOW * FRAC_PI_4) as usize);
        let radius = nearest.neighbours()?.last().context("the index is empty")?.distance();
        Ok(Rect::new(x - radius, y - radius, x + radius, y + radius)?)
    };
    let windows = index.rects_at(&sample[..WINDOWS])?.into_iter().map(square);
    Ok((windows.collect::<Result<_>>()?, fares[SAMPLE * 9 / 10]))
}

fn read_twolayer(selection: &Selection, window: &Rect) -> Result<Columns> {
    let (index, rows) = (selection.index(), selection.search(*window).rows()?);
    Ok([floats(index, "fare", &rows)?, floats(index, "tip", &rows)?])
}

fn floats(index: &Index, name: &str, rows: &[u64]) -> Result<Vec<f64>> {
    match index.column_at(name, rows)?.into_parts() {
        (_, Values::F64(values), None) => Ok(values),
        _ => bail!("{name} is not a column of floats without nulls"),
    }
}

fn open_geopackage(path: &Path) -> Result<Connection> {
    let bytes = path.metadata().with_context(|| path.display().to_string())?.len();
    let connection = Connection::open(format!("file:{}?immutable=1", path.display()))?;
    connection
        .execute_batch(&format!("PRAGMA mmap_size = {bytes}; PRAGMA cache_size = -1000000"))?;
    Ok(connection)
}

fn read_sqlite(statement: &mut Statement<'_>, window: &Rect) -> Result<Columns> {
    let mut columns = Columns::default();
    let mut rows = statement.query([window.xmin(), window.ymin(), window.xmax(), window.ymax()])?;
    while let Some(row) = rows.next()? {
        for (number, column) in columns.iter_mut().enumerate() {
            column.push(row.get(number)?);
        }
    }
    Ok(columns)
}

/// Returns the rows of a window in an order that does not depend on the engine.
fn sorted([fares, tips]: &Columns) -> Vec<[u64; 2]> {
    let rows = fares.iter().zip(tips).map(|(fare, tip)| [fare.to_bits(), tip.to_bits()]);
    let mut rows: Vec<_> = rows.collect();
    rows.sort_unstable();
    rows
}
