//! The `batches` part: a million small window queries in one call.

use anyhow::{Result, ensure};
use packed_spatial_index::{SearchWorkspace, SimdIndex2D};

use crate::chart::Series;
use crate::contestants::{NODE_SIZES, box2d, packed};
use crate::data::{BBox, Data, Set, rect};
use crate::measure::{
    Digest, Table, format_number, format_ratio, minimum, on_threads, time_in_turns, timed,
};
use crate::workload::Size;

pub fn run(data: &Data, sets: &[Set]) -> Result<Series> {
    let mut ratios = Vec::new();
    let columns =
        ["Data", "Window", "twolayer", "packed_spatial_index", "Speed-up", "twolayer, 2 threads"];
    let mut table = Table::new("A million windows in one call, µs each", 2, &columns);
    for &set in sets {
        let boxes = data.boxes(set)?;
        let index = data.index("batches.tl", &boxes)?;
        let trees = NODE_SIZES.map(|node_size| packed(&boxes, node_size));
        for size in [Size::Hits(1), Size::Hits(10)] {
            let windows = size.windows(&boxes, &trees[1], 1_000_000 / data.shrink);
            let rects: Vec<_> = windows.iter().copied().map(rect).collect();
            let expected = digest(&one_by_one(&trees[1], &windows));
            // Contestants 0 and 1 are twolayer on one and two threads. The rest are the peer's
            // trees.
            let seconds = time_in_turns(2 + trees.len(), |number| {
                let (pairs, seconds) = match number {
                    0 | 1 => {
                        on_threads(number + 1, || Ok(timed(|| index.search_each(&rects).pairs())))?
                    }
                    _ => timed(|| Ok(one_by_one(&trees[number - 2], &windows))),
                };
                ensure!(digest(&pairs?) == expected, "the batches disagree");
                Ok(seconds)
            })?;
            let (ours, peer) = (seconds[0], minimum(seconds[2..].iter().copied()));
            let each = |seconds: f64| format_number(seconds * 1e6 / windows.len() as f64);
            ratios.push(peer / ours);
            table.row([
                set.name(),
                size.name(),
                each(ours),
                each(peer),
                format_ratio(peer / ours),
                each(seconds[1]),
            ]);
        }
    }
    table.print();
    Ok(Series("A million small windows at once", ratios))
}

/// Returns the (window position, id) pairs, by querying the peer with one window at a time.
fn one_by_one(tree: &SimdIndex2D, windows: &[BBox]) -> Vec<(u64, u64)> {
    let (mut workspace, mut pairs) = (SearchWorkspace::new(), Vec::new());
    for (position, window) in windows.iter().enumerate() {
        let ids = tree.search_with(box2d(window), &mut workspace);
        pairs.extend(ids.iter().map(|&id| (position as u64, id as u64)));
    }
    pairs
}

fn digest(pairs: &[(u64, u64)]) -> Digest {
    let mut digest = Digest::default();
    pairs.iter().for_each(|&(position, id)| digest.add(position, id));
    digest
}
