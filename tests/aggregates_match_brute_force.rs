//! The totals of a join, against those computed from its list of pairs.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Mutex;

use twolayer::{
    Aggregate, AttributeType, Column, Error, Join, Predicate, Rect, Side, Source, Totals, Value,
    Values,
};

use crate::common::conditions::{Sample, order};
use crate::common::data::Kind;
use crate::common::{point, sorted};

/// Returns the aggregates that [`check`] expects.
fn aggregates<'a>(source: impl Fn(&'static str) -> Source<'a>) -> Vec<Aggregate<'a>> {
    vec![
        Aggregate::Sum(source("price")),
        Aggregate::Count,
        Aggregate::Sum(source("band")),
        Aggregate::Sum(source("flag")),
        Aggregate::CountOf(source("day")),
        Aggregate::Min(source("field")),
        Aggregate::Max(source("float")),
        Aggregate::Mean(source("price")),
        Aggregate::Mean(Source::Distance),
    ]
}

/// Checks the totals of `row`, given the rows of `sample` that it is paired with and their distances.
fn check(totals: &Totals, row: u64, sample: &Sample, partners: &[(usize, f64)]) {
    let values = |name| {
        partners.iter().map(move |it| sample.column(name).get(it.0)).filter(|it| *it != Value::Null)
    };
    let sum = |name| {
        let number = |value| match value {
            Value::Decimal(digits) => digits,
            Value::Int(number) => number.into(),
            flag => (flag == Value::Bool(true)).into(),
        };
        values(name).map(number).reduce(|a, b| a + b)
    };
    let exact = [
        sum("price").map_or(Value::Null, Value::Decimal),
        Value::Int(partners.len() as i64),
        sum("band").map(|it| it as i64).into(),
        sum("flag").map(|it| it as i64).into(),
        Value::Int(values("day").count() as i64),
        values("field").min_by(|a, b| order(*a, *b).unwrap()).unwrap_or_default(),
        values("float").max_by(|a, b| order(*a, *b).unwrap()).unwrap_or_default(),
    ];
    let means = [
        sum("price").map(|sum| sum as f64 / 100.0 / values("price").count() as f64),
        partners.iter().map(|it| it.1 / partners.len() as f64).reduce(|a, b| a + b),
    ];
    let columns = totals.columns(&[row]).unwrap();
    assert_eq!(totals.count(row), partners.len() as u64);
    for (found, expected) in columns.iter().map(|it| it.get(0)).zip(exact) {
        assert!(
            found == expected || order(found, expected).is_some_and(|it| it.is_eq()),
            "{found:?}, {expected:?}"
        );
    }
    for (column, expected) in columns[exact.len()..].iter().zip(means) {
        match (column.get(0), expected) {
            (Value::Float(found), Some(expected)) => assert!((found - expected).abs() < 1e-9),
            (found, expected) => assert_eq!((found, expected), (Value::Null, None)),
        }
    }
}

/// Lists the partners of each object on the side `per`, by their ids divided by `step`.
fn partners(join: Join, per: Side, step: u64) -> HashMap<u64, Vec<(usize, f64)>> {
    let mut partners = HashMap::<_, Vec<_>>::new();
    for (left, right, distance) in join.distances().unwrap() {
        let (own, other) = if per == Side::Left { (left, right) } else { (right, left) };
        partners.entry(own).or_default().push(((other / step) as usize, distance));
    }
    partners
}

fn variants(join: Join) -> [Join; 4] {
    [join, join.predicate(Predicate::Contains), join.within_distance(0.03), join.nearest(3)]
}

fn ordered<'a>(
    per: Side,
    own: impl Into<twolayer::JoinSide<'a>>,
    other: impl Into<twolayer::JoinSide<'a>>,
) -> Join<'a> {
    if per == Side::Left { twolayer::join(own, other) } else { twolayer::join(other, own) }
}

#[test]
fn of_stored_columns_for_each_object_of_a_slice() {
    let folder = tempfile::tempdir().unwrap();
    let (sample, zones) =
        (Sample::new(Kind::Uniform.boxes(3000, 1), 1), Kind::MixedSizes.boxes(200, 2));
    let index = sample.index(&folder, true);
    for per in Side::BOTH {
        for join in variants(ordered(per, &zones, &index)) {
            let (mut totals, expected) = (Totals::default(), partners(join, per, 3));
            join.aggregate(per, &aggregates(Source::Stored), &mut totals).unwrap();
            for row in (0..200).chain([u64::MAX]) {
                check(&totals, row, &sample, expected.get(&row).map_or(&[], |it| it));
            }
        }
    }
}

#[test]
fn of_given_columns_over_several_slices() {
    let folder = tempfile::tempdir().unwrap();
    let sample = Sample::new(Kind::Uniform.boxes(3000, 1), 1);
    let zones = Sample::new(Kind::MixedSizes.boxes(200, 2), 2).index(&folder, true);
    for per in Side::BOTH {
        let mut totals = Totals::default();
        for rows in [0..0, 0..40, 40..3000] {
            let columns = HashMap::<_, _>::from_iter(
                sample
                    .attributes
                    .iter()
                    .map(|it| (&*it.name, sample.column(&it.name).take(rows.clone()))),
            );
            let aggregates = aggregates(|name| Source::Given(name, &columns[name]));
            let join = ordered(per, &zones, &sample.boxes[rows]).within_distance(0.01);
            join.aggregate(per, &aggregates, &mut totals).unwrap();
        }
        let expected = partners(ordered(per, &zones, &sample.boxes).within_distance(0.01), per, 1);
        for zone in zones.iter().map(Result::unwrap) {
            check(&totals, zone.row(), &sample, expected.get(&zone.id()).map_or(&[], |it| it));
        }
    }
}

