//! Builds an index from a Shapefile: `cargo run -p twolayer-io --example shapefile -- INPUT.shp OUTPUT.tl`.

use std::path::Path;

use twolayer::Builder;
use twolayer_io::Reader;

fn build(shapefile: &Path, index: &Path) -> twolayer_io::Result<()> {
    let mut reader = Reader::open(shapefile)?.keep_all();
    let report = reader.build(|| Builder::create(index))?;
    report.summary().iter().for_each(|line| println!("{line}"));
    Ok(())
}

fn main() -> Result<(), String> {
    match &Vec::from_iter(std::env::args_os().skip(1))[..] {
        [input, output] => build(input.as_ref(), output.as_ref()).map_err(|it| it.to_string()),
        _ => Err("expected two arguments: INPUT.shp OUTPUT.tl".into()),
    }
}

#[test]
fn the_index_has_the_shapes_the_columns_and_the_crs() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plots.tl");
    build("../tools/tests/fixtures/plots.shp".as_ref(), &path).unwrap();
    let index = twolayer::Index::open(path).unwrap();
    assert_eq!(index.search((5.0, 5.0)).ids().unwrap(), [7]);
    assert_eq!(index.fields(), ["name", "size"]);
    assert_eq!(index.crs(), Some("EPSG:32633"));
}
