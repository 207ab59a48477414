//! Preparing a join, running it again, reading typed values from it, and its options.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use twolayer::{JoinStrategy, Predicate};
use twolayer_io::arrow_array::cast::AsArray;
use twolayer_io::arrow_schema::DataType;
use twolayer_io::join::{Join, JoinOptions, Side};
use twolayer_io::{Error, OptionName, Reader};

use super::data::{Data, Form, name_of, options, pairs};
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
        assert!(join.prepare().unwrap().has_distance);
        assert_eq!(pairs(&mut join), expected);
        assert_eq!(join.count().ok(), can_repeat.then_some(400), "{form:?}");
    }
}

#[test]
fn arrays_have_the_values_of_both_sides() {
    let folder = Folder::new();
    let (large, small) = (Data::new(&folder, 1, 200, true), Data::new(&folder, 2, 40, true));
    let options = options(30, |it| (it.columns, it.typed) = (vec!["NAME".into()], true));
    let mut join = Join::new(large.reader(), small.input(Form::Batches), options).unwrap();
    let columns = join.prepare().unwrap().columns;
    assert_eq!(Vec::from_iter(columns.iter().map(|it| &it.name)), ["left_name", "right_name"]);
    let values = AtomicUsize::new(0);
    let visited = join.visit(|chunk| {
        for column in &columns {
            let (arrays, places) = chunk.arrays(column.side, column.field.unwrap())?;
            let names =
                places.iter().map(|&(array, row)| arrays[array].as_string::<i32>().value(row));
            assert!(names.eq(chunk.ids(column.side).into_iter().map(name_of)));
            values.fetch_add(places.len(), Relaxed);
        }
        Ok(ControlFlow::Continue(()))
    });
    visited.unwrap();
    assert!(values.into_inner() > 100);
}

#[test]
fn an_indexed_input_keeps_its_types_only_if_that_is_asked_for() {
    for (typed, expected) in [(true, DataType::Float64), (false, DataType::Utf8)] {
        let options = options(0, |it| (it.columns, it.typed) = (vec!["right.size".into()], typed));
        let reader = Reader::open(fixture("plots.parquet")).unwrap();
        let column = Join::self_join(reader, options).unwrap().prepare().unwrap().columns.remove(0);
        assert_eq!((column.side, column.data_type), (Side::Right, expected));
    }
}

#[test]
fn a_visitor_s_error_and_cancellation_each_end_the_join() {
    let folder = Folder::new();
    let (data, flag) = (Data::new(&folder, 1, 200, false), Arc::new(AtomicBool::new(false)));
    for form in [Form::Files, Form::Batches] {
        let join = || Join::new(data.input(form), data.index.clone(), options(30, |_| ())).unwrap();
        let error = join().visit(|_| Err(Error::other("full"))).unwrap_err();
        assert_eq!((error.side, error.to_string()), (None, "full".into()));

        flag.store(false, Relaxed);
        let cancelled = join().cancel_on(Arc::clone(&flag)).visit(|_| {
            flag.store(true, Relaxed);
            Ok(ControlFlow::Continue(()))
        });
        assert!(matches!(cancelled.unwrap_err().error, Error::Cancelled));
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
}
