//! Tests of `Writer`: batches, locking, concurrent readers, and what a compaction or a rebuild
//! preserves.

use std::fs;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use twolayer::{Builder, Error, Index, Rect, Tiling, Writer, inspect};

use crate::common::data::Kind;
use crate::common::writing::{commit, log_of, writer};
use crate::common::{all, build, check_windows, even, file_names, numbered, point, rect};

#[test]
fn an_infinite_box_is_rejected_before_the_log_is_written() {
    let built = build(&[], Tiling::auto());
    let mut index_writer = Writer::open(&built.path).unwrap();
    let mut batch = index_writer.batch();
    let result = batch.insert(3, rect([0.0, 0.0, f64::INFINITY, 1.0]));
    assert!(matches!(result, Err(Error::InvalidRect(_))));
    batch.commit().unwrap();
    assert!(!log_of(&built).exists());
    commit(&mut index_writer, &[], &[(1, rect([0.0, 0.0, 1.0, 1.0]))]);
    index_writer.close().unwrap();
    assert_eq!(all(&Index::open(&built.path).unwrap()), [1]);
}

#[test]
fn a_delete_returns_whether_the_id_existed() {
    let built = build(&[(1, point(0.1, 0.2))], Tiling::auto());
    let mut index_writer = writer(&built.path);
    let removed = [99, 1, 1].map(|id| {
        let mut batch = index_writer.batch();
        (batch.delete(id).unwrap(), batch.commit().unwrap()).0
    });
    assert_eq!(removed, [false, true, false]);
    commit(&mut index_writer, &[], &[(1, point(5.0, 5.0))]);
    drop(index_writer);
    let index = Index::open(&built.path).unwrap();
    assert_eq!((all(&index), index.extent().unwrap()), (vec![1], Some(point(5.0, 5.0))));
}

#[test]
fn a_second_writer_or_builder_fails_or_waits() {
    let built = build(&[], Tiling::auto());
    let mut first = writer(&built.path);
    assert!(matches!(Writer::open(&built.path), Err(Error::Locked { .. })));
    assert!(matches!(Builder::replace(&built.path), Err(Error::Locked { .. })));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..10 {
                    let mut next = Writer::options().wait(true).open(&built.path).unwrap();
                    let id = next.greatest_id().unwrap() + 1;
                    commit(&mut next, &[], &[(id, point(0.0, 0.0))]);
                }
            });
        }
        commit(&mut first, &[], &[(0, point(0.0, 0.0))]);
        drop(first);
    });
    assert_eq!(all(&built.refresh().unwrap()), Vec::from_iter(0..=40));
    assert_eq!(file_names(built.folder.path()), ["test.tl", "test.tl.wal"]);
}

#[test]
fn readers_see_a_moving_object_exactly_once_during_commits_and_compactions() {
    let background = (10..).zip(Kind::Lattice.boxes(600, 1));
    let built = build(&Vec::from_iter(background.chain([(1, point(0.0, 0.0))])), Tiling::auto());
    let done = AtomicBool::new(false);
    let read = || {
        let (mut index, mut rounds) = (built.index.clone(), 0);
        while !done.load(Relaxed) || rounds == 0 {
            (index, rounds) = (index.refresh().unwrap(), rounds + 1);
            let hits = index.search(rect([0.0, 0.0, 9.0, 9.0])).ids().unwrap();
            assert_eq!(hits.iter().filter(|&&id| id == 1).count(), 1);
            std::thread::yield_now();
        }
    };
    std::thread::scope(|scope| {
        (0..8).for_each(|_| drop(scope.spawn(read)));
        let writing = scope.spawn(|| {
            let mut index_writer = writer(&built.path);
            for round in 0..150 {
                let place = f64::from(round % 2 * 9);
                commit(&mut index_writer, &[], &[(1, point(place, place))]);
                if round % 5 == 0 {
                    index_writer.compact().unwrap();
                }
            }
        });
        let written = writing.join();
        done.store(true, Relaxed);
        written.unwrap();
    });
}

#[test]
fn a_refresh_reads_only_new_commits() {
    let built = build(&[], Tiling::auto());
    let mut index_writer = Writer::open(&built.path).unwrap();
    commit(&mut index_writer, &[], &[(1, point(1.0, 1.0))]);
    let first = built.refresh().unwrap();
    commit(&mut index_writer, &[], &[(2, point(2.0, 2.0))]);
    let mut bytes = fs::read(log_of(&built)).unwrap();
    // Damage the first commit. A refresh has already read it and does not notice, but `verify`
    // does.
    bytes[130] ^= 1;
    fs::write(log_of(&built), bytes).unwrap();
    assert_eq!(all(&first.refresh().unwrap()), [1, 2]);
    assert!(matches!(first.verify(), Err(Error::LogDamaged { offset: 64, .. })));
}

