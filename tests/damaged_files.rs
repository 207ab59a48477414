//! Tests that a truncated, corrupted or unrelated file gives either an error or the correct answer,
//! and never a panic.
//!
//! Some tests leave the checksums wrong, as damage on a disk would. Others recompute the checksums
//! after an edit, as a defective writer would, to reach the structural checks behind them.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};

use twolayer::inspect::{self, Place};
use twolayer::{Builder, Disk, Error, Index, Predicate, Rect, Tiling};
use twolayer_format::SectionKind;

use crate::common::bytes::IndexBytes;
use crate::common::data::Kind;
use crate::common::joins::{STRATEGIES, all_pairs};
use crate::common::shapes::wkt;
use crate::common::{
    Objects, TempIndex, brute_force, build, check_windows, even, numbered, rect, sorted,
};

/// Returns an index of `count` boxes on a 5 × 5 grid, and its objects.
fn sample_index(count: usize) -> (TempIndex, Objects) {
    let objects = numbered(Kind::Lattice.boxes(count, 1));
    (build(&objects, even(5, 5)), objects)
}

/// Returns windows that cover all, part and a little of the sample index.
fn sample_windows() -> [Rect; 3] {
    [Rect::EVERYWHERE, rect([-10.0, -9.0, 22.0, 25.0]), rect([3.0, 4.0, 6.0, 6.0])]
}

#[test]
fn any_changed_byte_is_detected_and_never_changes_an_answer() {
    let (built, objects) = sample_index(700);
    let TempIndex { path, folder: _folder, .. } = built;
    let answers = sample_windows().map(|window| (window, brute_force(&objects, window)));
    let original = fs::read(&path).unwrap();
    let mut file = File::options().write(true).open(&path).unwrap();
    let mut put = |offset: usize, byte: u8| {
        file.seek(SeekFrom::Start(offset as u64)).unwrap();
        file.write_all(&[byte]).unwrap();
    };
    let (mut answered, mut failed) = (0, 0);
    for (offset, &byte) in original.iter().enumerate() {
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
                    Err(_) => failed += 1,
                }
            }
            let (id, rect) = objects[offset % objects.len()];
            let found = index.get(id).and_then(|object| object.unwrap().rect());
            assert!(found.map_or(true, |found| found == rect), "byte {offset}");
            assert!(matches!(index.verify(), Err(Error::Damaged { .. })), "byte {offset}");
        }
        put(offset, byte);
    }
    assert!(answered > 1000 && failed > 1000, "{answered} answered, {failed} failed");
}

#[test]
fn a_join_with_a_damaged_side_fails_or_is_correct() {
    let (built, objects) = sample_index(3000);
    let (original, expected) = (IndexBytes::of(&built), all_pairs(&objects, &objects));
    let mut failed = 0;
    for offset in (4096 + 100..original.bytes.len()).step_by(4096) {
        let Ok(damaged) = original.clone().put(offset, &[!original.bytes[offset]]).open() else {
            continue;
        };
        for join in [damaged.join(&built.index), built.join(&damaged)] {
            match join.pairs() {
                Ok(pairs) => assert!(sorted(pairs) == expected, "byte {offset}"),
                // The intact side is called test.tl, and the error must not blame it.
                Err(error) => failed += u32::from(!error.to_string().contains("test.tl")),
            }
        }
    }
    assert!(failed > 50, "{failed} errors named the damaged side");
}

#[test]
fn a_truncated_or_extended_file_is_rejected() {
    let TempIndex { path, folder: _folder, .. } = sample_index(50).0;
    let file = File::options().write(true).open(&path).unwrap();
    let original = file.metadata().unwrap().len();
    for length in [original + 1].into_iter().chain((0..original).rev()) {
        file.set_len(length).unwrap();
        let message = Index::open(&path).unwrap_err().to_string();
        let expected = match length {
            0..8 => "not a twolayer index",
            _ if length > original => "goes on past its end",
            _ => "is truncated",
        };
        assert!(message.contains(expected) && message.contains("test.tl"), "{length}: {message}");
    }
}

#[test]
fn a_file_that_is_not_an_index_is_rejected() {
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
    let bytes = IndexBytes::of(&sample_index(50).0);
    // The offsets are those of the header fields in format/SPEC.md.
    for (offset, needs) in [(8, "format version 3"), (12, "3 dimensions"), (16, "features 0x3")] {
        let error = bytes.clone().put(offset, &[3]).fix_checksums().open().unwrap_err();
        assert!(
            matches!(error, Error::Unsupported { .. }) && error.to_string().contains(needs),
            "{error}"
        );
    }
}

#[test]
fn an_optional_feature_and_an_unknown_section_are_ignored() {
    let (built, objects) = sample_index(50);
    let mut bytes = IndexBytes::of(&built);
    // Add a section of unknown kind 99 in the padding after the ids, which are the first section.
    // That needs a new entry in the header's section table (at 280) and a higher section count (at
    // 140). Also set some unknown optional features (at 24).
    let start = bytes.section(SectionKind::Ids).end.next_multiple_of(64);
    bytes.bytes.copy_within(280..496, 304);
    bytes.put(280, &[99, start as u64, 5].map(u64::to_le_bytes).concat()).put(140, &[11]);
    let index = bytes.put(start, b"later").put(24, &[0xFF]).fix_checksums().open().unwrap();
    index.verify().unwrap();
    check_windows(&index, &objects, &sample_windows());
    assert_eq!(inspect::summary(&index).unwrap().sections[1].name, "unknown-99");
}

