//! The `hard` part: queries and joins on data sets that are designed to be difficult for a grid
//! index. They run on one thread.

use anyhow::Result;
use twolayer::Index;

use crate::contestants::{box2d, packed};
use crate::data::{BBox, Data, Set};
use crate::distances::{self, time_nearest};
use crate::join_timing::{JoinTimes, ours};
use crate::joins;
use crate::measure::{Table, format_number, format_ratio, minimum};
use crate::windows::{self, best_times, check_agreement};
use crate::workload::Size;

pub const SETS: [Set; 5] = [Set::Thin, Set::Mixed, Set::Overlap, Set::Diagonal, Set::Outlier];

const NAMES: &[&str] = windows::NAMES.split_at(4).0;
/// The right side of a join is truncated so that the join produces at most about this many pairs.
const MAX_PAIRS: usize = 50_000_000;

/// A query's name, its mean number of results, and its seconds for each library in [`NAMES`].
type Row = (String, f64, Vec<f64>);

pub fn run(data: &Data, sets: &[Set]) -> Result<()> {
    let columns = [&["Data", "Query", "Results"], NAMES, &["Speed-up"]].concat();
    let (mut table, mut ratios) = (Table::new("Hard data, µs each", 2, &columns), Vec::new());
    for &set in sets {
        let boxes = data.boxes(set)?;
        // Only twolayer gets the outlier, because it would destroy the spatial order of two of the
        // peers' trees.
        let outlier = (set == Set::Outlier).then_some([1e15; 4]);
        let index = data.index("hard.tl", &Vec::from_iter(boxes.iter().copied().chain(outlier)))?;
        let mut rows = of_windows(data, &index, &boxes)?;
        rows.push(of_nearest(data, &index, &boxes)?);
        rows.push(of_join(data, &index, &boxes, data.second_boxes(set)?)?);
        for (query, results, seconds) in rows {
            let ratio = minimum(seconds[1..].iter().copied()) / seconds[0];
            let each = seconds.iter().map(|seconds| format_number(seconds * 1e6));
            let label = [set.name(), query, format_number(results)];
            table.row(label.into_iter().chain(each).chain([format_ratio(ratio)]));
            ratios.push(ratio);
        }
    }
    table.print();
    println!("\nAgainst the fastest peer: {} at worst.", format_ratio(minimum(ratios)));
    Ok(())
}

fn of_windows(data: &Data, index: &Index, boxes: &[BBox]) -> Result<Vec<Row>> {
    let (mut contestants, tree) =
        (windows::build_contestants(index.clone(), boxes, NAMES.len()), packed(boxes, 16));
    let sizes = [("Point", 1), ("Window", 1000), ("Large window", 100_000)];
    let row = |(name, hits): (&str, usize)| {
        let count = (Size::Hits(hits).window_count(boxes, &tree) / 3).div_ceil(data.shrink);
        let windows = Size::Hits(hits).windows(boxes, &tree, count);
        let hits = check_agreement(&mut contestants, &windows)?.iter().sum::<u64>();
        let seconds =
            best_times(&mut contestants, &windows, |index, window| index.ids(window, None))?;
        let each = |all: f64| all / count as f64;
        Ok((name.to_owned(), each(hits as f64), seconds.into_iter().map(each).collect()))
    };
    sizes.into_iter().map(row).collect()
}

fn of_nearest(data: &Data, index: &Index, boxes: &[BBox]) -> Result<Row> {
    const K: usize = 10;
    let mut indexes = distances::Indexes::new(index.clone(), boxes.to_vec());
    let points = indexes.near_the_data(5000_usize.div_ceil(data.shrink));
    Ok(("Nearest".to_owned(), K as f64, time_nearest(&mut indexes, &points, K)?.into()))
}

fn of_join(data: &Data, index: &Index, left: &[BBox], mut right: Vec<BBox>) -> Result<Row> {
    let (tree, probes) = (packed(left, 16), &right[..right.len() / 100 + 1]);
    let hits: usize = probes.iter().map(|bbox| tree.count(box2d(bbox))).sum();
    right.truncate(MAX_PAIRS / data.shrink * probes.len() / hits.max(1));
    let other = data.index("right.tl", &right)?;
    let mut variants = vec![ours(NAMES[0], 1, index.join(&other))];
    variants.extend(joins::trees(left, &right, false));
    let found = JoinTimes::of(&variants)?;
    let seconds = NAMES.iter().map(|name| found.get(name)).collect();
    Ok((format!("Join with {}", right.len()), found.1.count as f64, seconds))
}
