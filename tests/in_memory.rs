//! Indexes that are built in memory, with no file.

use fastrand::Rng;
use twolayer::{Builder, Error, Index, Rect, Tiling, payload_of};

use crate::common::joins::{all_pairs, check_join};
use crate::common::shapes::wkt;
use crate::common::{Objects, all, build, check_windows, even, numbered, rect};

fn random_boxes(seed: u64, count: usize, size: f64) -> Vec<Rect> {
    let mut random = Rng::with_seed(seed);
    let one = |_| {
        let [x, y, width, height] = [(); 4].map(|()| random.f64());
        rect([x, y, x + size * width, y + size * height])
    };
    (0..count).map(one).collect()
}

fn fill(mut builder: Builder, objects: &Objects) -> Index {
    objects.iter().for_each(|&(id, rect)| builder.add(id, rect).unwrap());
    let index = builder.into_index().unwrap();
    index.verify().unwrap();
    index
}

#[test]
fn windows_and_joins_match_brute_force() {
    let others = numbered(random_boxes(1, 2000, 0.02));
    let in_a_file = build(&others, Tiling::auto());
    // The fine grid makes so many copies that the index outgrows the memory reserved for it.
    for (count, tiling) in [(0, Tiling::auto()), (9000, Tiling::auto()), (3000, even(300, 300))] {
        let objects = numbered(random_boxes(2, count, 0.02));
        let index = fill(Builder::in_memory("boxes").tiling(tiling), &objects);
        check_windows(&index, &objects, &random_boxes(3, 50, 0.3));
        check_join(index.join(&in_a_file.index), &all_pairs(&objects, &others));
    }
}

#[test]
fn an_index_that_exceeds_its_memory_limit_gives_the_same_answers() {
    let objects = numbered(random_boxes(4, 300_000, 0.001));
    let index = fill(Builder::in_memory("boxes").memory(0), &objects);
    assert_eq!(index.path(), None);
    check_windows(&index, &objects, &random_boxes(5, 10, 0.1));
}

#[test]
fn it_keeps_shapes_fields_and_its_crs_and_can_be_saved() {
    let road = wkt("LINESTRING (0 0, 10 4)");
    let mut builder = Builder::in_memory("roads").crs("EPSG:4326").fields(["name"]);
    builder.add_with(7, &road, &payload_of([Some("High Street")])).unwrap();
    let in_memory = builder.into_index().unwrap();
    assert_eq!(in_memory.path(), None);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("roads.tl");
    let saved =
        Builder::create(&path).unwrap().copy_from(&in_memory).unwrap().into_index().unwrap();
    assert_eq!(saved.path(), Some(&*path));
    for index in [in_memory.refresh().unwrap(), saved, Index::open(&path).unwrap()] {
        let object = index.get(7).unwrap().unwrap();
        assert_eq!(all(&index), [7]);
        assert_eq!(object.shape().unwrap(), road);
        assert_eq!(object.values().unwrap().unwrap(), [Some("High Street")]);
        assert_eq!((index.fields(), index.is_geographic()), (&["name".to_owned()][..], true));
    }
}

#[test]
fn errors_use_its_name() {
    let mut builder = Builder::in_memory("the stops");
    builder.add(1, (0.0, 0.0)).unwrap();
    builder.add(1, (1.0, 1.0)).unwrap();
    let error = builder.into_index().unwrap_err();
    assert!(
        matches!(&error, Error::DuplicateId { path, id: 1, .. } if path.as_os_str() == "the stops")
    );
}

#[test]
fn finish_is_refused_as_it_would_lose_the_index() {
    let error = Builder::in_memory("stops").finish().unwrap_err();
    assert!(matches!(error, Error::InvalidOption { .. }), "{error}");
    assert!(error.to_string().contains("into_index"));
}
