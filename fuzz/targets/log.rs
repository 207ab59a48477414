//! Fuzzes a log next to a valid index file: replaying it, refreshing, salvaging and appending to
//! it.
//!
//! An input starts with four bytes. The first chooses the sample index, the second chooses how much
//! of the log is repaired, and the other two choose the queries. The rest is the log.

#![no_main]

use std::collections::BTreeMap;

use libfuzzer_sys::fuzz_target;
use twolayer::{Attribute, AttributeType, Index, Rect, Salvaged, Shape, Value, Writer, inspect};
use twolayer_format::log::{Commit, FRAME_HEADER_SIZE};
use twolayer_fuzz::queries::{StoredObject, assert_contains_exactly, change, examine, objects};
use twolayer_fuzz::samples::SAMPLE_INDEXES;
use twolayer_fuzz::{file, fresh_path, sealing};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let &[sample, repair, low, high, ref log @ ..] = bytes else { return };
    let (seed, mut log) = (u16::from_le_bytes([low, high]), log.to_vec());
    let ends = if repair % 4 == 0 { Vec::new() } else { sealing::log(&mut log, repair % 4 > 1) };
    fresh_path("index.tl.wal");
    let path = file("index.tl", &SAMPLE_INDEXES[usize::from(sample) % SAMPLE_INDEXES.len()]);
    let without_log = Index::open(&path).unwrap();

    // Simulate a reader that refreshes several times while the log grows.
    let mut follower = without_log.clone();
    for &end in ends.iter().step_by(usize::from(repair >> 2) % 4 + 1).take(6) {
        file("index.tl.wal", &log[..end]);
        follower = follower.refresh().unwrap_or(follower);
    }
    file("index.tl.wal", &log);
    let (follower, frames) = (follower.refresh(), inspect::frames(&path));

    let Ok(Salvaged { index, fault, .. }) = Index::salvage(&path) else { return drop(Writer::open(&path)) };
    let valid_objects = examine(&index, seed).filter(|_| fault.is_none());
    if let Some(objects) = &valid_objects {
        let frames = frames.unwrap().map(|it| it.frames).unwrap_or_default();
        assert_eq!(*objects, replay(&without_log, &frames, &log));
        // The follower may have failed, because `verify` checks only the final state and an earlier
        // one may have been invalid. If it succeeded, it must agree.
        follower.iter().for_each(|follower| assert_contains_exactly(follower, objects));
    } else if let Ok(follower) = follower {
        examine(&follower, seed);
    }
    change(&index, &path, seed, valid_objects);
});

/// Returns the objects that remain after the frames, by following the specification directly.
fn replay(file: &Index, frames: &[inspect::Frame], log: &[u8]) -> Vec<StoredObject> {
    let by_home = file.iter().map(|object| object.unwrap().id());
    let by_id = BTreeMap::from_iter(objects(file).unwrap().into_iter().map(|it| (it.0, it)));
    let mut numbered = Vec::from_iter(by_home.map(|id| by_id.get(&id).cloned()));
    for frame in frames {
        let bytes = &log[frame.offset as usize..][FRAME_HEADER_SIZE..frame.bytes as usize];
        let Commit { records, tuples } = Commit::parse(bytes).unwrap();
        for (position, insertion) in records.insertions.iter().enumerate() {
            let [xmin, ymin, xmax, ymax] = insertion.sides.map(f64::from);
            let [wkb, payload] = records.attached.map(|attached| attached.of(position));
            let shape = match wkb {
                [] => Rect::new(xmin, ymin, xmax, ymax).map(Shape::from),
                _ => Shape::from_wkb(wkb),
            };
            let values = values_in(tuples.of(position), file.attributes());
            numbered.push(Some((insertion.id.get(), shape.unwrap(), payload.to_vec(), values)));
        }
        records.removals.iter().for_each(|it| numbered[it.number.get() as usize] = None);
    }
    let mut remaining = Vec::from_iter(numbered.into_iter().flatten());
    remaining.sort_by_key(|object| object.0);
    remaining
}

/// Returns the `Debug` text of each value in a valid tuple, decoded as the specification says.
fn values_in(tuple: &[u8], attributes: &[Attribute]) -> Vec<String> {
    let width = |attribute: &Attribute| match attribute.kind {
        AttributeType::Bool => 1,
        AttributeType::Date | AttributeType::Text | AttributeType::Bytes => 4,
        AttributeType::Decimal { .. } => 16,
        _ => 8,
    };
    let (validity, rest) = tuple.split_at(attributes.len().div_ceil(8));
    let (mut slots, content) = rest.split_at(attributes.iter().map(width).sum());
    let mut end = 0;
    let value = |(number, attribute): (usize, &Attribute)| {
        let slot = slots.split_off(..width(attribute)).unwrap();
        let bits = slot.iter().rev().fold(0, |bits, &byte| bits << 8 | i128::from(byte));
        let mut next_content = || &content[std::mem::replace(&mut end, bits as usize)..end];
        let value = match attribute.kind {
            _ if validity[number / 8] >> (number % 8) & 1 == 0 => Value::Null,
            AttributeType::Bool => Value::Bool(bits == 1),
            AttributeType::Int => Value::Int(bits as i64),
            AttributeType::Float => Value::Float(f64::from_bits(bits as u64)),
            AttributeType::Text => Value::Text(str::from_utf8(next_content()).unwrap()),
            AttributeType::Bytes => Value::Bytes(next_content()),
            AttributeType::Date => Value::Date(bits as i32),
            AttributeType::Timestamp { .. } => Value::Timestamp(bits as i64),
            _ => Value::Decimal(bits),
        };
        format!("{value:?}")
    };
    attributes.iter().enumerate().map(value).collect()
}
