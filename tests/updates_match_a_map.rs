//! Random inserts, deletes, compactions and reopenings against a map, through every kind of query.

use std::collections::BTreeMap;

use crate::common::data::{Kind, windows};
use crate::common::joins::{all_pairs, check_join};
use crate::common::writing::{commit, writer};
use crate::common::{
    Objects, at_every_level, brute_force, build, check_windows, even, numbered, rect,
};
use fastrand::Rng;
use twolayer::{Index, Rect, Tiling, Writer, inspect};

type Map = BTreeMap<u64, Rect>;

fn check_objects(index: &Index, map: &Map) {
    index.verify().unwrap();
    assert_eq!(index.len(), map.len() as u64);
    let found = index.iter().map(Result::unwrap).map(|it| (it.id(), it.rect().unwrap()));
    let mut found: Objects = found.collect();
    found.sort_by_key(|object| object.0);
    assert!(found.into_iter().eq(map.clone()));
    for id in (0..6000).step_by(7).chain([u64::MAX]) {
        assert_eq!(index.get(id).unwrap().map(|it| it.rect().unwrap()), map.get(&id).copied());
    }
    let union = |a: Rect, b: Rect| {
        let [a, b]: [[f64; 4]; 2] = [a.into(), b.into()];
        rect([a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
    };
    assert_eq!(index.extent().unwrap(), map.values().copied().reduce(union));
}

fn check_queries(index: &Index, map: &Map, pool: &[Rect], seed: u64) {
    let (objects, windows) = (Objects::from_iter(map.clone()), windows(pool, 25, seed));
    check_objects(index, map);
    check_windows(index, &objects, &windows);
    for &window in &windows[..6] {
        let tiles = inspect::explain(index, window).unwrap().tiles;
        let hits = tiles.iter().map(|tile| tile.hits).sum::<u64>();
        assert_eq!(hits, brute_force(&objects, window).len() as u64);
    }
}

fn check_joins((index, map): &(Index, Map), (other, other_map): &(Index, Map), slice: &[Rect]) {
    let [own, others] = [map, other_map].map(|map| Objects::from_iter(map.clone()));
    check_join(index.join(other), &all_pairs(&own, &others));
    check_join(other.join(index), &all_pairs(&others, &own));
    check_join(index.join(slice), &all_pairs(&own, &numbered(slice.to_vec())));
    let mut pairs = all_pairs(&own, &own);
    check_join(index.join(index), &pairs);
    pairs.retain(|(left, right)| left < right);
    check_join(index.self_join(), &pairs);
}

/// Makes a batch of any size, in which ids recur, and commits it or drops it.
fn change(writer: &mut Writer, map: &mut Map, pool: &[Rect], random: &mut Rng) {
    let (mut batch, mut changed) = (writer.batch(), map.clone());
    let (ids, deletes) = (random.u64(1..4000), random.u8(..10));
    for _ in 0..random.usize(..2000) >> random.u32(..9) {
        let id = if random.u16(..500) == 0 { u64::MAX } else { random.u64(..ids) };
        assert_eq!(batch.contains(id).unwrap(), changed.contains_key(&id));
        if random.u8(..10) < deletes {
            assert_eq!(batch.delete(id).unwrap(), changed.remove(&id).is_some());
        } else {
            let rect = pool[random.usize(..pool.len())];
            batch.insert(id, rect).unwrap();
            changed.insert(id, rect);
        }
    }
    if random.u8(..8) > 0 {
        batch.commit().unwrap();
        *map = changed;
    }
    assert_eq!(writer.len(), map.len() as u64);
}

#[test]
fn on_every_kind_of_data() {
    at_every_level("updates_match_a_map::on_every_kind_of_data", || {
        for (seed, kind) in (0..).zip(Kind::ALL) {
            println!("{kind:?}");
            let (mut random, pool) = (Rng::with_seed(seed), kind.boxes(3000, seed));
            let first = numbered(pool[..[1200, 0, 300][seed as usize % 3]].to_vec());
            let built = build(&first, if seed % 2 == 0 { Tiling::auto() } else { even(9, 7) });
            let (mut map, mut open) = (Map::from_iter(first), writer(&built.path));
            let mut snapshots = vec![(built.index.clone(), map.clone())];
            for step in 0..24 {
                change(&mut open, &mut map, &pool, &mut random);
                match random.u8(..12) {
                    0 => open.compact().unwrap(),
                    1 | 2 => {
                        drop(open);
                        open = writer(&built.path);
                    }
                    _ => {}
                }
                let index = match random.u8(..6) {
                    0 => Index::open(&built.path),
                    1 => snapshots[random.usize(..snapshots.len())].0.refresh(),
                    _ => snapshots[step].0.refresh(),
                };
                snapshots.push((index.unwrap(), map.clone()));
            }
            // Each is asked only now, after all the later changes.
            for (number, (index, map)) in snapshots.iter().enumerate() {
                check_queries(index, map, &pool, number as u64);
            }
            for (newer, older) in [(24, 9), (16, 15)] {
                check_joins(&snapshots[newer], &snapshots[older], &pool[..300]);
            }
        }
    });
}

#[test]
fn with_several_logged_grids_and_whole_tiles_deleted() {
    let pool = Kind::Uniform.boxes(45_000, 1);
    let objects = numbered(pool.clone());
    let built = build(&objects[..12_000], Tiling::auto());
    let (mut index, mut open) = (built.index.clone(), writer(&built.path));
    for part in [12_000..43_500, 43_500..44_950, 44_950..45_000] {
        commit(&mut open, &[], &objects[part]);
        index = index.refresh().unwrap();
    }
    let (gone, kept): (Objects, Objects) =
        objects.iter().partition(|(id, rect)| rect.xmin() < 0.7 || id % 3 == 0);
    commit(&mut open, &Vec::from_iter(gone.iter().map(|object| object.0)), &[]);
    let state = (index.refresh().unwrap(), Map::from_iter(kept));
    let grids = inspect::summary(&state.0).unwrap().grids;
    assert_eq!(grids.iter().filter(|grid| grid.logged).count(), 3);
    check_queries(&state.0, &state.1, &pool, 1);
    check_joins(&state, &(built.index, Map::from_iter(objects[..12_000].to_vec())), &pool[..900]);
}
