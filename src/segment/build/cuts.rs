//! Choosing the cuts between rows, and between the tiles of a row.
//!
//! A list of cuts gives the lower edge of each interval in ascending order, so it starts with −∞.
//! The adaptive functions see each box as its `[min, max]` range on one axis. A box *starts* at its
//! minimum, and *crosses* a cut if it starts before the cut and reaches it.

use super::STARTS_PER_CROSSING;

/// The maximum depth to which a tile is recursively split at gaps.
const MAX_SPLIT_DEPTH: u32 = 3;

/// Returns cuts that divide `low..=high` into `count` equal intervals. There are fewer if rounding
/// makes some of the cuts coincide.
pub(super) fn even(low: f64, high: f64, count: u32) -> Vec<f64> {
    let mut cuts = vec![f64::NEG_INFINITY];
    let mut previous = low;
    for step in 1..count {
        let (step, count) = (f64::from(step), f64::from(count));
        // The first form is exact for round numbers, and the second cannot overflow.
        let mut cut = low + (high - low) * step / count;
        if !cut.is_finite() {
            cut = low / count * (count - step) + high / count * step;
        }
        if previous < cut && cut <= high {
            cuts.push(cut);
            previous = cut;
        }
    }
    cuts
}

/// Returns the cuts between rows, chosen from the `[ymin, ymax]` of a sample of the boxes.
///
/// It goes upwards, and ends a row as soon as `per_row` sampled boxes have started in it and few
/// enough boxes would cross the cut.
pub(super) fn rows(sample: &[[f64; 2]], per_row: usize) -> Vec<f64> {
    let sorted = |end: usize| {
        let mut values: Vec<f64> = sample.iter().map(|range| range[end]).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    };
    let (starts, ends) = rayon::join(|| sorted(0), || sorted(1));
    let mut cuts = vec![f64::NEG_INFINITY];
    let (mut row_start, mut ended) = (0, 0);
    // Stop half a row early, so that the top row does not end up nearly empty.
    for next in 1..starts.len().saturating_sub(per_row / 2) {
        let cut = starts[next];
        while ends[ended] < cut {
            ended += 1;
        }
        let (started, crossing) = (next - row_start, next - ended);
        if started >= per_row && starts[next - 1] < cut && crossing * STARTS_PER_CROSSING <= started
        {
            cuts.push(cut);
            row_start = next;
        }
    }
    cuts
}

/// Appends the cuts between the tiles of a row to `cuts`. `entries` has the `[xmin, xmax]` of the
/// row's entries in order of xmin, and `tile_entries` is the target size of a tile.
///
/// Among the positions that would give a tile an acceptable size, it cuts at the widest gap between
/// consecutive starts. That keeps clusters together, so the tiles' bounds are tight and the empty
/// space lies between tiles.
pub(super) fn columns(entries: &[[f64; 2]], tile_entries: usize, cuts: &mut Vec<f64>) {
    let min_size = tile_entries * 2 / 3;
    cuts.push(f64::NEG_INFINITY);
    // The xmax of each entry that reaches into the current tile from an earlier tile.
    let mut reaching: Vec<f64> = Vec::new();
    let (mut tile_start, mut size) = (0, min_size);
    let last_cut = entries.len().saturating_sub(min_size / 2);
    while tile_start + size < last_cut {
        let (mut next, mut widest) = (0, 0.0);
        for position in tile_start + size..last_cut.min(tile_start + 2 * size) {
            let gap = entries[position][0] - entries[position - 1][0];
            if gap > widest {
                (next, widest) = (position, gap);
            }
        }
        if widest > 0.0 {
            let (cut, started) = (entries[next][0], &entries[tile_start..next]);
            let crossing = started.iter().map(|entry| entry[1]).filter(|&xmax| xmax >= cut);
            let through = reaching.iter().filter(|&&xmax| xmax >= cut).count();
            if (crossing.clone().count() + through) * STARTS_PER_CROSSING <= started.len() {
                reaching.retain(|&xmax| xmax >= cut);
                reaching.extend(crossing);
                cuts.push(cut);
                (tile_start, size) = (next, min_size);
                continue;
            }
        }
        // There is no acceptable cut at this size, so try a larger tile. Doubling the size keeps
        // the whole search linear in the number of entries.
        size *= 2;
    }
}

