//! Tests of logs that are torn, are damaged, belong to another file, or were written by a defective
//! writer.

use std::fs;

use twolayer::{Builder, Error, Index, Tiling, Warning, Writer, inspect};
use twolayer_format::log::{Attached, Insertion, LogHeader, Position, Records, Removal};
use zerocopy::IntoBytes;

use crate::common::writing::{commit, log_of, writer};
use crate::common::{TempIndex, all, build, file_names, numbered, point};

/// Builds an index with id 0 in its file, and inserts ids 1, 2 and 3 in one commit each.
///
/// Returns the index, the bytes of its log, and the end offsets of the log's four frames: the three
/// commits and a seal. The first frame starts at byte 64, after the log's header.
fn index_with_three_commits() -> (TempIndex, Vec<u8>, Vec<usize>) {
    let built = build(&[(0, point(0.0, 0.0))], Tiling::auto());
    let mut writer = Writer::open(&built.path).unwrap();
    (1..4).for_each(|id| commit(&mut writer, &[], &[(id, point(1.0, 1.0))]));
    writer.close().unwrap();
    let frames = inspect::frames(&built.path).unwrap().unwrap().frames;
    let ends = frames.iter().map(|frame| (frame.offset + frame.bytes) as usize).collect();
    let log = fs::read(log_of(&built)).unwrap();
    (built, log, ends)
}

/// Returns the ids in the index file and in the commits that end at or before `offset`.
fn ids_before(offset: usize, ends: &[usize]) -> Vec<u64> {
    (0..=ends[..3].iter().filter(|&&end| end <= offset).count() as u64).collect()
}

#[test]
fn any_changed_byte_of_a_commit_is_an_error_and_earlier_commits_can_be_salvaged() {
    let (built, log, ends) = index_with_three_commits();
    for offset in 0..log.len() {
        let mut damaged = log.clone();
        damaged[offset] ^= 1 << (offset % 8);
        fs::write(log_of(&built), &damaged).unwrap();
        let twolayer::Salvaged { index: salvaged, fault, .. } =
            Index::salvage(&built.path).unwrap();
        assert_eq!(all(&salvaged), ids_before(offset, &ends));
        // Damage to the final seal looks like a torn tail and loses no commit, so it is not an
        // error.
        assert_eq!(fault.is_some(), offset < ends[2], "byte {offset}");
        if let Some(fault) = fault {
            let mut starts = [0, 64].iter().chain(&ends);
            let place = format!("at byte {}:", starts.rfind(|&&start| start <= offset).unwrap());
            for error in
                [fault, built.refresh().unwrap_err(), Writer::open(&built.path).unwrap_err()]
            {
                let text = error.to_string();
                assert!(
                    ["test.tl.wal", &place, "salvage"].iter().all(|part| text.contains(part)),
                    "{text}"
                );
            }
        }
        assert_eq!(fs::read(log_of(&built)).unwrap(), damaged);
    }
    assert_eq!(file_names(built.folder.path()), ["test.tl", "test.tl.wal"]);
}

#[test]
fn readers_ignore_a_torn_tail_and_a_writer_saves_a_copy_of_it() {
    let (built, log, ends) = index_with_three_commits();
    for length in (64..log.len()).step_by(13) {
        // Cut the log short, and pad every other case with zeros, as a power cut can.
        let torn = [&log[..length], &[0; 100][..length % 2 * 100]].concat();
        let complete_length =
            *[64].iter().chain(&ends).rfind(|&&end| torn.starts_with(&log[..end])).unwrap();
        fs::write(log_of(&built), &torn).unwrap();
        let mut expected = ids_before(complete_length, &ends);
        assert_eq!(all(&built.refresh().unwrap()), expected);

        let mut writer = Writer::open(&built.path).unwrap();
        match &writer.take_warnings()[..] {
            [Warning::TornTail { offset, saved_as, .. }] => {
                assert_eq!(
                    (*offset, &*fs::read(saved_as).unwrap()),
                    (complete_length as u64, &torn[complete_length..])
                );
            }
            other => assert!(other.is_empty() && torn.len() == complete_length),
        }
        commit(&mut writer, &[], &[(9, point(9.0, 9.0))]);
        expected.push(9);
        assert_eq!(all(&built.refresh().unwrap()), expected);
    }
}

#[test]
fn a_log_of_another_file_or_a_later_generation_is_an_error() {
    let (built, _, _) = index_with_three_commits();
    let (first_generation, other) = (fs::read(&built.path).unwrap(), build(&[], Tiling::auto()));
    let mut writer = Writer::open(&built.path).unwrap();
    writer.compact().unwrap();
    commit(&mut writer, &[0], &[]);
    drop(writer);
    for file in [first_generation, fs::read(&other.path).unwrap()] {
        let restored = built.folder.path().join("restored");
        fs::write(&restored, file).unwrap();
        fs::rename(&restored, &built.path).unwrap();
        assert!(matches!(built.refresh(), Err(Error::LogMismatch { .. })));
        assert!(matches!(Writer::open(&built.path), Err(Error::LogMismatch { .. })));
        assert!(log_of(&built).exists());
    }
}

#[test]
fn a_rebuild_renames_an_unrelated_file_at_the_path_of_the_log() {
    let built = build(&[], Tiling::auto());
    fs::write(log_of(&built), "precious").unwrap();
    Builder::replace(&built.path).unwrap().finish().unwrap();
    let [_, aside] = &file_names(built.folder.path())[..] else { panic!() };
    assert!(aside.starts_with("test.tl.wal.old-"));
    assert_eq!(fs::read(built.folder.path().join(aside)).unwrap(), b"precious");
}

