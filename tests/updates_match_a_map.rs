//! Applies random inserts, deletes, compactions and reopenings both to an index and to a
//! `BTreeMap`, and checks that look-ups, windows and joins agree with the map.

use std::collections::BTreeMap;

use fastrand::Rng;
use twolayer::{Index, Rect, Tiling, Writer, inspect};

use crate::common::data::{Kind, windows};
use crate::common::joins::{all_pairs, check_join};
use crate::common::writing::{commit, writer};
use crate::common::{
    Objects, at_every_level, brute_force, build, check_windows, even, numbered, rect,
};

/// The boxes that the index should contain, by id.
type Model = BTreeMap<u64, Rect>;

/// Checks the index's length, iteration, look-up by id and extent against the model.
fn check_objects(index: &Index, model: &Model) {
    index.verify().unwrap();
    assert_eq!(index.len(), model.len() as u64);
    let found =
        index.iter().map(Result::unwrap).map(|object| (object.id(), object.rect().unwrap()));
    let mut found: Objects = found.collect();
    found.sort_by_key(|object| object.0);
    assert!(found.into_iter().eq(model.clone()));
    for id in (0..6000).step_by(7).chain([u64::MAX]) {
        assert_eq!(
            index.get(id).unwrap().map(|object| object.rect().unwrap()),
            model.get(&id).copied()
        );
    }
    let union = |a: Rect, b: Rect| {
        let [a, b]: [[f64; 4]; 2] = [a.into(), b.into()];
        rect([a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
    };
    assert_eq!(index.extent().unwrap(), model.values().copied().reduce(union));
}

/// Checks the objects, and then window queries and their explanations. The windows are derived from
/// the boxes in `pool`.
fn check_queries(index: &Index, model: &Model, pool: &[Rect], seed: u64) {
    let (objects, windows) = (Objects::from_iter(model.clone()), windows(pool, 25, seed));
    check_objects(index, model);
    check_windows(index, &objects, &windows);
    for &window in &windows[..6] {
        let tiles = inspect::explain(index, window).unwrap().tiles;
        let hits = tiles.iter().map(|tile| tile.hits).sum::<u64>();
        assert_eq!(hits, brute_force(&objects, window).len() as u64);
    }
}

/// Checks joins of the first index with the second in both orders, with `slice`, and with itself.
fn check_joins(
    (index, model): &(Index, Model),
    (other, other_model): &(Index, Model),
    slice: &[Rect],
) {
    let [objects, other_objects] =
        [model, other_model].map(|model| Objects::from_iter(model.clone()));
    check_join(index.join(other), &all_pairs(&objects, &other_objects));
    check_join(other.join(index), &all_pairs(&other_objects, &objects));
    check_join(index.join(slice), &all_pairs(&objects, &numbered(slice.to_vec())));
    let mut pairs = all_pairs(&objects, &objects);
    check_join(index.join(index), &pairs);
    pairs.retain(|(left, right)| left < right);
    check_join(index.self_join(), &pairs);
}

/// Makes a batch of random size in which ids may repeat, with boxes from `pool`. Usually commits it
/// and updates the model, but sometimes drops it.
fn apply_random_batch(writer: &mut Writer, model: &mut Model, pool: &[Rect], random: &mut Rng) {
    let (mut batch, mut changed) = (writer.batch(), model.clone());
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
        *model = changed;
    }
    assert_eq!(writer.len(), model.len() as u64);
}

#[test]
fn on_every_kind_of_data() {
    at_every_level("updates_match_a_map::on_every_kind_of_data", || {
        for (seed, kind) in (0..).zip(Kind::ALL) {
            println!("{kind:?}");
            let (mut random, pool) = (Rng::with_seed(seed), kind.boxes(3000, seed));
            let first = numbered(pool[..[1200, 0, 300][seed as usize % 3]].to_vec());
            let built = build(&first, if seed % 2 == 0 { Tiling::auto() } else { even(9, 7) });
            let (mut model, mut index_writer) = (Model::from_iter(first), writer(&built.path));
            let mut snapshots = vec![(built.index.clone(), model.clone())];
            for step in 0..24 {
                apply_random_batch(&mut index_writer, &mut model, &pool, &mut random);
                match random.u8(..12) {
                    0 => index_writer.compact().unwrap(),
                    1 | 2 => {
                        drop(index_writer);
                        index_writer = writer(&built.path);
                    }
                    _ => {}
                }
                let index = match random.u8(..6) {
                    0 => Index::open(&built.path),
                    1 => snapshots[random.usize(..snapshots.len())].0.refresh(),
                    _ => snapshots[step].0.refresh(),
                };
                snapshots.push((index.unwrap(), model.clone()));
            }
            // Query the snapshots only now, to check that later changes have not affected them.
            for (number, (index, model)) in snapshots.iter().enumerate() {
                check_queries(index, model, &pool, number as u64);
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
    let (mut index, mut index_writer) = (built.index.clone(), writer(&built.path));
    // Each commit is over 16 times the size of the next, so their segments are not merged.
    for part in [12_000..43_500, 43_500..44_950, 44_950..45_000] {
        commit(&mut index_writer, &[], &objects[part]);
        index = index.refresh().unwrap();
    }
    let (deleted, kept): (Objects, Objects) =
        objects.iter().partition(|(id, rect)| rect.xmin() < 0.7 || id % 3 == 0);
    commit(&mut index_writer, &Vec::from_iter(deleted.iter().map(|object| object.0)), &[]);
    let state = (index.refresh().unwrap(), Model::from_iter(kept));
    let grids = inspect::summary(&state.0).unwrap().grids;
    assert_eq!(grids.iter().filter(|grid| grid.logged).count(), 3);
    check_queries(&state.0, &state.1, &pool, 1);
    check_joins(&state, &(built.index, Model::from_iter(objects[..12_000].to_vec())), &pool[..900]);
}
