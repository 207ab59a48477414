//! Parquet files that have no GeoParquet metadata.

use crate::support::with_fixtures;

#[test]
fn typed_values_are_kept_as_text() {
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
