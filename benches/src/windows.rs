//! The `windows` part: single window queries on one thread, both returning ids and counting.

use std::hint::black_box;

use anyhow::{Result, ensure};
use packed_spatial_index::SearchWorkspace;
use twolayer::Index;

use crate::chart::Series;
use crate::contestants::{self, Contestant, NODE_SIZES};
use crate::data::{BBox, Data, Set, extent};
use crate::measure::{
    Digest, Table, format_number, format_ratio, geometric_mean, minimum, time_in_turns, timed,
};
use crate::one_layer::OneLayer;
use crate::workload::Size;

pub const NAMES: [&str; 5] =
    ["twolayer", "packed_spatial_index", "geo-index", "rstar", "One-layer grid"];

/// The contestants, each with the position of its library in [`NAMES`]. A library has one
/// contestant for each setting that we try.
pub type Contestants = Vec<(usize, Box<dyn Contestant>)>;

pub fn run(data: &Data, sets: &[Set], main_peer: bool) -> Result<[Series; 2]> {
    let names = if main_peer { &NAMES[..2] } else { &NAMES[..] };
    let columns =
        |extra: &[&'static str]| [&["Data", "Window", "Mean hits"], names, extra].concat();
    let mut ids = Table::new("Windows returning ids, µs each", 2, &columns(&["Floor", "Speed-up"]));
    let mut counts = Table::new("Counting, µs each", 2, &columns(&["Speed-up"]));
    let (mut id_ratios, mut count_ratios) = (Vec::new(), Vec::new());

    for &set in sets {
        let boxes = data.boxes(set)?;
        let mut contestants =
            build_contestants(data.index("windows.tl", &boxes)?, &boxes, names.len());
        let tree = contestants::packed(&boxes, 16);
        for size in Size::ALL {
            let count = size.window_count(&boxes, &tree).div_ceil(data.shrink);
            let windows = size.windows(&boxes, &tree, count);
            let hits = check_agreement(&mut contestants, &windows)?;
            let mean = hits.iter().sum::<u64>() as f64 / count as f64;
            let label = [set.name(), size.name(), format_number(mean)];
            let each = |seconds: &f64| format_number(seconds * 1e6 / count as f64);

            let mut best =
                best_times(&mut contestants, &windows, |index, window| index.ids(window, None))?;
            best.push(copy_time(boxes.len(), &hits)?);
            id_ratios.push(best[1] / best[0]);
            ids.row(
                label
                    .iter()
                    .cloned()
                    .chain(best.iter().map(each))
                    .chain([format_ratio(best[1] / best[0])]),
            );

            if set != Set::Land && matches!(size, Size::Percent(percent) if percent >= 0.1) {
                let best = best_times(&mut contestants, &windows, |index, window| {
                    black_box(index.count(window));
                })?;
                count_ratios.push(best[1] / best[0]);
                counts.row(
                    label
                        .into_iter()
                        .chain(best.iter().map(each))
                        .chain([format_ratio(best[1] / best[0])]),
                );
            }
        }
    }
    for (table, ratios) in [(ids, &id_ratios), (counts, &count_ratios)] {
        table.print();
        let (mean, worst) =
            (format_ratio(geometric_mean(ratios)), format_ratio(minimum(ratios.iter().copied())));
        println!("\nAgainst packed_spatial_index: {mean} as a geometric mean, {worst} at worst.");
    }
    Ok([Series("Windows returning ids", id_ratios), Series("Counting large windows", count_ratios)])
}

/// Builds the contestants for the first `names` libraries in [`NAMES`].
pub fn build_contestants(ours: Index, boxes: &[BBox], names: usize) -> Contestants {
    let mut contestants: Contestants = vec![(0, Box::new((ours, Vec::new())))];
    for node_size in NODE_SIZES {
        contestants
            .push((1, Box::new((contestants::packed(boxes, node_size), SearchWorkspace::new()))));
    }
    if names > 2 {
        contestants.push((2, Box::new(contestants::geo(boxes))));
        contestants.push((3, Box::new((contestants::star(boxes), Vec::new()))));
    }
    if names > 4 {
        for boxes_per_tile in [2, 32] {
            let side = (boxes.len() / boxes_per_tile).isqrt().max(1);
            contestants
                .push((4, Box::new((OneLayer::new(boxes, extent(boxes), side), Vec::new()))));
        }
    }
    contestants
}

/// Checks that all contestants return the same ids and counts, which also warms them up. Returns
/// the number of hits for each window.
pub fn check_agreement(contestants: &mut Contestants, windows: &[BBox]) -> Result<Vec<u64>> {
    let counts = windows.iter().map(|window| {
        let mut first = None;
        for (name, index) in contestants.iter_mut() {
            let mut digest = Digest::default();
            index.ids(window, Some(&mut |id| digest.add(0, id)));
            let same =
                digest == *first.get_or_insert(digest) && index.count(window) == digest.count;
            ensure!(same, "{} disagrees on the window {window:?}", NAMES[*name]);
        }
        Ok(first.unwrap_or_default().count)
    });
    counts.collect()
}

/// Runs all the windows on each contestant, and returns each library's seconds with its best
/// setting.
pub fn best_times(
    contestants: &mut Contestants,
    windows: &[BBox],
    run_query: impl Fn(&mut dyn Contestant, &BBox),
) -> Result<Vec<f64>> {
    let seconds = time_in_turns(contestants.len(), |number| {
        let index = &mut *contestants[number].1;
        Ok(timed(|| windows.iter().for_each(|window| run_query(index, window))).1)
    })?;
    let named: Vec<(usize, f64)> = contestants.iter().map(|(name, _)| *name).zip(seconds).collect();
    let settings = named.chunk_by(|a, b| a.0 == b.0);
    Ok(settings.map(|settings| minimum(settings.iter().map(|&(_, seconds)| seconds))).collect())
}

/// Returns the seconds needed just to copy each window's number of ids from a random position in an
/// array. This is the table's "Floor": a lower bound for any index that returns ids.
fn copy_time(objects: usize, hits: &[u64]) -> Result<f64> {
    let (column, mut out): (Vec<u32>, Vec<u64>) = ((0..objects as u32).collect(), Vec::new());
    let mut rng = fastrand::Rng::with_seed(1);
    let mut copy = |hits: usize| {
        out.clear();
        out.extend(column[rng.usize(..=objects - hits)..][..hits].iter().map(|&id| u64::from(id)));
        black_box(&out);
    };
    Ok(time_in_turns(1, |_| Ok(timed(|| hits.iter().for_each(|&hits| copy(hits as usize))).1))?[0])
}
