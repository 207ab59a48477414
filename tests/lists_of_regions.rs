//! Tests that `search_each` gives the same answers as searching one region at a time.
//!
//! The engine uses different algorithms for long lists, so these lists are long enough to reach
//! them.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use twolayer::{Disk, Error, Index, Rect, Region, Tiling, Writer};

use crate::common::data::Kind;
use crate::common::{build, numbered, sorted};

/// Checks every output of `search_each` against single searches, and checks that it can be stopped
/// and cancelled.
fn check(index: &Index, regions: &[Region<'_>]) {
    let expected =
        Vec::from_iter(regions.iter().map(|region| sorted(index.search(region).ids().unwrap())));
    let (each, mut visited) = (index.search_each(regions), Vec::new());
    let visit = each.visit(|position, ids| {
        assert_eq!(position, visited.len() as u64);
        visited.push(sorted(ids.to_vec()));
        ControlFlow::Continue(())
    });
    visit.unwrap();
    assert!(visited == expected);
    assert!(each.counts().unwrap().into_iter().eq(expected.iter().map(|ids| ids.len() as u64)));
    let pairs = each.pairs().unwrap();
    assert!(pairs.is_sorted_by_key(|pair| pair.0));
    let expected = (0..).zip(&expected).flat_map(|(at, ids)| ids.iter().map(move |&id| (at, id)));
    assert!(sorted(pairs).into_iter().eq(expected));

    let mut calls = 0;
    let stop = |position, _: &[u64]| {
        calls += 1;
        if position < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    each.visit(stop).unwrap();
    assert_eq!(calls, 6);
    let cancelled = each.cancel_on(&AtomicBool::new(true)).pairs();
    assert!(matches!(cancelled, Err(Error::Cancelled { .. })));
}

#[test]
fn many_windows_over_a_file_and_its_log() {
    let boxes = Kind::Uniform.boxes(5000, 1);
    let built = build(&numbered(boxes.clone()), Tiling::auto());
    let mut writer = Writer::open(&built.path).unwrap();
    let mut batch = writer.batch();
    (0..300).for_each(|id| batch.insert(17 * id, boxes[id as usize]).unwrap());
    batch.commit().unwrap();
    let index = built.refresh().unwrap();

    // This many small windows are answered by a batch join. Replacing one of them with an infinite
    // window or a disk, which a join cannot handle, forces another algorithm.
    let corner = |rect: Rect| Region::from((rect.xmin(), rect.ymin()));
    let mut regions = Vec::from_iter(Kind::Uniform.boxes(70_000, 2).into_iter().map(corner));
    check(&index, &regions);
    regions[69_000] = Rect::EVERYWHERE.into();
    check(&index, &regions);
    regions[69_000] = Disk::new(boxes[0].xmin(), boxes[0].ymin(), 1.0).unwrap().into();
    check(&index, &regions);
    assert_eq!(index.search_each(&regions[..0]).pairs().unwrap(), []);
}

#[test]
fn disks_that_are_answered_in_the_order_of_their_tiles() {
    let boxes = Kind::Clusters.boxes(600_000, 1);
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    let disk = |rect: &Rect| Region::from(Disk::new(rect.xmin(), rect.ymin(), 0.0).unwrap());
    check(&index, &Vec::from_iter(boxes[..3000].iter().map(disk)));
}
