//! A format that is not read is named, and is never blamed on a bad row.

use twolayer_io::Format;

use crate::support::{file, gzip, zip};

const KML: &[u8] = b"<?xml version=\"1.0\"?>\n<!-- a > b -->\n<kml xmlns=\"k\"></kml>";

fn tar() -> Vec<u8> {
    let mut header = vec![0; 1024];
    header[..5].copy_from_slice(b"a.csv");
    header[257..263].copy_from_slice(b"ustar\0");
    header
}

#[test]
fn a_format_is_named_by_its_content_however_it_is_wrapped() {
    for (bytes, name) in [
        (KML, "KML; convert it with `ogr2ogr"),
        (b"<gpx version=\"1.1\">", "GPX"),
        (b"<?xml version='1.0'?><ogr:FeatureCollection>", "GML"),
        (b"<?xml version='1.0'?>\n<osm version='0.6'>", "OpenStreetMap XML"),
        (b"<?xml version='1.0'?><other/>", "XML"),
        (b"\n<!DOCTYPE html>\n<title>404</title>", "an HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "a Git LFS pointer"),
        (b"BZh91AY&SY\0\x01", "compressed with bzip2; pipe it in through `bzcat`"),
        (b"7z\xBC\xAF\x27\x1C\0\x04", "a 7z archive"),
        (&tar(), "a tar archive"),
        (b"ARROW1\0\0\xFF\xFF", "Arrow IPC"),
        (b"II*\0\x08\0\0\0", "a TIFF or GeoTIFF raster"),
        (br#"{"type": "Topology", "arcs": [], "objects": {}}"#, "TopoJSON"),
        (br#"{"features": [{"attributes": {}, "geometry": {"x": 1, "y": 2}}]}"#, "Esri JSON"),
        (br#"{"features": [{"geometry": {"rings": []}}]}"#, "Esri JSON"),
        (br#"[{"type": "shop", "lon": 1, "lat": 2}]"#, "JSON but not GeoJSON"),
        (b"{\"geometry\": \"POINT (1 2)\"}\n{\"a\": 1}\n", "JSON but not GeoJSON"),
        (br#"{"error": {"code": 400}}"#, "a server's error report"),
    ] {
        for wrapped in [bytes.to_vec(), gzip(bytes), zip(&[("data", bytes)])] {
            for skip_invalid in [false, true] {
                let input = file("a", &wrapped).with(|it| it.skip_invalid = skip_invalid);
                let error = input.fails(&format!("as it is {name}"));
                assert!(!error.contains("skip_invalid"), "{error}");
            }
        }
    }
}

#[test]
fn an_archive_is_named_by_its_members() {
    for (members, name) in [
        (["doc.kml", "files/icon.png"], "KML"),
        (["a.gdb/a00000001.gdbtable", "a.gdb/gdb"], "an Esri File Geodatabase"),
        (["[Content_Types].xml", "xl/workbook.xml"], "a spreadsheet"),
        (["content.xml", "META-INF/manifest.xml"], "a spreadsheet"),
    ] {
        file("a", zip(&members.map(|it| (it, KML)))).fails(&format!("as it is {name}"));
    }
}

#[test]
fn a_file_geodatabase_is_named_though_it_is_a_folder() {
    let folder = tempfile::Builder::new().suffix(".gdb").tempdir().unwrap();
    let error = twolayer_io::Reader::open(folder.path()).unwrap_err().to_string();
    assert!(error.contains("as it is an Esri File Geodatabase"), "{error}");
}

#[test]
fn an_extension_explains_a_failure_but_does_not_cause_one() {
    file("a.dxf", "  0\nSECTION\n").fails("an AutoCAD drawing");
    assert_eq!(file("a.xls", "<id>\tx\ty\na\t1\t2\n").read().points(), [[1.0, 2.0]]);
}

#[test]
fn a_compressed_file_is_not_read_as_raw_boxes() {
    let bytes = [&b"BZh91AY&SY"[..], &[0; 22]].concat();
    file("a", bytes).with(|it| it.format = Some(Format::F64)).fails("bzip2");
}

#[test]
fn other_json_among_features_is_only_a_bad_row() {
    let text = "{\"version\": 2}\n{\"type\": \"Point\", \"coordinates\": [1, 2]}\n";
    file("a", text).fails("feature 0");
    assert_eq!(file("a", text).with(|it| it.skip_invalid = true).read().ids, [1]);
}
