//! Benchmarks twolayer against other spatial indexes, checks that all of them return the same
//! results, and prints Markdown tables. `docs/performance.md` records the figures.
//!
//! A *peer* is another library that we compare with. A *contestant* is anything that is timed:
//! twolayer or a peer, with particular settings. Each [`Part`] is one benchmark. The parts share:
//!
//! - `data` and `generate`, which provide the data sets, and `workload`, which makes query windows.
//! - `contestants`, `one_layer`, `sqlite` and `shapely`, which wrap the peers.
//! - `measure` and `join_timing`, which do the timing and print tables, and `chart`, which draws.

mod batches;
mod bounded;
mod building;
mod chart;
#[cfg(target_os = "linux")]
mod cold;
mod contestants;
mod data;
mod distances;
mod formats;
mod generate;
mod hard;
mod inserts;
mod join_timing;
mod joins;
mod logged;
mod measure;
mod one_layer;
mod scaling;
mod shapely;
mod shapes;
mod sqlite;
mod windows;
mod workload;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use data::{Data, Set};

/// Benchmarks twolayer against other spatial indexes. Run it with --release, on an idle machine.
#[derive(Parser)]
struct Options {
    /// The parts to run [default: all]
    parts: Vec<Part>,

    /// The data sets to use. For a join, this selects the left side [default: all that a part uses]
    #[arg(long, value_delimiter = ',')]
    sets: Vec<Set>,

    /// The folder in which the data sets are kept
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/data"))]
    data: PathBuf,

    /// Divide the numbers of boxes and windows by this. Use it to check results quickly, not to
    /// measure
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    shrink: u16,

    /// Compare only with the main peer, packed_spatial_index, and leave out the slower ones
    #[arg(long)]
    main_peer: bool,

    /// Write an SVG chart of the speed-ups for windows, batches, joins and builds
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

/// A benchmark that can be selected on the command line.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Windows,
    Batches,
    Joins,
    Build,
    Open,
    Scaling,
    Hard,
    Inserts,
    Logged,
    Replay,
    Nearest,
    Disks,
    Within,
    Shapes,
    Formats,
    Bounded,
    #[cfg(target_os = "linux")]
    Cold,
}

impl Options {
    /// Returns the members of `sets` that `--sets` selects.
    fn selected(&self, sets: &[Set]) -> Vec<Set> {
        sets.iter().copied().filter(|set| self.sets.is_empty() || self.sets.contains(set)).collect()
    }

    /// Returns the joins whose left data set `--sets` selects.
    fn selected_joins(&self, cases: &[(Set, Set)]) -> Vec<(Set, Set)> {
        cases.iter().copied().filter(|case| !self.selected(&[case.0]).is_empty()).collect()
    }
}

fn main() -> Result<()> {
    let options = Options::parse();
    let data = Data::new(&options.data, options.shrink.into())?;
    let machine = format!("CPU: {}. Vector level: {}.", cpu(), twolayer::inspect::vector_level()?);
    println!("{machine}");
    let mut series = Vec::new();
    let parts = if options.parts.is_empty() { Part::value_variants() } else { &options.parts };
    let sets = options.selected(&[Set::Coast, Set::Land, Set::Uniform, Set::Zipf]);
    let two_sets = options.selected(&[Set::Coast, Set::Uniform]);
    let two_joins =
        options.selected_joins(&[(Set::Coast, Set::Rivers), (Set::Uniform, Set::Uniform)]);
    for part in parts {
        match part {
            Part::Windows => series.extend(windows::run(&data, &sets, options.main_peer)?),
            Part::Batches => series.push(batches::run(&data, &two_sets)?),
            Part::Build => series.push(building::build(&data, &sets)?),
            Part::Open => building::open(&data)?,
            Part::Joins => series.push(joins::run(
                &data,
                &options.selected_joins(&joins::CASES),
                options.main_peer,
            )?),
            Part::Scaling => scaling::run(&data)?,
            Part::Hard => hard::run(&data, &options.selected(&hard::SETS))?,
            Part::Inserts => inserts::run(&data)?,
            Part::Logged => logged::queries(&data, &two_joins)?,
            Part::Replay => logged::opening(&data)?,
            Part::Nearest => distances::nearest(&data, &two_sets)?,
            Part::Disks => distances::disks(&data, &two_sets)?,
            Part::Within => distances::join(&data, &two_joins)?,
            #[cfg(target_os = "linux")]
            Part::Cold => two_joins.first().map_or(Ok(()), |&case| cold::run(&data, case))?,
            // These parts need Python or the built commands, so they are skipped if `--sets` leaves
            // out `land`, as the quick test of agreement does.
            Part::Shapes | Part::Formats | Part::Bounded
                if options.selected(&[Set::Land]).is_empty() => {}
            Part::Shapes => shapes::run(&data)?,
            Part::Formats => formats::run(&data)?,
            Part::Bounded => bounded::run(&data)?,
        }
    }
    if let Some(path) = &options.chart {
        std::fs::write(path, chart::draw(&series, &machine)?)
            .with_context(|| path.display().to_string())?;
    }
    Ok(())
}

/// Returns the CPU's name, family and model, from Linux's `/proc/cpuinfo`.
fn cpu() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let line = info.lines().find(|line| line.split(':').next().map(str::trim) == Some(name));
        line.and_then(|line| line.split_once(": ")).map_or("unknown", |(_, value)| value)
    };
    format!("{} (family {}, model {})", field("model name"), field("cpu family"), field("model"))
}