#[test]
fn in_a_self_join_an_unordered_pair_counts_for_both_objects() {
    let folder = tempfile::tempdir().unwrap();
    let sample = Sample::new(Kind::MixedSizes.boxes(600, 1), 1);
    let index = sample.index(&folder, true);
    for (join, both_ways) in
        variants(index.self_join()).into_iter().zip(variants(index.join(&index)))
    {
        let (mut totals, expected) =
            (Totals::default(), partners(both_ways.distinct(true), Side::Right, 3));
        join.aggregate(Side::Right, &aggregates(Source::Stored), &mut totals).unwrap();
        for object in index.iter().map(Result::unwrap) {
            check(&totals, object.row(), &sample, expected.get(&object.id()).map_or(&[], |it| it));
        }
    }
}

#[test]
fn row_pairs_name_the_same_objects_as_id_pairs() {
    let folder = tempfile::tempdir().unwrap();
    let sample = Sample::new(Kind::MixedSizes.boxes(1500, 1), 1);
    let (index, slice) = (&sample.index(&folder, true), &sample.boxes[..700]);
    let joins = [
        (index.self_join(), [true, true]),
        (index.join(slice), [true, false]),
        (twolayer::join(slice, &slice[..90]), [false, false]),
        (twolayer::self_join(slice), [false, false]),
    ];
    for (join, is_index) in joins {
        for join in variants(join) {
            let found = Mutex::new(Vec::new());
            let visit = join.visit_row_chunks(|pairs| {
                let ids = |side: usize, rows: &[u64]| {
                    if is_index[side] { index.ids_at(rows).unwrap() } else { rows.to_vec() }
                };
                let ids = ids(0, pairs.left).into_iter().zip(ids(1, pairs.right));
                found
                    .lock()
                    .unwrap()
                    .extend(ids.zip(pairs.distances).map(|((a, b), c)| (a, b, c.to_bits())));
                ControlFlow::Continue(())
            });
            visit.unwrap();
            let expected =
                join.distances().unwrap().into_iter().map(|(a, b, c)| (a, b, c.to_bits()));
            assert_eq!(sorted(found.into_inner().unwrap()), sorted(expected.collect()));
        }
    }
}

fn sum(source: Source) -> Aggregate {
    Aggregate::Sum(source)
}

fn mean(source: Source) -> Aggregate {
    Aggregate::Mean(source)
}

/// Returns an aggregate of values that are all paired with one object.
fn aggregate_of(
    make: for<'a> fn(Source<'a>) -> Aggregate<'a>,
    kind: AttributeType,
    values: Values,
) -> twolayer::Result<Column> {
    let (column, mut totals) = (Column::from_parts(kind, values, None)?, Totals::default());
    let (zone, points) = ([Rect::new(0.0, 0.0, 9.0, 9.0)?], vec![point(1.0, 1.0); column.len()]);
    twolayer::join(&zone, &points).aggregate(
        Side::Left,
        &[make(Source::Given("size", &column))],
        &mut totals,
    )?;
    Ok(totals.columns(&[0])?.remove(0))
}

#[test]
fn only_a_final_sum_that_does_not_fit_is_an_overflow() {
    let integers =
        |values: &[i64]| aggregate_of(sum, AttributeType::Int, Values::I64(values.to_vec()));
    assert_eq!(integers(&[i64::MAX, 5, -6]).unwrap().get(0), Value::Int(i64::MAX - 1));
    let error = integers(&[i64::MAX, 1]).unwrap_err();
    assert_eq!(error.to_string(), "column \"size\": its sum overflows the type int");

    let (kind, large) = (AttributeType::Decimal { precision: 38, scale: 0 }, 10_i128.pow(38) - 1);
    let decimals = |values: &[i128]| aggregate_of(sum, kind.clone(), Values::I128(values.to_vec()));
    assert_eq!(
        decimals(&[large, large, large, -large, -large]).unwrap().get(0),
        Value::Decimal(large)
    );
    // The first sum has too many digits, and the second wraps round to a number that has not.
    assert!(decimals(&[large, 1]).is_err() && decimals(&[large; 3]).is_err());
    let column = aggregate_of(mean, kind.clone(), Values::I128(vec![large; 4])).unwrap();
    assert!(matches!(column.get(0), Value::Float(mean) if (mean / 1e38 - 1.0).abs() < 1e-15));
}

#[test]
fn an_unusable_aggregate_is_refused() {
    let days = aggregate_of(mean, AttributeType::Date, Values::I32(vec![1]));
    assert!(matches!(days, Err(Error::InvalidColumn { .. })));

    let (points, mut totals) = ([point(0.0, 0.0)], Totals::default());
    let (join, empty) = (twolayer::join(&points, &points), Column::new(AttributeType::Int));
    for source in [Source::Stored("size"), Source::Given("size", &empty)] {
        let outcome = join.aggregate(Side::Left, &[Aggregate::Max(source)], &mut totals);
        assert!(matches!(outcome, Err(Error::InvalidColumn { .. })));
    }
    join.aggregate(Side::Left, &[Aggregate::Max(Source::Distance)], &mut totals).unwrap();
    let outcome = join.aggregate(Side::Left, &[Aggregate::Min(Source::Distance)], &mut totals);
    assert!(matches!(outcome, Err(Error::InvalidOption { .. })));
}
