//! What shows only after the first batch of an input: bad ids, bad rows, its CRS and its columns.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use twolayer::{Builder, Index, Rect};
use twolayer_io::join::{Join, JoinError, Notice, Side};
use twolayer_io::output::OutputFormat::Csv;
use twolayer_io::output::{Destination, OutputOptions, ResultWriter};
use twolayer_io::{Error, IdSource, OptionName, Reader};

use super::data::{options, pairs, written};
use crate::support::{self, Folder};

/// More rows than a reader delivers at once.
const ROWS: u64 = 60_000;

/// Returns an index of one box that covers every row, with the id 7.
fn cover(crs: &str) -> Index {
    let mut builder = Builder::in_memory("cover").crs(crs);
    builder.add(7, Rect::new(0.0, 0.0, 9.0, 9.0).unwrap()).unwrap();
    builder.into_index().unwrap()
}

fn join<'a>(reader: Reader<'a>, crs: &str, columns: &[&str]) -> Join<'a> {
    let columns = Vec::from_iter(columns.iter().map(|&name| name.to_owned()));
    Join::new(reader, cover(crs), options(100, |it| it.columns = columns)).unwrap()
}

/// Returns CSV whose ids count down to 1, followed by `last_row`.
fn csv(last_row: &str) -> String {
    let rows = (1..=ROWS).rev().map(|id| format!("{id},1,1\n"));
    format!("id,x,y\n{}{last_row}\n", String::from_iter(rows))
}

