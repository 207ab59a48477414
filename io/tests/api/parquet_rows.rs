//! Batches and single features from Parquet both give the rows that were written, however the file
//! is encoded and however many threads read it.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use twolayer::{Rect, Shape};
use twolayer_io::{Error, Geometries, OwnedGeometry, Reader, Report};

use crate::parquet_writer::{Leaf, Table};
use crate::support::{Folder, options, pool};

/// What a row must be read as.
#[derive(Clone)]
enum Expected {
    Object(Shape),
    NoGeometry,
    Bad,
}

/// The id, the geometry and the kept text of a delivered row.
type Object = (u64, Shape, Option<String>);

fn point(x: f64, y: f64) -> Expected {
    Expected::Object(Rect::point(x, y).unwrap().into())
}

/// Returns a coordinate that is valid in degrees. Few are distinct, so that dictionaries are used.
fn coordinate(random: &mut Rng) -> f64 {
    f64::from(random.i32(-40..40)) / 2.0
}

fn point_wkb(header: &[u8], numbers: &[f64]) -> Option<Vec<u8>> {
    let encode = if header[0] == 0 { f64::to_be_bytes } else { f64::to_le_bytes };
    Some(header.iter().copied().chain(numbers.iter().copied().flat_map(encode)).collect())
}

/// Returns a row of WKB. Kind 0 is a plain point, 1 and 2 have no geometry, and from 8 on it is
/// bad.
fn wkb_row(kind: usize, random: &mut Rng) -> (Option<Vec<u8>>, Expected) {
    const POINT: &[u8] = &[1, 1, 0, 0, 0];
    let [x, y] = [coordinate(random), coordinate(random)];
    let shape = |wkt: String| {
        let shape = Shape::from_wkt(&wkt).unwrap();
        (Some(shape.to_wkb().into_owned()), Expected::Object(shape))
    };
    match kind {
        0 => (point_wkb(POINT, &[x, y]), point(x, y)),
        1 => (None, Expected::NoGeometry),
        2 => (point_wkb(POINT, &[f64::NAN; 2]), Expected::NoGeometry),
        3 => (Some(Vec::new()), Expected::NoGeometry),
        4 => (point_wkb(&[0, 0, 0, 0, 1], &[x, y]), point(x, y)),
        5 => (point_wkb(&[1, 1, 0, 0, 0x20, 0xE6, 0x10, 0, 0], &[x, y]), point(x, y)),
        6 => shape(format!("POINT Z ({x} {y} 7)")),
        7 => shape(format!("LINESTRING ({x} {y}{})", ", 1 2".repeat(random.usize(1..400)))),
        8 => (point_wkb(POINT, &[x, f64::NAN]), Expected::Bad),
        9 => (point_wkb(POINT, &[f64::INFINITY, y]), Expected::Bad),
        _ => (point_wkb(POINT, &[x]), Expected::Bad),
    }
}

/// Returns a row of an x and a y. The kinds are in the order of those of [`wkb_row`].
fn xy_row(kind: usize, random: &mut Rng) -> ([Option<f64>; 2], Expected) {
    let [x, y] = [coordinate(random), coordinate(random)];
    match kind {
        1 => ([None; 2], Expected::NoGeometry),
        2 => ([Some(f64::NAN); 2], Expected::NoGeometry),
        8 => ([Some(x), Some(f64::NAN)], Expected::Bad),
        9 => ([Some(f64::INFINITY), Some(y)], Expected::Bad),
        10 => ([Some(x), None], Expected::Bad),
        _ => ([Some(x), Some(y)], point(x, y)),
    }
}