#[test]
fn a_writer_does_not_compact_a_log_that_has_lost_commits() {
    let (built, log, ends) = index_with_three_commits();
    let mut writer = Writer::open(&built.path).unwrap();
    fs::write(log_of(&built), &log[..ends[0]]).unwrap();
    assert!(matches!(writer.compact(), Err(Error::LogDamaged { .. })));
    assert!(matches!(writer.batch().commit(), Err(Error::WriterDisabled { .. })));
}

#[test]
fn a_commit_fails_when_the_writer_finds_its_log_removed_or_its_index_replaced() {
    // A batch this large triggers a compaction, which is when the writer reads its log back.
    let many = numbered(vec![point(0.0, 0.0); 30_000]);
    let try_commit = |writer: &mut Writer| {
        let mut batch = writer.batch();
        many.iter().for_each(|&(id, rect)| batch.insert(id, rect).unwrap());
        batch.commit().unwrap_err().to_string()
    };
    let (built, _, _) = index_with_three_commits();
    let mut writer = Writer::open(&built.path).unwrap();
    fs::remove_file(log_of(&built)).unwrap();
    assert!(try_commit(&mut writer).contains("no longer"));
    drop(writer);

    let mut writer = Writer::open(&built.path).unwrap();
    fs::rename(&build(&[], Tiling::auto()).path, &built.path).unwrap();
    assert!(try_commit(&mut writer).contains("replaced"));
    assert!(built.refresh().unwrap().is_empty());
}

#[test]
fn damage_to_commits_before_an_explicit_sync_is_an_error() {
    let built = build(&[], Tiling::auto());
    let mut writer = writer(&built.path);
    (0..3).for_each(|id| commit(&mut writer, &[], &[(id, point(1.0, 1.0))]));
    writer.sync().unwrap();
    let mut log = fs::read(log_of(&built)).unwrap();
    // Byte 130 is in the records of the first commit.
    log[130] ^= 1;
    fs::write(log_of(&built), log).unwrap();
    assert!(matches!(built.refresh(), Err(Error::LogDamaged { offset: 64, .. })));
}

#[test]
fn a_log_beside_a_diverged_copy_of_its_index_is_a_mismatch_and_not_obsolete() {
    let (built, _, _) = index_with_three_commits();
    let copy = built.folder.path().join("copy.tl");
    fs::copy(&built.path, &copy).unwrap();
    for (path, rounds) in [(&built.path, 1), (&copy, 2)] {
        let mut writer = Writer::open(path).unwrap();
        for id in 0..rounds {
            commit(&mut writer, &[], &[(id, point(2.0, 2.0))]);
            writer.compact().unwrap();
        }
    }
    commit(&mut Writer::open(&built.path).unwrap(), &[0], &[]);
    fs::rename(copy, &built.path).unwrap();
    assert!(matches!(built.refresh(), Err(Error::LogMismatch { .. })));
}

#[test]
fn invalid_records_with_valid_checksums_are_errors() {
    let (built, log, _) = index_with_three_commits();
    let start = Position::start(&LogHeader::parse(&log).unwrap());
    // Writes a log whose only frame has these records, and returns the error from opening or
    // verifying it.
    let error_for = |records: &[u8]| {
        let frame = start.frame(64, records);
        fs::write(log_of(&built), [&log[..64], frame.as_bytes(), records].concat()).unwrap();
        // A reader or a writer may accept or reject the records, but must not panic.
        let _ = built.refresh().and_then(|index| Ok((index.extent()?, index.self_join().count()?)));
        let message = built.refresh().and_then(|index| index.verify()).unwrap_err().to_string();
        let _ = Writer::open(&built.path).map(|mut writer| writer.batch().delete(0));
        message
    };
    let insertion = |id: u64, x: f64| Insertion { id: id.into(), sides: [x.into(); 4] };
    let removal = |id: u64, number: u64| Removal { id: id.into(), number: number.into() };
    for (insertions, removals, cause) in [
        (vec![insertion(5, f64::NAN)], vec![], "not finite"),
        (vec![insertion(0, 1.0)], vec![], "two objects with id 0"),
        (vec![insertion(5, 1.0); 2], vec![], "two objects with id 5"),
        (vec![], vec![removal(0, 1)], "never there"),
        (vec![], vec![removal(5, 0)], "names the wrong object"),
        (vec![], vec![removal(0, 0); 2], "names the wrong object"),
    ] {
        let mut records = Vec::new();
        Records { insertions: &insertions, removals: &removals, ..Records::default() }
            .encode(&mut records);
        assert!(error_for(&records).contains(cause), "{}", error_for(&records));
    }
    let line = twolayer::Shape::from_wkt("LINESTRING (0 0, 1 1)").unwrap();
    for bytes in [&line.to_wkb()[..], b"no WKB"] {
        let shapes = Attached { ends: &[(bytes.len() as u64).into()], bytes };
        let (attached, mut records) = ([shapes, Attached::default()], Vec::new());
        Records { insertions: &[insertion(5, 1.0)], removals: &[], attached }.encode(&mut records);
        assert!(error_for(&records).contains("a shape is malformed"));
    }
    assert!(error_for([1, u64::MAX].as_bytes()).contains("out of shape"));
    assert!(error_for([77, 8, 0_u64].as_bytes()).contains("upgrade"));
}
