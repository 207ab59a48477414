//! A file that is cut, changed or foreign gives an error or the right answer.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};

use crate::common::bytes::Bytes;
use crate::common::data::Kind;
use crate::common::joins::{STRATEGIES, all_pairs};
use crate::common::shapes::wkt;
use crate::common::{Built, brute_force, build, even, numbered, rect, sorted};
use twolayer::inspect::{self, Place};
use twolayer::{Builder, Disk, Error, Index, Predicate, Rect, Tiling};
use twolayer_format::SectionKind;

fn specimen(count: usize) -> (Built, crate::common::Objects) {
    let objects = numbered(Kind::Lattice.boxes(count, 1));
    (build(&objects, even(5, 5)), objects)
}

fn probes() -> [Rect; 3] {
    [Rect::EVERYWHERE, rect([-10.0, -9.0, 22.0, 25.0]), rect([3.0, 4.0, 6.0, 6.0])]
}

#[test]
fn any_one_changed_byte_is_found_and_never_changes_an_answer() {
    let (built, objects) = specimen(700);
    let Built { path, folder: _folder, .. } = built;
    let answers = probes().map(|window| (window, brute_force(&objects, window)));
    let whole = fs::read(&path).unwrap();
    let mut file = File::options().write(true).open(&path).unwrap();
    let mut put = |offset: usize, byte: u8| {
        file.seek(SeekFrom::Start(offset as u64)).unwrap();
        file.write_all(&[byte]).unwrap();
    };
    let (mut answered, mut refused) = (0, 0);
    for (offset, &byte) in whole.iter().enumerate() {
        put(offset, byte ^ 1 << (offset % 8));
        if let Ok(index) = Index::open(&path) {
            for (window, expected) in &answers {
                let search = index.search(*window);
                assert!(search.count().map_or(true, |count| count == expected.len() as u64));
                match search.ids() {
                    Ok(ids) => {
                        assert_eq!(&sorted(ids), expected, "byte {offset}");
                        answered += 1;
                    }
                    Err(_) => refused += 1,
                }
            }
            let (id, rect) = objects[offset % objects.len()];
            let found = index.get(id).and_then(|object| object.unwrap().rect());
            assert!(found.map_or(true, |found| found == rect), "byte {offset}");
            assert!(matches!(index.verify(), Err(Error::Damaged { .. })), "byte {offset}");
        }
        put(offset, byte);
    }
    assert!(answered > 1000 && refused > 1000, "{answered} answered, {refused} refused");
}

#[test]
fn a_join_that_meets_damage_on_either_side_fails_or_is_right() {
    let (built, objects) = specimen(3000);
    let (whole, expected) = (Bytes::of(&built), all_pairs(&objects, &objects));
    let mut refused = 0;
    for offset in (4096 + 100..whole.bytes.len()).step_by(4096) {
        let Ok(damaged) = whole.clone().put(offset, &[!whole.bytes[offset]]).open() else {
            continue;
        };
        for join in [damaged.join(&built.index), built.join(&damaged)] {
            match join.pairs() {
                Ok(pairs) => assert!(sorted(pairs) == expected, "byte {offset}"),
                Err(error) => refused += u32::from(!error.to_string().contains("test.tl")),
            }
        }
    }
    assert!(refused > 50, "{refused} errors named the damaged side");
}

#[test]
fn every_other_length_is_refused() {
    let Built { path, folder: _folder, .. } = specimen(50).0;
    let file = File::options().write(true).open(&path).unwrap();
    let whole = file.metadata().unwrap().len();
    for length in [whole + 1].into_iter().chain((0..whole).rev()) {
        file.set_len(length).unwrap();
        let message = Index::open(&path).unwrap_err().to_string();
        let expected = match length {
            0..8 => "not a twolayer index",
            _ if length > whole => "goes on past its end",
            _ => "is truncated",
        };
        assert!(message.contains(expected) && message.contains("test.tl"), "{length}: {message}");
    }
}

#[test]
fn what_is_no_index_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tl");
    assert!(matches!(Index::open(&path), Err(Error::Io { .. })));
    assert!(matches!(Index::open(folder.path()), Err(Error::Io { .. })));
    for content in [vec![0; 20_000], b"x,y\n1,2\n".repeat(2000)] {
        fs::write(&path, content).unwrap();
        assert!(matches!(Index::open(&path), Err(Error::NotAnIndex { .. })));
    }
}

