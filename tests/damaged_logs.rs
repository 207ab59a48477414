//! Logs that are torn, damaged, another file's, or written by a faulty writer.

use std::fs;

use crate::common::writing::{commit, log_of};
use crate::common::{Built, all, build, names, point};
use twolayer::{Builder, Error, Index, Tiling, Warning, Writer, inspect};
use twolayer_format::log::{Attached, Insertion, LogHeader, Position, Records, Removal};
use zerocopy::IntoBytes;

/// Id 0 in the file, and 1, 2 and 3 in a commit each. Also the log, and where its frames end.
fn with_log() -> (Built, Vec<u8>, Vec<usize>) {
    let built = build(&[(0, point(0.0, 0.0))], Tiling::auto());
    let mut writer = Writer::open(&built.path).unwrap();
    (1..4).for_each(|id| commit(&mut writer, &[], &[(id, point(1.0, 1.0))]));
    writer.close().unwrap();
    let frames = inspect::frames(&built.path).unwrap().unwrap().frames;
    let ends = frames.iter().map(|frame| (frame.offset + frame.bytes) as usize).collect();
    let log = fs::read(log_of(&built)).unwrap();
    (built, log, ends)
}

/// The ids of the file, and of the commits that end by `offset`.
fn ids_before(offset: usize, ends: &[usize]) -> Vec<u64> {
    (0..=ends[..3].iter().filter(|&&end| end <= offset).count() as u64).collect()
}

#[test]
fn a_change_to_any_byte_of_a_commit_is_an_error_and_what_came_before_can_be_salvaged() {
    let (built, log, ends) = with_log();
    for offset in 0..log.len() {
        let mut damaged = log.clone();
        damaged[offset] ^= 1 << (offset % 8);
        fs::write(log_of(&built), &damaged).unwrap();
        let twolayer::Salvaged { index: salvaged, fault, .. } =
            Index::salvage(&built.path).unwrap();
        assert_eq!(all(&salvaged), ids_before(offset, &ends));
        // The seal is no commit.
        assert_eq!(fault.is_some(), offset < ends[2], "byte {offset}");
        if let Some(fault) = fault {
            let mut starts = [0, 64].iter().chain(&ends);
            let place = format!("at byte {}:", starts.rfind(|&&start| start <= offset).unwrap());
            for error in
                [fault, built.refresh().unwrap_err(), Writer::open(&built.path).unwrap_err()]
            {
                let text = error.to_string();
                assert!(
                    ["test.tl.wal", &place, "salvage"].iter().all(|it| text.contains(it)),
                    "{text}"
                );
            }
        }
        assert_eq!(fs::read(log_of(&built)).unwrap(), damaged);
    }
    assert_eq!(names(built.folder.path()), ["test.tl", "test.tl.wal"]);
}

#[test]
fn readers_pass_over_a_torn_tail_and_a_writer_saves_it_aside() {
    let (built, log, ends) = with_log();
    for length in (64..log.len()).step_by(13) {
        let torn = [&log[..length], &[0; 100][..length % 2 * 100]].concat();
        let whole = *[64].iter().chain(&ends).rfind(|&&end| torn.starts_with(&log[..end])).unwrap();
        fs::write(log_of(&built), &torn).unwrap();
        let mut expected = ids_before(whole, &ends);
        assert_eq!(all(&built.refresh().unwrap()), expected);

        let mut writer = Writer::open(&built.path).unwrap();
        match &writer.take_warnings()[..] {
            [Warning::TornTail { offset, saved_as, .. }] => {
                assert_eq!(
                    (*offset, &*fs::read(saved_as).unwrap()),
                    (whole as u64, &torn[whole..])
                );
            }
            other => assert!(other.is_empty() && torn.len() == whole),
        }
        commit(&mut writer, &[], &[(9, point(9.0, 9.0))]);
        expected.push(9);
        assert_eq!(all(&built.refresh().unwrap()), expected);
    }
}

#[test]
fn a_log_of_another_file_or_a_later_generation_is_an_error() {
    let (built, _, _) = with_log();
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
fn a_rebuild_moves_a_file_that_is_no_log_aside() {
    let built = build(&[], Tiling::auto());
    fs::write(log_of(&built), "precious").unwrap();
    Builder::replace(&built.path).unwrap().finish().unwrap();
    let [_, aside] = &names(built.folder.path())[..] else { panic!() };
    assert!(aside.starts_with("test.tl.wal.old-"));
    assert_eq!(fs::read(built.folder.path().join(aside)).unwrap(), b"precious");
}

#[test]
fn a_writer_does_not_compact_a_log_that_has_lost_commits() {
    let (built, log, ends) = with_log();
    let mut writer = Writer::open(&built.path).unwrap();
    fs::write(log_of(&built), &log[..ends[0]]).unwrap();
    assert!(matches!(writer.compact(), Err(Error::LogDamaged { .. })));
    assert!(matches!(writer.batch().commit(), Err(Error::WriterDisabled { .. })));
}

#[test]
fn a_commit_fails_once_the_writer_can_tell_that_no_reader_would_find_it() {
    let many = crate::common::numbered(vec![point(0.0, 0.0); 30_000]);
    let try_commit = |writer: &mut Writer| {
        let mut batch = writer.batch();
        many.iter().for_each(|&(id, rect)| batch.insert(id, rect).unwrap());
        batch.commit().unwrap_err().to_string()
    };
    let (built, _, _) = with_log();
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
fn damage_to_commits_that_were_synced_by_hand_is_an_error() {
    let built = build(&[], Tiling::auto());
    let mut writer = crate::common::writing::writer(&built.path);
    (0..3).for_each(|id| commit(&mut writer, &[], &[(id, point(1.0, 1.0))]));
    writer.sync().unwrap();
    let mut log = fs::read(log_of(&built)).unwrap();
    log[130] ^= 1;
    fs::write(log_of(&built), log).unwrap();
    assert!(matches!(built.refresh(), Err(Error::LogDamaged { offset: 64, .. })));
}

#[test]
fn a_log_is_not_taken_as_obsolete_beside_a_copy_that_went_its_own_way() {
    let (built, _, _) = with_log();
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
fn false_records_under_right_checksums_are_errors() {
    let (built, log, _) = with_log();
    let start = Position::start(&LogHeader::parse(&log).unwrap());
    let verdict = |records: &[u8]| {
        let frame = start.frame(64, records);
        fs::write(log_of(&built), [&log[..64], frame.as_bytes(), records].concat()).unwrap();
        // Whatever a reader or a writer makes of them, neither panics.
        let _ = built.refresh().and_then(|index| Ok((index.extent()?, index.self_join().count()?)));
        let verdict = built.refresh().and_then(|index| index.verify()).unwrap_err().to_string();
        let _ = Writer::open(&built.path).map(|mut writer| writer.batch().delete(0));
        verdict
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
        assert!(verdict(&records).contains(cause), "{}", verdict(&records));
    }
    let line = twolayer::Shape::from_wkt("LINESTRING (0 0, 1 1)").unwrap();
    for bytes in [&line.to_wkb()[..], b"no WKB"] {
        let shapes = Attached { ends: &[(bytes.len() as u64).into()], bytes };
        let (attached, mut records) = ([shapes, Attached::default()], Vec::new());
        Records { insertions: &[insertion(5, 1.0)], removals: &[], attached }.encode(&mut records);
        assert!(verdict(&records).contains("a shape is malformed"));
    }
    assert!(verdict([1, u64::MAX].as_bytes()).contains("out of shape"));
    assert!(verdict([77, 8, 0_u64].as_bytes()).contains("upgrade"));
}
