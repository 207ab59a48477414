//! A log beside a sound file: replaying it, refreshing, salvaging, and writing on from it.
//!
//! An input is a byte that chooses the file, one that chooses what is made right, two that choose
//! the questions, and then the log.

#![no_main]

use std::collections::BTreeMap;

use libfuzzer_sys::fuzz_target;
use twolayer::{Index, Rect, Salvaged, Shape, Writer, inspect};
use twolayer_format::log::{FRAME_HEADER_SIZE, Records};
use twolayer_fuzz::questions::{Held, assert_holds, change, examine, objects};
use twolayer_fuzz::specimens::SPECIMENS;
use twolayer_fuzz::{file, sealing, vacant};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let &[specimen, repair, low, high, ref log @ ..] = bytes else { return };
    let (seed, mut log) = (u16::from_le_bytes([low, high]), log.to_vec());
    let ends = if repair % 4 == 0 { Vec::new() } else { sealing::log(&mut log, repair % 4 > 1) };
    vacant("index.tl.wal");
    let path = file("index.tl", &SPECIMENS[usize::from(specimen) % SPECIMENS.len()]);
    let bare = Index::open(&path).unwrap();

    // A reader that has followed the log as it grew.
    let mut follower = bare.clone();
    for &end in ends.iter().step_by(usize::from(repair >> 2) % 4 + 1).take(6) {
        file("index.tl.wal", &log[..end]);
        follower = follower.refresh().unwrap_or(follower);
    }
    file("index.tl.wal", &log);
    let (follower, frames) = (follower.refresh(), inspect::frames(&path));

    let Ok(Salvaged { index, fault, .. }) = Index::salvage(&path) else { return drop(Writer::open(&path)) };
    let whole = examine(&index, seed).filter(|_| fault.is_none());
    if let Some(objects) = &whole {
        let frames = frames.unwrap().map(|it| it.frames).unwrap_or_default();
        assert_eq!(*objects, replay(&bare, &frames, &log));
        // `verify` sees the last state only, and a follower may have met a bad one before it.
        follower.iter().for_each(|follower| assert_holds(follower, objects));
    } else if let Ok(follower) = follower {
        examine(&follower, seed);
    }
    change(&index, &path, seed, whole);
});

/// The objects that the frames leave, as the specification has it.
fn replay(file: &Index, frames: &[inspect::Frame], log: &[u8]) -> Vec<Held> {
    let by_home = file.iter().map(|object| object.unwrap().id());
    let by_id = BTreeMap::from_iter(objects(file).unwrap().into_iter().map(|it| (it.0, it)));
    let mut numbered = Vec::from_iter(by_home.map(|id| by_id.get(&id).cloned()));
    for frame in frames {
        let bytes = &log[frame.offset as usize..][FRAME_HEADER_SIZE..frame.bytes as usize];
        let records = Records::parse(bytes).unwrap();
        for (position, insertion) in records.insertions.iter().enumerate() {
            let [xmin, ymin, xmax, ymax] = insertion.sides.map(f64::from);
            let [wkb, payload] = records.attached.map(|attached| attached.of(position));
            let shape = match wkb {
                [] => Rect::new(xmin, ymin, xmax, ymax).map(Shape::from),
                _ => Shape::from_wkb(wkb),
            };
            numbered.push(Some((insertion.id.get(), shape.unwrap(), payload.to_vec())));
        }
        records.removals.iter().for_each(|it| numbered[it.number.get() as usize] = None);
    }
    let mut left = Vec::from_iter(numbered.into_iter().flatten());
    left.sort_by_key(|object| object.0);
    left
}
