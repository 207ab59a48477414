//! Preparing a join, running it again, reading typed values from it, and its options.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use twolayer::{Builder, JoinStrategy, Predicate, Rect};
use twolayer_io::arrow_schema::DataType;
use twolayer_io::join::{Join, JoinKind, JoinOptions, Notice, Side};
use twolayer_io::{Error, OptionName, Reader};

use super::data::{Data, Form, cell, fare_of, name_of, options, pairs, rows};
use crate::support::{Folder, fixture};

#[test]
fn a_prepared_join_resumes_its_source_and_only_a_second_run_restarts_it() {
    let folder = Folder::new();
    let (large, small) = (Data::new(&folder, 1, 200, true), Data::new(&folder, 2, 20, true));
    let join = |form, batch_rows| {
        let options = options(batch_rows, |it| it.nearest = Some(2));
        Join::new(large.input(form), small.input(Form::Batches), options).unwrap()
    };
    let expected = pairs(&mut join(Form::Index, 30));
    for (form, batch_rows, can_repeat) in
        [(Form::Files, 30, true), (Form::Batches, 30, false), (Form::Batches, 5000, true)]
    {
        let mut join = join(form, batch_rows);
        assert_eq!(join.schema(false).unwrap().field(2).name(), "distance");
        assert_eq!(pairs(&mut join), expected);
        assert_eq!(join.count().ok(), can_repeat.then_some(400), "{form:?}");
    }
}

#[test]
fn batches_have_the_values_of_both_sides() {
    let folder = Folder::new();
    let (large, small) = (Data::new(&folder, 1, 200, true), Data::new(&folder, 2, 40, true));
    let options =
        options(30, |it| (it.columns, it.typed) = (vec!["NAME".into(), "fare".into()], true));
    let mut join = Join::new(large.reader(), small.input(Form::Batches), options).unwrap();
    let schema = join.schema(true).unwrap();
    let names = Vec::from_iter(schema.fields().iter().map(|it| it.name().as_str()));
    assert_eq!(names[2..], ["left_name", "right_name", "left_fare", "right_fare", "geometry"]);
    let found = rows(&mut join);
    for row in &found {
        let ids = [0, 1].map(|side| row[side].as_ref().unwrap().parse().unwrap());
        assert_eq!(row[2..4], ids.map(|id| Some(name_of(id))));
        assert_eq!(row[4..], ids.map(|id| fare_of(id).map(cell)));
    }
    assert!(found.len() > 50);
}

#[test]
fn an_indexed_input_keeps_its_types_only_if_that_is_asked_for() {
    for (typed, expected) in [(true, DataType::Float64), (false, DataType::Utf8)] {
        let options = options(0, |it| (it.columns, it.typed) = (vec!["right.size".into()], typed));
        let reader = Reader::open(fixture("plots.parquet")).unwrap();
        let schema = Join::self_join(reader, options).unwrap().schema(false).unwrap();
        assert_eq!(schema.field_with_name("right_size").unwrap().data_type(), &expected);
    }
}

#[test]
fn a_consumer_s_error_and_cancellation_each_end_the_join() {
    let folder = Folder::new();
    let (data, flag) = (Data::new(&folder, 1, 200, false), Arc::new(AtomicBool::new(false)));
    for form in [Form::Files, Form::Batches] {
        // There are enough pairs for a record batch before the last rows are read.
        let join = || {
            let mut cover = Builder::in_memory("cover");
            (0..2000)
                .for_each(|id| cover.add(id, Rect::new(0.0, 0.0, 30.0, 30.0).unwrap()).unwrap());
            Join::new(
                data.input(form),
                cover.into_index().unwrap(),
                options(30, |it| it.boxes = true),
            )
            .unwrap()
        };
        let error = join().for_each_batch(false, |_| Err(Error::other("full"))).unwrap_err();
        assert_eq!((error.side, error.to_string()), (None, "full".into()));

        flag.store(false, Relaxed);
        let cancelled = join().cancel_on(Arc::clone(&flag)).for_each_batch(false, |_| {
            flag.store(true, Relaxed);
            Ok(())
        });
        assert!(matches!(cancelled.unwrap_err().error, Error::Cancelled));
    }
}

