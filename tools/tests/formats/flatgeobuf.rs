//! FlatGeobuf files with deeply nested geometries, some constructed to use too much memory.

use flatbuffers::{FlatBufferBuilder, WIPOffset};
use flatgeobuf::{Feature, FeatureArgs, Geometry, GeometryArgs, GeometryType, Header, HeaderArgs};

use crate::support::{fixture, with_fixtures};

fn feature<'a>(mut table: FlatBufferBuilder<'a>, geometry: WIPOffset<Geometry<'a>>) -> Vec<u8> {
    let feature = FeatureArgs { geometry: Some(geometry), ..Default::default() };
    let feature = Feature::create(&mut table, &feature);
    table.finish_size_prefixed(feature, None);
    table.finished_data().to_vec()
}

#[test]
fn nested_curve_types_keep_their_heights_and_a_code_string_gives_the_crs() {
    let mut start = FlatBufferBuilder::new();
    let [org, code_string] = ["", "EPSG:2263"].map(|text| Some(start.create_string(text)));
    let crs = flatgeobuf::CrsArgs { org, code_string, ..Default::default() };
    let crs = Some(flatgeobuf::Crs::create(&mut start, &crs));
    let header = Header::create(&mut start, &HeaderArgs { crs, has_z: true, ..Default::default() });
    start.finish_size_prefixed(header, None);

    let mut table = FlatBufferBuilder::new();
    let xy = Some(table.create_vector(&[0.0, 0.0, 4.0, 0.0, 4.0, 4.0]));
    let (z, type_) = (Some(table.create_vector(&[1.0, 2.0, 3.0])), GeometryType::LineString);
    let mut geometry =
        Geometry::create(&mut table, &GeometryArgs { xy, z, type_, ..Default::default() });
    for type_ in
        [GeometryType::CompoundCurve, GeometryType::CurvePolygon, GeometryType::MultiSurface]
    {
        let parts = Some(table.create_vector(&[geometry]));
        geometry =
            Geometry::create(&mut table, &GeometryArgs { parts, type_, ..Default::default() });
    }
    let file = [b"fgb\x03fgb\0", start.finished_data(), &feature(table, geometry)].concat();
    let folder = with_fixtures();
    folder.write("in.fgb", file).build("in.fgb").ok().says("CRS: EPSG:2263");
    assert_eq!(folder.shapes(), ["MULTIPOLYGON Z (((0 0 1, 4 0 2, 4 4 3, 0 0 1)))"]);
}

#[test]
fn shared_parts_cannot_expand_a_small_file() {
    let folder = with_fixtures();
    // Each of eight nested collections refers to the same member four times, so a few bytes
    // describe 4⁸ lines.
    let mut table = FlatBufferBuilder::new();
    let xy = Some(table.create_vector(&[1.0; 200]));
    let line = GeometryArgs { xy, type_: GeometryType::LineString, ..Default::default() };
    let mut geometry = Geometry::create(&mut table, &line);
    for _ in 0..8 {
        let (parts, type_) =
            (Some(table.create_vector(&[geometry; 4])), GeometryType::GeometryCollection);
        geometry =
            Geometry::create(&mut table, &GeometryArgs { parts, type_, ..Default::default() });
    }
    let file = [fixture("mixed.fgb"), feature(table, geometry)].concat();
    folder.write("in.fgb", file).build("in.fgb").fails("feature 6 is damaged");
}