#[test]
fn a_compaction_and_a_copy_keep_the_crs_the_tiling_and_the_greatest_id() {
    let objects = numbered(Kind::Uniform.boxes(3000, 1));
    let like = Tiling::like(&build(&objects, Tiling::auto())).unwrap();
    for tiling in [Tiling::auto(), even(3, 2), like] {
        let built = build(&objects, tiling);
        let builder = Builder::replace(&built.path).unwrap().copy_from(&built).unwrap();
        builder.crs("EPSG:3857").finish().unwrap();
        let mut index_writer = writer(&built.path);
        commit(&mut index_writer, &[], &[(9000, point(7.0, 7.0))]);
        commit(&mut index_writer, &[9000], &[]);
        let copy = built.folder.path().join("copy.tl");
        let logged = built.refresh().unwrap();
        Builder::create(&copy).unwrap().copy_from(&logged).unwrap().finish().unwrap();
        index_writer.compact().unwrap();
        drop(index_writer);

        let before = inspect::summary(&logged).unwrap();
        for (path, generation) in [(&built.path, 2), (&copy, 1)] {
            let index = Index::open(path).unwrap();
            let after = inspect::summary(&index).unwrap();
            assert_eq!((index.crs(), &after.tiling), (Some("EPSG:3857"), &before.tiling));
            assert_eq!(after.grids[0].columns, before.grids[0].columns);
            assert_eq!(after.generation, generation);
            assert_eq!(after.file_id == before.file_id, generation == 2);
            assert_eq!(writer(path).greatest_id(), Some(9000));
        }
        assert_eq!(file_names(built.folder.path()), ["copy.tl", "test.tl"]);
    }
}

#[test]
fn an_index_grows_from_nothing_and_its_log_stays_small() {
    let built = build(&[], Tiling::auto());
    let objects = numbered(Kind::Uniform.boxes(100_000, 1));
    let mut index_writer = Writer::options().sync(false).open(&built.path).unwrap();
    for batch in objects.chunks(5000) {
        commit(&mut index_writer, &[], batch);
        assert!(fs::metadata(log_of(&built)).map_or(0, |log| log.len()) <= 1 << 20);
    }
    let index = built.refresh().unwrap();
    assert_eq!(inspect::summary(&index).unwrap().generation, 4);
    check_windows(&index, &objects, &[Rect::EVERYWHERE, rect([0.2, 0.2, 0.3, 0.3])]);
}

#[test]
fn a_rebuild_supersedes_the_log_even_if_the_index_was_removed() {
    for removed in [false, true] {
        let built = build(&[(1, point(1.0, 1.0))], Tiling::auto());
        commit(&mut writer(&built.path), &[], &[(2, point(2.0, 2.0))]);
        let (old, log) = (built.refresh().unwrap(), fs::read(log_of(&built)).unwrap());
        if removed {
            fs::remove_file(&built.path).unwrap();
        }
        let start = if removed { Builder::create } else { Builder::replace };
        start(&built.path).unwrap().finish().unwrap();
        // If the index was missing, it may only have been moved, so the build must keep its log
        // under another name.
        let aside = file_names(built.folder.path()).split_off(1).into_iter();
        let aside = aside.map(|name| fs::read(built.folder.path().join(name)).unwrap());
        assert!(!log_of(&built).exists() && aside.eq(removed.then(|| log.clone())));
        // Put the old log back, as a crash could leave it. The new index must ignore it.
        fs::write(log_of(&built), log).unwrap();
        assert_eq!((all(&old), all(&old.refresh().unwrap())), (vec![1, 2], vec![]));
    }
}

#[cfg(unix)]
#[test]
fn the_log_and_a_compacted_file_inherit_permissions_and_a_symlink_shares_the_log_and_lock() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let built = build(&[], Tiling::auto());
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::set_permissions(&built.path, fs::Permissions::from_mode(0o440)).unwrap();
    let link = built.folder.path().join("link.tl");
    symlink("test.tl", &link).unwrap();
    let mut index_writer = writer(&link);
    assert!(matches!(Writer::open(&built.path), Err(Error::Locked { .. })));
    commit(&mut index_writer, &[], &[(1, point(1.0, 1.0))]);
    assert_eq!(mode(log_of(&built)), 0o640);
    assert_eq!(all(&Index::open(&link).unwrap()), [1]);
    index_writer.compact().unwrap();
    assert_eq!((mode(built.path.clone()), link.is_symlink()), (0o440, true));
    assert_eq!(all(&built.refresh().unwrap()), [1]);
}

#[cfg(unix)]
#[test]
fn a_writer_stays_with_its_index_when_a_link_to_the_folder_is_moved() {
    use std::os::unix::fs::symlink;
    let [old, new, place] = [(); 3].map(|()| build(&[], Tiling::auto()));
    let link = place.folder.path().join("current");
    symlink(old.folder.path(), &link).unwrap();
    let mut index_writer = writer(&link.join("test.tl"));
    fs::remove_file(&link).unwrap();
    symlink(new.folder.path(), &link).unwrap();
    commit(&mut index_writer, &[], &[(1, point(1.0, 1.0))]);
    assert_eq!([&old, &new].map(|built| built.refresh().unwrap().len()), [1, 0]);
}
