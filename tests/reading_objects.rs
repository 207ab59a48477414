//! Tests of look-up by id and of iteration, and of the query methods' guarantees about stopping
//! early, reusing buffers and threads.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use proptest::prelude::*;
use twolayer::{Index, Rect, Tiling};

use crate::common::data::{Kind, windows};
use crate::common::{build, check_windows, numbered, rect, seeded};

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn get_and_iter_agree_with_a_map(
        first in prop_oneof![Just(0), Just(u64::from(u32::MAX) - 200), Just(u64::MAX - 200), any::<u64>()],
        widest_gap in prop_oneof![Just(1_u64), Just(3), Just(1 << 50)],
        count in 0..700_usize,
        seed: u64,
    ) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let ids = std::iter::successors(Some(first), |id| Some(id.wrapping_add(rng.u64(1..=widest_gap))));
        let mut objects: Vec<_> = ids.zip(Kind::Uniform.boxes(count, seed)).collect();
        if rng.bool() {
            rng.shuffle(&mut objects);
        }
        let index = build(&objects, Tiling::auto());
        let map: BTreeMap<u64, Rect> = objects.into_iter().collect();

        let near = map.keys().flat_map(|id| [id.wrapping_sub(1), *id, id.wrapping_add(1)]);
        for id in near.chain([0, u64::MAX]) {
            let found = index.get(id).unwrap().map(|object| object.rect().unwrap());
            prop_assert_eq!(found.as_ref(), map.get(&id));
        }
        let all: Vec<_> = index.iter().map(Result::unwrap).map(|object| (object.id(), object.rect().unwrap())).collect();
        prop_assert_eq!(all.len(), map.len());
        prop_assert_eq!(BTreeMap::from_iter(all), map);
    }
}

#[test]
fn a_visitor_stops_when_it_breaks_or_fails() {
    let index = build(&numbered(Kind::MixedSizes.boxes(9000, 1)), Tiling::auto());
    let search = index.search(rect([0.1, 0.1, 0.9, 0.9]));
    for wanted in [1, 2, 33, 1000, 4000] {
        let mut seen = 0;
        let visit = search.visit(|_| {
            seen += 1;
            if seen == wanted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        visit.unwrap();
        assert_eq!(seen, wanted);
    }
    let mut calls = 0;
    let failed = search.try_visit(|_| -> Result<_, Box<dyn std::error::Error>> {
        calls += 1;
        Err("enough".into())
    });
    assert_eq!((failed.unwrap_err().to_string(), calls), ("enough".to_owned(), 1));
}

#[test]
fn ids_into_keeps_a_buffer_that_is_just_large_enough() {
    let boxes = Kind::Uniform.boxes(9000, 1);
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    for window in windows(&boxes, 300, 1) {
        let expected = index.search(window).ids().unwrap();
        let mut buffer = vec![u64::MAX; expected.len()];
        let before = (buffer.as_ptr(), buffer.capacity());
        index.search(window).ids_into(&mut buffer).unwrap();
        assert_eq!((buffer.as_ptr(), buffer.capacity()), before);
        assert_eq!(buffer, expected);
    }
}

#[test]
fn clones_can_be_queried_from_many_threads_after_the_file_is_deleted() {
    let boxes = Kind::Uniform.boxes(5000, 1);
    let objects = numbered(boxes.clone());
    // The temporary folder, and so the file, is deleted at the end of this statement.
    let index = Index::open(&build(&objects, Tiling::auto()).path).unwrap();
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let (index, objects, boxes) = (index.clone(), &objects, &boxes);
            scope.spawn(move || check_windows(&index, objects, &windows(boxes, 50, seed)));
        }
    });
}

/// Checks at compile time that the public types stay `Send` and `Sync`, because users' programs
/// rely on that.
const _: fn() = || {
    fn assert_send_and_sync<T: Send + Sync>() {}
    fn assert_send<T: Send>() {}
    use twolayer::*;
    assert_send_and_sync::<(
        Index,
        Object<'_>,
        Objects<'_>,
        Neighbour<'_>,
        Shape,
        Tiling,
        Error,
        Warning,
    )>();
    assert_send_and_sync::<(Search<'_, '_>, SearchEach<'_>, Join<'_>, Region<'_>, Geometry<'_>)>();
    assert_send::<(Builder, Writer, WriterOptions, Batch<'_>)>();
};
