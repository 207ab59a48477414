//! Measures twolayer beside its peers, checks that all agree, and prints Markdown tables.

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
mod joins;
mod logged;
mod measure;
mod one_layer;
mod scaling;
mod shapely;
mod shapes;
mod sqlite;
mod ways;
mod windows;
mod workload;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use data::{Data, Set};

/// Measures twolayer beside its peers. Run it with --release, on an idle machine.
#[derive(Parser)]
struct Options {
    /// The parts to run [default: all]
    parts: Vec<Part>,

    /// The data sets to use, which for joins are the left ones [default: all that a part has]
    #[arg(long, value_delimiter = ',')]
    sets: Vec<Set>,

    /// Where the data sets are kept
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/data"))]
    data: PathBuf,

    /// Use one in this many of the boxes and windows: a check of agreement, not a measurement
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    shrink: u16,

    /// Leave out the slower peers
    #[arg(long)]
    main_peer: bool,

    /// Draw the speed-ups of windows, batches, joins and builds, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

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
    /// Those of `sets` that were asked for.
    fn among(&self, sets: &[Set]) -> Vec<Set> {
        sets.iter().copied().filter(|set| self.sets.is_empty() || self.sets.contains(set)).collect()
    }

    /// Those joins whose left side was asked for.
    fn with_left(&self, cases: &[(Set, Set)]) -> Vec<(Set, Set)> {
        cases.iter().copied().filter(|case| !self.among(&[case.0]).is_empty()).collect()
    }
}

fn main() -> Result<()> {
    let options = Options::parse();
    let data = Data::new(&options.data, options.shrink.into())?;
    let machine = format!("CPU: {}. Vector level: {}.", cpu(), twolayer::inspect::vector_level()?);
    println!("{machine}");
    let mut series = Vec::new();
    let parts = if options.parts.is_empty() { Part::value_variants() } else { &options.parts };
    let sets = options.among(&[Set::Coast, Set::Land, Set::Uniform, Set::Zipf]);
    let two_sets = options.among(&[Set::Coast, Set::Uniform]);
    let two_joins = options.with_left(&[(Set::Coast, Set::Rivers), (Set::Uniform, Set::Uniform)]);
    for part in parts {
        match part {
            Part::Windows => series.extend(windows::run(&data, &sets, options.main_peer)?),
            Part::Batches => series.push(batches::run(&data, &two_sets)?),
            Part::Build => series.push(building::build(&data, &sets)?),
            Part::Open => building::open(&data)?,
            Part::Joins => series.push(joins::run(
                &data,
                &options.with_left(&joins::CASES),
                options.main_peer,
            )?),
            Part::Scaling => scaling::run(&data)?,
            Part::Hard => hard::run(&data, &options.among(&hard::SETS))?,
            Part::Inserts => inserts::run(&data)?,
            Part::Logged => logged::queries(&data, &two_joins)?,
            Part::Replay => logged::opening(&data)?,
            Part::Nearest => distances::nearest(&data, &two_sets)?,
            Part::Disks => distances::disks(&data, &two_sets)?,
            Part::Within => distances::join(&data, &two_joins)?,
            #[cfg(target_os = "linux")]
            Part::Cold => two_joins.first().map_or(Ok(()), |&case| cold::run(&data, case))?,
            // These need Python or the commands.
            Part::Shapes | Part::Formats | Part::Bounded
                if options.among(&[Set::Land]).is_empty() => {}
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

fn cpu() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let line = info.lines().find(|line| line.split(':').next().map(str::trim) == Some(name));
        line.and_then(|line| line.split_once(": ")).map_or("unknown", |(_, value)| value)
    };
    format!("{} (family {}, model {})", field("model name"), field("cpu family"), field("model"))
}
