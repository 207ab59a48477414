//! Tests of builds that spill to a temporary file.
//!
//! They set the memory budget directly, far below the minimum that the public API allows, so that
//! small inputs spill. The results are compared with brute force, or with a build that has ample
//! memory.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use crate::segment::build::CHUNK_OBJECTS;
use crate::storage::simulated::{Fault, Simulated, SimulatedDisk};
use crate::{Builder, Error, Index, Rect, Result, Shape, Tiling};

struct TestObject {
    id: u64,
    shape: Shape,
    payload: Vec<u8>,
}

/// Returns `count` boxes with consecutive ids. `place` returns each box's `[x, y, width, height]`,
/// given a random generator and the box's relative position in the input, from 0 to 1.
fn boxes(count: usize, place: impl Fn(&mut Rng, f64) -> [f64; 4]) -> Vec<TestObject> {
    let mut random = Rng::with_seed(count as u64);
    let object = |id| {
        let [x, y, width, height] = place(&mut random, id as f64 / count as f64);
        let shape = Rect::new(x, y, x + width, y + height).unwrap().into();
        TestObject { id, shape, payload: Vec::new() }
    };
    (0..count as u64).map(object).collect()
}

/// Places a small box uniformly at random in the unit square.
fn uniform(random: &mut Rng, _: f64) -> [f64; 4] {
    [random.f64(), random.f64(), random.f64() * 1e-3, random.f64() * 1e-3]
}

/// Sets the builder's memory budget to `bytes`, and then adds the objects.
fn fill(mut builder: Builder, bytes: usize, objects: &[TestObject]) -> Result<Builder> {
    builder.segment_builder.objects.budget.bytes = bytes;
    objects.iter().try_for_each(|it| builder.add_with(it.id, &it.shape, &it.payload))?;
    Ok(builder)
}

/// Builds and opens an index with a memory budget of `bytes`.
fn build(path: &Path, bytes: usize, tiling: &Tiling, objects: &[TestObject]) -> Result<Index> {
    fill(Builder::replace(path)?.sync(false).tiling(tiling.clone()), bytes, objects)?.finish()?;
    Index::open(path)
}

/// Asserts that the index is valid, contains exactly `objects`, and answers windows as brute force
/// does.
fn check(index: &Index, objects: &[TestObject]) {
    index.verify().unwrap();
    assert_eq!(index.len(), objects.len() as u64);
    for TestObject { id, shape, payload } in objects {
        let stored = index.get(*id).unwrap().unwrap();
        assert!(stored.shape().unwrap() == *shape && stored.payload().unwrap() == payload, "{id}");
    }
    for probe in objects.iter().step_by(objects.len() / 20) {
        let window = probe.shape.rect().unwrap();
        let intersecting = objects.iter().filter(|it| it.shape.rect().unwrap().intersects(&window));
        let mut expected: Vec<_> = intersecting.map(|it| it.id).collect();
        let mut found = index.search(window).boxes(true).ids().unwrap();
        expected.sort_unstable();
        found.sort_unstable();
        assert!(found == expected, "{window:?}");
    }
}

#[test]
fn a_spilled_build_writes_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let mut objects =
        boxes(5 * CHUNK_OBJECTS, |random, _| uniform(random, 0.0).map(|it| (it * 4096.0).round()));
    // A small budget makes automatic rows thinner, which would change the bytes. So that case gets
    // a large budget again before it finishes.
    for (tiling, stride, final_bytes) in
        [(Tiling::auto(), 1, 1 << 40), (Tiling::even(30, 90).unwrap(), 1 << 40, 8 << 20)]
    {
        objects.iter_mut().for_each(|it| it.id *= stride);
        let files = [(1 << 40, 1 << 40), (8 << 20, final_bytes)].map(|(bytes, later)| {
            let path = folder.path().join(format!("{bytes}.tl"));
            let builder = Builder::replace(&path).unwrap().sync(false).tiling(tiling.clone());
            let builder = fill(builder, bytes, &objects).unwrap();
            assert_eq!(builder.segment_builder.objects.has_spilled(), bytes < 1 << 40);
            fill(builder, later, &[]).unwrap().finish().unwrap();
            std::fs::read(path).unwrap()
        });
        // Skip the header, which contains a random file id and stamp.
        assert!(files[0][4096..] == files[1][4096..]);
    }
}

#[test]
fn any_data_gives_the_right_answers_in_any_memory() {
    let places: [fn(&mut Rng, f64) -> [f64; 4]; 7] = [
        uniform,
        |_, _| [5.0, 5.0, 0.0, 0.0],
        |random, _| [random.f64(), if random.bool() { 0.0 } else { -0.0 }, 0.0, 0.0],
        |random, fraction| [random.f64(), fraction, 1e-3, 1e-3],
        |random, _| if random.bool() { [0.5, 0.5, 0.0, 0.0] } else { uniform(random, 0.0) },
        |random, _| [random.f64(), random.f64(), 1e-6, 0.5],
        |random, _| {
            let [x, y, width, height] = uniform(random, 0.0);
            [[x, y, 0.3, height], [x, y, width, 0.3], [x, y, 0.0, 0.0]][random.usize(..9).min(2)]
        },
    ];
    let folder = tempfile::tempdir().unwrap();
    let (path, probes) = (folder.path().join("a.tl"), boxes(2000, uniform));
    let probes = build(&folder.path().join("b.tl"), 1 << 40, &Tiling::auto(), &probes).unwrap();
    for (number, place) in places.into_iter().enumerate() {
        let mut objects = boxes(CHUNK_OBJECTS + 9000 * number, place);
        if number % 2 == 1 {
            objects.iter_mut().for_each(|it| it.id = it.id.wrapping_mul(0x2545_F491_4F6C_DD1D));
        }
        let pairs = build(&path, 1 << 40, &Tiling::auto(), &objects)
            .unwrap()
            .join(&probes)
            .count()
            .unwrap();
        // With the last budget, all the objects fit in memory, but a row of coincident points is
        // too large for the pipeline.
        for (bytes, tiling) in [
            (1 << 20, Tiling::auto()),
            (2 << 20, Tiling::even(3, 4).unwrap()),
            (16 << 20, Tiling::auto()),
        ] {
            let index = build(&path, bytes, &tiling, &objects).unwrap();
            check(&index, &objects);
            assert_eq!(index.join(&probes).count().unwrap(), pairs, "{number}, {bytes}");
        }
    }
}

