//! The `formats` part: the time from an input file of each format to a finished index, for
//! `twolayer-build` and for GeoPandas.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use twolayer::Index;
use zerocopy::IntoBytes;

use crate::data::{Data, Set};
use crate::measure::{Table, format_number, format_ratio, time_in_turns, timed};
use crate::shapely::script;

/// The name and file extension of each format.
const FORMATS: [(&str, &str); 6] = [
    ("CSV", "csv"),
    ("GeoJSON", "geojson"),
    ("Shapefile", "shp"),
    ("FlatGeobuf", "fgb"),
    ("GeoPackage", "gpkg"),
    ("GeoParquet", "parquet"),
];

pub fn run(data: &Data) -> Result<()> {
    let count = (1_000_000 / data.shrink).to_string();
    script(data, "formats.py", |it| it.arg("write").arg(data.scratch("")).arg(count))?;
    let columns = ["Features", "Format", "twolayer", "GeoPandas", "Speed-up"];
    let mut table = Table::new("From a file to an index, seconds", 2, &columns);
    for kind in ["points", "polygons"] {
        for (format, extension) in FORMATS {
            let (path, mut first) = (data.scratch(&format!("{kind}.{extension}")), None);
            let seconds = time_in_turns(2, |number| {
                let (seconds, found) = if number == 0 {
                    with_twolayer(data, &path)?
                } else {
                    with_geopandas(data, &path)?
                };
                ensure!(
                    *first.get_or_insert(found) == found,
                    "{format}: the counts or the extents differ"
                );
                Ok(seconds)
            })?;
            let cells = [
                format_number(seconds[0]),
                format_number(seconds[1]),
                format_ratio(seconds[1] / seconds[0]),
            ];
            table.row([kind.to_owned(), format.to_owned()].into_iter().chain(cells));
        }
    }
    table.print();
    boxes(data)
}

/// Measures the cost of parsing text, by building the same boxes from a full-precision CSV file and
/// from a binary `.f64` file.
fn boxes(data: &Data) -> Result<()> {
    let (boxes, paths) =
        (data.boxes(Set::Uniform)?, ["boxes.csv", "boxes.f64"].map(|name| data.scratch(name)));
    let mut text = BufWriter::new(File::create(&paths[0])?);
    writeln!(text, "xmin,ymin,xmax,ymax")?;
    boxes
        .iter()
        .try_for_each(|[xmin, ymin, xmax, ymax]| writeln!(text, "{xmin},{ymin},{xmax},{ymax}"))?;
    text.into_inner()?.sync_all()?;
    fs::write(&paths[1], boxes.as_bytes())?;
    File::open(&paths[1])?.sync_all()?;
    let mut first = None;
    let seconds = time_in_turns(2, |number| {
        let (seconds, found) = with_twolayer(data, &paths[number])?;
        ensure!(*first.get_or_insert(found) == found, "the counts or the extents differ");
        Ok(seconds)
    })?;
    let mut table = Table::new(
        "Boxes from text and from raw numbers, seconds",
        0,
        &["Boxes", "CSV", ".f64", "Ratio"],
    );
    table.row([
        boxes.len().to_string(),
        format_number(seconds[0]),
        format_number(seconds[1]),
        format_ratio(seconds[0] / seconds[1]),
    ]);
    table.print();
    Ok(())
}

/// The seconds that a build took, and the values that are compared between contestants: the number
/// of features, and the four coordinates of their extent.
type Outcome = (f64, [f64; 5]);

/// Returns a `twolayer-build` command that uses two threads. The program must already be built, in
/// the same folder as this one.
pub fn build_command(input: &Path, index: &Path) -> Result<Command> {
    let program = std::env::current_exe()?.with_file_name("twolayer-build");
    ensure!(program.exists(), "build the commands first: cargo build --release");
    let mut command = Command::new(program);
    command.arg(input).args(["-q", "--threads", "2", "-o"]).arg(index);
    Ok(command)
}

fn with_twolayer(data: &Data, input: &Path) -> Result<Outcome> {
    let index = data.scratch("built.tl");
    let mut build = build_command(input, &index)?;
    let (status, seconds) = timed(|| build.status());
    ensure!(status?.success(), "{build:?} failed");
    let built = Index::open(&index)?;
    fs::remove_file(index)?;
    let [xmin, ymin, xmax, ymax] = built.extent()?.context("the index is empty")?.into();
    Ok((seconds, [built.len() as f64, xmin, ymin, xmax, ymax]))
}

fn with_geopandas(data: &Data, input: &Path) -> Result<Outcome> {
    let printed = script(data, "formats.py", |it| it.arg("read").arg(input))?;
    let numbers: Vec<f64> = printed.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let (&seconds, found) = numbers.split_first().context("the script printed nothing")?;
    Ok((seconds, found.try_into()?))
}
