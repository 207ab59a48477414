//! One example, worked out on paper, that pins the class of every entry.
//!
//! The extent is 0..16 both ways, so the cuts are at 4, 8 and 12. A coordinate on a cut belongs to
//! the tile above it or to its right.
//!
//! ```text
//! row 3 | 5B      |         |          | 2A
//! row 2 | 5B      | 3B      | 3D       | 7A
//! row 1 | 5A      | 3A 6B   | 3C 6D    |
//! row 0 | 1A      | 4A 6A   | 4C 6C    | 4C
//!         column 0  column 1  column 2   column 3
//! ```

use crate::common::{Built, build, even, rect};
use twolayer::inspect::{self, Class, Place};

fn example() -> Built {
    let objects = [
        (1, [0.0, 0.0, 3.0, 3.0]),     // inside one tile
        (2, [13.0, 13.0, 16.0, 16.0]), // at the far corner of the extent
        (3, [5.0, 5.0, 10.0, 10.0]),   // over a crossing of cuts
        (4, [4.0, 1.0, 12.0, 1.0]),    // a line that starts and ends on cuts
        (5, [1.0, 6.0, 1.0, 15.0]),    // an upright line
        (6, [6.0, 2.0, 8.0, 4.0]),     // its high corner is on a crossing
        (7, [12.0, 8.0, 12.0, 8.0]),   // a point on a crossing
    ];
    build(&objects.map(|(id, sides)| (id, rect(sides))), even(4, 4))
}

#[test]
fn every_entry_has_its_class_and_its_place_in_its_run() {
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
        // Run A is in order of xmin, and run C in order of xmax.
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
        entries.iter().map(|it| (it.place.row, it.place.column, it.class)).collect();
    assert_eq!(found, [(0, 1, Class::A), (0, 2, Class::C), (1, 1, Class::B), (1, 2, Class::D)]);
}

#[test]
fn a_window_skips_classes_and_drops_comparisons() {
    let visits = inspect::explain(&example(), rect([2.0, 2.5, 9.0, 9.0])).unwrap().tiles;
    let pick = |names: [&str; 4], flags: [bool; 4]| -> String {
        names.into_iter().zip(flags).filter(|it| it.1).map(|it| it.0).collect()
    };
    let describe = |visit: &inspect::TileVisit| {
        let read = pick(["A", "B", "C", "D"], visit.read);
        let compared = pick([" xmin", " ymin", " xmax", " ymax"], visit.compared);
        format!("{},{} {read}{compared}: {}", visit.place.row, visit.place.column, visit.hits)
    };
    let expected = [
        "0,0 ABCD xmax ymax: 1", // The window starts here: every class.
        "0,1 AB ymax: 1",        // It starts before in x: no C or D.
        "0,2 AB xmin ymax: 0",
        "1,0 : 0",  // It misses the bounds of the upright line.
        "1,1 A: 1", // An inner tile: class A, with no comparison.
        "1,2 A xmin: 0",
        "2,0 : 0",
        "2,1 A ymin: 0",
        "2,2 A xmin ymin: 0",
    ];
    assert_eq!(visits.iter().map(describe).collect::<Vec<_>>(), expected);
    assert_eq!(visits[4].comparisons, 0);
}
