//! FlatGeobuf files that are constructed to use too much memory.

use crate::support::{fixture, with_fixtures};

#[test]
fn shared_parts_cannot_expand_a_small_file() {
    let folder = with_fixtures();
    // Each of eight nested collections refers to the same member four times, so a few bytes
    // describe 4⁸ lines.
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
