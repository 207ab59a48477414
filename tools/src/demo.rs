//! `twolayer demo`, which generates some data and times the main operations on it.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Args;
use fastrand::Rng;
use twolayer::{Builder, Index, Rect, Writer};

use crate::command::Common;
use crate::text::{coordinates, duration, grouped, printable, size};

const BUILDINGS: usize = 1_000_000;
const WINDOWS: usize = 100_000;
/// The width and the height of the area that contains the towns, in metres.
const SIDE: f64 = 100_000.0;

/// Generates a million boxes, then builds, queries, joins and changes an index of them
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Demo {
    /// Leave the index in this folder [default: a new temporary one]
    #[arg(long, value_name = "FOLDER")]
    folder: Option<PathBuf>,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer demo --folder demo";

impl Demo {
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        let folder = match self.folder {
            Some(folder) => std::fs::create_dir_all(&folder).map(|()| folder),
            None => {
                tempfile::Builder::new().prefix("twolayer-demo-").tempdir().map(|new| new.keep())
            }
        };
        let path = folder.context("cannot create a folder for the demo")?.join("buildings.tl");
        let mut out = io::stdout().lock();
        let mut rng = Rng::with_seed(1);

        let start = Instant::now();
        let buildings = buildings(&mut rng)?;
        let count = grouped(BUILDINGS as u64);
        print_step(
            &mut out,
            start,
            format_args!("Generated {count} buildings in towns across 100 km"),
        )?;

        let start = Instant::now();
        build(&path, &buildings)?;
        let (name, bytes) = (printable(&path.to_string_lossy()), size(path.metadata()?.len()));
        print_step(&mut out, start, format_args!("Built {name} ({bytes}) and synced it"))?;

        let start = Instant::now();
        let index = Index::open(&path)?;
        print_step(&mut out, start, "Opened it")?;

        let window = window_around(&buildings[0], 50.0)?;
        let start = Instant::now();
        let mut ids = index.search(window).ids()?;
        print_step(
            &mut out,
            start,
            format_args!("Found {} in a window of 100 m, the first query", ids.len()),
        )?;

        let start = Instant::now();
        let hits = (0..).zip(&buildings).filter(|(_, building)| building.intersects(&window));
        let expected: Vec<u64> = hits.map(|(id, _)| id).collect();
        ids.sort_unstable();
        ensure!(ids == expected, "the index and a scan of every box disagree");
        print_step(&mut out, start, "Found the same without the index, by testing every box")?;

        let start = Instant::now();
        let count = index.search(Rect::new(0.0, 0.0, SIDE / 2.0, SIDE)?).count()?;
        print_step(
            &mut out,
            start,
            format_args!("Counted {} in the western half", grouped(count)),
        )?;

        let windows: Vec<Rect> = buildings[..WINDOWS]
            .iter()
            .map(|building| window_around(building, 50.0))
            .collect::<Result<_>>()?;
        let start = Instant::now();
        let hits = grouped(index.search_each(&windows).pairs()?.len() as u64);
        let count = grouped(WINDOWS as u64);
        print_step(
            &mut out,
            start,
            format_args!("Found {hits} in {count} such windows, on all cores"),
        )?;

        let start = Instant::now();
        let pairs = grouped(index.join(&windows).count()?);
        print_step(
            &mut out,
            start,
            format_args!("Counted {pairs} by joining those windows instead"),
        )?;

        let start = Instant::now();
        let pairs = grouped(index.self_join().count()?);
        print_step(&mut out, start, format_args!("Counted {pairs} pairs of buildings that touch"))?;

        let start = Instant::now();
        replace_with_one(&path, &ids, window)?;
        print_step(
            &mut out,
            start,
            format_args!("Replaced the first {} by one, durably", ids.len()),
        )?;

        let start = Instant::now();
        let [new, old] = [index.refresh()?, index].map(|index| index.search(window).count());
        print_step(
            &mut out,
            start,
            format_args!("Found {} there now, and still {} in the old snapshot", new?, old?),
        )?;

        if !self.common.quiet {
            print_suggestions(&mut out, &name, window)?;
        }
        Ok(())
    }
}

/// Prints one line of the demo, with the time that has passed since `start`.
fn print_step(out: &mut impl Write, start: Instant, what: impl Display) -> io::Result<()> {
    writeln!(out, "{:>9}  {what}", duration(start.elapsed()))
}

fn build(path: &Path, boxes: &[Rect]) -> Result<()> {
    let mut builder = Builder::create(path)?;
    (0..).zip(boxes).try_for_each(|(id, &rect)| builder.add(id, rect))?;
    Ok(builder.finish()?)
}

/// Deletes the `old` objects and inserts one `new` object, in one commit.
fn replace_with_one(path: &Path, old: &[u64], new: Rect) -> Result<()> {
    let mut writer = Writer::open(path)?;
    let mut batch = writer.batch();
    old.iter().try_for_each(|&id| batch.delete(id).map(drop))?;
    batch.insert(BUILDINGS as u64, new)?;
    batch.commit()?;
    Ok(writer.close()?)
}

/// Generates boxes with sides of 5 to 25 m, clustered around the centres of towns of many sizes.
fn buildings(rng: &mut Rng) -> Result<Vec<Rect>> {
    let town = |_| [rng.f64() * SIDE, rng.f64() * SIDE, 400.0 * 6_f64.powf(rng.f64())];
    let towns: Vec<[f64; 3]> = (0..300).map(town).collect();
    let building = |_| {
        let [x, y, radius] = towns[rng.usize(..towns.len())];
        let distance = radius * (1.0 - rng.f64()).ln().abs().sqrt();
        let (sin, cos) = (rng.f64() * std::f64::consts::TAU).sin_cos();
        let (x, y) = ((x + distance * cos).round(), (y + distance * sin).round());
        Ok(Rect::new(x, y, x + f64::from(rng.u8(5..=25)), y + f64::from(rng.u8(5..=25)))?)
    };
    (0..BUILDINGS).map(building).collect()
}

fn window_around(building: &Rect, radius: f64) -> Result<Rect> {
    let (x, y) = (building.xmin(), building.ymin());
    Ok(Rect::new(x - radius, y - radius, x + radius, y + radius)?)
}

fn print_suggestions(out: &mut impl Write, index: &str, window: Rect) -> io::Result<()> {
    let [twolayer, inspect] = ["twolayer", "twolayer-inspect"].map(invocation);
    let (index, window) = (shell_quoted(index), coordinates(window));
    writeln!(out, "\nTry next:")?;
    writeln!(out, "  {twolayer} query {index} --window {window}")?;
    writeln!(out, "  {twolayer} join {index} --limit 10")?;
    writeln!(out, "  {twolayer} delete {index} 1 2 3")?;
    writeln!(out, "  {inspect} {index}")?;
    writeln!(out, "  {inspect} {index} --explain {window} --picture map.png")
}

/// Returns what the user should type to run `command`, judging by how this program was started.
fn invocation(command: &str) -> String {
    if std::env::var_os("CARGO_PKG_NAME").is_some_and(|package| package == env!("CARGO_PKG_NAME")) {
        return format!("cargo run -q --release --bin {command} --");
    }
    let called = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    shell_quoted(&printable(&called.with_file_name(command).to_string_lossy()))
}

fn shell_quoted(word: &str) -> String {
    if word.chars().all(|character| character.is_alphanumeric() || "/._-".contains(character)) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
