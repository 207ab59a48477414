//! Every format gives the same index for the same data, and damage gives an error.

mod common;

use std::fs;
use std::io::Write;
use std::path::Path;

use common::{Folder, Ran};

const PLOTS: &str = "id,name,size,wkt \
    7,Zürich,-1.5,\"MULTIPOLYGON (((0 0, 0 9, 9 9, 9 0, 0 0), (1 1, 2 1, 1 2, 1 1)), ((20 0, 20 5, 25 0, 20 0)))\" \
    9,,2.25,\"MULTIPOLYGON (((30 30, 30 31, 31 30, 30 30)))\"";
const MIXED: [&str; 6] = [
    "POINT Z (1 2 3)",
    "LINESTRING Z (0 0 1, 4 4 2)",
    "MULTIPOINT Z ((1 1 1), (2 2 2))",
    "MULTILINESTRING Z ((0 0 0, 1 1 1), (5 5 5, 6 6 6))",
    "POLYGON Z ((0 0 1, 0 3 1, 3 0 1, 0 0 1))",
    "GEOMETRYCOLLECTION Z (POINT Z (7 7 7), LINESTRING Z (8 8 8, 9 9 9))",
];
const FLAT: [&str; 6] = [
    "POINT (1 2)",
    "LINESTRING (0 0, 4 4)",
    "MULTIPOINT ((1 1), (2 2))",
    "MULTILINESTRING ((0 0, 1 1), (5 5, 6 6))",
    "POLYGON ((0 0, 0 3, 3 0, 0 0))",
    "GEOMETRYCOLLECTION (POINT (7 7), LINESTRING (8 8, 9 9))",
];

fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

fn with_fixtures() -> Folder {
    let folder = Folder::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        folder.write(&name, fixture(&name));
    }
    folder
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

impl Folder {
    fn build(&self, input: &str) -> Ran {
        self.run(&format!("twolayer-build {input} -o a.tl --force"))
    }

    fn shown(&self, columns: &str) -> String {
        self.run(&format!("twolayer query a.tl --window -inf,-inf,inf,inf --with {columns}"))
            .table()
    }

    /// The shapes of the index, in order of id.
    fn shapes(&self) -> Vec<String> {
        let rows = self.run("twolayer query a.tl --window -inf,-inf,inf,inf --with wkt").ok().out;
        let mut rows: Vec<_> = rows.lines().skip(1).collect();
        rows.sort_unstable();
        rows.iter().map(|row| row.split_once(',').unwrap().1.replace('"', "")).collect()
    }
}

#[test]
fn the_same_data_gives_the_same_index_in_every_format() {
    let folder = with_fixtures();
    for input in [
        "plots.geojson",
        "plots.fgb",
        "indexed.fgb",
        "plots.parquet",
        "native.parquet",
        "layers.gpkg --layer PLOTS",
    ] {
        folder
            .build(&format!("{input} --keep name,size"))
            .ok()
            .says("CRS: EPSG:32633")
            .says("ids: column id");
        assert_eq!(folder.shown("name,size,wkt"), PLOTS, "{input}");
    }
    // The content tells the format, also from a pipe and under gzip.
    for name in ["plots.geojson", "plots.fgb", "plots.parquet"] {
        for bytes in [fixture(name), gzip(&fixture(name))] {
            folder
                .pipe(bytes, "twolayer-build - -o a.tl --force --keep-all")
                .says("kept: name, size\n");
            assert_eq!(folder.shown("name,size,wkt"), PLOTS, "{name}");
        }
    }
    for input in [
        "mixed.fgb",
        "old.parquet",
        "layers.gpkg --layer mixed",
        "point.parquet line.parquet multipoint.parquet multiline.parquet polygon.parquet",
    ] {
        folder.build(input).ok();
        let expected = &MIXED[..if input.starts_with("point") { 5 } else { 6 }];
        // GDAL writes no heights to a FlatGeobuf file of mixed types.
        assert_eq!(folder.shapes(), if input == "mixed.fgb" { &FLAT } else { expected }, "{input}");
    }
}

