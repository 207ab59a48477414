//! Seed inputs for the targets that parse geometries, CRSs and input files.

use std::path::Path;

use twolayer::Shape;
use twolayer_fuzz::inputs::DIVIDER;

use crate::Seeds;

pub const WKT: [&str; 13] = [
    "POINT (1 2)",
    "POINT ZM (1 2 3 4)",
    "LINESTRING (0 0, 4 4, 9 1)",
    "SRID=4326;LINESTRING(0 0 1, 4 4 2)",
    "POLYGON ((0 0, 0 9, 9 9, 9 0), (1 1, 2 1, 1 2, 1 1))",
    "POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))",
    "MULTIPOINT M (1 1 1, (2 2 2), EMPTY)",
    "MULTILINESTRING ((0 0, 1 1), EMPTY, (5 5, 6e0 -6.5))",
    "MULTIPOLYGON (((0 0, 0 3, 3 0, 0 0)), ((3 0, 5 5, 5 0, 3 0)))",
    "GEOMETRYCOLLECTION (POINT (7 7), GEOMETRYCOLLECTION (LINESTRING (8 8, 9 9)), POINT EMPTY)",
    "TIN Z (((0 0 0, 0 1 0, 1 0 0, 0 0 0)))",
    "TRIANGLE ((-1e308 0, 1e308 5e-324, 0 1e308))",
    "MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE ((0 0, 0 3), (0 3, 3 0, 0 0))))",
];

/// Returns the bytes of one of the commands' test fixtures.
fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tools/tests/fixtures");
    std::fs::read(folder.join(name)).unwrap()
}

fn wkb(wkt: &str) -> Vec<u8> {
    Shape::from_wkt(wkt).unwrap().to_wkb().into()
}

/// Prefixes each input with the byte that selects the target's `variant` and flags. Each input is
/// returned twice: with no flags, and with `--keep-all --skip-invalid`.
fn with_option_byte(variant: u8, inputs: Seeds) -> Seeds {
    let both = |bytes: &Vec<u8>| [0, 3].map(|flags| [&[variant << 4 | flags], &bytes[..]].concat());
    inputs.iter().flat_map(both).collect()
}

pub fn shapes() -> Seeds {
    let big_endian = [&[0, 0xA0, 0, 0, 1, 0, 0, 0x10, 0xE6][..], &[0x40; 24]].concat();
    let pairs = WKT.iter().zip(WKT.iter().cycle().skip(3));
    let pairs = pairs.map(|(a, b)| [a.as_bytes(), b.as_bytes()].join(DIVIDER));
    [WKT.map(Vec::from), WKT.map(wkb)]
        .concat()
        .into_iter()
        .chain(pairs)
        .chain([big_endian])
        .collect()
}

pub fn crs() -> Seeds {
    let texts = [
        "EPSG:7415",
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "+proj=lcc +lat_0=46.8 +lat_1=45d53'56 +lat_2=47.7 +ellps=intl +pm=paris +towgs84=-87,-98,-121",
        "+proj=aea +lat_1=30 +lat_2=60 +x_0=1 +a=6378137 +rf=298.3 +nadgrids=@null +units=us-ft +axis=wsu",
        "+proj=omerc +lat_0=45 +lonc=10 +alpha=20 +gamma=21 +k=0.9 +no_uoff +datum=potsdam",
        r#"{"base_crs":{"datum":{"name":"WGS 84","ellipsoid":{"radius":6378137}}},"conversion":{"method":{"name":"Mollweide"},"parameters":[{"name":"False easting","value":1,"unit":"metre"}]},"coordinate_system":{"axis":[{"direction":"east","unit":"metre"}]}}"#,
        "http://www.opengis.net/def/crs/EPSG/0/3067",
        r#"{"type": "BoundCRS", "source_crs": {"id": {"authority": "EPSG", "code": 32633}}}"#,
        r#"{"components": [{"ids": [{"authority": "OGC", "code": "CRS84"}]}]}"#,
        r#"COMPOUNDCRS["a",PROJCRS["x",BASEGEOGCRS["y",ID["EPSG",4326]],ID["EPSG",32633]]]"#,
        r#"LOCAL_CS["Undefined",UNIT["Meter",1]]"#,
        r#"GEOGCS["a",DATUM["D_WGS_1984",SPHEROID["b",6378137,298.257223563]],PRIMEM["c",0],UNIT["d",0.0174532925199433]]"#,
    ];
    let prj = String::from_utf8(fixture("plots.prj")).unwrap();
    let web = prj.replace("Transverse_Mercator", "Mercator_Auxiliary_Sphere");
    texts.map(Vec::from).into_iter().chain([prj.into(), web.into()]).collect()
}

