//! Checks disk queries, nearest-neighbour searches and distance joins against a table that has the
//! distance from every query to every object.

use twolayer::{Disk, Index, Join, Nearest, Region};

use super::joins::check_join;
use super::sorted;

/// The distance from one query to each object. An object's id is its position.
pub type Distances = Vec<f64>;

/// Returns each object's id and distance, sorted by distance and then by id.
pub fn ranked(distances: &[f64]) -> Vec<(u64, f64)> {
    let mut all: Vec<_> = (0..).zip(distances.iter().copied()).collect();
    all.sort_by(|a, b| a.1.total_cmp(&b.1));
    all
}

/// Runs a search, and returns the id and the distance of each neighbour.
pub fn found(nearest: Nearest<'_, '_>) -> Vec<(u64, f64)> {
    nearest.neighbours().unwrap().iter().map(|it| (it.id(), it.distance())).collect()
}

/// Returns the `k` nearest objects. With `ties`, it adds those that are as near as the `k`th.
pub fn first(ranked: &[(u64, f64)], k: usize, ties: bool) -> &[(u64, f64)] {
    match ranked.get(k.wrapping_sub(1)) {
        Some(last) if ties => &ranked[..ranked.partition_point(|it| it.1 <= last.1)],
        _ => &ranked[..k.min(ranked.len())],
    }
}

/// Checks the search that `new_search` makes with several limits, a filter and a maximum distance.
#[track_caller]
pub fn check_nearest<'a, 'q>(new_search: impl Fn() -> Nearest<'a, 'q>, distances: &[f64]) {
    let all = ranked(distances);
    for (k, ties) in [(0, true), (1, false), (1, true), (4, true), (37, false), (300, false)] {
        assert_eq!(
            found(new_search().limit(k).ties(ties)),
            first(&all, k, ties),
            "{:?}",
            new_search().limit(k).ties(ties)
        );
    }
    let some: Vec<_> = all.iter().copied().filter(|it| it.0 % 7 == 3).collect();
    assert_eq!(
        found(new_search().limit(5).filter(|it| it.id() % 7 == 3)),
        first(&some, 5, false),
        "{:?}",
        new_search()
    );
    if let Some(&(_, limit)) = first(&all, 20, false).last() {
        assert_eq!(
            found(new_search().max_distance(limit)),
            first(&all, 20, true),
            "{:?}",
            new_search()
        );
    }
}

/// Checks disks around a point whose edges pass exactly through objects, or just short of them.
#[track_caller]
pub fn check_disks(index: &Index, [x, y]: [f64; 2], metres: bool, distances: &[f64]) {
    let all = ranked(distances);
    let radii =
        [0, 9, all.len() / 7, all.len() * 2 / 3].map(|rank| all.get(rank).map_or(1.0, |it| it.1));
    for radius in radii
        .into_iter()
        .flat_map(|radius| [radius, radius.next_down().max(0.0)])
        .chain([f64::INFINITY])
    {
        let expected = sorted(all.iter().filter(|it| it.1 <= radius).map(|it| it.0).collect());
        let search = index.search(Disk::new(x, y, radius).unwrap()).metres(metres);
        assert_eq!(sorted(search.ids().unwrap()), expected, "{search:?}");
        assert_eq!(search.count().unwrap(), expected.len() as u64, "{search:?}");
        assert_eq!(search.tally().unwrap().results, expected.len() as u64, "{search:?}");
    }
}

/// Checks searches within a distance of each of `regions`, one by one and as a batch. There is a
/// row of distances for each region. The limits lie exactly on objects, and just short of them.
#[track_caller]
pub fn check_within_distance(
    index: &Index,
    regions: &[Region<'_>],
    metres: bool,
    rows: &[Distances],
) {
    let within = |row: &Distances, limit: f64| {
        Vec::from_iter((0..).zip(row).filter(|(_, distance)| **distance <= limit).map(|it| it.0))
    };
    for share in [0.0, 0.05, 0.3, 0.9] {
        let at_rank = |row: &Distances| ranked(row)[(share * row.len() as f64) as usize].1;
        let on_objects = Vec::from_iter(rows.iter().map(at_rank));
        let just_short = Vec::from_iter(on_objects.iter().map(|it| it.next_down().max(0.0)));
        for limits in [on_objects, just_short] {
            let (mut counts, mut pairs) = (Vec::new(), Vec::new());
            for (position, ((region, row), &limit)) in
                (0..).zip(regions.iter().zip(rows).zip(&limits))
            {
                let expected = within(row, limit);
                let search = index.search(region).within_distance(limit).metres(metres);
                assert_eq!(sorted(search.ids().unwrap()), expected, "{search:?}");
                counts.push(expected.len() as u64);
                pairs.extend(expected.into_iter().map(|id| (position, id)));
            }
            let each = index.search_each(regions).within_distances(&limits).metres(metres);
            assert_eq!(each.counts().unwrap(), counts);
            assert_eq!(sorted(each.pairs().unwrap()), pairs);
            let counts = Vec::from_iter(rows.iter().map(|row| within(row, limits[0]).len() as u64));
            assert_eq!(each.within_distance(limits[0]).counts().unwrap(), counts);
        }
    }
}

/// Checks `join` as a nearest join and as a distance join. There is a row of distances for each left object.
#[track_caller]
pub fn check_near_joins(join: Join<'_>, is_self: bool, rows: &[Distances]) {
    let others = |left: u64| {
        let mut all = ranked(&rows[left as usize]);
        all.retain(|it| !is_self || it.0 != left);
        all
    };
    let rows: Vec<_> = (0..rows.len() as u64).map(|left| (left, others(left))).collect();
    let measured = |join: Join<'_>| {
        let mut pairs = join.distances().unwrap();
        pairs.sort_by_key(|&(left, ..)| left);
        pairs
    };
    let limit = rows.last().and_then(|(_, row)| first(row, 8, false).last()).map_or(1.0, |it| it.1);
    for (k, ties, limit) in [(1, false, f64::INFINITY), (3, true, limit)] {
        let wanted = rows
            .iter()
            .flat_map(|(left, row)| first(row, k, ties).iter().map(|it| (*left, it.0, it.1)));
        let expected: Vec<_> = wanted.filter(|it| it.2 <= limit).collect();
        let join = join.nearest(k).ties(ties).within_distance(limit);
        assert!(measured(join) == expected, "nearest {k}");
        assert_eq!(join.count().unwrap(), expected.len() as u64);
    }
    for limit in [0.0, limit] {
        let all =
            rows.iter().flat_map(|(left, row)| row.iter().map(|it| (*left, it.0, it.1.to_bits())));
        let expected = sorted(
            all.filter(|it| f64::from_bits(it.2) <= limit && (!is_self || it.0 < it.1)).collect(),
        );
        let found = measured(join.within_distance(limit))
            .into_iter()
            .map(|it| (it.0, it.1, it.2.to_bits()));
        assert!(sorted(found.collect()) == expected, "within {limit}");
        check_join(
            join.within_distance(limit),
            &Vec::from_iter(expected.iter().map(|it| (it.0, it.1))),
        );
    }
}
