//! A search of an input in batches finds what it finds in an index of that input.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use twolayer::{Index, Object, Rect, Value};
use twolayer_io::Error;
use twolayer_io::join::Scan;

use super::data::{Data, fare_of, name_of, rank_of};
use crate::support::Folder;

fn scan(data: &Data) -> Scan<'static> {
    Scan::new(data.reader(), &["name".into()], NonZeroUsize::new(40))
}

#[track_caller]
fn id_with_right_name(object: Object<'_>) -> u64 {
    assert_eq!(object.values().unwrap().unwrap(), [Some(&*name_of(object.id()))]);
    object.id()
}

#[test]
fn the_indexes_of_a_window_together_have_exactly_the_objects_near_it() {
    let folder = Folder::new();
    let (data, window) = (Data::new(&folder, 1, 500, true), Rect::new(3.0, 4.0, 9.0, 8.0).unwrap());
    let (mut found, mut indexes) = (Vec::new(), 0);
    let visit = |index: &Index| {
        found.extend(index.iter().map(|object| id_with_right_name(object.unwrap())));
        indexes += 1;
        Ok(ControlFlow::Continue(()))
    };
    scan(&data).for_each_index(window, |_, _| Ok::<_, Error>(()), visit).unwrap();
    let mut expected = data.index.search(window).boxes(true).ids().unwrap();
    found.sort_unstable();
    expected.sort_unstable();
    assert!(indexes > 10 && !expected.is_empty());
    assert_eq!(found, expected);
}

#[test]
fn a_nearest_search_keeps_few_rows_and_finds_the_same_neighbours() {
    let folder = Folder::new();
    let data = Data::new(&folder, 2, 500, true);
    for (k, ties) in [(0, false), (1, false), (1, true), (7, false), (7, true), (100, false)] {
        let search = |index: &Index| {
            let found = index.nearest((8.0, 8.0)).limit(k).ties(ties).neighbours().unwrap();
            Vec::from_iter(found.iter().map(|it| (it.id(), it.distance())))
        };
        let ids = |index: &Index| {
            let found = search(index);
            let reach = found.last().filter(|_| found.len() >= k).map_or(f64::INFINITY, |it| it.1);
            let window = Rect::new(8.0 - reach, 8.0 - reach, 8.0 + reach, 8.0 + reach)?;
            Ok((found.into_iter().map(|it| it.0).collect(), window))
        };
        let index = scan(&data).index_nearest(|_, _| Ok::<_, Error>(()), ids).unwrap();
        assert_eq!(search(&index), search(&data.index));
        let kept = Vec::from_iter(index.iter().map(|object| id_with_right_name(object.unwrap())));
        assert!(kept.len() < 250);
    }
}

#[test]
fn a_condition_drops_rows_and_typed_columns_become_attributes() {
    let folder = Folder::new();
    let data = Data::new(&folder, 3, 300, true);
    let scan = || {
        let scan = Scan::new(data.reader(), &["fare".into()], NonZeroUsize::new(40));
        scan.condition(Some("rank > 0".parse().unwrap())).typed(true)
    };
    let ids_in = |index: &Index| {
        Vec::from_iter(index.iter().map(Result::unwrap).map(|object| {
            assert_eq!(object.attribute(0).unwrap(), Value::from(fare_of(object.id())));
            object.id()
        }))
    };
    let expected = (0..900).step_by(3).filter(|&id| rank_of(id) > Some(0));
    let mut in_batches = Vec::new();
    let visit = |index: &Index| {
        in_batches.extend(ids_in(index));
        Ok(ControlFlow::Continue(()))
    };
    scan().for_each_index(Rect::EVERYWHERE, |_, _| Ok::<_, Error>(()), visit).unwrap();
    let at_once = ids_in(&scan().index_all(|_, _| Ok::<_, Error>(())).unwrap());
    for mut found in [in_batches, at_once] {
        found.sort_unstable();
        assert_eq!(found, Vec::from_iter(expected.clone()));
    }
}