/// Returns a table with a geometry and a column `n`, which is 3 times the row's number plus 1.
fn random_table(rows: usize, random: &mut Rng) -> (Table, Vec<Expected>) {
    const NATIVE: &str = r#"{"primary_column": "g", "columns": {"g": {"encoding": "point"}}}"#;
    let (last_kind, rarity) = ([0, 2, 7, 10][random.usize(..4)], [1, 10, 500][random.usize(..3)]);
    let kind =
        |random: &mut Rng| if random.usize(..rarity) == 0 { random.usize(..=last_kind) } else { 0 };
    let kinds = Vec::from_iter((0..rows).map(|_| kind(random)));
    let presence = if last_kind == 0 && random.bool() { "required" } else { "optional" };
    let (mut fields, mut geo) = (format!("{presence} binary wkb;"), None);
    let (mut leaves, expected) = if random.usize(..3) > 0 {
        let (cells, expected) = kinds.iter().map(|&kind| wkb_row(kind, random)).unzip();
        (vec![Leaf::Bytes(cells)], expected)
    } else {
        fields = format!("{presence} double x; {presence} double y;");
        if random.bool() {
            (fields, geo) = (format!("optional group g {{ {fields} }}"), Some(NATIVE));
        }
        let (cells, expected): (Vec<_>, _) = kinds.iter().map(|&kind| xy_row(kind, random)).unzip();
        ([0, 1].map(|at| Leaf::Doubles(cells.iter().map(|xy| xy[at]).collect())).into(), expected)
    };
    leaves.push(Leaf::Longs((0..rows as i64).map(|row| Some(3 * row + 1)).collect()));
    (Table { fields: format!("{fields} optional int64 n;"), rows, leaves, geo }, expected)
}

fn read_batches(mut reader: Reader<'_>) -> (Vec<Object>, Result<Report, Error>) {
    let mut objects = Vec::new();
    let outcome = reader.for_each_batch(|batch| {
        let mut shapes = Geometries::Shapes(Vec::new());
        shapes.append(&mut batch.geometries.clone());
        let Geometries::Shapes(shapes) = shapes else { unreachable!() };
        assert_eq!(shapes.len(), batch.ids.len());
        let rows = batch.ids.iter().zip(shapes).enumerate();
        objects.extend(
            rows.map(|(row, (&id, shape))| (id, shape, batch.text(0, row).map(Into::into))),
        );
        Ok(())
    });
    (objects, outcome)
}

fn read_features(mut reader: Reader<'_>) -> (Vec<(u64, Shape)>, Result<Report, Error>) {
    let mut objects = Vec::new();
    let outcome = reader.for_each_feature(|feature| {
        let shape = match feature.geometry {
            OwnedGeometry::Rect(rect) => rect.finite()?.into(),
            OwnedGeometry::Shape(shape) => *shape,
            OwnedGeometry::Wrapping(_) => unreachable!(),
        };
        objects.push((feature.id, shape));
        Ok(())
    });
    (objects, outcome)
}

/// Returns everything that the user is told.
fn told(outcome: &Result<Report, Error>) -> String {
    match outcome {
        Ok(report) => format!("{:?} {:?}", report.summary(), report.footprint()),
        Err(error) => error.to_string(),
    }
}

#[test]
fn batches_and_features_are_the_rows_that_were_written() {
    let (folder, pools) = (Folder::new(), [1, 3].map(pool));
    for seed in 0..250 {
        let (random, path) = (&mut Rng::with_seed(seed), folder.path("a.parquet"));
        let rows = if seed % 50 == 0 { 70_000 } else { random.usize(1..1500) };
        let (table, expected) = random_table(rows, random);
        table.write(&path, random);
        let [has_ids, keeps, skips, metres] = [(); 4].map(|()| random.bool());
        let open = || {
            let options =
                options(|it| (it.id, it.skip_invalid) = (has_ids.then(|| "n".into()), skips));
            Reader::open(&path).unwrap().options(options).keep(keeps.then_some("n")).metres(metres)
        };
        let (objects, outcome) = pools[random.usize(..2)].install(|| read_batches(open()));
        let (features, by_feature) = read_features(open());
        assert_eq!(told(&outcome), told(&by_feature), "seed {seed}");

        let first_bad =
            expected.iter().position(|it| matches!(it, Expected::Bad)).filter(|_| !skips);
        let valid = (0..).zip(&expected[..first_bad.unwrap_or(rows)]).filter_map(|(row, it)| {
            let (Expected::Object(shape), n) = (it, 3 * row + 1) else { return None };
            Some((if has_ids { n } else { row }, shape.clone(), keeps.then(|| n.to_string())))
        });
        let valid = Vec::from_iter(valid);
        assert!(
            features.iter().map(|it| (it.0, &it.1)).eq(valid.iter().map(|it| (it.0, &it.1))),
            "seed {seed}"
        );
        match first_bad {
            Some(row) => {
                assert!(
                    told(&outcome).contains(&format!("a.parquet: feature {row}: ")),
                    "seed {seed}"
                );
                assert!(valid.starts_with(&objects), "seed {seed}");
            }
            None => {
                assert!(objects == valid, "seed {seed}");
                assert_eq!(outcome.unwrap().rows(), rows as u64, "seed {seed}");
            }
        }
    }
}