/// Calls every kind of query that reads the file. The results are ignored, because the caller
/// checks only that nothing panics.
fn run_every_query(index: &Index) {
    for window in sample_windows() {
        let search = index.search(window);
        let _ = (search.count(), search.ids(), inspect::explain(index, window));
        let _ = search.try_visit(|hit| hit.rect().map(|_| std::ops::ControlFlow::Continue(())));
    }
    let _ = (
        index.search_each(&sample_windows()).pairs(),
        index.iter().count(),
        inspect::summary(index),
    );
    let _ = (index.get(77), inspect::entries_of(index, 77), Tiling::like(index));
    let boxes = sample_windows();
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
fn corruption_with_valid_checksums_never_panics_and_fails_verify_if_answers_are_wrong() {
    let (built, objects) = sample_index(200);
    let original = IndexBytes::of(&built);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut ranges =
        Vec::from_iter(SectionKind::ALL[..10].iter().map(|&kind| original.section(kind)));
    ranges[9] = 64..500; // Corrupt the header instead of the table of checksums.
    let mut detected = 0;
    for round in 0..8000 {
        let mut bytes = original.clone();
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
        let Ok(index) = bytes.fix_checksums().open() else { continue };
        run_every_query(&index);
        if index.verify().is_err() {
            detected += 1;
        } else {
            // The edit may have produced a different valid index. Its queries must then agree with
            // its own contents.
            let contents: Vec<_> = index
                .iter()
                .map(Result::unwrap)
                .map(|object| (object.id(), object.rect().unwrap()))
                .collect();
            assert_eq!(contents.len(), objects.len());
            check_windows(&index, &contents, &sample_windows());
        }
    }
    assert!(detected > 3000, "{detected}");
}

#[test]
fn a_distance_in_metres_terminates_when_a_false_extent_hides_huge_coordinates() {
    for x in ["1e9", "1e300"] {
        let built = build(&[], Tiling::auto());
        let mut builder = Builder::replace(&built.path).unwrap().sync(false);
        builder.add(0, &wkt(&format!("LINESTRING (0 0, {x} 50)"))).unwrap();
        builder.finish().unwrap();
        // Change the extent's xmax in the header to 9, so that the index appears to be in degrees.
        let index =
            IndexBytes::of(&built).put(120, &9_f64.to_le_bytes()).fix_checksums().open().unwrap();
        index.nearest((3.0, 40.0)).metres(true).neighbours().unwrap();
        assert!(index.verify().is_err());
    }
}

#[test]
fn every_query_terminates_on_a_shape_with_a_corrupt_coordinate() {
    const BAD_COORDINATES: [f64; 4] = [f64::NAN, f64::INFINITY, f64::MIN, 1e9];
    let (built, other) = (build(&[], Tiling::auto()), wkt("LINESTRING (1 40, 30 41, 4 -3)"));
    // Each case has the shape, the offset of its first coordinate in the WKB, and the number of
    // coordinates.
    for (text, first, count) in
        [("LINESTRING (0 0, 5 9, 9 50)", 9, 6), ("POLYGON ((0 0, 9 0, 9 50, 0 0))", 13, 8)]
    {
        let mut builder = Builder::replace(&built.path).unwrap().sync(false);
        builder.add(0, &wkt(text)).unwrap();
        builder.finish().unwrap();
        let original = fs::read(&built.path).unwrap();
        for (at, value) in (0..count).flat_map(|at| BAD_COORDINATES.map(|value| (at, value))) {
            fs::write(&built.path, &original).unwrap();
            let mut file = IndexBytes::of(&built);
            let offset = file.section(SectionKind::Shapes).start + first + 8 * at;
            let index = file.put(offset, &value.to_le_bytes()).fix_checksums().open().unwrap();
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
    // The boxes with homes 0 and 1 start in row 0, column 0. They continue as class C entries in
    // column 1, where the box with home 2 starts.
    let boxes =
        [[0.0, 0.0, 5.0, 1.0], [1.0, 0.0, 6.0, 1.0], [7.0, 3.0, 8.0, 3.0], [7.5, 8.0, 7.5, 8.0]];
    let original = IndexBytes::of(&build(&numbered(boxes.map(rect)), even(2, 2)));
    let at = |kind, offset| original.section(kind).start + offset;
    let (number, word) =
        (|value: f64| value.to_le_bytes().to_vec(), |value: u32| value.to_le_bytes().to_vec());
    use SectionKind::*;
    // Each case has an offset (see format/SPEC.md), the bytes to write there, and part of the
    // expected message.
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
        let index = original.clone().put(offset, &bytes).fix_checksums().open().unwrap();
        let message = index.verify().unwrap_err().to_string();
        assert!(message.contains(expected), "expected {expected:?} in {message:?}");
    }
}
