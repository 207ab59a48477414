//! Every kind of query on a selection, against the same query on only the objects that satisfy the
//! condition.

use fastrand::Rng;
use twolayer::{
    Builder, Comparison, Condition, Disk, Error, Index, Join, JoinStrategy, Rect, Selection, Value,
};

use crate::common::conditions::{Outcomes, Sample};
use crate::common::data::{Kind, windows};
use crate::common::{at_every_level, brute_force, point, sorted};

/// Returns the objects for which a condition is true.
fn satisfying(sample: &Sample, outcomes: &Outcomes) -> Vec<(u64, Rect)> {
    let objects = sample.ids().into_iter().zip(sample.boxes.iter().copied()).zip(outcomes);
    objects.filter(|(_, outcome)| **outcome == Some(true)).map(|(object, _)| object).collect()
}

fn index_of(objects: &[(u64, Rect)]) -> Index {
    let mut builder = Builder::in_memory("expected");
    objects.iter().for_each(|&(id, rect)| builder.add(id, rect).unwrap());
    builder.into_index().unwrap()
}

/// Calls `check` with random selections of several samples, and with the objects that they select.
fn for_each_selection(conditions: usize, check: impl Fn(&Selection, &[(u64, Rect)], &[Rect])) {
    let folder = tempfile::tempdir().unwrap();
    let points = Kind::Uniform.boxes(4000, 1).into_iter().map(|it| point(it.xmin(), it.ymin()));
    let sets = [points.collect(), Kind::MixedSizes.boxes(1500, 2), vec![point(0.5, 0.5); 700]];
    for (seed, boxes) in (0..).zip(sets) {
        let (sample, mut random) = (Sample::new(boxes, seed), Rng::with_seed(seed));
        for has_log in [false, true] {
            let index = sample.index(&folder, has_log);
            for _ in 0..conditions {
                let (condition, outcomes) = sample.condition(&mut random, 3);
                let queries = windows(&sample.boxes, 8, random.u64(..));
                check(
                    &index.select(&condition).unwrap(),
                    &satisfying(&sample, &outcomes),
                    &queries,
                );
            }
        }
    }
}

#[test]
fn range_queries() {
    at_every_level("conditions_match_brute_force::range_queries", || {
        for_each_selection(40, |selection, objects, windows| {
            let mut pairs = Vec::new();
            for (position, &window) in (0..).zip(windows) {
                let (search, expected) = (selection.search(window), brute_force(objects, window));
                assert_eq!(sorted(search.ids().unwrap()), expected);
                assert_eq!(search.count().unwrap(), expected.len() as u64);
                assert_eq!(search.tally().unwrap().results, expected.len() as u64);
                let rows = search.rows().unwrap();
                assert_eq!(sorted(selection.index().ids_at(&rows).unwrap()), expected);
                pairs.extend(expected.into_iter().map(|id| (position, id)));
            }
            assert_eq!(sorted(selection.search_each(windows).pairs().unwrap()), pairs);

            let disk = Disk::new(0.4, 0.6, 0.3).unwrap();
            let expected = index_of(objects).search(disk).ids().unwrap();
            assert_eq!(sorted(selection.search(disk).ids().unwrap()), sorted(expected));

            let rows = Vec::from_iter(selection.rows().unwrap());
            assert!(rows.is_sorted() && selection.count().unwrap() == objects.len() as u64);
            let all = brute_force(objects, Rect::EVERYWHERE);
            assert_eq!(sorted(selection.index().ids_at(&rows).unwrap()), all);
        });
    });
}

#[test]
fn nearest_neighbours() {
    for_each_selection(25, |selection, objects, _| {
        let expected = index_of(objects);
        for (k, to) in [(1, (0.5, 0.5)), (10, (0.1, 0.9)), (300, (-3.0, 0.2))] {
            let [found, expected] = [selection.nearest(to), expected.nearest(to)].map(|search| {
                let neighbours = search.limit(k).neighbours().unwrap();
                Vec::from_iter(neighbours.iter().map(|it| (it.id(), it.distance())))
            });
            assert_eq!(found, expected);
        }
    });
}

#[test]
fn joins() {
    let other = Kind::Uniform.boxes(200, 5);
    let pairs = |join: Join| sorted(join.pairs().unwrap());
    for_each_selection(4, |selection, objects, _| {
        let expected = &index_of(objects);
        for strategy in [JoinStrategy::Sweep, JoinStrategy::Probe, JoinStrategy::Group] {
            let [found, expected] = [twolayer::join(selection, &other), expected.join(&other)]
                .map(|join| pairs(join.within_distance(0.02).strategy(strategy)));
            assert_eq!(found, expected);
        }
        let nearest = |join: Join| pairs(join.nearest(2));
        assert_eq!(
            nearest(twolayer::join(&other, selection)),
            nearest(twolayer::join(&other, expected))
        );
        assert_eq!(nearest(twolayer::join(selection, &other)), nearest(expected.join(&other)));
        let count = |join: Join| join.count().unwrap();
        assert_eq!(count(twolayer::self_join(selection)), count(expected.self_join()));
    });
}

