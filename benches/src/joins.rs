//! Joins, visiting every pair.

use std::ops::ControlFlow;
use std::sync::Mutex;

use anyhow::{Result, ensure};
use geo_index::rtree::RTreeIndex;
use packed_spatial_index::SimdIndex2D;
use twolayer::{Index, Join, JoinStrategy, Rect, Tiling};

use crate::contestants::{self, NODE_SIZES, packed};
use crate::data::{self, Data, Set, Sides, extent, rect};
use crate::measure::{
    Digest, Table, figure, geometric_mean, least, on_threads, race, timed, times,
};
use crate::one_layer::OneLayer;
use crate::shapely;

/// One way to run a join: the name of its column, its threads, and the work.
///
/// Several may share a name, as settings of one contestant. The best of them counts.
struct Way<'a>(&'static str, usize, Box<dyn Fn() -> Result<Digest> + Sync + 'a>);

/// The seconds of each name.
struct Times(Vec<(&'static str, f64)>, Digest);

impl Times {
    /// Races the ways, and checks that all give the same pairs.
    fn of(ways: &[Way<'_>]) -> Result<Self> {
        let mut first = None;
        let seconds = race(ways.len(), |number| {
            let Way(name, threads, work) = &ways[number];
            let (digest, seconds) = on_threads(*threads, || Ok(timed(work)))?;
            let digest = digest?;
            ensure!(
                digest == *first.get_or_insert(digest),
                "{name} gives other pairs than {}",
                ways[0].0
            );
            Ok(seconds)
        })?;
        Ok(Self(ways.iter().map(|way| way.0).zip(seconds).collect(), first.unwrap_or_default()))
    }

    fn get(&self, name: &str) -> f64 {
        least(self.0.iter().filter(|time| time.0 == name).map(|time| time.1))
    }

    fn ms(&self, name: &str) -> String {
        Some(self.get(name))
            .filter(|seconds| seconds.is_finite())
            .map_or("-".to_owned(), |s| figure(s * 1e3))
    }

    fn ratio(&self, slower: &str, faster: &str) -> String {
        Some(self.get(slower) / self.get(faster))
            .filter(|ratio| ratio.is_finite())
            .map_or("-".to_owned(), times)
    }
}

fn ours<'a>(name: &'static str, threads: usize, join: Join<'a>) -> Way<'a> {
    let work = move || {
        let all = Mutex::new(Digest::default());
        join.visit_chunks(|pairs| {
            let mut digest = Digest::default();
            pairs.iter().for_each(|&(left, right)| digest.add(left, right));
            all.lock().expect("no visitor panics").merge(digest);
            ControlFlow::Continue(())
        })?;
        Ok(all.into_inner()?)
    };
    Way(name, threads, Box::new(work))
}

fn peer<'a>(name: &'static str, threads: usize, work: impl Fn(&mut Digest) + Sync + 'a) -> Way<'a> {
    let work = move || {
        let mut digest = Digest::default();
        work(&mut digest);
        Ok(digest)
    };
    Way(name, threads, Box::new(work))
}

fn packed_join(left: &SimdIndex2D, right: &SimdIndex2D, digest: &mut Digest) {
    let _: ControlFlow<()> = left.join_each(right, |left, right| {
        digest.add(left as u64, right as u64);
        ControlFlow::Continue(())
    });
}

const PACKED: &str = "packed_spatial_index";
const GRID: &str = "One-layer grid";
const PEERS: [&str; 4] = [PACKED, "geo-index", "rstar", GRID];
const OURS: [&str; 7] =
    ["Own tilings", "2 threads", "Same tiling", "Probe", "Slice", "Slice, probe", "No index"];

/// The joins, by the sets of their sides.
pub const CASES: [(Set, Set); 6] = [
    (Set::Coast, Set::Rivers),
    (Set::Rivers, Set::Borders),
    (Set::Land, Set::Rivers),
    (Set::Coast16, Set::Coast16),
    (Set::Uniform, Set::Uniform),
    (Set::Dense, Set::Dense),
];

pub fn run(data: &Data, cases: &[(Set, Set)], main_peer: bool) -> Result<()> {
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
            figure(shapely::join(data, &left, &right, found.1)? * 1e3)
        };
        let name = format!("{} × {}", left_set.name(), right_set.name());
        let label = [name.clone(), found.1.count.to_string(), found.ms(OURS[0])];
        let gains = [shapely, found.ratio(PACKED, OURS[0]), found.ratio(GRID, OURS[0])];
        peers.row(label.into_iter().chain(PEERS.map(|name| found.ms(name))).chain(gains));
        let gains = [
            found.ms("Peer, no index"),
            found.ratio(OURS[0], OURS[1]),
            found.ratio("Peer, no index", "No index"),
        ];
        strategies.row([name].into_iter().chain(OURS.map(|name| found.ms(name))).chain(gains));
        ratios.push(found.get(PACKED) / found.get(OURS[0]));
    }
    peers.print();
    println!(
        "\nAgainst packed_spatial_index: {} as a geometric mean.",
        times(geometric_mean(&ratios))
    );
    strategies.print();
    Ok(())
}

fn rects(boxes: &[Sides]) -> Vec<Rect> {
    boxes.iter().copied().map(rect).collect()
}

fn measure(data: &Data, left: &[Sides], right: &[Sides], main_peer: bool) -> Result<Times> {
    let (a, b) = (data.index("left.tl", left)?, data.index("right.tl", right)?);
    let like = data.index_with("like.tl", right, Tiling::like(&a)?)?;
    let (left_rects, right_rects) = (rects(left), rects(right));
    let trees = NODE_SIZES.map(|size| (packed(left, size), packed(right, size)));
    let mut ways = vec![
        ours(OURS[0], 1, a.join(&b)),
        ours(OURS[1], 2, a.join(&b)),
        ours(OURS[2], 1, a.join(&like)),
        ours(OURS[3], 1, a.join(&b).strategy(JoinStrategy::Probe)),
        ours(OURS[4], 1, a.join(&right_rects)),
        ours(OURS[5], 1, a.join(&right_rects).strategy(JoinStrategy::Probe)),
        ours(OURS[6], 2, twolayer::join(&left_rects, &right_rects)),
    ];
    ways.extend(trees.iter().map(|(a, b)| peer(PACKED, 1, |digest| packed_join(a, b, digest))));
    ways.extend([8, 16].map(|size| {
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
        ways.push(peer(GRID, 1, move |digest| {
            a.join(&b, |left, right| digest.add(left.into(), right.into()))
        }));
    }
    if !main_peer {
        let (a, b) = rayon::join(|| contestants::geo(left), || contestants::geo(right));
        ways.push(peer("geo-index", 1, move |digest| {
            a.intersection_candidates_with_other_tree(&b)
                .for_each(|(a, b)| digest.add(a.into(), b.into()));
        }));
        let (a, b) = rayon::join(|| contestants::star(left), || contestants::star(right));
        ways.push(peer("rstar", 1, move |digest| {
            a.intersection_candidates_with_other_tree(&b)
                .for_each(|(a, b)| digest.add(a.data.into(), b.data.into()));
        }));
    }
    Times::of(&ways)
}

/// How a join's cost changes with the sizes of its sides.
pub fn scaling(data: &Data) -> Result<()> {
    let count = 10_000_000 / data.shrink;
    let pair = |name: &str, count: usize, area: f64| -> Result<[Index; 2]> {
        let index =
            |seed| data.index(&format!("{name}-{seed}.tl"), &data::uniform(count, area, seed));
        Ok([index(1)?, index(3)?])
    };
    let ([a, b], [small_a, small_b]) =
        (pair("large", count, 1e-10)?, pair("small", count / 10, 1e-9)?);
    let coast16 = data.index(
        "coast16.tl",
        &data.boxes(if data.shrink > 1 { Set::Dense } else { Set::Coast16 })?,
    )?;
    let mut table = Table::new(
        "Joins against one another on one thread, ms",
        1,
        &["Joins", "First", "Second", "Ratio"],
    );
    for (name, joins) in [
        (
            "uniform × uniform, and a tenth of it at the same density",
            [a.join(&b), small_a.join(&small_b)],
        ),
        ("uniform: self-join, and all ordered pairs", [a.self_join(), a.join(&a)]),
        (
            "coast16: self-join, and all ordered pairs",
            [coast16.self_join(), coast16.join(&coast16)],
        ),
    ] {
        let ways = joins.map(|join| ours("", 1, join));
        let seconds = on_threads(1, || {
            race(2, |number| {
                Ok(timed(&ways[number].2)).and_then(|(digest, time)| digest.map(|_| time))
            })
        })?;
        table.row([
            name.to_owned(),
            figure(seconds[0] * 1e3),
            figure(seconds[1] * 1e3),
            times(seconds[0] / seconds[1]),
        ]);
    }
    table.print();

    let columns = ["Other side", "Boxes", "Sweep", "Probe", "Chosen", "Chosen over best"];
    let mut table =
        Table::new("Choosing a strategy against uniform on one thread, ms", 1, &columns);
    for boxes in
        [10_000, 1000, 300, 100, 10].map(|ratio| data::uniform(count / ratio + 1, 1e-10, 5))
    {
        let (index, slice) = (data.index("few.tl", &boxes)?, rects(&boxes));
        for (side, join) in [("An index", a.join(&index)), ("A slice", a.join(&slice))] {
            let ways = [("Sweep", JoinStrategy::Sweep), ("Probe", JoinStrategy::Probe)];
            let found =
                Times::of(&ways.map(|(name, strategy)| ours(name, 1, join.strategy(strategy))))?;
            let chosen = format!("{:?}", join.explain()?.strategy);
            let loss = times(found.get(&chosen) / found.get("Sweep").min(found.get("Probe")));
            table.row([
                side.to_owned(),
                boxes.len().to_string(),
                found.ms("Sweep"),
                found.ms("Probe"),
                chosen,
                loss,
            ]);
        }
    }
    table.print();
    Ok(())
}