#[test]
fn shapes_and_payloads_of_any_size_survive_a_build_and_a_copy() {
    let (mut objects, mut random) = (boxes(30_000, uniform), Rng::with_seed(1));
    // The first objects have no attachments, and the last objects have payloads but no shapes.
    for (number, object) in objects.iter_mut().enumerate().skip(100) {
        let [xmin, ymin, xmax, ymax] = object.shape.rect().unwrap().into();
        if number < 20_000 && random.bool() {
            let wkt = format!("LINESTRING ({xmin} {ymax}, {xmax} {ymin})");
            object.shape = Shape::from_wkt(&wkt).unwrap();
        }
        let length = if number % 9000 == 0 { 2_500_000 } else { random.usize(..3) * 90 };
        object.payload = (0..length).map(|_| random.u8(..)).collect();
    }
    let folder = tempfile::tempdir().unwrap();
    let [path, copy] = ["a.tl", "b.tl"].map(|name| folder.path().join(name));
    for bytes in [300_000, 8 << 20] {
        let index = build(&path, bytes, &Tiling::auto(), &objects).unwrap();
        check(&index, &objects);
        let builder = fill(Builder::replace(&copy).unwrap(), bytes, &[]).unwrap();
        let builder = builder.copy_from(&index).unwrap();
        assert!(builder.segment_builder.objects.has_spilled());
        builder.finish().unwrap();
        check(&Index::open(&copy).unwrap(), &objects);
    }
}

#[test]
fn the_smallest_duplicate_id_is_found_among_spilled_runs() {
    let folder = tempfile::tempdir().unwrap();
    for stride in [1, 1 << 33] {
        let mut objects = boxes(40_000, uniform);
        (objects[39_000].id, objects[20_000].id) = (700, 35_000);
        objects.iter_mut().for_each(|it| it.id *= stride);
        let outcome = build(&folder.path().join("a.tl"), 100_000, &Tiling::auto(), &objects);
        assert!(matches!(outcome, Err(Error::DuplicateId { id, .. }) if id == 700 * stride));
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn whichever_call_fails_the_index_is_complete_or_absent() {
    let mut objects = boxes(1500, uniform);
    objects.iter_mut().for_each(|it| (it.id, it.payload) = (it.id << 20, vec![it.id as u8; 9]));
    let mut failures = 0;
    for call in 0.. {
        let system = Simulated::new(SimulatedDisk::default());
        let location = system.location("a.tl");
        let builder = fill(Builder::at(&location, false).unwrap(), 40_000, &objects).unwrap();
        let failing_call = system.state().calls + call;
        system.state().fault = Some((failing_call, Fault::Once));
        let outcome = builder.finish();
        system.state().fault = None;
        let (calls, disk) = {
            let state = system.state();
            (state.calls, state.disk.clone())
        };
        if outcome.is_ok() || !disk.listing().is_empty() {
            assert_eq!(disk.listing(), ["a.tl"]);
            check(&Index::at(&location, None).unwrap(), &objects);
        }
        failures += usize::from(outcome.is_err_and(|it| it.to_string().contains("temporary file")));
        if calls <= failing_call {
            break;
        }
    }
    assert!(failures > 50, "{failures}");
}

#[test]
fn a_builder_stays_usable_after_a_failed_spill() {
    let (system, objects) =
        (Simulated::new(SimulatedDisk::default()), boxes(CHUNK_OBJECTS + 10, uniform));
    let location = system.location("a.tl");
    let mut builder =
        fill(Builder::at(&location, false).unwrap(), 1 << 20, &objects[..CHUNK_OBJECTS]).unwrap();
    let failing_call = system.state().calls + 2;
    system.state().fault = Some((failing_call, Fault::Once));
    assert!(matches!(builder.add(CHUNK_OBJECTS as u64, (0.0, 0.0)), Err(Error::Io { .. })));
    fill(builder, 1 << 20, &objects[CHUNK_OBJECTS..]).unwrap().finish().unwrap();
    check(&Index::at(&location, None).unwrap(), &objects);
}

#[test]
fn a_cancelled_build_leaves_nothing() {
    let (folder, objects) = (tempfile::tempdir().unwrap(), boxes(CHUNK_OBJECTS + 10, uniform));
    for (bytes, before) in
        [(1 << 20, 5), (1 << 20, CHUNK_OBJECTS + 5), (1 << 40, CHUNK_OBJECTS + 5)]
    {
        let flag = Arc::new(AtomicBool::new(false));
        let builder = Builder::create(folder.path().join("a.tl")).unwrap().cancel_on(flag.clone());
        let builder = fill(builder, bytes, &objects[..before]).unwrap();
        flag.store(true, Relaxed);
        let filled = fill(builder, bytes, &objects[before..]);
        assert_eq!(filled.is_err(), before < CHUNK_OBJECTS);
        assert!(matches!(filled.and_then(Builder::finish), Err(Error::Cancelled {})));
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
