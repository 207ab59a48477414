//! The `shapes` part: exact joins of real geometries against Shapely, and the number of exact
//! geometry tests that window queries need.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use twolayer::Predicate::{self, Crosses, Intersects, Overlaps, Touches, Within};
use twolayer::{Builder, Index, Shape, Tally};
use zerocopy::IntoBytes;

use crate::contestants::packed;
use crate::data::{BBox, Data};
use crate::measure::{
    Table, format_number, format_ratio, geometric_mean, minimum, on_threads, time_in_turns, timed,
};
use crate::shapely;
use crate::workload::Size;

// The areas over which random points are spread uniformly.
const CONTIGUOUS_US: BBox = [-125.0, 24.0, -66.0, 50.0];
const EARTH: BBox = [-180.0, -90.0, 180.0, 90.0];

/// One side of a join, both as an input file for Shapely and as a twolayer index.
struct Layer {
    name: &'static str,
    file: PathBuf,
    index: PathBuf,
}

impl Layer {
    fn real(data: &Data, name: &'static str) -> Result<Self> {
        let (file, index) =
            (data.real_file(&format!("{name}.csv"))?, data.scratch(&format!("{name}.tl")));
        let mut builder = Builder::replace(&index)?;
        for (id, line) in (0..).zip(fs::read_to_string(&file)?.lines().skip(1)) {
            builder
                .add(id, &Shape::from_wkt(line.split('"').nth(1).context("a row has no WKT")?)?)?;
        }
        builder.finish()?;
        Ok(Self { name, file, index })
    }

    fn points(data: &Data, file: &str, [xmin, ymin, xmax, ymax]: BBox) -> Result<Self> {
        let mut rng = Rng::with_seed(1);
        let mut one = || [xmin + rng.f64() * (xmax - xmin), ymin + rng.f64() * (ymax - ymin)];
        let points: Vec<BBox> =
            (0..1_000_000 / data.shrink).map(|_| one()).map(|[x, y]| [x, y, x, y]).collect();
        let index = format!("{file}.tl");
        data.index(&index, &points)?;
        fs::write(data.scratch(file), points.as_bytes())?;
        Ok(Self { name: "points", file: data.scratch(file), index: data.scratch(&index) })
    }
}

pub fn run(data: &Data) -> Result<()> {
    let [counties, land, rivers] =
        ["UScounties", "land", "rivers"].map(|name| Layer::real(data, name));
    let (counties, land, rivers) = (&counties?, &land?, &rivers?);
    let (near, all) =
        (&Layer::points(data, "near.f64", CONTIGUOUS_US)?, &Layer::points(data, "all.f64", EARTH)?);
    let columns = ["Join", "Predicate", "Pairs", "twolayer", "2 threads", "shapely", "Speed-up"];
    let (mut table, mut ratios) = (Table::new("Exact joins, ms", 2, &columns), Vec::new());
    let cases: [(_, _, &[Predicate]); 4] = [
        (near, counties, &[Intersects, Within]),
        (all, land, &[Intersects]),
        (rivers, land, &[Intersects, Within, Crosses]),
        (counties, counties, &[Intersects, Touches, Overlaps]),
    ];
    for (left, right, predicates) in cases {
        for &predicate in predicates {
            let (pairs, [one, two]) = join(left, right, predicate)?;
            let peer = shapely::exact_join(data, [&left.file, &right.file], predicate, &pairs)?;
            ratios.extend((predicate == Intersects).then_some(peer / one));
            let labels = [
                format!("{} × {}", left.name, right.name),
                predicate.to_string(),
                pairs.len().to_string(),
            ];
            table.row(
                labels
                    .into_iter()
                    .chain([one, two, peer].map(|it| format_number(it * 1e3)))
                    .chain([format_ratio(peer / one)]),
            );
        }
    }
    table.print();
    let (mean, worst) = (format_ratio(geometric_mean(&ratios)), format_ratio(minimum(ratios)));
    println!("\nFor intersects: {mean} as a geometric mean, {worst} at worst.");
    report_exact_tests(&Index::open(&rivers.index)?)
}

type Pairs = Vec<(u64, u64)>;

/// Returns a join's sorted pairs, and its seconds on one thread and on two. Each run opens the
/// files again, so its time includes verifying checksums and preparing shapes.
fn join(left: &Layer, right: &Layer, predicate: Predicate) -> Result<(Pairs, [f64; 2])> {
    let mut first: Option<Pairs> = None;
    let seconds = time_in_turns(2, |number| {
        let work = || {
            Index::open(&left.index)?.join(&Index::open(&right.index)?).predicate(predicate).pairs()
        };
        let (pairs, seconds) = on_threads(number + 1, || Ok(timed(work)))?;
        let mut pairs = pairs?;
        pairs.sort_unstable();
        ensure!(
            *first.get_or_insert_with(|| pairs.clone()) == pairs,
            "the threads change the pairs"
        );
        Ok(seconds)
    })?;
    Ok((first.unwrap_or_default(), [seconds[0], seconds[1]]))
}

/// Prints how many candidates of a set of window queries need an exact geometry test.
fn report_exact_tests(rivers: &Index) -> Result<()> {
    let boxes: Vec<BBox> = rivers.iter().map(|it| Ok(it?.rect()?.into())).collect::<Result<_>>()?;
    let mut tally = Tally::default();
    for window in Size::Percent(0.1).windows(&boxes, &packed(&boxes, 16), 10_000) {
        tally += rivers.search(crate::data::rect(window)).tally()?;
    }
    println!("\nWindows of 0.1% on rivers. {tally}.");
    Ok(())
}
