//! Single windows on one thread, returning ids and counting.

use std::hint::black_box;

use anyhow::{Result, ensure};
use packed_spatial_index::SearchWorkspace;
use twolayer::Index;

use crate::chart::Series;
use crate::contestants::{self, Contestant, NODE_SIZES};
use crate::data::{Data, Set, Sides, extent};
use crate::measure::{Digest, Table, figure, geometric_mean, least, race, timed, times};
use crate::one_layer::OneLayer;
use crate::workload::Size;

pub const NAMES: [&str; 5] =
    ["twolayer", "packed_spatial_index", "geo-index", "rstar", "One-layer grid"];

/// The contestants, each with the number of its name. A name may have several settings.
pub type Field = Vec<(usize, Box<dyn Contestant>)>;

pub fn run(data: &Data, sets: &[Set], main_peer: bool) -> Result<[Series; 2]> {
    let names = if main_peer { &NAMES[..2] } else { &NAMES[..] };
    let columns =
        |extra: &[&'static str]| [&["Data", "Window", "Mean hits"], names, extra].concat();
    let mut ids = Table::new("Windows returning ids, µs each", 2, &columns(&["Floor", "Speed-up"]));
    let mut counts = Table::new("Counting, µs each", 2, &columns(&["Speed-up"]));
    let (mut id_ratios, mut count_ratios) = (Vec::new(), Vec::new());

    for &set in sets {
        let boxes = data.boxes(set)?;
        let mut field = field(data.index("windows.tl", &boxes)?, &boxes, names.len());
        let tree = contestants::packed(&boxes, 16);
        for size in Size::ALL {
            let count = size.enough(&boxes, &tree).div_ceil(data.shrink);
            let windows = size.windows(&boxes, &tree, count);
            let hits = agree(&mut field, &windows)?;
            let mean = hits.iter().sum::<u64>() as f64 / count as f64;
            let label = [set.name(), size.name(), figure(mean)];
            let each = |seconds: &f64| figure(seconds * 1e6 / count as f64);

            let mut best =
                best_times(&mut field, &windows, |index, window| index.ids(window, None))?;
            best.push(floor(boxes.len(), &hits)?);
            id_ratios.push(best[1] / best[0]);
            ids.row(
                label
                    .iter()
                    .cloned()
                    .chain(best.iter().map(each))
                    .chain([times(best[1] / best[0])]),
            );

            if set != Set::Land && matches!(size, Size::Percent(percent) if percent >= 0.1) {
                let best = best_times(&mut field, &windows, |index, window| {
                    black_box(index.count(window));
                })?;
                count_ratios.push(best[1] / best[0]);
                counts.row(
                    label
                        .into_iter()
                        .chain(best.iter().map(each))
                        .chain([times(best[1] / best[0])]),
                );
            }
        }
    }
    for (table, ratios) in [(ids, &id_ratios), (counts, &count_ratios)] {
        table.print();
        let (mean, worst) = (times(geometric_mean(ratios)), times(least(ratios.iter().copied())));
        println!("\nAgainst packed_spatial_index: {mean} as a geometric mean, {worst} at worst.");
    }
    Ok([Series("Windows returning ids", id_ratios), Series("Counting large windows", count_ratios)])
}

/// The contestants of the first few of [`NAMES`].
pub fn field(ours: Index, boxes: &[Sides], names: usize) -> Field {
    let mut field: Field = vec![(0, Box::new((ours, Vec::new())))];
    for node_size in NODE_SIZES {
        field.push((1, Box::new((contestants::packed(boxes, node_size), SearchWorkspace::new()))));
    }
    if names > 2 {
        field.push((2, Box::new(contestants::geo(boxes))));
        field.push((3, Box::new((contestants::star(boxes), Vec::new()))));
    }
    if names > 4 {
        for boxes_per_tile in [2, 32] {
            let side = (boxes.len() / boxes_per_tile).isqrt().max(1);
            field.push((4, Box::new((OneLayer::new(boxes, extent(boxes), side), Vec::new()))));
        }
    }
    field
}

/// Checks that all give the same ids and counts, which also warms them. Returns the counts.
pub fn agree(field: &mut Field, windows: &[Sides]) -> Result<Vec<u64>> {
    let counts = windows.iter().map(|window| {
        let mut first = None;
        for (name, index) in field.iter_mut() {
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

/// The seconds of each name's best setting.
pub fn best_times(
    field: &mut Field,
    windows: &[Sides],
    ask: impl Fn(&mut dyn Contestant, &Sides),
) -> Result<Vec<f64>> {
    let seconds = race(field.len(), |number| {
        let index = &mut *field[number].1;
        Ok(timed(|| windows.iter().for_each(|window| ask(index, window))).1)
    })?;
    let named: Vec<(usize, f64)> = field.iter().map(|(name, _)| *name).zip(seconds).collect();
    let settings = named.chunk_by(|a, b| a.0 == b.0);
    Ok(settings.map(|settings| least(settings.iter().map(|&(_, seconds)| seconds))).collect())
}

/// The seconds that it takes to copy each window's number of ids from one random place.
fn floor(objects: usize, hits: &[u64]) -> Result<f64> {
    let (column, mut out): (Vec<u32>, Vec<u64>) = ((0..objects as u32).collect(), Vec::new());
    let mut rng = fastrand::Rng::with_seed(1);
    let mut copy = |hits: usize| {
        out.clear();
        out.extend(column[rng.usize(..=objects - hits)..][..hits].iter().map(|&id| u64::from(id)));
        black_box(&out);
    };
    Ok(race(1, |_| Ok(timed(|| hits.iter().for_each(|&hits| copy(hits as usize))).1))?[0])
}
