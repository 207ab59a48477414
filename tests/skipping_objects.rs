//! The ways to look at an index without reading all of it: its bounds, and skipping objects.

use twolayer::{Builder, Index, Rect, Writer};

#[test]
fn skipping_objects_gives_those_that_iterating_gives() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tl");
    let mut builder = Builder::create(&path).unwrap().sync(false);
    (0..500).for_each(|id| builder.add(id, (id as f64, 1.0)).unwrap());
    builder.finish().unwrap();
    let mut writer = Writer::options().auto_compact(false).open(&path).unwrap();
    let mut random = fastrand::Rng::with_seed(7);
    for round in 0..4 {
        let index = Index::open(&path).unwrap();
        let all = Vec::from_iter(index.iter().map(|object| object.unwrap().id()));
        for step in [1, 2, 7, 499, 500, 10_000] {
            let skipped = index.iter().step_by(step).map(|object| object.unwrap().id());
            assert!(skipped.eq(all.iter().copied().step_by(step)), "round {round}, step {step}");
        }
        let mut batch = writer.batch();
        for id in 0..40 {
            batch.insert(1000 * (round + 1) + id, (id as f64, 2.0)).unwrap();
            if round > 0 {
                batch.delete(all[random.usize(..all.len())]).unwrap();
            }
        }
        batch.commit().unwrap();
    }
}

#[test]
fn the_bounds_cover_every_object() {
    assert_eq!(Builder::in_memory("none").into_index().unwrap().bounds(), None);
    let mut builder = Builder::in_memory("two");
    builder.add(1, (1.0, 5.0)).unwrap();
    builder.add(2, (3.0, -2.0)).unwrap();
    assert_eq!(builder.into_index().unwrap().bounds(), Rect::new(1.0, -2.0, 3.0, 5.0).ok());
}
