//! Tests of builds with attributes that spill to a temporary file. Like those of `spilling_tests`,
//! they set the memory budget directly.

use std::fs;
use std::path::Path;

use twolayer_format::HEADER_SIZE;

use crate::segment::build::CHUNK_OBJECTS;
use crate::{Attribute, AttributeType, Builder, Index, Tiling, Value, inspect};

const AMPLE: usize = 1 << 40;

/// Returns a builder with a memory budget of `bytes`.
fn builder(path: &Path, bytes: usize) -> Builder {
    let mut builder = Builder::replace(path).unwrap().sync(false);
    builder.segment_builder.objects.budget.bytes = bytes;
    builder
}

/// Returns a builder with `count` scattered points. Each has an integer, and the text for its id.
fn filled(path: &Path, bytes: usize, count: u64, text: &impl Fn(u64) -> Option<String>) -> Builder {
    let attributes = [("text", AttributeType::Text), ("number", AttributeType::Int)];
    let attributes = attributes.map(|(name, kind)| Attribute::new(name, kind));
    let mut builder = builder(path, bytes).attributes(attributes).unwrap();
    let mut random = fastrand::Rng::with_seed(count);
    for id in 0..count {
        let (point, text) = ((random.f64(), random.f64()), text(id));
        let values = [text.as_deref().into(), Value::Int(-(id as i64))];
        builder.add_with_values(id, point, &[1][..id as usize % 2], &values).unwrap();
    }
    builder
}

/// Asserts that the index has exactly the objects that [`filled`] adds. Returns the length of the
/// text's dictionary.
fn check(index: &Index, count: u64, text: &impl Fn(u64) -> Option<String>) -> Option<usize> {
    index.verify().unwrap();
    assert_eq!(index.len(), count);
    for object in index.iter().map(Result::unwrap) {
        let (id, found) = (object.id(), [0, 1].map(|number| object.attribute(number).unwrap()));
        assert!(found == [text(id).as_deref().into(), Value::Int(-(id as i64))], "{id}");
        assert_eq!(object.payload().unwrap().len() as u64, id % 2);
    }
    inspect::summary(index).unwrap().attributes[0].dictionary_len
}

#[test]
fn a_spilled_build_writes_the_same_columns() {
    let (folder, count) = (tempfile::tempdir().unwrap(), 2 * CHUNK_OBJECTS as u64 + 10);
    // The only null and the least entry of the dictionary come after the first runs were written.
    let text =
        |id| (id + 1 < count).then(|| format!("{}", if id + 2 < count { 1 + id % 300 } else { 0 }));
    let files = [AMPLE, 4 << 20].map(|bytes| {
        let path = folder.path().join(format!("{bytes}.tl"));
        let builder = filled(&path, bytes, count, &text).tiling(Tiling::even(4, 200).unwrap());
        assert_eq!(builder.segment_builder.objects.has_spilled(), bytes < AMPLE);
        assert_eq!(check(&builder.into_index().unwrap(), count, &text), Some(301));
        fs::read(path).unwrap()
    });
    assert!(files[0][HEADER_SIZE..] == files[1][HEADER_SIZE..]);
}

#[test]
fn a_dictionary_is_given_up_if_it_exceeds_its_memory_or_its_codes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tl");
    for (bytes, distinct, expected) in [
        (AMPLE, 256, Some(256)),
        (AMPLE, 257, Some(257)),
        (1 << 20, 257, Some(257)),
        (1 << 20, 2000, None),
        (AMPLE, 65_536, Some(65_536)),
        (AMPLE, 65_537, None),
    ] {
        let (count, text) = (2 * distinct, |id| Some(format!("value {}", id % distinct)));
        let index = filled(&path, bytes, count, &text).into_index().unwrap();
        assert_eq!(check(&index, count, &text), expected);
    }
}

#[test]
fn values_larger_than_the_budget_survive_a_build_and_a_copy() {
    let text = |id| Some(format!("{id}").repeat(if id % 3000 == 7 { 700_000 } else { 20 }));
    let folder = tempfile::tempdir().unwrap();
    let [path, copy] = ["a.tl", "b.tl"].map(|name| folder.path().join(name));
    let index = filled(&path, 300_000, 8000, &text).into_index().unwrap();
    check(&index, 8000, &text);
    let copy = builder(&copy, 300_000).copy_from(&index).unwrap();
    check(&copy.into_index().unwrap(), 8000, &text);
}

#[test]
fn a_copy_spills_if_a_small_dictionary_stands_for_much_text() {
    let text = |_| Some("x".repeat(10_000));
    let folder = tempfile::tempdir().unwrap();
    let [path, copy] = ["a.tl", "b.tl"].map(|name| folder.path().join(name));
    let index = filled(&path, AMPLE, 1000, &text).into_index().unwrap();
    assert!(fs::metadata(&path).unwrap().len() < 200_000);
    let copy = builder(&copy, 4 << 20).copy_from(&index).unwrap();
    assert!(copy.segment_builder.objects.has_spilled());
    assert_eq!(check(&copy.into_index().unwrap(), 1000, &text), Some(1));
}
