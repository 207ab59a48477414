//! Fuzzes reading and changing an index file whose contents are arbitrary, but whose checksums are
//! correct.
//!
//! An input is two bytes that choose the queries, followed by the file.

#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use twolayer::Index;
use twolayer_fuzz::queries::{change, examine};
use twolayer_fuzz::{file, fresh_path, mutation, sealing};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&seed, bytes)) = bytes.split_first_chunk() else { return };
    let (seed, mut bytes) = (u16::from_le_bytes(seed), bytes.to_vec());
    sealing::index(&mut bytes);
    fresh_path("index.tl.wal");
    let path = file("index.tl", &bytes);
    let Ok(index) = Index::open(&path) else { return };
    let valid_objects = examine(&index, seed);
    if seed % 8 == 1 {
        change(&index, &path, seed, valid_objects);
    }
});

// Most mutations use our structure-aware mutator. The rest use libFuzzer's own.
fuzz_mutator!(|buffer: &mut [u8], length: usize, max_length: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    if let Some((query_seed, file)) = buffer[..length].split_at_mut_checked(2)
        && length <= max_length
        && random.u8(..32) > 0
    {
        if random.bool() {
            random.fill(query_seed);
        }
        sealing::index(file);
        if mutation::mutate(file, &mut random) {
            return length;
        }
    }
    fuzzer_mutate(buffer, length, max_length)
});