/// Returns GeoJSON in which only the last feature has the property `late`.
fn geojson(members: &str) -> String {
    let feature = |properties| {
        let point = r#"{"type":"Point","coordinates":[1,1]}"#;
        format!(r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{point}}}"#)
    };
    let features = (feature("") + ",").repeat(ROWS as usize) + &feature(r#""late":5"#);
    format!(r#"{{"type":"FeatureCollection","features":[{features}]{members}}}"#)
}

/// Returns the error of a join, and the number of pairs that were written before it.
fn failure(mut join: Join<'_>) -> (JoinError, usize) {
    let folder = Folder::new();
    let destination = Destination::file(folder.path("pairs"), [""; 0]).unwrap();
    let path = destination.temporary_path().unwrap().to_owned();
    let mut output = ResultWriter::new(destination, OutputOptions::default());
    let error = join.write(&mut output).unwrap_err();
    (error, std::fs::read_to_string(path).unwrap().lines().skip(1).count())
}

#[test]
fn a_late_fault_in_the_default_id_column_numbers_every_row() {
    let folder = Folder::new();
    for (last_row, is_usable) in [("0,1,1", true), ("B2,1,1", false), ("60000,1,1", false)] {
        let mut sources = Vec::new();
        let mut join =
            join(folder.reader("a.csv", csv(last_row)), "", &["id"]).on_notice(|notice| {
                if let Notice::Read { side: Side::Left, report } = notice {
                    sources.push(report.ids.clone());
                }
            });
        let first_row = if is_usable { "60000,7,60000" } else { "0,7,60000" };
        assert!(written(&mut join, Csv).iter().any(|line| line == first_row));
        assert!(pairs(&mut join).iter().map(|pair| pair.0).eq(0..=ROWS));
        drop(join);
        assert_eq!(sources.len(), 1);
        assert_eq!(matches!(sources[0], IdSource::Fallback(_)), !is_usable);
    }
}

#[test]
fn a_limit_does_not_hide_that_the_rows_were_numbered() {
    let folder = Folder::new();
    for (last_row, expected_reports) in [("0,1,1", 0), ("B2,1,1", 1)] {
        let (reader, mut reports) = (folder.reader("a.csv", csv(last_row)), 0);
        let join = Join::new(reader, cover(""), options(100, |it| it.limit = Some(4))).unwrap();
        let count =
            |notice: Notice<'_>| reports += u32::from(matches!(notice, Notice::Read { .. }));
        assert_eq!(join.on_notice(count).count().unwrap(), 4);
        assert_eq!(reports, expected_reports);
    }
}

#[test]
fn a_late_repeat_in_a_named_id_column_fails_before_any_pair() {
    let folder = Folder::new();
    let reader = folder.reader("a.csv", csv("60000,1,1"));
    let reader = reader.options(support::options(|it| it.id = Some("id".into())));
    let (error, pairs) = failure(join(reader, "", &[]));
    assert!(
        error.to_string().contains("line 60002, column 1 (id): id 60000 is repeated"),
        "{error}"
    );
    assert_eq!((error.side, pairs), (Some(Side::Left), 0));
}

#[test]
fn a_late_bad_row_fails_after_some_pairs_unless_a_limit_ends_the_read_first() {
    let folder = Folder::new();
    let reader = || folder.reader("a.csv", support::many_points(ROWS) + "1,north,0\n");
    let (JoinError { side, error, .. }, pairs) = failure(join(reader(), "", &[]));
    assert!(matches!(error, Error::BadRow { .. }), "{error}");
    assert_eq!((side, pairs), (Some(Side::Left), 10));

    let mut limited =
        Join::new(reader(), cover(""), options(100, |it| it.limit = Some(4))).unwrap();
    assert_eq!(limited.count().unwrap(), 4);
}

#[test]
fn the_default_crs_of_geojson_is_refused_before_any_pair_unless_the_file_replaces_it() {
    let folder = Folder::new();
    let (error, pairs) = failure(join(folder.reader("a.json", geojson("")), "EPSG:3857", &[]));
    assert!(matches!(error.error, Error::Coordinates { .. }), "{error}");
    assert!(error.error.message().options().eq([OptionName::ToCrs, OptionName::AssumeSameCrs]));
    assert_eq!(pairs, 0);

    let late = geojson(r#","crs":{"type":"name","properties":{"name":"EPSG:3857"}}"#);
    assert_eq!(join(folder.reader("a.json", &late), "EPSG:3857", &[]).count().unwrap(), ROWS + 1);
    let (error, _) = failure(join(folder.reader("a.json", &late), "EPSG:4326", &[]));
    assert!(error.to_string().contains("a.json is in EPSG:3857, but cover is in"), "{error}");
}

#[test]
fn a_column_may_first_appear_in_the_last_row_and_an_unknown_one_fails_before_any_pair() {
    let folder = Folder::new();
    let join = |column| join(folder.reader("a.json", geojson("")), "", &[column]);
    let lines = written(&mut join("late"), Csv);
    assert_eq!(lines.len() as u64, ROWS + 2);
    assert!(
        ["left,right,late", "0,7", "60000,7,5"]
            .iter()
            .all(|it| lines.iter().any(|line| line == it))
    );

    let (error, pairs) = failure(join("early"));
    assert!(error.to_string().contains("a.json has late; the index has no columns"), "{error}");
    assert_eq!(pairs, 0);
}

#[test]
fn a_distance_in_the_wrong_unit_is_noticed_before_any_pair_but_distant_sides_only_at_the_end() {
    let folder = Folder::new();
    let path = folder.write("a.csv", "x,y\n".to_owned() + &"40,40\n".repeat(ROWS as usize));
    for (distance, at_start) in [(500.0, 1), (1.0, 0)] {
        let warnings = AtomicUsize::new(0);
        let options = options(100, |it| it.distance = Some(distance));
        let join = Join::new(Reader::open(&path).unwrap(), cover("EPSG:4326"), options).unwrap();
        let mut join = join.on_notice(|notice| {
            warnings.fetch_add(matches!(notice, Notice::Mistake { .. }).into(), Relaxed);
        });
        join.schema(false).unwrap();
        assert_eq!(warnings.load(Relaxed), at_start);
        join.count().unwrap();
        assert_eq!(warnings.load(Relaxed), 1);
    }
}
