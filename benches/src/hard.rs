//! Data that is chosen to spoil a tiling, on one thread.

use anyhow::Result;
use twolayer::Index;

use crate::contestants::{box2d, packed};
use crate::data::{Data, Set, Sides};
use crate::distances::{self, race_to_nearest};
use crate::joins;
use crate::measure::{Table, figure, least, times};
use crate::ways::{Times, ours};
use crate::windows::{self, agree, best_times};
use crate::workload::Size;

pub const SETS: [Set; 5] = [Set::Thin, Set::Mixed, Set::Overlap, Set::Diagonal, Set::Outlier];

const NAMES: &[&str] = windows::NAMES.split_at(4).0;
/// The other side of a join is cut down to give about this many pairs at most.
const MOST_PAIRS: usize = 50_000_000;

/// A query's name, its mean number of results, and the seconds of each of [`NAMES`].
type Row = (String, f64, Vec<f64>);

pub fn run(data: &Data, sets: &[Set]) -> Result<()> {
    let columns = [&["Data", "Query", "Results"], NAMES, &["Speed-up"]].concat();
    let (mut table, mut ratios) = (Table::new("Hard data, µs each", 2, &columns), Vec::new());
    for &set in sets {
        let boxes = data.boxes(set)?;
        // An outlier leaves two of the peers' trees with no order at all. They are spared it.
        let outlier = (set == Set::Outlier).then_some([1e15; 4]);
        let index = data.index("hard.tl", &Vec::from_iter(boxes.iter().copied().chain(outlier)))?;
        let mut rows = of_windows(data, &index, &boxes)?;
        rows.push(of_nearest(data, &index, &boxes)?);
        rows.push(of_join(data, &index, &boxes, data.second_boxes(set)?)?);
        for (query, results, seconds) in rows {
            let ratio = least(seconds[1..].iter().copied()) / seconds[0];
            let each = seconds.iter().map(|seconds| figure(seconds * 1e6));
            let label = [set.name(), query, figure(results)];
            table.row(label.into_iter().chain(each).chain([times(ratio)]));
            ratios.push(ratio);
        }
    }
    table.print();
    println!("\nAgainst the fastest peer: {} at worst.", times(least(ratios)));
    Ok(())
}

fn of_windows(data: &Data, index: &Index, boxes: &[Sides]) -> Result<Vec<Row>> {
    let (mut field, tree) = (windows::field(index.clone(), boxes, NAMES.len()), packed(boxes, 16));
    let sizes = [("Point", 1), ("Window", 1000), ("Large window", 100_000)];
    let row = |(name, hits): (&str, usize)| {
        let count = (Size::Hits(hits).enough(boxes, &tree) / 3).div_ceil(data.shrink);
        let windows = Size::Hits(hits).windows(boxes, &tree, count);
        let hits = agree(&mut field, &windows)?.iter().sum::<u64>();
        let seconds = best_times(&mut field, &windows, |index, window| index.ids(window, None))?;
        let each = |all: f64| all / count as f64;
        Ok((name.to_owned(), each(hits as f64), seconds.into_iter().map(each).collect()))
    };
    sizes.into_iter().map(row).collect()
}

fn of_nearest(data: &Data, index: &Index, boxes: &[Sides]) -> Result<Row> {
    const K: usize = 10;
    let mut field = distances::Field::new(index.clone(), boxes.to_vec());
    let points = field.near_the_data(5000_usize.div_ceil(data.shrink));
    Ok(("Nearest".to_owned(), K as f64, race_to_nearest(&mut field, &points, K)?.into()))
}

fn of_join(data: &Data, index: &Index, left: &[Sides], mut right: Vec<Sides>) -> Result<Row> {
    let (tree, probes) = (packed(left, 16), &right[..right.len() / 100 + 1]);
    let hits: usize = probes.iter().map(|sides| tree.count(box2d(sides))).sum();
    right.truncate(MOST_PAIRS / data.shrink * probes.len() / hits.max(1));
    let other = data.index("right.tl", &right)?;
    let mut ways = vec![ours(NAMES[0], 1, index.join(&other))];
    ways.extend(joins::trees(left, &right, false));
    let found = Times::of(&ways)?;
    let seconds = NAMES.iter().map(|name| found.get(name)).collect();
    Ok((format!("Join with {}", right.len()), found.1.count as f64, seconds))
}
