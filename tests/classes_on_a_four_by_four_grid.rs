//! A small worked example that checks the class of every entry, and which classes a window reads.
//!
//! The extent is 0 to 16 on both axes, so the cuts are at 4, 8 and 12. A coordinate that lies on a
//! cut belongs to the tile above the cut or to its right. The table shows each tile's entries as an
//! id and a class.
//!
//! ```text
//! row 3 | 5B      |         |          | 2A
//! row 2 | 5B      | 3B      | 3D       | 7A
//! row 1 | 5A      | 3A 6B   | 3C 6D    |
//! row 0 | 1A      | 4A 6A   | 4C 6C    | 4C
//!         column 0  column 1  column 2   column 3
//! ```

use twolayer::inspect::{self, Class, Place};

use crate::common::{TempIndex, build, even, rect};

fn example() -> TempIndex {
    let objects = [
        (1, [0.0, 0.0, 3.0, 3.0]),     // inside one tile
        (2, [13.0, 13.0, 16.0, 16.0]), // at the far corner of the extent
        (3, [5.0, 5.0, 10.0, 10.0]),   // covers the point where two cuts cross
        (4, [4.0, 1.0, 12.0, 1.0]),    // a line that starts and ends on cuts
        (5, [1.0, 6.0, 1.0, 15.0]),    // a vertical line
        (6, [6.0, 2.0, 8.0, 4.0]),     // its upper right corner is where two cuts cross
        (7, [12.0, 8.0, 12.0, 8.0]),   // a point where two cuts cross
    ];
    build(&objects.map(|(id, bbox)| (id, rect(bbox))), even(4, 4))
}

#[test]
fn every_entry_has_the_expected_class_and_order() {
    let index = example();
    let entries = |row, column| {
        let tile = inspect::tile(&index, Place { grid: 0, row, column }).unwrap().unwrap();
        let entries = tile.entries.iter().map(|entry| format!("{}{:?}", entry.id, entry.class));
        entries.collect::<Vec<_>>().join(" ")
    };
    let found = [3, 2, 1, 0].map(|row| [0, 1, 2, 3].map(|column| entries(row, column)));
    let expected = [
        ["5B", "", "", "2A"],
        ["5B", "3B", "3D", "7A"],
        ["5A", "3A 6B", "3C 6D", ""],
        // Class A is sorted by xmin, and class C by xmax.
        ["1A", "4A 6A", "6C 4C", "4C"],
    ];
    assert_eq!(found, expected);
    assert_eq!(inspect::summary(&index).unwrap().grids[0].entries, [7, 4, 4, 2]);
    assert!(inspect::tile(&index, Place { grid: 0, row: 0, column: 4 }).unwrap().is_none());
}

#[test]
fn an_object_lists_its_entries() {
    let entries = inspect::entries_of(&example(), 6).unwrap();
    let found: Vec<_> =
        entries.iter().map(|entry| (entry.place.row, entry.place.column, entry.class)).collect();
    assert_eq!(found, [(0, 1, Class::A), (0, 2, Class::C), (1, 1, Class::B), (1, 2, Class::D)]);
}

#[test]
fn a_window_skips_unnecessary_classes_and_comparisons() {
    let visits = inspect::explain(&example(), rect([2.0, 2.5, 9.0, 9.0])).unwrap().tiles;
    let selected_names = |names: [&str; 4], flags: [bool; 4]| -> String {
        names.into_iter().zip(flags).filter(|&(_, flag)| flag).map(|(name, _)| name).collect()
    };
    let describe = |visit: &inspect::TileVisit| {
        let read = selected_names(["A", "B", "C", "D"], visit.read);
        let compared = selected_names([" xmin", " ymin", " xmax", " ymax"], visit.compared);
        format!("{},{} {read}{compared}: {}", visit.place.row, visit.place.column, visit.hits)
    };
    // Each line has the tile's row and column, the classes read, the coordinates compared, and the
    // number of hits.
    let expected = [
        "0,0 ABCD xmax ymax: 1", // The window starts in this tile, so every class is read.
        "0,1 AB ymax: 1",        // The window starts further left, so C and D are skipped.
        "0,2 AB xmin ymax: 0",
        "1,0 : 0",  // The window misses this tile's only box, so nothing is read.
        "1,1 A: 1", // The window covers this tile, so class A needs no comparison.
        "1,2 A xmin: 0",
        "2,0 : 0",
        "2,1 A ymin: 0",
        "2,2 A xmin ymin: 0",
    ];
    assert_eq!(visits.iter().map(describe).collect::<Vec<_>>(), expected);
    assert_eq!(visits[4].comparisons, 0);
}
