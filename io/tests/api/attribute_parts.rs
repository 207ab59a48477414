//! Attributes from Parquet, however it is encoded, and from parts that disagree about their types.

use fastrand::Rng;
use twolayer::{Builder, Value};
use twolayer_io::Reader;

use crate::attribute_types::{described, read, specs};
use crate::parquet_writer::{Leaf, Table};
use crate::support::{Folder, options, pool};

fn points(xs: Vec<Option<f64>>, fields: &str, others: Vec<Leaf>) -> Table {
    let wkb = |x: f64| [&[1, 1, 0, 0, 0][..], &x.to_le_bytes(), &[0; 8]].concat();
    let geometry = Leaf::Bytes(xs.iter().map(|x| x.map(wkb)).collect());
    let leaves = [geometry].into_iter().chain(others).collect();
    Table { fields: format!("optional binary wkb; {fields}"), rows: xs.len(), leaves, geo: None }
}

#[test]
fn each_object_of_a_build_gets_the_values_of_its_own_row() {
    let (mut random, folder) = (Rng::with_seed(16), Folder::new());
    for round in 0..24 {
        let (count, gaps) = (random.usize(1..3000), [0, 1, 50][round % 3]);
        let mut numbers = |most: i64| {
            let number = |_| (random.u32(..100) >= gaps).then(|| random.i64(-most..most));
            Vec::from_iter((0..count).map(number))
        };
        let [xs, counts, fares, times, codes] = [100, i64::MAX, 20, 1 << 40, 130].map(&mut numbers);
        let floats =
            |all: &[Option<i64>]| Vec::from_iter(all.iter().map(|it| it.map(|it| it as f64 / 4.0)));
        let fields = "optional int64 n; optional double fare; optional int64 time (TIMESTAMP(MILLIS,false)); \
                      optional int64 code;";
        let leaves = [counts.clone(), times.clone(), codes.clone()].map(Leaf::Longs);
        let [n, time, code] = leaves;
        points(floats(&xs), fields, vec![n, Leaf::Doubles(floats(&fares)), time, code])
            .write(&folder.path("a.parquet"), &mut random);

        // In every other round, the codes of three digits make bad rows.
        let is_strict = round % 2 == 1;
        let list = if is_strict { "n,fare,time,code:decimal(2,0)" } else { "n,fare,time" };
        let reader = Reader::open(folder.path("a.parquet")).unwrap().attributes(specs(list));
        let mut reader = reader.options(options(|it| it.skip_invalid = true));
        let build = || reader.build_with(|| Ok(Builder::in_memory("a")), Builder::into_index);
        let (index, _) = pool(random.usize(1..3)).install(build).unwrap();
        for row in 0..count {
            let object = index.get(row as u64).unwrap();
            let is_bad = is_strict && codes[row].is_some_and(|code| code.abs() > 99);
            assert_eq!(object.is_some(), xs[row].is_some() && !is_bad, "{round} {row}");
            let fare = fares[row].map(|it| it as f64 / 4.0);
            let expected =
                [counts[row].into(), fare.into(), times[row].map_or(Value::Null, Value::Timestamp)];
            assert!(
                object.is_none_or(|it| [0, 1, 2].map(|n| it.attribute(n).unwrap()) == expected)
            );
        }
    }
}

#[test]
fn parts_that_disagree_get_a_type_that_holds_the_values_of_all() {
    let (mut random, folder) = (Rng::with_seed(16), Folder::new());
    let parts = [
        (
            "year=2023",
            "int64 a; optional int64 b; optional int64 t (TIMESTAMP(MILLIS,true))",
            [3, (1 << 53) + 1].map(|it| Leaf::Longs(vec![Some(it)])),
        ),
        (
            "year=2024",
            "double a; optional double b; optional int64 t (TIMESTAMP(MICROS,true))",
            [0.5; 2].map(|it| Leaf::Doubles(vec![Some(it)])),
        ),
    ];
    for (name, fields, leaves) in parts {
        std::fs::create_dir(folder.path(name)).unwrap();
        let leaves = leaves.into_iter().chain([Leaf::Longs(vec![Some(1)])]).collect();
        points(vec![Some(0.0)], &format!("optional {fields};"), leaves)
            .write(&folder.path(name).join("0.parquet"), &mut random);
    }
    let reader = Reader::open(folder.path("")).unwrap();
    let (columns, report) =
        read(reader.attributes_if_present(["a", "b", "absent", "t", "year", "A"])).unwrap();
    assert_eq!(described(&report), "a:float b:text t:timestamp(us, UTC) year:int");
    let row = |row| Vec::from_iter(columns.iter().map(|column| column.get(row)));
    assert_eq!(
        row(0),
        [3.0.into(), "9007199254740993".into(), Value::Timestamp(1000), 2023.into()]
    );
    assert_eq!(row(1), [0.5.into(), "0.5".into(), Value::Timestamp(1), 2024.into()]);
}