#[test]
fn a_mistake_in_a_condition_or_an_aggregate_is_found_before_either_file_is_read() {
    let folder = Folder::new();
    let (large, small) = (Data::new(&folder, 1, 200, false), Data::new(&folder, 2, 20, false));
    let mistakes: [(fn(&mut JoinOptions), _); 4] = [
        (|it| it.left_where = Some("tip > 1".into()), "has id, name, rank, fare, geometry"),
        (|it| it.left_where = Some("fare = 'high'".into()), "JoinOptions::left_where: "),
        (|it| it.aggregates = vec!["max(tip)".parse().unwrap()], "there is no column tip"),
        (|it| it.aggregates = vec!["sum(name)".parse().unwrap()], "JoinOptions::aggregates: "),
    ];
    for (mistake, expected) in mistakes {
        let mut options = options(30, mistake);
        options.per = Some(Side::Right);
        let small = small.reader().on_progress(|_| panic!("the smaller side is being read"));
        let error = Join::new(large.reader(), small, options).unwrap().count().unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn a_result_that_lists_unmatched_objects_warns_of_rows_with_no_geometry() {
    let folder = Folder::new();
    let left = folder.write("a.csv", "wkt,n\nPOINT (9 9),0\n,1\nPOINT EMPTY,2\nPOINT (1 1),3\n");
    let right = folder.write("b.csv", "x,y\n1,1\n");
    for (how, per, count, warns) in [
        (JoinKind::Inner, None, 1, false),
        (JoinKind::Semi, None, 1, false),
        (JoinKind::Anti, None, 1, true),
        (JoinKind::Left, None, 2, true),
        (JoinKind::Inner, Some(Side::Left), 2, true),
        (JoinKind::Inner, Some(Side::Right), 1, false),
    ] {
        let [a, b] = [&left, &right].map(|path| Reader::open(path).unwrap());
        let (options, mut warnings) = (options(0, |it| (it.how, it.per) = (how, per)), Vec::new());
        let found = Join::new(a, b, options)
            .unwrap()
            .on_notice(|notice| {
                if let Notice::Mistake { message, .. } = notice {
                    warnings
                        .push(message.to_string().contains("leaves out 2 rows with no geometry"));
                }
            })
            .count();
        assert_eq!((found.unwrap(), warnings), (count, Vec::from_iter(warns.then_some(true))));
    }
}

#[test]
fn options_that_conflict_are_refused_by_name() {
    let first_named = |change: fn(&mut JoinOptions)| {
        let reader = Reader::open(fixture("plots.parquet")).unwrap();
        Join::self_join(reader, options(0, change)).unwrap_err().message().options().next().unwrap()
    };
    assert_eq!(first_named(|it| it.ties = true), OptionName::Ties);
    assert_eq!(first_named(|it| it.metres = true), OptionName::Metres);
    assert_eq!(first_named(|it| it.distance = Some(f64::NAN)), OptionName::Distance);
    let sweep =
        |it: &mut JoinOptions| (it.strategy, it.nearest) = (Some(JoinStrategy::Sweep), Some(1));
    assert_eq!(first_named(sweep), OptionName::Strategy);
    let within_and_nearest =
        |it: &mut JoinOptions| (it.predicate, it.nearest) = (Predicate::Within, Some(1));
    assert_eq!(first_named(within_and_nearest), OptionName::Predicate);
    assert_eq!(
        first_named(|it| (it.how, it.per) = (JoinKind::Anti, Some(Side::Left))),
        OptionName::How
    );
    assert_eq!(
        first_named(|it| it.aggregates = vec!["count".parse().unwrap()]),
        OptionName::Aggregate
    );
    assert_eq!(first_named(|it| it.right_where = Some("size >".into())), OptionName::RightWhere);
}
