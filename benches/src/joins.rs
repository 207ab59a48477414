//! The `joins` part: intersection joins of boxes that visit every pair. It compares twolayer with
//! the peers, and twolayer's join strategies with each other.

use std::ops::ControlFlow;

use anyhow::Result;
use geo_index::rtree::RTreeIndex;
use packed_spatial_index::SimdIndex2D;
use twolayer::{JoinStrategy, Tiling};

use crate::chart::Series;
use crate::contestants::{self, NODE_SIZES, packed};
use crate::data::{BBox, Data, Set, extent, rects};
use crate::join_timing::{JoinTimes, JoinVariant, ours, peer};
use crate::measure::{Digest, Table, format_number, format_ratio, geometric_mean};
use crate::one_layer::OneLayer;
use crate::shapely;

fn packed_join(left: &SimdIndex2D, right: &SimdIndex2D, digest: &mut Digest) {
    let _: ControlFlow<()> = left.join_each(right, |left, right| {
        digest.add(left as u64, right as u64);
        ControlFlow::Continue(())
    });
}

const PACKED: &str = "packed_spatial_index";
const GRID: &str = "One-layer grid";
const PEERS: [&str; 4] = [PACKED, "geo-index", "rstar", GRID];
/// The column names of twolayer's join variants, in the order in which [`measure`] creates them.
const OURS: [&str; 7] =
    ["Own tilings", "2 threads", "Same tiling", "Probe", "Slice", "Slice, probe", "No index"];

/// The left and right data sets of each join.
pub const CASES: [(Set, Set); 6] = [
    (Set::Coast, Set::Rivers),
    (Set::Rivers, Set::Borders),
    (Set::Land, Set::Rivers),
    (Set::Coast16, Set::Coast16),
    (Set::Uniform, Set::Uniform),
    (Set::Dense, Set::Dense),
];

pub fn run(data: &Data, cases: &[(Set, Set)], main_peer: bool) -> Result<Series> {
    let columns =
        [&["Join", "Pairs", "twolayer"], &PEERS[..], &["shapely", "Speed-up", "Over the grid"]]
            .concat();
    let mut peers = Table::new("Joins of two indexes on one thread, ms", 1, &columns);
    let columns =
        [&["Join"], &OURS[..], &["Peer, no index", "2 threads over 1", "No index, speed-up"]]
            .concat();
    let mut strategies = Table::new("Our ways to join, ms", 1, &columns);
    let mut ratios = Vec::new();
    for &(left_set, right_set) in cases {
        let (left, right) = (data.boxes(left_set)?, data.second_boxes(right_set)?);
        let found = measure(data, &left, &right, main_peer)?;
        let shapely = if main_peer {
            "-".to_owned()
        } else {
            format_number(shapely::join(data, &left, &right, found.1)? * 1e3)
        };
        let name = format!("{} × {}", left_set.name(), right_set.name());
        let label = [name.clone(), found.1.count.to_string(), found.ms(OURS[0])];
        let last_cells = [shapely, found.ratio(PACKED, OURS[0]), found.ratio(GRID, OURS[0])];
        peers.row(label.into_iter().chain(PEERS.map(|name| found.ms(name))).chain(last_cells));
        let last_cells = [
            found.ms("Peer, no index"),
            found.ratio(OURS[0], OURS[1]),
            found.ratio("Peer, no index", "No index"),
        ];
        strategies.row([name].into_iter().chain(OURS.map(|name| found.ms(name))).chain(last_cells));
        ratios.push(found.get(PACKED) / found.get(OURS[0]));
    }
    peers.print();
    println!(
        "\nAgainst packed_spatial_index: {} as a geometric mean.",
        format_ratio(geometric_mean(&ratios))
    );
    strategies.print();
    Ok(Series("Joins of two indexes", ratios))
}

/// Times every variant of one join, ours and the peers'.
fn measure(data: &Data, left: &[BBox], right: &[BBox], main_peer: bool) -> Result<JoinTimes> {
    let (a, b) = (data.index("left.tl", left)?, data.index("right.tl", right)?);
    let like = data.index_with("like.tl", right, Tiling::like(&a)?)?;
    let (left_rects, right_rects) = (rects(left), rects(right));
    let mut variants = vec![
        ours(OURS[0], 1, a.join(&b)),
        ours(OURS[1], 2, a.join(&b)),
        ours(OURS[2], 1, a.join(&like)),
        ours(OURS[3], 1, a.join(&b).strategy(JoinStrategy::Probe)),
        ours(OURS[4], 1, a.join(&right_rects)),
        ours(OURS[5], 1, a.join(&right_rects).strategy(JoinStrategy::Probe)),
        ours(OURS[6], 2, twolayer::join(&left_rects, &right_rects)),
    ];
    variants.extend(trees(left, right, main_peer));
    variants.extend([8, 16].map(|size| {
        peer("Peer, no index", 2, move |digest| {
            let (a, b) = rayon::join(|| packed(left, size), || packed(right, size));
            packed_join(&a, &b, digest);
        })
    }));
    let both = extent(&[extent(left), extent(right)]);
    for boxes_per_tile in [4, 64] {
        let side = (left.len().max(right.len()) / boxes_per_tile).isqrt().max(1);
        let (a, b) = rayon::join(
            || OneLayer::new(left, both, side).sorted(),
            || OneLayer::new(right, both, side).sorted(),
        );
        variants.push(peer(GRID, 1, move |digest| {
            a.join(&b, |left, right| digest.add(left.into(), right.into()))
        }));
    }
    JoinTimes::of(&variants)
}

/// Builds the peers' R-trees for both sides, and returns a join variant for each pair of trees.
pub fn trees(left: &[BBox], right: &[BBox], main_peer: bool) -> Vec<JoinVariant<'static>> {
    let mut variants = Vec::from(NODE_SIZES.map(|size| {
        let (a, b) = (packed(left, size), packed(right, size));
        peer(PACKED, 1, move |digest| packed_join(&a, &b, digest))
    }));
    if !main_peer {
        let (a, b) = rayon::join(|| contestants::geo(left), || contestants::geo(right));
        variants.push(peer("geo-index", 1, move |digest| {
            a.intersection_candidates_with_other_tree(&b)
                .for_each(|(a, b)| digest.add(a.into(), b.into()));
        }));
        let (a, b) = rayon::join(|| contestants::star(left), || contestants::star(right));
        variants.push(peer("rstar", 1, move |digest| {
            a.intersection_candidates_with_other_tree(&b)
                .for_each(|(a, b)| digest.add(a.data.into(), b.data.into()));
        }));
    }
    variants
}
