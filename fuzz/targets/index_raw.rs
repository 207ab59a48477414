//! Fuzzes reading an index file with arbitrary damage. The checksums are not repaired.
//!
//! An input is two bytes that choose the queries, followed by the file.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer::Index;
use twolayer_format::{HEADER_SIZE, Header, SectionKind};
use twolayer_fuzz::file;
use twolayer_fuzz::queries::{Query, examine, objects};
use twolayer_fuzz::samples::SAMPLE_INDEXES;

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&seed, bytes)) = bytes.split_first_chunk() else { return };
    let (seed, path) = (u16::from_le_bytes(seed), file("index.tl", bytes));
    let Ok(index) = Index::open(&path) else { return };

    // A damaged file must give either an error or the correct result. We can require that only
    // while the file has a sample's original checksums, because the fuzzer can forge new ones.
    let table = Header::parse(bytes).unwrap().section(SectionKind::Checksums);
    let has_same_checksums = |sample: &&Vec<u8>| {
        sample.starts_with(&bytes[..HEADER_SIZE]) && sample.ends_with(&bytes[table.clone()])
    };
    if let Some(sample) = SAMPLE_INDEXES.iter().find(has_same_checksums) {
        let original = Index::open(file("original.tl", sample)).unwrap();
        for query in Query::generate(seed, &objects(&original).unwrap()) {
            if let Ok(result) = query.run(&index) {
                assert_eq!(Some(result), query.run(&original).ok(), "{query:?}");
            }
        }
        assert_eq!(index.verify().is_ok(), bytes == sample);
    }
    examine(&Index::open(path).unwrap(), seed);
});
