//! An index file as it is, whatever has happened to it.
//!
//! An input is two bytes that choose the questions, and then the file.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer::Index;
use twolayer_format::{HEADER_SIZE, Header, SectionKind};
use twolayer_fuzz::file;
use twolayer_fuzz::questions::{Question, examine, objects};
use twolayer_fuzz::specimens::SPECIMENS;

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&seed, bytes)) = bytes.split_first_chunk() else { return };
    let (seed, path) = (u16::from_le_bytes(seed), file("index.tl", bytes));
    let Ok(index) = Index::open(&path) else { return };

    // A damaged file gives an error or the right answer. That holds while its checksums are the
    // ones that were written: the fuzzer can work out others.
    let table = Header::parse(bytes).unwrap().section(SectionKind::Checksums);
    let has_its_checksums = |specimen: &&Vec<u8>| {
        specimen.starts_with(&bytes[..HEADER_SIZE]) && specimen.ends_with(&bytes[table.clone()])
    };
    if let Some(specimen) = SPECIMENS.iter().find(has_its_checksums) {
        let whole = Index::open(file("whole.tl", specimen)).unwrap();
        for question in Question::draw(seed, &objects(&whole).unwrap()) {
            if let Ok(answer) = question.ask(&index) {
                assert_eq!(Some(answer), question.ask(&whole).ok(), "{question:?}");
            }
        }
        assert_eq!(index.verify().is_ok(), bytes == specimen);
    }
    examine(&Index::open(path).unwrap(), seed);
});