#[test]
fn a_later_version_or_required_feature_asks_for_an_upgrade() {
    let bytes = Bytes::of(&specimen(50).0);
    for (offset, needs) in [(8, "format version 3"), (12, "3 dimensions"), (16, "features 0x3")] {
        let error = bytes.clone().put(offset, &[3]).reseal().open().unwrap_err();
        assert!(
            matches!(error, Error::Unsupported { .. }) && error.to_string().contains(needs),
            "{error}"
        );
    }
}

#[test]
fn an_optional_feature_and_an_unknown_section_are_passed_over() {
    let (built, objects) = specimen(50);
    let mut bytes = Bytes::of(&built);
    // The new section takes some of the padding after the ids, which are first in the table.
    let start = bytes.section(SectionKind::Ids).end.next_multiple_of(64);
    bytes.bytes.copy_within(280..496, 304);
    bytes.put(280, &[99, start as u64, 5].map(u64::to_le_bytes).concat()).put(140, &[11]);
    let index = bytes.put(start, b"later").put(24, &[0xFF]).reseal().open().unwrap();
    index.verify().unwrap();
    crate::common::check_windows(&index, &objects, &probes());
    assert_eq!(inspect::summary(&index).unwrap().sections[1].name, "unknown-99");
}

/// Calls all that reads the file. Errors are fine; a panic is not.
fn exercise(index: &Index) {
    for window in probes() {
        let search = index.search(window);
        let _ = (search.count(), search.ids(), inspect::explain(index, window));
        let _ = search.try_visit(|hit| hit.rect().map(|_| std::ops::ControlFlow::Continue(())));
    }
    let _ = (index.search_each(&probes()).pairs(), index.iter().count(), inspect::summary(index));
    let _ = (index.get(77), inspect::entries_of(index, 77), Tiling::like(index));
    let boxes = probes();
    for join in [index.self_join(), index.join(index), index.join(&boxes[1..])] {
        let _ = STRATEGIES.map(|strategy| {
            (join.strategy(strategy).count(), join.strategy(strategy).pairs(), join.explain())
        });
    }
    for metres in [false, true] {
        let _ = index
            .search(Disk::new(5.0, 6.0, if metres { 2e6 } else { 19.0 }).unwrap())
            .metres(metres)
            .ids();
        let _ = index.nearest((5.0, 6.0)).limit(9).metres(metres).neighbours();
    }
    let _ = (
        index.self_join().within_distance(1.0).pairs(),
        index.search(boxes[1]).predicate(Predicate::Touches).ids(),
    );
    let _ = inspect::tile(index, Place { grid: 0, row: 2, column: 2 });
}

#[test]
fn nonsense_under_right_checksums_never_panics_and_never_passes_for_whole() {
    let (built, objects) = specimen(200);
    let whole = Bytes::of(&built);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut ranges = Vec::from_iter(SectionKind::ALL[..10].iter().map(|&kind| whole.section(kind)));
    ranges[9] = 64..500; // the header, in place of the checksums
    let mut caught = 0;
    for round in 0..8000 {
        let mut bytes = whole.clone();
        let range = &ranges[round % ranges.len()];
        let words: [&[u8]; 7] = [
            &[0; 4],
            &[0xFF; 4],
            &[rng.u8(..)],
            &[rng.u8(..40), 0, 0, 0],
            &f64::NAN.to_le_bytes(),
            &f64::INFINITY.to_le_bytes(),
            &[0xFF; 8],
        ];
        let word = words[rng.usize(..words.len())];
        bytes.put(rng.usize(range.clone()) / word.len() * word.len(), word);
        let Ok(index) = bytes.reseal().open() else { continue };
        exercise(&index);
        if index.verify().is_err() {
            caught += 1;
        } else {
            // It may be another index than before, but it must be one that answers rightly.
            let held: Vec<_> =
                index.iter().map(Result::unwrap).map(|it| (it.id(), it.rect().unwrap())).collect();
            assert_eq!(held.len(), objects.len());
            crate::common::check_windows(&index, &held, &probes());
        }
    }
    assert!(caught > 3000, "{caught}");
}

