//! The ids and the CRS of batches are final from the first batch on.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use twolayer::Builder;
use twolayer_io::{Error, Geometries, IdSource, Reader, Report};

use crate::parquet_writer::{Leaf, Table};
use crate::support::{Folder, batches, fixture, many_points, options};

fn read(reader: &mut Reader<'_>) -> (Vec<u64>, Result<Report, Error>) {
    let mut ids = Vec::new();
    let outcome = reader.for_each_batch(|batch| {
        ids.extend(batch.ids);
        Ok(())
    });
    (ids, outcome)
}

/// The id of a row, and its x. A row with no x has no geometry.
type Row = (Option<i64>, Option<f64>);

fn write(folder: &Folder, name: &str, rows: &[Row], random: &mut Rng) {
    if name.ends_with("parquet") {
        let (ids, xs): (_, Vec<_>) = rows.iter().copied().unzip();
        let fields = "optional int64 id; optional double x; optional double y;".into();
        let leaves = vec![Leaf::Longs(ids), Leaf::Doubles(xs.clone()), Leaf::Doubles(xs)];
        return Table { fields, rows: rows.len(), leaves, geo: None }
            .write(&folder.path(name), random);
    }
    let line = |&(id, x): &Row| {
        let id = id.map_or("null".into(), |id| id.to_string());
        let point = |x| format!(r#"{{"type": "Point", "coordinates": [{x}, {x}]}}"#);
        match name.ends_with("csv") {
            true => format!("{id},{0},{0}\n", x.map_or(String::new(), |x| x.to_string())),
            false => {
                let geometry = x.map_or("null".into(), point);
                format!(
                    r#"{{"type": "Feature", "properties": {{"id": {id}}}, "geometry": {geometry}}}"#
                ) + "\n"
            }
        }
    };
    let header = if name.ends_with("csv") { "id,x,y\n" } else { "" };
    folder.write(name, header.to_owned() + &String::from_iter(rows.iter().map(line)));
}

#[test]
fn the_ids_are_those_of_a_build() {
    let (folder, mut fallbacks) = (Folder::new(), 0);
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (count, step) = (random.usize(2..60), 1 << random.u32(..50));
        let mut rows = Vec::from_iter(
            (0..count as i64).map(|n| (Some(n * step), (random.u8(..) > 80).then_some(1.5))),
        );
        if random.bool() {
            random.shuffle(&mut rows);
        }
        for _ in 0..random.usize(..3) {
            let faults = [None, Some(-3), rows[random.usize(..count)].0, rows[0].0];
            rows[random.usize(..count)].0 = random.choice(faults).unwrap();
        }
        let name = random.choice(["a.csv", "a.parquet", "a.geojsonl"]).unwrap();
        let (first, second) =
            rows.split_at(if random.bool() { count } else { random.usize(1..count) });
        write(&folder, name, first, random);
        write(&folder, "b.csv", second, random);
        let paths = [name, "b.csv"].map(|name| folder.path(name));
        let is_named = random.bool();
        let open = || {
            let reader = Reader::open_all(&paths[..1 + usize::from(!second.is_empty())]).unwrap();
            reader.options(options(|it| it.id = is_named.then(|| "id".into())))
        };

        let objects = (0..).zip(&rows).filter(|(_, row)| row.1.is_some());
        let mut seen = HashSet::new();
        let usable = objects
            .clone()
            .map(|(_, row)| u64::try_from(row.0?).ok().filter(|&id| seen.insert(id)));
        let expected = match usable.collect::<Option<Vec<u64>>>() {
            Some(ids) => Some(ids),
            None if is_named => None,
            None => Some(objects.map(|(number, _)| number).collect()),
        };
        let (ids, outcome) = read(&mut open());
        assert_eq!(
            (&ids, outcome.is_ok()),
            (&expected.clone().unwrap_or_default(), expected.is_some()),
            "seed {seed}"
        );
        fallbacks +=
            usize::from(outcome.as_ref().is_ok_and(|it| matches!(it.ids, IdSource::Fallback(_))));

        let built = open().build_with(|| Ok(Builder::in_memory("a")), Builder::into_index);
        let told = |outcome: Result<Report, Error>| {
            outcome.map(|it| it.summary()).map_err(|it| it.to_string())
        };
        assert_eq!(told(outcome), told(built.map(|(_, report)| report)), "seed {seed}");
    }
    assert!(fallbacks > 30, "{fallbacks}");
}