pub fn text_inputs() -> Seeds {
    let hex = String::from_iter(wkb(WKT[2]).iter().map(|byte| format!("{byte:02X}")));
    let csv = [
        "id,xmin,ymin,xmax,ymax,n\n7,0,0,2,1,1\n8,-5,-5,-4,-4,2\n".to_owned(),
        "sep=;\r\nA title\r\nlon;lat;name\r\n1,5;\u{2212}2;\"two\r\n\"\"lines\"\r\nNA;NA;\r\n"
            .into(),
        "\u{feff}# x y\n#x\ty\tn\tn\t\n1.5\t2e3\t7.0\ta\n".into(),
        "Location\nname| x| y\na| \"3\"| 4\n".into(),
        ",0,1\n0,3,4\n".into(),
        "1.5,2\n3,4\n".into(),
        format!("n,wkt\n1,\"{}\"\n2,\\x{hex}\n3,nan\n", WKT[3]),
        format!("{}\n{}\n", WKT[4], WKT[9]),
        "n\tname\tx\ty\n1\t\"a\t1\t2\r2\t6\"\t3\t4\n3\t\"b\tc\r\nd\"\t5\t6\n".into(),
        "n;location\n1;(40,7°, 74.0 W)\n2;\"a\n[1 2]\"\n".into(),
        "n|.geo\n1|{\"type\":\"Point\",\"coordinates\":[1,2],\"crs\":2263}\n2|{'a':(1,)}\n".into(),
        "<?xml?><!-- a --><a:kml xmlns>".into(),
    ];
    let utf16 = csv[0].encode_utf16().flat_map(u16::to_le_bytes).collect();
    let csv = Vec::from_iter(csv.map(Vec::from).into_iter().chain([utf16]));

    let feature = |kind: &str, coordinates: &str| {
        format!(
            r#"{{"type":"Feature","id":1,"properties":{{"n":2,"name":"\u00e9","c":[NaN]}},"geometry":{{"type":"{kind}","coordinates":{coordinates}}}}}"#
        )
    };
    let (point, line) = (feature("Point", "[1,2]"), feature("LineString", "[[1,2],[3,4,null]]"));
    let crs = r#""crs":{"type":"name","properties":{"name":"EPSG:3857"}}"#;
    let place = r#""place":{"type":"Point","coordinates":[1,2]}"#;
    let geojson = [
        format!(
            r#"{{"bbox":[1,2,3,4],"features":[{point},{line}],{crs},"type":"FeatureCollection"}}"#
        ),
        format!("\u{1e}{point}\n\u{1e}{}\n", feature("MultiPolygon", "[[[[0,0],[1,0],[0,1]]],[]]")),
        format!("[{line},{}]", feature("MultiPoint", "[[],[500000,1e3]]")),
        r#"{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":null}]}"#
            .into(),
        format!(r#"{{"coordRefSys":["[EPSG:4258]"],"features":[{{{place}}},{point}]}}"#),
        format!(r#"{{"features":[{{{place}}}],"coordRefSys":{{"href":"EPSG:25832"}}}}"#),
        r#"{"features":[{"attributes":{},"geometry":{"x":1}}],"crs":{"wkid":102100}}"#.into(),
    ];
    let geojson =
        Vec::from_iter(geojson.map(Vec::from).into_iter().chain([fixture("plots.geojson")]));
    let members =
        ["A\\Stops.txt\nx,y\n1,2\n", "readme.txt\n", "b.csv.gz\n", "a/stops.gpkg\n", "c.kml\n"];
    let archives = vec![members.map(str::as_bytes).join(DIVIDER)];
    let inputs = |variant| match variant {
        1 | 8 | 9 => &geojson,
        12.. => &archives,
        _ => &csv,
    };
    (0..14).flat_map(|variant| with_option_byte(variant, inputs(variant).clone())).collect()
}

pub fn binary_inputs() -> Seeds {
    let parts =
        ["shp", "dbf", "shx", "cpg"].map(|extension| fixture(&format!("plots.{extension}")));
    let mut shapefiles = vec![parts.join(DIVIDER), parts[..2].join(DIVIDER)];
    shapefiles.extend([1, 3, 5, 8, 11, 13, 15, 18, 21, 23, 25, 28, 31].map(shapefile));
    shapefiles.push([shapefile(1), table()].join(DIVIDER));
    let flatgeobuf = ["plots.fgb", "indexed.fgb", "mixed.fgb"].map(fixture).into();
    let blobs = WKT.map(|wkt| {
        let bare = [&b"GP\0\x01\0\0\0\0"[..], &wkb(wkt)].concat();
        [bare, [&b"GP\0\x03\0\0\0\0"[..], &[0; 32], &wkb(wkt)].concat()].join(DIVIDER)
    });
    [
        with_option_byte(0, shapefiles),
        with_option_byte(1, flatgeobuf),
        with_option_byte(2, blobs.into()),
    ]
    .concat()
}

/// Returns a `.shp` file with one shape of the type `code`. Its vertices are a single point, or
/// those of one triangle inside another.
fn shapefile(code: u32) -> Vec<u8> {
    let xy = [0, 0, 0, 9, 9, 0, 1, 1, 2, 1, 1, 2];
    let counts: &[u32] = match code {
        1 | 11 | 21 => &[],
        8 | 18 | 28 => &[6],
        31 => &[2, 6, 0, 3, 2, 3],
        _ => &[2, 6, 0, 3],
    };
    let mut record = code.to_le_bytes().to_vec();
    record.resize(if counts.is_empty() { 4 } else { 36 }, 0);
    record.extend(counts.iter().flat_map(|count| count.to_le_bytes()));
    let more = [5; 16].into_iter().filter(|_| code > 10);
    record.extend(xy.into_iter().chain(more).flat_map(|number| f64::from(number).to_le_bytes()));
    let mut header = 9994_u32.to_be_bytes().to_vec();
    header.resize(100, 0);
    [header, [1, record.len() as u32 / 2].map(u32::to_be_bytes).concat(), record].concat()
}

/// Returns a `.dbf` file with one row, and a field of each type.
fn table() -> Vec<u8> {
    let cells = [(b'N', " 7.50"), (b'D', "20200229"), (b'L', "T"), (b'I', "abcd"), (b'C', "text ")];
    let row = String::from_iter([" "].into_iter().chain(cells.map(|(_, cell)| cell)));
    let mut bytes = vec![3, 0, 0, 0, 1, 0, 0, 0, 32 * 6 + 1, 0, row.len() as u8];
    bytes.resize(32, 0);
    for (kind, cell) in cells {
        let mut field = [0; 32];
        (field[0], field[11], field[16]) = (kind, kind, cell.len() as u8);
        bytes.extend(field);
    }
    [&bytes[..], b"\r", row.as_bytes()].concat()
}