#[test]
fn a_shape_far_off_the_earth_under_a_false_extent_is_measured_in_bounded_time() {
    for x in ["1e9", "1e300"] {
        let built = build(&[], Tiling::auto());
        let mut builder = Builder::replace(&built.path).unwrap().sync(false);
        builder.add(0, &wkt(&format!("LINESTRING (0 0, {x} 50)"))).unwrap();
        builder.finish().unwrap();
        let index = Bytes::of(&built).put(120, &9_f64.to_le_bytes()).reseal().open().unwrap();
        index.nearest((3.0, 40.0)).metres(true).neighbours().unwrap();
        assert!(index.verify().is_err());
    }
}

#[test]
fn every_question_ends_on_a_shape_with_any_number_for_any_coordinate() {
    const ODD_NUMBERS: [f64; 4] = [f64::NAN, f64::INFINITY, f64::MIN, 1e9];
    let (built, other) = (build(&[], Tiling::auto()), wkt("LINESTRING (1 40, 30 41, 4 -3)"));
    // Where the first coordinate is in the WKB, and how many there are.
    for (text, first, count) in
        [("LINESTRING (0 0, 5 9, 9 50)", 9, 6), ("POLYGON ((0 0, 9 0, 9 50, 0 0))", 13, 8)]
    {
        let mut builder = Builder::replace(&built.path).unwrap().sync(false);
        builder.add(0, &wkt(text)).unwrap();
        builder.finish().unwrap();
        let sound = fs::read(&built.path).unwrap();
        for (at, value) in (0..count).flat_map(|at| ODD_NUMBERS.map(|value| (at, value))) {
            fs::write(&built.path, &sound).unwrap();
            let mut file = Bytes::of(&built);
            let offset = file.section(SectionKind::Shapes).start + first + 8 * at;
            let index = file.put(offset, &value.to_le_bytes()).reseal().open().unwrap();
            for metres in [false, true] {
                _ = index.nearest(&other).metres(metres).neighbours();
                _ = index.search(Disk::new(3.0, 40.0, 2.0).unwrap()).metres(metres).count();
                _ = index.join(&index).within_distance(1.0).metres(metres).count();
            }
            for &predicate in Predicate::ALL {
                _ = index.search(&other).predicate(predicate).count();
                _ = index.join(&index).predicate(predicate).count();
            }
            assert!(index.verify().is_err(), "{text}: {value} at {at}");
        }
    }
}

#[test]
fn verify_names_each_broken_invariant() {
    // Homes 0 and 1 start in tile 0,0 and go on, as class C, into tile 0,1, where home 2 starts.
    let boxes =
        [[0.0, 0.0, 5.0, 1.0], [1.0, 0.0, 6.0, 1.0], [7.0, 3.0, 8.0, 3.0], [7.5, 8.0, 7.5, 8.0]];
    let whole = Bytes::of(&build(&numbered(boxes.map(rect)), even(2, 2)));
    let at = |kind, offset| whole.section(kind).start + offset;
    let (number, word) =
        (|value: f64| value.to_le_bytes().to_vec(), |value: u32| value.to_le_bytes().to_vec());
    use SectionKind::*;
    for (offset, bytes, expected) in [
        (at(Ids, 16), word(1), "padding is not zero"),
        (at(Ids, 4), word(0), "ids repeat"),
        (96, word(9), "the range of ids"),
        (120, number(9.0), "the extent is not that of the grids"),
        (at(Grids, 44), word(3), "homes are not those of its tiles"),
        (at(Cuts, 8), number(f64::NEG_INFINITY), "cuts are out of order"),
        (at(Cuts, 8), number(5.5), "in the wrong run"),
        (at(Rows, 16), number(2.0), "in the wrong run"),
        (at(Boxes, 32), number(f64::NAN), "not finite"),
        (at(Tiles, 8), 4_f32.to_le_bytes().to_vec(), "outside its tile's bounds"),
        (at(Tiles, 4 * 64 + 20), word(3), "every block"),
        (at(Tiles, 36), (-1_f32).to_le_bytes().to_vec(), "a guide does not match"),
        (at(Tiles, 63), vec![0], "a guide does not match"),
        (at(Sketches, 8), number(-1.0), "does not keep order"),
        (at(Sketches, 34), vec![1], "a sketch does not match"),
        (at(Sketches, 48 + 32 + 24), word(2), "missing from the tile to the right"),
    ] {
        let index = whole.clone().put(offset, &bytes).reseal().open().unwrap();
        let message = index.verify().unwrap_err().to_string();
        assert!(message.contains(expected), "expected {expected:?} in {message:?}");
    }
}
