//! Tests that the values of attributes come back exactly as they were given, however they reach an
//! index, and that bad values change nothing.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use twolayer::{Attribute, AttributeType, Builder, Column, Error, Index, Value, Values, Writer};
use twolayer_format::HEADER_SIZE;

use crate::common::attributes::{Table, own_rows};
use crate::common::data::Kind;
use crate::common::shapes::wkt;
use crate::common::writing::{log_of, writer};
use crate::common::{Objects, build, even, numbered, point};

/// Returns points along a line, so that the run of null rows fills whole blocks of homes.
fn along_a_line(count: usize) -> Objects {
    numbered((0..count).map(|x| point(x as f64, 0.0)))
}

fn builder_with(attributes: &[Attribute]) -> Builder {
    Builder::in_memory("test").attributes(attributes.to_vec()).unwrap()
}

/// Returns the name in an [`Error::InvalidColumn`].
fn invalid_column<T>(result: twolayer::Result<T>) -> String {
    match result.map(drop) {
        Err(Error::InvalidColumn { name, .. }) => name,
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_type_comes_back_at_every_size() {
    for count in [0, 1, 255, 256, 257, 3000] {
        let table = Table::of_every_type(count, count as u64);
        for objects in [along_a_line(count), numbered(Kind::Uniform.boxes(count, 1))] {
            let built = table.build(&objects);
            table.check(&built, own_rows(count));
            let copy = Builder::in_memory("copy").copy_from(&built).unwrap();
            table.check(&copy.into_index().unwrap(), own_rows(count));
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads_or_on_how_values_are_added() {
    let (table, objects) = (Table::of_every_type(12_000, 1), along_a_line(12_000));
    let body = |path: &std::path::Path| fs::read(path).unwrap().split_off(HEADER_SIZE);
    let on_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| table.build(&objects))
    };
    let built = on_threads(1);
    let expected = body(&built.path);
    assert!(body(&on_threads(3).path) == expected);

    let builder = Builder::replace(&built.path).unwrap().sync(false);
    let mut builder = builder.attributes(table.attributes.clone()).unwrap();
    for &(id, rect) in objects.iter().rev() {
        builder.add_with_values(id, rect, &[], &table.row(id as usize)).unwrap();
    }
    builder.finish().unwrap();
    assert!(body(&built.path) == expected);
}

#[test]
fn values_stay_with_their_shapes_and_payloads_and_missing_ones_are_null() {
    let (table, line) = (Table::of_every_type(600, 2), wkt("LINESTRING (0 0, 1 2, 3 1)"));
    // The first object is added before there are any attributes.
    let mut builder = Builder::in_memory("test");
    builder.add(0, (0.0, 0.0)).unwrap();
    let mut builder = builder.attributes(table.attributes.clone()).unwrap();
    for id in 1..600 {
        let (values, payload) = (table.row(id as usize), &[7; 5][..id as usize % 6]);
        match id % 4 {
            0 => builder.add_with(id, &line, payload),
            1 => builder.add_with_values(id, &line, payload, &values),
            2 => builder.add_with_values(id, (1.0, 1.0), payload, &values),
            _ => builder.add_with_values(id, (2.0, 1.0), payload, &[]),
        }
        .unwrap();
    }
    let index = builder.into_index().unwrap();
    table.check(&index, own_rows(600).map(|(id, row)| (id, row.filter(|_| (id + 3) % 4 < 2))));
    for object in index.iter().map(Result::unwrap).filter(|object| object.id() > 0) {
        assert_eq!(object.payload().unwrap().len() as u64, object.id() % 6);
        assert_eq!(object.shape().unwrap() == line, object.id() % 4 < 2);
    }
}

#[test]
fn whatever_a_column_holds_in_a_null_row_is_not_stored() {
    let validity = || Some(vec![false, true]);
    let text = Values::Text(vec![0, 6, 10], "secretkept".into());
    let columns = vec![
        Column::from_parts(AttributeType::Int, Values::I64(vec![9, 1]), validity()).unwrap(),
        Column::from_parts(AttributeType::Text, text, validity()).unwrap(),
    ];
    let attributes = [("a", AttributeType::Int), ("b", AttributeType::Text)];
    let attributes = attributes.map(|(name, kind)| Attribute::new(name, kind)).into();
    let table = Table { attributes, columns };
    let built = table.build(&along_a_line(2));
    table.check(&built, own_rows(2));
    assert!(!fs::read(&built.path).unwrap().windows(6).any(|bytes| bytes == b"secret"));
}

#[test]
fn the_most_attributes_take_little_space_and_one_more_is_an_error() {
    let attributes =
        |count| (0..count).map(|n| Attribute::new(format!("c{n}"), AttributeType::Int));
    let column =
        |n| Column::from_parts(AttributeType::Int, Values::I64(vec![n, -n]), None).unwrap();
    let table =
        Table { attributes: attributes(4096).collect(), columns: (0..4096).map(column).collect() };
    let built = table.build(&along_a_line(2));
    table.check(&built, own_rows(2));
    assert!(fs::metadata(&built.path).unwrap().len() < 4096 * 200);
    assert_eq!(invalid_column(Builder::in_memory("test").attributes(attributes(4097))), "c4096");
}

#[test]
fn invalid_attributes_are_errors() {
    let declare =
        |attributes: &[Attribute]| Builder::in_memory("test").attributes(attributes.to_vec());
    let [int, text] = [AttributeType::Int, AttributeType::Text].map(|it| Attribute::new("a", it));
    assert_eq!(invalid_column(declare(&[int.clone(), text.clone()])), "a");
    for (precision, scale) in [(0, 0), (39, 0), (4, 5)] {
        let decimal = Attribute::new("d", AttributeType::Decimal { precision, scale });
        assert_eq!(invalid_column(declare(&[decimal])), "d");
    }
    let long = "x".repeat(65_536);
    assert_eq!(invalid_column(declare(&[Attribute::new(&long, AttributeType::Int)])), long);

    let with_an_object = |attribute: &Attribute| {
        let mut builder = declare(std::slice::from_ref(attribute)).unwrap();
        builder.add(1, (0.0, 0.0)).map(|()| builder).unwrap()
    };
    assert_eq!(invalid_column(with_an_object(&int).attributes([])), "a");
    let other = with_an_object(&text).into_index().unwrap();
    assert_eq!(invalid_column(with_an_object(&int).copy_from(&other)), "a");
    assert!(other.get(1).unwrap().unwrap().attribute(1).is_err());
}

#[test]
fn a_bad_value_changes_neither_a_builder_nor_a_batch() {
    let (table, origin) = (Table::of_every_type(3, 3), point(0.0, 0.0));
    let with = |number: usize, value| {
        let mut values = table.row(0);
        values[number] = value;
        values
    };
    let bad = [("int", with(2, 1.5.into())), ("decimal", with(7, Value::Decimal(10_i128.pow(38))))];
    let too_many = [table.row(0), vec![Value::Null]].concat();

    let mut builder = builder_with(&table.attributes);
    for (name, values) in &bad {
        assert_eq!(invalid_column(builder.add_with_values(9, origin, &[], values)), *name);
    }
    assert!(builder.add_with_values(9, origin, &[], &too_many).is_err());
    let objects = || (0..4).map(|id| (id, origin.into(), &[][..]));
    let mut swapped = table.columns.clone();
    swapped.swap(2, 3);
    assert_eq!(invalid_column(builder.add_all(objects(), &swapped)), "int");
    assert!(builder.add_all(objects(), &table.columns[1..]).is_err());
    // Only the fourth object lacks a row.
    assert_eq!(invalid_column(builder.add_all(objects(), &table.columns)), "bool");
    table.check(&builder.into_index().unwrap(), own_rows(3));

    let built = table.build(&along_a_line(3));
    let mut writer = Writer::open(&built.path).unwrap();
    assert_eq!(writer.attributes(), table.attributes);
    let mut batch = writer.batch();
    for (name, values) in &bad {
        assert_eq!(invalid_column(batch.insert_with_values(1, origin, &[], values)), *name);
    }
    assert!(batch.insert_with_values(1, origin, &[], &too_many).is_err());
    batch.commit().unwrap();
    assert!(!log_of(&built).exists());

    let without_attributes = build(&[], even(1, 1));
    let mut writer = Writer::open(&without_attributes.path).unwrap();
    assert!(writer.batch().insert_with_values(1, origin, &[], &[1.into()]).is_err());
}

#[test]
fn random_updates_match_a_map() {
    let (table, pool) = (Table::of_every_type(3000, 4), Kind::Uniform.boxes(3000, 4));
    for (seed, first) in [(0, 1500), (1, 0)] {
        let (built, mut random) =
            (table.build(&numbered(pool[..first].to_vec())), Rng::with_seed(seed));
        let (mut model, mut index_writer) =
            (BTreeMap::from_iter(own_rows(first)), writer(&built.path));
        let mut snapshots = vec![(built.index.clone(), model.clone())];
        for step in 0..16 {
            let mut batch = index_writer.batch();
            for _ in 0..random.usize(..2000) >> random.u32(..8) {
                let (id, row) = (random.u64(..2000), random.usize(..3000));
                match random.u8(..8) {
                    0 | 1 => assert_eq!(batch.delete(id).unwrap(), model.remove(&id).is_some()),
                    2 => {
                        batch.insert(id, pool[row]).unwrap();
                        model.insert(id, None);
                    }
                    _ => {
                        batch.insert_with_values(id, pool[row], b"x", &table.row(row)).unwrap();
                        model.insert(id, Some(row));
                    }
                }
            }
            batch.commit().unwrap();
            match step % 7 {
                5 => index_writer.compact().unwrap(),
                2 => {
                    drop(index_writer);
                    index_writer = writer(&built.path);
                }
                _ => {}
            }
            let index = match random.u8(..6) {
                0 => Index::open(&built.path),
                1 => Index::salvage(&built.path).map(|salvaged| salvaged.index),
                _ => snapshots[step].0.refresh(),
            };
            snapshots.push((index.unwrap(), model.clone()));
        }
        let copy = Builder::in_memory("copy").copy_from(&snapshots[16].0).unwrap();
        snapshots.push((copy.into_index().unwrap(), model));
        // Read the snapshots only now, to check that later changes have not affected them.
        snapshots.into_iter().for_each(|(index, model)| table.check(&index, model));
    }
}