/// Adds further cuts to those of a row. A cut goes at the end of each empty gap that is wider than
/// `min_gap` and also takes more than a quarter of its tile.
///
/// Without these cuts, a tile with objects on both sides of an ocean would have bounds that cover
/// the ocean, and every query in the ocean would have to scan that tile.
pub(super) fn at_gaps(entries: &[[f64; 2]], min_gap: f64, cuts: &mut Vec<f64>) {
    let (given, mut rest) = (cuts.len(), entries);
    for next in 1..=given {
        let right = if next < given { cuts[next] } else { f64::INFINITY };
        let tile;
        (tile, rest) = rest.split_at(rest.partition_point(|entry| entry[0] < right));
        split_at_gaps(tile, min_gap, MAX_SPLIT_DEPTH, cuts);
    }
    if cuts.len() > given {
        cuts.sort_by(f64::total_cmp);
    }
}

/// Cuts one tile at its widest gap if that is wide enough, and repeats this in both halves, up to a
/// depth of `splits`.
fn split_at_gaps(tile: &[[f64; 2]], min_gap: f64, splits: u32, cuts: &mut Vec<f64>) {
    let [first, .., last] = tile else { return };
    let (mut after, mut widest) = (0, min_gap.max((last[0] - first[0]) / 4.0));
    if splits == 0 || last[0] - first[0] <= widest {
        return;
    }
    let mut reach = first[1];
    for (position, entry) in tile.iter().enumerate() {
        if entry[0] - reach > widest {
            (after, widest) = (position, entry[0] - reach);
        }
        reach = reach.max(entry[1]);
    }
    if after > 0 {
        cuts.push(tile[after][0]);
        split_at_gaps(&tile[..after], min_gap, splits - 1, cuts);
        split_at_gaps(&tile[after..], min_gap, splits - 1, cuts);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: f64 = f64::NEG_INFINITY;

    #[test]
    fn even_cuts_are_exact_merged_and_safe_from_overflow() {
        assert_eq!(even(0.0, 12.0, 3), [START, 4.0, 8.0]);
        assert_eq!(even(5.0, 5.0, 9), [START]);
        assert_eq!(even(0.0, 1e-323, 100), [START, 5e-324, 1e-323]);
        assert_eq!(even(f64::MIN, f64::MAX, 2), [START, 0.0]);
        assert_eq!(even(f64::INFINITY, f64::NEG_INFINITY, 4), [START]);
    }

    #[test]
    fn a_row_is_cut_at_the_gap_between_clusters() {
        let xs = (0..200).chain(1000..1200).map(f64::from);
        let mut cuts = Vec::new();
        columns(&xs.map(|x| [x, x]).collect::<Vec<_>>(), 256, &mut cuts);
        assert_eq!(cuts, [START, 1000.0]);
    }

    #[test]
    fn a_wide_gap_gets_a_cut_unless_a_box_bridges_it() {
        let mut ranges = [0.0, 1.0, 50.0, 51.0, 60.0, 61.0, 100.0].map(|x| [x, x + 1.0]);
        let cut = |ranges: &[[f64; 2]]| {
            let mut cuts = vec![START, 100.0];
            at_gaps(ranges, 10.0, &mut cuts);
            cuts
        };
        assert_eq!(cut(&ranges), [START, 50.0, 100.0]);
        ranges[0][1] = 45.0;
        assert_eq!(cut(&ranges), [START, 100.0]);
    }

    #[test]
    fn no_cut_goes_through_many_overlapping_boxes() {
        let ranges: Vec<_> = (0..5000).map(|x| [f64::from(x), 9000.0]).collect();
        let mut cuts = Vec::new();
        columns(&ranges, 256, &mut cuts);
        assert_eq!(cuts, [START]);
        assert_eq!(rows(&ranges, 100), [START]);
    }
}
