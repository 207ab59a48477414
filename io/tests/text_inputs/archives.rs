//! The members and the compression methods of zip archives, and the members of gzip.

use twolayer_io::Format;
use zip::CompressionMethod;

use crate::support::{file, fixture, gzip, zip, zip_with};

const TABLE: &[u8] = b"x,y\n1,2\n";
const POINT: &[u8] = br#"{"type": "Point", "coordinates": [7, 8]}"#;

/// Overwrites a field of the only member's two headers. `offset` is its place in the local header.
fn patched(mut archive: Vec<u8>, offset: usize, value: u8) -> Vec<u8> {
    let central = archive.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
    (archive[offset], archive[central + offset + 2]) = (value, value);
    archive
}

#[test]
fn the_usual_compression_methods_are_read() {
    use CompressionMethod::{Bzip2, Deflated, Stored, Xz, Zstd};
    let archive = |method| zip_with(method, &[("a.csv", TABLE)]);
    // Deflate64 differs from Deflate only in long matches, which so short a file cannot have.
    let deflate64 = patched(archive(Deflated), 8, 9);
    for archive in [Stored, Bzip2, Xz, Zstd].map(archive).into_iter().chain([deflate64]) {
        assert_eq!(file("a.zip", archive).read().points(), [[1.0, 2.0]]);
    }
    file("a.zip", patched(archive(Stored), 8, 98))
        .fails("a.csv: this cannot be read, as it is compressed by a rare method");
    file("a.zip", patched(archive(Stored), 6, 1))
        .fails("a.csv: this cannot be read, as it is encrypted");
}

#[test]
fn any_member_can_be_chosen_by_name() {
    let (packed, inner) = (gzip(TABLE), zip(&[("p.csv", TABLE), ("q.json", POINT)]));
    let archive = zip(&[
        ("locations.geojson", POINT),
        ("Feed\\Stops.TXT", TABLE),
        ("plain", TABLE),
        ("one/same.dat", TABLE),
        ("two/same.dat", POINT),
        ("packed.csv.gz", &packed),
        ("inner.zip", &inner),
    ]);
    for layer in ["stops", "stops.txt", "feed/stops", "plain", "one/same", "packed", "inner/p"] {
        assert_eq!(file("a.zip", &archive).layer(layer).read().points(), [[1.0, 2.0]], "{layer}");
    }
    file("a.zip", &archive).layer("same").fails("2 members are called same");
    file("a.zip", &archive).layer("inner").fails("inner.zip: it has 2 layers");
    file("a.zip", &archive).layer("x").fails("there are locations.geojson, Feed/Stops.TXT, plain");
}

#[test]
fn a_table_that_is_passed_over_gets_a_warning_only_if_it_has_geometry() {
    let rows = file("a.zip", zip(&[("locations.geojson", POINT), ("stops.txt", TABLE)])).read();
    assert_eq!(rows.points(), [[7.0, 8.0]]);
    assert!(rows.warnings().contains("ReadOptions::layer (stops.txt)"));
    let notes = zip(&[("locations.geojson", POINT), ("agency.txt", b"name,url\na,b\n")]);
    assert_eq!(file("a.zip", notes).read().warnings(), "");
}

#[test]
fn the_only_member_that_can_be_data_needs_no_name() {
    let packed = gzip(TABLE);
    for members in [
        &[("readme.txt", &b"About"[..]), ("BE.txt", TABLE)][..],
        &[("export", TABLE), ("__MACOSX/._export", b"")],
        &[("a.csv.gz", &packed), ("terms.pdf", b"")],
        &[("xl/a.csv", TABLE)],
    ] {
        assert_eq!(file("a.zip", zip(members)).read().points(), [[1.0, 2.0]]);
    }
    file("a.zip", zip(&[])).fails("it has no layer of features");
}

#[test]
fn a_layer_of_a_geopackage_is_reached_beside_other_members() {
    let (package, shapes) = (fixture("layers.gpkg"), fixture("plots.shp"));
    let archive = zip(&[("v.gpkg", &package), ("stops.csv", TABLE), ("plots.csv", TABLE)]);
    let (plots, table) = ([[0.0, 0.0], [30.0, 30.0]], [[1.0, 2.0]]);
    for (layer, points) in
        [("plots", &plots[..]), ("v/plots", &plots), ("stops", &table), ("plots.csv", &table)]
    {
        assert_eq!(file("a.zip", &archive).layer(layer).read().points(), points, "{layer}");
    }
    let archive = zip(&[("v.gpkg", &package), ("e.shp", &shapes)]);
    assert_eq!(file("a.zip", archive).layer("v.gpkg/plots").read().points(), plots);
}

#[test]
fn a_given_format_applies_to_what_is_inside() {
    let raw = [0.0, 1.0, 2.0, 3.0].map(f64::to_le_bytes).concat();
    let as_raw = |name, bytes| file(name, bytes).with(|it| it.format = Some(Format::F64)).read();
    for (name, bytes) in [
        ("a.zip", zip(&[("a.f64", &raw), ("b.csv", TABLE)])),
        ("a", zip(&[("a.bin", &raw)])),
        ("a", gzip(&raw)),
    ] {
        assert_eq!(as_raw(name, bytes).boxes, [[0.0, 1.0, 2.0, 3.0]]);
    }
    // Raw numbers that start with magic bytes by chance are still raw numbers.
    for magic in [b"PK\x03\x04", b"\x1f\x8b\x08\0", b"II*\0"] {
        assert_eq!(as_raw("a", [magic, &raw[4..]].concat()).boxes[0][1..], [1.0, 2.0, 3.0]);
    }
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let (first, second, zeros) = (gzip(TABLE), gzip("3,4\n"), vec![0; 100_000]);
    let bytes = [&first[..], &gzip(""), &zeros, &second, &zeros[..1]].concat();
    assert_eq!(file("a.gz", bytes).read().points(), [[1.0, 2.0], [3.0, 4.0]]);
    file("a.gz", [&first[..], &zeros, b"3,4\n"].concat()).fails("other bytes follow the gzip data");
    file("a.gz", &first[..first.len() - 3]).fails("truncated or damaged");
}

#[test]
fn notes_do_not_hide_a_format_that_is_not_read() {
    let (kml, note) = (("doc.kml", &b"<kml/>"[..]), &b"Made by the city, in spring\n"[..]);
    for members in [
        &[kml, ("notes.txt", note)][..],
        &[("overlay.tif", b""), ("files/credits.txt", note), ("notes.txt", b""), kml],
        &[kml, ("credits.csv", note)],
    ] {
        file("a.kmz", zip(members)).fails("as it is KML; convert it with `ogr2ogr");
    }
    file("a.zip", zip(&[("a.gpx", b""), ("notes.txt", note)])).fails("as it is GPX");
    for table in [TABLE, b"1,2\n"] {
        assert_eq!(file("a.zip", zip(&[kml, ("a.txt", table)])).read().points(), [[1.0, 2.0]]);
    }
    file("a.zip", zip(&[kml, ("a.txt", b"x,y,n\n1,2,\"a\n")])).fails("a quote opens here");
    file("a.zip", zip(&[kml, ("notes.txt", note)])).layer("notes").fails("notes.txt");
}