#[test]
fn rows_are_numbered_if_only_some_inputs_have_ids() {
    let folder = Folder::new();
    let (with, without) =
        (folder.write("a.csv", "id,x,y\n7,0,0\n"), folder.write("b.csv", "x,y\n1,1\n"));
    for paths in [[&with, &without], [&without, &with]] {
        let (ids, outcome) = read(&mut Reader::open_all(paths).unwrap());
        assert_eq!(ids, [0, 1]);
        assert!(
            outcome.unwrap().warnings()[0].to_string().contains("only some of the inputs have one")
        );
    }
}

#[test]
fn an_input_is_read_once_unless_it_has_an_id_column() {
    for (header, passes) in [("x,y,n", 1), ("x,y,id", 2)] {
        let (folder, mut reports) = (Folder::new(), 0);
        let mut reader =
            folder.reader("a.csv", format!("{header}\n1,2,3\n")).on_progress(|progress| {
                reports += usize::from(!progress.is_finished);
                std::ops::ControlFlow::Continue(())
            });
        read(&mut reader).1.unwrap();
        drop(reader);
        assert_eq!(reports, passes, "{header}");
    }
}

#[test]
fn geojson_that_names_its_crs_last_is_reprojected_from_that() {
    let feature = r#"{"type": "Feature", "geometry": {"type": "Point", "coordinates": [50, 0]}}"#;
    let crs = r#""crs": {"type": "name", "properties": {"name": "EPSG:3857"}}"#;
    let features = vec![feature; 10_000].join(",");
    let folder = Folder::new();
    let text = format!(r#"{{"type": "FeatureCollection", "features": [{features}], {crs}}}"#);
    let all = batches(folder.reader("a.geojson", text).to_crs("EPSG:4326").unwrap());
    let is_near_origin = |it: &Geometries| matches!(it, Geometries::Rects(points) if points.iter().all(|point| point.xmin() < 0.001));
    assert!(all.len() > 1 && all.iter().all(|batch| is_near_origin(&batch.geometries)));
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_can_be_read_again_and_only_a_long_one_needs_the_folder() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    for (count, files) in [(1_000, 0), (100_000, 1)] {
        let (pipe, mut writer) = std::io::pipe().unwrap();
        // The last row repeats an id.
        let text = many_points(count).replacen(",n", ",id", 1) + "0,0,5\n";
        let writing = std::thread::spawn(move || writer.write_all(text.as_bytes()));
        let (folder, calls) = (Folder::new(), Arc::new(AtomicUsize::new(0)));
        let (path, counter) = (folder.path(""), calls.clone());
        let reader = Reader::open(format!("/dev/fd/{}", pipe.as_raw_fd())).unwrap();
        let mut reader = reader.temporary_folder(move || {
            counter.fetch_add(1, Relaxed);
            Ok(path.clone())
        });
        assert_eq!(reader.estimate_size(), None);
        for _ in 0..2 {
            assert!(read(&mut reader).0.into_iter().eq(0..=count));
        }
        writing.join().unwrap().unwrap();
        assert_eq!((calls.load(Relaxed), folder.names()), (files, Vec::new()));
    }
}

#[cfg(unix)]
#[test]
fn named_pipes_that_a_pattern_matches_are_opened_only_once() {
    let folder = Folder::new();
    for id in [7, 9] {
        let path = folder.path(&format!("{id}.csv"));
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        std::thread::spawn(move || std::fs::write(path, format!("id,x,y\n{id},0,0\n")));
    }
    assert_eq!(read(&mut Reader::open(folder.path("?.csv")).unwrap()).0, [7, 9]);
}

#[test]
fn the_size_of_other_formats_is_that_of_their_files() {
    let paths = ["plots.geojson", "plots.fgb"].map(fixture);
    let size = Reader::open_all(&paths).unwrap().estimate_size().unwrap();
    let bytes = paths.iter().map(|path| path.metadata().unwrap().len()).sum();
    assert_eq!((size.rows, size.bytes), (None, bytes));
}
