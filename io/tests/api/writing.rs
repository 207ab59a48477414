//! Writing results in each format, and replacing a file only with a complete one.

use std::fs;
use std::path::Path;

use twolayer::{Builder, Index};
use twolayer_io::output::{Destination, OutputFormat, OutputOptions, ResultWriter, Row, Table};
use twolayer_io::{Error, OptionName};

use crate::support::Folder;

const NO_INPUTS: [&Path; 0] = [];

fn stops(folder: &Folder) -> Index {
    let mut reader =
        folder.reader("stops.csv", "id,x,y,name\n7,1,2,=Zoo\n9,3,4,\"a,b\"\n").keep_all();
    reader.build_with(|| Builder::create(folder.path("stops.tl")), Builder::into_index).unwrap().0
}

fn writer(path: &Path, columns: &[&str]) -> ResultWriter {
    let mut options = OutputOptions::default();
    options.format = OutputFormat::for_path(path).unwrap();
    options.columns = columns.iter().map(|&name| name.into()).collect();
    ResultWriter::new(Destination::file(path, NO_INPUTS).unwrap(), options)
}

#[test]
fn each_format_has_the_ids_the_distances_and_the_fields() {
    let folder = Folder::new();
    let index = stops(&folder);
    let geojson = r#"{"type":"FeatureCollection","features":[
{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]},"properties":{"id":7,"distance":0,"name":"=Zoo"}},
{"type":"Feature","geometry":{"type":"Point","coordinates":[3,4]},"properties":{"id":9,"distance":0.5,"name":"a,b"}}
]}
"#;
    for (name, expected) in [
        ("a.csv", "id,distance,name\n7,0,'=Zoo\n9,0.5,\"a,b\"\n"),
        (
            "a.jsonl",
            "{\"id\":7,\"distance\":0,\"name\":\"=Zoo\"}\n{\"id\":9,\"distance\":0.5,\"name\":\"a,b\"}\n",
        ),
        ("a.geojson", geojson),
    ] {
        let mut writer = writer(&folder.path(name), &["name"]);
        let table = Table::new([("id", Some(&index))]).distance(true);
        writer
            .write_rows(table, 2, |row| Row::new([[7, 9][row]]).distance(row as f64 / 2.0))
            .unwrap();
        writer.finish().unwrap();
        assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), expected);
    }
}

#[test]
fn many_rows_stay_in_order_under_column_names_of_any_length() {
    let folder = Folder::new();
    let (name, rows) = ("a \"quoted\" name of more than 16 bytes", 300_000);
    let mut writer = writer(&folder.path("a.jsonl"), &[]);
    writer.write_rows(Table::new([(name, None)]), rows, |row| Row::new([row as u64])).unwrap();
    writer.finish().unwrap();
    let expected = String::from_iter((0..rows).map(|row| format!("{{{name:?}:{row}}}\n")));
    assert!(fs::read_to_string(folder.path("a.jsonl")).unwrap() == expected);
}

#[test]
fn an_unfinished_result_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    let mut writer = writer(&folder.write("a.csv", "old"), &[]);
    writer.write(b"new").unwrap();
    assert_eq!(fs::read(writer.destination().temporary_path().unwrap()).unwrap(), b"new");
    drop(writer);
    assert_eq!(fs::read(folder.path("a.csv")).unwrap(), b"old");
    assert_eq!(folder.names(), ["a.csv"]);
}

#[test]
fn indexes_logs_and_inputs_are_never_overwritten() {
    let folder = Folder::new();
    stops(&folder);
    for name in ["stops.tl", "stops.tl.wal", "stops.csv"] {
        let outcome = Destination::file(folder.path(name), [folder.path("stops.csv")]);
        assert!(matches!(outcome, Err(Error::InvalidOption { .. })), "{name}: {outcome:?}");
    }
}

#[test]
fn an_unknown_column_format_or_id_is_an_error() {
    let folder = Folder::new();
    let index = stops(&folder);
    let table = Table::new([("id", Some(&index))]);
    let error = writer(&folder.path("a.csv"), &["age"]).write_header(table).unwrap_err();
    assert_eq!(error.message().options().next(), Some(OptionName::OutputColumns));
    let error = OutputFormat::for_path("a.shp").unwrap_err();
    assert_eq!(error.message().options().next(), Some(OptionName::OutputFormat));
    let outcome = writer(&folder.path("a.csv"), &["name"]).write_rows(table, 1, |_| Row::new([8]));
    assert!(outcome.unwrap_err().to_string().contains("id 8"));
}