/// Writes points at these values of x and at y = 0.
fn write_points(path: &Path, xs: impl IntoIterator<Item = f64>, seed: u64) {
    let cells = Vec::from_iter(xs.into_iter().map(|x| point_wkb(&[1, 1, 0, 0, 0], &[x, 0.0])));
    let (fields, rows) = ("required binary wkb;".into(), cells.len());
    Table { fields, rows, leaves: vec![Leaf::Bytes(cells)], geo: None }
        .write(path, &mut Rng::with_seed(seed));
}

#[test]
fn a_point_that_is_out_of_range_for_metres_is_named() {
    let folder = Folder::new();
    write_points(&folder.path("a.parquet"), [1.0, 2.0, 700.0, 3.0], 1);
    let (_, outcome) = read_batches(Reader::open(folder.path("a.parquet")).unwrap().metres(true));
    assert!(told(&outcome).contains("feature 2: "), "{outcome:?}");
}

#[test]
fn the_parts_of_a_folder_arrive_in_order_even_when_every_thread_is_reading() {
    let folder = Folder::new();
    for part in 0..12_u32 {
        let xs = (part * 500..(part + 1) * 500).map(f64::from);
        write_points(&folder.path(&format!("part-{part}.parquet")), xs, part.into());
    }
    let open = || Reader::open(folder.path("")).unwrap();
    let size = open().estimate_size().unwrap();
    assert!(size.rows == Some(6000) && (6000 * 16..6000 * 60).contains(&size.bytes), "{size:?}");
    for (objects, outcome) in pool(2).broadcast(|_| read_batches(open())) {
        assert_eq!(outcome.unwrap().objects, 6000);
        assert!(objects.iter().all(|(id, shape, _)| shape.rect().unwrap().xmin() == *id as f64));
    }
}

#[test]
fn a_part_that_is_read_ahead_keeps_its_own_schema_and_its_own_turn_to_fail() {
    let folder = Folder::new();
    for part in [0, 1, 3, 4] {
        write_points(&folder.path(&format!("{part}.parquet")), [part as f64], part);
    }
    let leaves = vec![Leaf::Doubles(vec![Some(0.0)]), Leaf::Doubles(vec![Some(2.0)])];
    let table = Table {
        fields: "required double y; required double x;".into(),
        rows: 1,
        leaves,
        geo: None,
    };
    table.write(&folder.path("2.parquet"), &mut Rng::with_seed(2));
    // The first page's header starts after the four magic bytes.
    let mut bytes = fs::read(folder.path("4.parquet")).unwrap();
    bytes[5..12].fill(0xFF);
    folder.write("4.parquet", bytes);
    let (objects, outcome) =
        pool(3).install(|| read_batches(Reader::open(folder.path("")).unwrap()));
    assert!(objects.iter().map(|it| it.1.rect().unwrap().xmin()).eq([0.0, 1.0, 2.0, 3.0]));
    assert!(told(&outcome).contains("4.parquet: "), "{outcome:?}");
}

#[test]
fn a_damaged_file_gives_rows_or_an_error_that_names_it() {
    let (folder, pools, mut errors) = (Folder::new(), [1, 3].map(pool), 0);
    for seed in 0..60 {
        let (random, path) = (&mut Rng::with_seed(seed), folder.path("a.parquet"));
        random_table(60, random).0.write(&path, random);
        let original = fs::read(&path).unwrap();
        for _ in 0..25 {
            let mut bytes = original.clone();
            for _ in 0..random.usize(1..4) {
                bytes[random.usize(..original.len())] = random.u8(..);
            }
            fs::write(&path, bytes).unwrap();
            let open = || {
                Reader::open(&path)
                    .unwrap()
                    .keep_all()
                    .options(options(|it| it.skip_invalid = true))
            };
            let [one, many] = pools.each_ref().map(|pool| pool.install(|| read_batches(open())));
            assert!(one.0 == many.0 && told(&one.1) == told(&many.1), "seed {seed}");
            assert!(told(&one.1).contains("a.parquet"), "seed {seed}: {:?}", one.1);
            errors += usize::from(one.1.is_err());
        }
    }
    assert!(errors > 300, "{errors}");
}
