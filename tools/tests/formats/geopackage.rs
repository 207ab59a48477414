//! GeoPackages, including one that another program has open.

use crate::support::with_fixtures;

#[test]
fn a_geopackage_is_read_with_its_journal_and_without_creating_files() {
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
    // In the first round the changes are only in the journal. Closing the connection then moves
    // them into the file.
    for database in [Some(database), None] {
        folder.build("layers.gpkg --layer mixed").ok().says("ids: column fid");
        assert_eq!(folder.objects("a.tl"), "1:1,2,1,2 2:0,0,4,4");
        assert_eq!(folder.path("layers.gpkg-shm").exists(), database.is_some());
    }
}
