//! Tests that a build creates a complete index file or none, replaces an existing file only when
//! asked to, and reports bad input and destinations.

use std::fs;
use std::path::Path;

use twolayer::{Builder, Error, Index, Tiling};

use crate::common::data::Kind;
use crate::common::{all, build, even, file_names, numbered, point, rect};

/// Adds a point for each id, and finishes the build.
fn finish(builder: twolayer::Result<Builder>, ids: &[u64]) -> twolayer::Result<()> {
    let mut builder = builder?;
    ids.iter().try_for_each(|&id| builder.add(id, point(id as f64, 0.0)))?;
    builder.finish()
}

#[test]
fn create_fails_if_the_file_exists_or_appears_during_the_build() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tl");
    let started_earlier = Builder::create(&path);
    fs::write(&path, "precious").unwrap();
    assert!(matches!(Builder::create(&path), Err(Error::AlreadyExists { .. })));
    assert!(matches!(finish(started_earlier, &[1]), Err(Error::AlreadyExists { .. })));
    assert_eq!(fs::read(&path).unwrap(), b"precious");
    assert_eq!(file_names(folder.path()), ["a.tl"]);
}

#[test]
fn replacing_an_index_does_not_affect_its_open_readers() {
    let old = build(&[(1, point(0.0, 0.0))], Tiling::auto());
    finish(Builder::replace(&old.path), &[2, 3]).unwrap();
    assert_eq!(all(&old), [1]);
    assert_eq!(all(&Index::open(&old.path).unwrap()), [2, 3]);
}

#[test]
fn a_failed_or_dropped_build_leaves_nothing_and_replaces_nothing() {
    let old = build(&[(1, point(0.0, 0.0))], Tiling::auto());
    drop(Builder::replace(&old.path).unwrap());
    assert!(finish(Builder::replace(&old.path), &[5, 5]).is_err());
    assert!(finish(Builder::create(old.folder.path().join("new.tl")), &[5, 5]).is_err());
    assert_eq!(all(&Index::open(&old.path).unwrap()), [1]);
    assert_eq!(file_names(old.folder.path()), ["test.tl"]);
}

#[test]
fn a_duplicate_id_is_reported_whether_ids_are_dense_or_sparse() {
    let folder = tempfile::tempdir().unwrap();
    for step in [1, 1 << 40] {
        let ids: Vec<u64> = (0..70_000).chain([69_000, 17]).map(|id| id * step).collect();
        let error = finish(Builder::create(folder.path().join("a.tl")), &ids).unwrap_err();
        assert!(matches!(error, Error::DuplicateId { id, .. } if id == 17 * step), "{error}");
    }
}

#[test]
fn a_bad_destination_fails_immediately_and_the_error_names_it() {
    let folder = tempfile::tempdir().unwrap();
    let missing = folder.path().join("missing/a.tl");
    let message = Builder::create(&missing).unwrap_err().to_string();
    assert!(
        message.starts_with(missing.to_str().unwrap()) && !message.contains(".draft"),
        "{message}"
    );
    assert!(matches!(Builder::create(folder.path().join("new/")), Err(Error::Io { .. })));
    assert!(matches!(Builder::replace(folder.path()), Err(Error::Io { .. })));
}

#[test]
fn a_grid_far_too_fine_for_the_boxes_is_rejected_before_it_is_built() {
    let folder = tempfile::tempdir().unwrap();
    let mut builder = Builder::create(folder.path().join("a.tl")).unwrap().tiling(even(8000, 8000));
    (0..100).for_each(|id| builder.add(id, rect([0.0, 0.0, 1.0, 1.0])).unwrap());
    assert!(matches!(builder.finish(), Err(Error::TooLarge { .. })));
    for (columns, rows) in [(0, 1), (1, 65_537), (10_000, 10_000)] {
        assert!(matches!(Tiling::even(columns, rows), Err(Error::InvalidOption { .. })));
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    let objects = numbered(Kind::MixedSizes.boxes(150_000, 1));
    let [one, five] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        fs::read(&pool.install(|| build(&objects, Tiling::auto())).path).unwrap()
    });
    // Skip the header, which contains the random file id (bytes 32 to 47) and stamp.
    assert!(one[4096..] == five[4096..]);
    assert_ne!(one[32..48], five[32..48], "each build has its own file id");
}

#[cfg(unix)]
#[test]
fn permissions_follow_the_umask_or_the_replaced_file_and_links_stay_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [plain, index, link] = ["plain", "a.tl", "link.tl"].map(|name| folder.path().join(name));
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&plain, "").unwrap();
    symlink("a.tl", &link).unwrap();
    finish(Builder::create(&link), &[1]).unwrap();
    assert_eq!(mode(&index), mode(&plain));

    fs::set_permissions(&index, fs::Permissions::from_mode(0o440)).unwrap();
    finish(Builder::replace(&link), &[2]).unwrap();
    assert_eq!(mode(&index), 0o440);
    assert!(link.is_symlink());
    assert_eq!(all(&Index::open(&index).unwrap()), [2]);
    assert_eq!(file_names(folder.path()), ["a.tl", "link.tl", "plain"]);
}