#[test]
fn every_command_takes_them_and_compares_their_systems() {
    let folder = with_fixtures();
    folder.build("plots.shp --keep name").ok();
    assert_eq!(folder.run("twolayer join plots.parquet a.tl").table(), "left,right 7,7 9,9");
    assert_eq!(
        folder.run("twolayer join plots.shp layers.gpkg --right-layer plots --count").ok().out,
        "2\n"
    );
    assert_eq!(folder.run("twolayer query a.tl --queries plots.fgb").table(), "query,id 7,7 9,9");
    folder.run("twolayer insert a.tl plots.geojson --number").ok();
    assert_eq!(folder.shown("name"), "id,name 10,Zürich 11, 7,Zürich 9,");
    folder
        .run("twolayer insert a.tl old.parquet")
        .fails("old.parquet: this is in EPSG:4326, but the index is in EPSG:32633");
    folder
        .pipe(r#"{"type":"Point","coordinates":[1,2]}"#, "twolayer insert a.tl -")
        .fails("this is in EPSG:4326");
    folder.build("plots.fgb old.parquet").fails("earlier rows are in EPSG:32633");
    folder.build("plots.fgb old.parquet --crs EPSG:32633").ok();
    folder.build("plots.fgb --layer x").misused("no use for --layer");
}

#[test]
fn geojson_as_people_have_it() {
    let point = r#"{"coordinates": [1.5, 2e0], "type": "Point"}"#;
    let feature = |id: u32| {
        format!(
            r#"{{"geometry": {point}, "bbox": [0, 0, 9, 9], "id": {id}, "type": "Feature", "properties": null}}"#
        )
    };
    let (one, two, folder) = (feature(0), feature(1), Folder::new());
    for text in [
        format!(
            r#"{{"bbox": [1, 2, 3, 4], "x": {{"features": ["]\""]}}, "features": [{one}, {two}], "type": "FeatureCollection"}}"#
        ),
        format!("\u{feff}\r\n{one}\r\n\r\n{two}"),
        format!("\u{1e}{one}\n\u{1e}{two}\n"),
        format!("[{one}, {two}]"),
        format!("{point} {point}"),
    ] {
        let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [text.as_bytes(), &utf16] {
            folder.write("in", bytes).build("in").ok().says("CRS: EPSG:4326");
            assert_eq!(folder.objects("a.tl"), "0:1.5,2,1.5,2 1:1.5,2,1.5,2", "{text}");
        }
    }
    let crs = r#""crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}"#;
    folder
        .write("in", format!(r#"{{"features": [{one}], {crs}}}"#))
        .build("in")
        .ok()
        .says("CRS: EPSG:3857");
    folder
        .write("in", r#"{"type": "Point", "coordinates": [500000, 0]}"#)
        .build("in")
        .ok()
        .says("names no CRS");
    for (text, message) in [
        (
            format!(r#"{{"features": [{one}, {{"type": "Polygon", "coordinates": [[1, 2]]}}]}}"#),
            "in: feature 1: these are not the coordinates of a Polygon",
        ),
        (format!(r#"{{"features": [{one}"#), "truncated"),
        (r#"{"type": "Point"}"#.to_owned(), "a Point has no \"coordinates\""),
        (format!(r#"{{"features": [{one}], "type": "Feature"}}"#), "put its \"type\" first"),
        (r#"{"type": "Topology"}"#.to_owned(), "\"Topology\" is no type"),
        (format!(r#"{{"type": "Point", "coordinates": {}}}"#, "[".repeat(99_999)), "truncated"),
    ] {
        folder.write("in", text).build("in").fails(message);
    }
}

#[test]
fn geojson_that_bends_the_rules() {
    let feature = |members: &str| {
        format!(
            r#"{{"type": "Feature", "geometry": {{"type": "Point", "coordinates": [1, 2]}}, {members}}}"#
        )
    };
    let folder = Folder::new();
    folder.write("in", feature(r#""properties": {"a": "\"NaN", "b": NaN, "c": -Infinity}"#));
    folder.build("in --keep-all").ok();
    assert_eq!(folder.shown("a,b,c"), r#"id,a,b,c 0,"""NaN",,"#);

    let mut bytes = feature(r#""properties": {"a": "K?ln"}"#).into_bytes();
    bytes.iter_mut().filter(|byte| **byte == b'?').for_each(|byte| *byte = 0xF6);
    folder.write("in", bytes).build("in --keep a").ok().says("not in UTF-8");
    assert_eq!(folder.shown("a"), "id,a 0,Köln");
    folder.build("in --keep a --encoding cp1251").ok();
    assert_eq!(folder.shown("a"), "id,a 0,Kцln");

    folder.write("in", feature(r#""crs": {"type": "link", "properties": {"href": "a.prj"}}"#));
    assert!(!folder.build("in").ok().err.contains("EPSG"));
    folder.write("in", r#"{"type": "Point", "coordinates": null}"#);
    folder.build("in").ok().says("1 row with no geometry");
    folder.write("in", r#"{"type": "LineString", "coordinates": [[1, 2], [3, 4, 5]]}"#);
    folder.build("in").ok();
    assert!(folder.shown("wkt").contains("3 4 5"));
}

#[test]
fn a_zip_hides_only_notes() {
    let (folder, table) = (Folder::new(), b"stop_lat,stop_lon\n2,1\n".to_vec());
    let members = [
        ("v.gpkg", fixture("layers.gpkg")),
        ("about.json", vec![]),
        ("e.shp", fixture("plots.shp")),
    ];
    folder.write("in.zip", zip(&members)).build("in.zip").fails("--layer: v, e");
    folder.write("in.zip", zip(&members[..2])).build("in.zip --layer plots").ok();
    folder.write("in.zip", zip(&[("stops.txt", table)])).build("in.zip").ok();
    assert_eq!(folder.objects("a.tl"), "0:1,2,1,2");
}

#[test]
fn the_parts_of_a_shapefile_are_not_trusted() {
    let folder = with_fixtures();
    let mut short = fixture("plots.shx")[..108].to_vec();
    short[24..28].copy_from_slice(&54_u32.to_be_bytes());
    folder.write("plots.shx", short).build("plots.shp").fails("lists only 1 of its shapes");
    folder
        .write("plots.shx", "")
        .write("plots.cpg", "850")
        .build("plots.shp")
        .ok()
        .says("is not known");
}

#[test]
fn properties_that_come_late_are_kept() {
    let feature = |n: u32| {
        let late = if n == 19_999 { r#", "late": {"a": [1]}"# } else { "" };
        format!(
            r#"{{"type": "Feature", "properties": {{"n": "\u00e9{n}"{late}}}, "geometry": {{"type": "Point", "coordinates": [{n}, 0]}}}}"#
        )
    };
    let folder = Folder::new();
    folder.write("in.geojsonl", Vec::from_iter((0..20_000).map(feature)).join("\n"));
    for flags in ["--keep-all", "--keep late,n", "--keep-all --threads 1"] {
        folder.build(&format!("in.geojsonl {flags}")).ok();
        let shown =
            folder.run("twolayer query a.tl --window 19998,0,19999,0 --with n,late").table();
        assert_eq!(shown, r#"id,n,late 19998,é19998, 19999,é19999,"{""a"": [1]}""#);
    }
    folder.build("in.geojsonl --keep never").fails("no column is called never");
}

#[test]
fn shapefiles_as_people_have_them() {
    let expected = PLOTS.replace(
        "MULTIPOLYGON (((30 30, 30 31, 31 30, 30 30)))",
        "POLYGON ((30 30, 30 31, 31 30, 30 30))",
    );
    let parts =
        ["shp", "shx", "dbf", "prj", "cpg"].map(|ending| fixture(&format!("plots.{ending}")));
    let names = ["d/Plots.SHP", "d/plots.shx", "d/PLOTS.DBF", "d/Plots.Prj", "d/plots.cpg"];
    let (folder, mut members) = (Folder::new(), Vec::from_iter(names.into_iter().zip(parts)));
    fs::create_dir(folder.path("d")).unwrap();
    members.iter().for_each(|(name, bytes)| _ = folder.write(name, bytes));
    members.extend([("__MACOSX/d/._Plots.SHP", vec![0]), ("notes.csv", vec![0])]);
    folder.write("all.zip", zip(&members));
    for input in ["d/Plots.SHP", "all.zip"] {
        folder
            .build(&format!("{input} --keep-all"))
            .ok()
            .says("CRS: EPSG:32633")
            .says("1 row with no geometry");
        assert_eq!(folder.shown("name,size,wkt"), expected);
    }
    members.push(("other.shp", fixture("plots.shp")));
    folder
        .write("two.zip", zip(&members))
        .build("two.zip")
        .fails("choose with --layer: Plots, other");
    folder.build("two.zip --layer other").ok().says("no .dbf");
    folder.build("d/PLOTS.DBF").fails("give its .shp");

    // The first row is deleted, the extent is false, and there is no .shx.
    let (mut table, mut shapes) = (fixture("plots.dbf"), fixture("plots.shp"));
    let first_row = usize::from(table[8]);
    (table[first_row], _) = (b'*', shapes[36..100].fill(0xFF));
    fs::remove_file(folder.path("d/plots.shx")).unwrap();
    folder.write("d/PLOTS.DBF", table).write("d/Plots.SHP", shapes).build("d/Plots.SHP").ok();
    assert_eq!(folder.objects("a.tl"), "9:30,30,31,31");
}

#[test]
fn every_type_of_shapefile() {
    let numbers = |values: &[f64]| Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
    let counts = |values: &[u32]| {
        [vec![0; 32], Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()))].concat()
    };
    let (triangle, range) = (numbers(&[0.0, 0.0, 0.0, 1.0, 1.0, 0.0]), numbers(&[0.0; 2]));
    let more = [range, numbers(&[5.0, 6.0, 7.0])].concat();
    // An island in a lake, with the lake listed last and all the rings the wrong way round.
    let square = |low: f64, high: f64| [low, low, high, low, high, high, low, high, low, low];
    let lake = Vec::from_iter(square(1.0, 8.0).chunks(2).rev().flatten().copied());
    let rings = numbers(&[&square(3.0, 4.0)[..], &square(0.0, 9.0), &lake].concat());
    for (code, body, expected) in [
        (1_u32, vec![numbers(&[1.0, 2.0])], "POINT (1 2)"),
        (11, vec![numbers(&[1.0, 2.0, 3.0])], "POINT Z (1 2 3)"),
        (11, vec![numbers(&[1.0, 2.0, 3.0, 4.0])], "POINT ZM (1 2 3 4)"),
        (21, vec![numbers(&[1.0, 2.0, -1e39])], "POINT (1 2)"),
        (
            28,
            vec![counts(&[3]), triangle.clone(), more.clone()],
            "MULTIPOINT M ((0 0 5), (0 1 6), (1 0 7))",
        ),
        (
            13,
            vec![counts(&[1, 3, 0]), triangle.clone(), more.clone()],
            "LINESTRING Z (0 0 5, 0 1 6, 1 0 7)",
        ),
        (3, vec![counts(&[2, 3, 0, 2]), triangle.clone()], "MULTILINESTRING ((0 0, 0 1), (1 0))"),
        (
            31,
            vec![counts(&[1, 3, 0, 1]), triangle, more],
            "GEOMETRYCOLLECTION Z (POLYGON Z ((0 0 5, 0 1 6, 1 0 7, 0 0 5)))",
        ),
        (
            5,
            vec![counts(&[3, 15, 0, 5, 10]), rings],
            "MULTIPOLYGON (((3 3, 4 3, 4 4, 3 4, 3 3)), ((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 1 8, 8 8, 8 1, 1 1)))",
        ),
    ] {
        let (record, mut file) = (
            [code.to_le_bytes().to_vec(), body.concat()].concat(),
            fixture("plots.shp")[..100].to_vec(),
        );
        file[24..28].fill(0);
        file.extend(
            [1, record.len() as u32 / 2].map(u32::to_be_bytes).as_flattened().iter().chain(&record),
        );
        let folder = Folder::new();
        folder.write("in.shp", file).build("in.shp").ok();
        assert_eq!(folder.shapes(), [expected]);
    }
}

#[test]
fn a_geopackage_is_only_read() {
    let folder = with_fixtures();
    folder.build("layers.gpkg").fails("it has 2 layers; choose with --layer: mixed, plots");
    let database = rusqlite::Connection::open(folder.path("layers.gpkg")).unwrap();
    let big_endian = "47500002 00000000 ".to_owned()
        + &"00".repeat(32)
        + "00 00000001 3FF0000000000000 4000000000000000";
    let update =
        format!("UPDATE mixed SET geom = x'{}' WHERE fid = 1", big_endian.replace(' ', ""));
    database
        .execute_batch(&format!(
            "PRAGMA journal_mode = WAL; DELETE FROM mixed WHERE fid > 2; {update}"
        ))
        .unwrap();
    // First the changes are in its log, and then in the file.
    for database in [Some(database), None] {
        folder.build("layers.gpkg --layer mixed").ok().says("ids: column fid");
        assert_eq!(folder.objects("a.tl"), "1:1,2,1,2 2:0,0,4,4");
        assert_eq!(folder.path("layers.gpkg-shm").exists(), database.is_some());
    }
}

#[test]
fn plain_parquet_has_its_values_as_text() {
    let folder = with_fixtures();
    folder
        .build("plain.parquet --keep-all")
        .ok()
        .says("points from lon,lat")
        .says("kept: day, when, price, big, more.ok");
    let shown = folder.shown("wkt,day,when,price,big,more.ok");
    assert!(
        shown.ends_with(
            "0,POINT (1.5 2),2020-02-29,1969-12-31T23:59:59.500Z,-0.05,18446744073709551615,true"
        ),
        "{shown}"
    );
}

#[test]
fn csv_without_a_header_in_a_code_page_or_in_many_pieces() {
    let folder = Folder::new();
    for (text, flags) in [
        ("1.5,2\n", ""),
        ("\n1,5;2\n", ""),
        ("1.5\t2\t1.5\t2\n", ""),
        ("a,POINT (1.5 2)\n", ""),
        ("a,2,1.5\n", "--columns 3,2"),
        ("a|b,2,1.5\n", "--columns 3,2"),
    ] {
        folder
            .write("in", gzip(text.as_bytes()))
            .build(&format!("in {flags}"))
            .ok()
            .says("with no header");
        assert_eq!(folder.objects("a.tl"), "0:1.5,2,1.5,2", "{text}");
    }
    for (text, flags, objects) in [
        ("Location\nname,lon,lat\na,3,4\n", "", "0:3,4,3,4"),
        ("Stops, location, 2024\nname,lon,lat\na,3,4\n", "", "0:3,4,3,4"),
        ("NA,NA\n3,4\n", "", "1:3,4,3,4"),
        ("a,,\nb,3,4\n", "--columns 2,3", "1:3,4,3,4"),
        (",0,1\n0,3,4\n", "--columns 0,1", "0:3,4,3,4"),
        ("0,1\n3,4\n", "--columns 0,1", "0:3,4,3,4"),
        ("0,1\n3,4\n", "--columns 1,2", "0:0,1,0,1 1:3,4,3,4"),
    ] {
        folder.write("in", text).build(&format!("in {flags}")).ok();
        assert_eq!(folder.objects("a.tl"), objects, "{text}");
    }
    folder.build("in").fails("may be a header or a row");
    folder.write("in", "7,1,2\n").build("in").fails("as in --columns 2,3");
    folder
        .write("in", b"x,y,n\n0,0,\xCC\xEE\xF1\xEA\xE2\xE0\n")
        .build("in --keep n --encoding cp1251")
        .ok();
    assert_eq!(folder.shown("n"), "id,n 0,Москва");

    let rows = "1;2;\"two\r\nlines\"\r\n".repeat(60_000);
    folder
        .write("in", format!("x;y;n\r\n{rows}1,5;2;\r\n{rows}"))
        .build("in")
        .ok()
        .says("120,001 rows");
    let mixed = format!("x;y;n\r\n{rows}1,5;2;\r\n{rows}1.5;2;\r\n");
    folder.write("in", mixed).build("in").fails("line 240003, column 1 (x): \"1.5\" has a '.'");
}

#[test]
fn a_cut_or_mangled_file_never_panics_and_a_cut_one_leaves_no_index() {
    let (folder, mut random) = (with_fixtures(), fastrand::Rng::with_seed(1));
    folder
        .write("plots.csv.gz", gzip(b"x,y\n1,2\n3,4\n"))
        .write("plots.zip", zip(&[("a.fgb", fixture("plots.fgb"))]));
    for name in [
        "plots.geojson",
        "plots.shp",
        "plots.dbf",
        "plots.shx",
        "indexed.fgb",
        "mixed.fgb",
        "native.parquet",
        "plots.parquet",
        "layers.gpkg",
        "plots.csv.gz",
        "plots.zip",
    ] {
        let whole = fs::read(folder.path(name)).unwrap();
        let input =
            name.replace("dbf", "shp").replace("shx", "shp").replace("gpkg", "gpkg --layer plots");
        for round in 0..45 {
            let (mut bytes, at) = (whole.clone(), random.usize(4..whole.len() - 4));
            match round % 3 {
                0 => bytes.truncate(at),
                1 => bytes[at] ^= 1 << random.u8(..8),
                _ => bytes[at..at + 4].copy_from_slice(&[0xFF, 0xFF, 0xFF, 0x7F]),
            }
            let _ = fs::remove_file(folder.path("a.tl"));
            let ran = folder.write(name, bytes).build(&format!("{input} --keep-all"));
            assert_eq!(
                ran.status == 0,
                folder.path("a.tl").exists(),
                "{name} at {at}: {}",
                ran.err
            );
            if ran.status != 0 || round % 3 == 0 {
                println!("{name} at {at}");
                ran.fails(input.split(' ').next().unwrap());
            }
        }
        folder.write(name, whole);
    }
}

#[test]
fn a_small_file_cannot_stand_for_a_huge_one() {
    let folder = with_fixtures();
    let offsets = fixture("plots.shx");
    let mut repeating = [&offsets[..100], &offsets[100..108].repeat(1000)].concat();
    repeating[24..28].fill(0);
    fs::remove_file(folder.path("plots.dbf")).unwrap();
    folder.write("plots.shx", repeating).build("plots.shp").fails("the same bytes again");

    // Collections of four members that are all the same one, eight deep.
    use flatgeobuf::{Feature, FeatureArgs, Geometry, GeometryArgs, GeometryType};
    let mut table = flatbuffers::FlatBufferBuilder::new();
    let xy = Some(table.create_vector(&[1.0; 200]));
    let line = GeometryArgs { xy, type_: GeometryType::LineString, ..Default::default() };
    let mut geometry = Geometry::create(&mut table, &line);
    for _ in 0..8 {
        let (parts, type_) =
            (Some(table.create_vector(&[geometry; 4])), GeometryType::GeometryCollection);
        geometry =
            Geometry::create(&mut table, &GeometryArgs { parts, type_, ..Default::default() });
    }
    let feature = FeatureArgs { geometry: Some(geometry), ..Default::default() };
    let feature = Feature::create(&mut table, &feature);
    table.finish_size_prefixed(feature, None);
    let file = [&fixture("mixed.fgb"), table.finished_data()].concat();
    folder.write("in.fgb", file).build("in.fgb").fails("feature 6 is damaged");
}

#[test]
fn very_many_columns_take_time_in_proportion() {
    const COLUMNS: usize = 20_000;
    let (names, values) = (",a".repeat(COLUMNS), ",b".repeat(COLUMNS));
    let (folder, short_rows) = (Folder::new(), "1\n".repeat(COLUMNS));
    folder.write("in.csv", format!("x,y,A_3{names}\n1,2,c{values}\n{short_rows}"));
    folder.build("in.csv --keep-all --skip-invalid").ok();
    let index = twolayer::Index::open(folder.path("a.tl")).unwrap();
    assert_eq!(index.fields()[..4], ["A_3", "a", "a_2", "a_4"]);
    assert_eq!(index.fields().len(), COLUMNS + 1);
}

/// The folder is not part of the repository, so this runs only where it is named.
#[test]
fn public_files_give_their_objects_and_extents() {
    let Some(samples) = std::env::var_os("TWOLAYER_SAMPLES") else { return };
    let (samples, folder) = (Path::new(&samples).join("formats"), Folder::new());
    let expected = fs::read_to_string(samples.join("EXPECTED.tsv")).unwrap();
    assert!(expected.lines().count() > 60);
    for cells in expected.lines().skip(1).map(|row| Vec::from_iter(row.split('\t'))) {
        println!("{}", cells[0]);
        let mut build = folder.command("twolayer-build -o a.tl --force --keep-all");
        build
            .arg(samples.join(cells[0]))
            .args(["--layer", cells[1]].iter().filter(|_| !cells[1].is_empty()));
        Ran::of(build.output().unwrap()).ok().says(&format!(": {} row", cells[2]));
        let index = twolayer::Index::open(folder.path("a.tl")).unwrap();
        let extent = index.extent().unwrap().map(|it| <[f64; 4]>::from(it).to_vec());
        assert_eq!(index.len().to_string(), cells[3]);
        assert_eq!(extent, cells[4..8].iter().map(|cell| cell.parse().ok()).collect());
    }
}