#[test]
fn a_distinct_join_pairs_no_object_with_itself() {
    let folder = tempfile::tempdir().unwrap();
    let sample = Sample::new(Kind::Lattice.boxes(400, 1), 1);
    let index = sample.index(&folder, true);
    let [left, right] = [Condition::is_in("flag", [true]), !Condition::is_in("extreme", [7])]
        .map(|condition| index.select(&condition).unwrap());
    let join = twolayer::join(&left, &right);
    let others = |join: Join| {
        Vec::from_iter(join.distances().unwrap().into_iter().filter(|it| it.0 != it.1))
    };

    let expected = sorted(others(join).iter().map(|it| (it.0, it.1)).collect());
    assert!(expected.len() < join.count().unwrap() as usize);
    assert_eq!(sorted(join.distinct(true).pairs().unwrap()), expected);
    assert_eq!(join.distinct(true).count().unwrap(), expected.len() as u64);

    let all = others(join.nearest(usize::MAX));
    for ties in [false, true] {
        let nearest = all.chunk_by(|a, b| a.0 == b.0).flat_map(|own| {
            own.iter().enumerate().filter(move |(rank, it)| *rank < 2 || ties && it.2 == own[1].2)
        });
        let found = join.nearest(2).ties(ties).distinct(true).pairs().unwrap();
        assert_eq!(sorted(found), sorted(nearest.map(|(_, it)| (it.0, it.1)).collect()));
    }
}

#[test]
fn columns_in_memory() {
    let (sample, mut random) = (Sample::new(Kind::Uniform.boxes(1100, 1), 1), Rng::with_seed(1));
    for _ in 0..300 {
        let (condition, outcomes) = sample.condition(&mut random, 3);
        let rows =
            condition.matching_rows(&sample.ids(), &sample.attributes, &sample.columns).unwrap();
        assert!(rows.into_iter().eq((0..1100).filter(|&row| outcomes[row] == Some(true))));
    }
}

#[test]
fn columns_are_read_by_row_number() {
    let folder = tempfile::tempdir().unwrap();
    let sample = Sample::new(Kind::Uniform.boxes(600, 1), 1);
    let index = sample.index(&folder, true);
    let mut rows = Vec::from_iter(index.iter().map(|object| object.unwrap().row()));
    Rng::with_seed(1).shuffle(&mut rows);
    let ids = index.ids_at(&rows).unwrap();
    assert!(rows.iter().zip(&ids).all(|(&row, &id)| index.object_at(row).unwrap().id() == id));
    assert!(
        index
            .rects_at(&rows)
            .unwrap()
            .into_iter()
            .eq(ids.iter().map(|id| sample.boxes[*id as usize / 3]))
    );
    for (attribute, column) in sample.attributes.iter().zip(&sample.columns) {
        let expected = column.take(ids.iter().map(|id| *id as usize / 3));
        let found = index.column_at(&attribute.name, &rows).unwrap();
        assert_eq!(
            format!("{:?}", Vec::from_iter(found.iter())),
            format!("{:?}", Vec::from_iter(expected.iter()))
        );
    }
    assert!(matches!(index.ids_at(&[index.row_limit()]), Err(Error::InvalidOption { .. })));
    assert!(matches!(index.column_at("none", &[]), Err(Error::InvalidColumn { .. })));
}

#[test]
fn a_condition_is_checked_before_any_query() {
    let folder = tempfile::tempdir().unwrap();
    let index = Sample::new(Vec::new(), 1).index(&folder, false);
    for (condition, column) in [
        (Condition::is_null("fare"), "fare"),
        (Condition::compare("band", Comparison::Less, 2.5), "band"),
        (Condition::compare("float", Comparison::Less, i64::MAX), "float"),
        (Condition::is_in("field", [Value::Text("a"), Value::Int(1)]), "field"),
        (Condition::like("day", "2%"), "day"),
    ] {
        let error = index.select(&condition).unwrap_err();
        assert!(matches!(&error, Error::InvalidColumn { name, .. } if name == column), "{error}");
    }
    let nested = |depth| {
        (0..depth).fold(Condition::is_null("day"), |inner, _| !inner.and(Condition::is_null("day")))
    };
    assert!(index.select(&nested(Condition::MAX_DEPTH)).is_ok());
    assert!(matches!(index.select(&nested(100_000)), Err(Error::InvalidOption { .. })));
    let chain = (0..10_000).fold(Condition::default(), |all, _| all.and(Condition::is_null("day")));
    assert!(index.select(&chain).is_ok());
}
