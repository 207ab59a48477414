//! An index file with right checksums over anything.
//!
//! An input is two bytes that choose the questions, and then the file.

#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use twolayer::Index;
use twolayer_fuzz::questions::{change, examine};
use twolayer_fuzz::{file, mutation, sealing, vacant};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&seed, bytes)) = bytes.split_first_chunk() else { return };
    let (seed, mut bytes) = (u16::from_le_bytes(seed), bytes.to_vec());
    sealing::index(&mut bytes);
    vacant("index.tl.wal");
    let path = file("index.tl", &bytes);
    let Ok(index) = Index::open(&path) else { return };
    let whole = examine(&index, seed);
    if seed % 8 == 1 {
        change(&index, &path, seed, whole);
    }
});

fuzz_mutator!(|buffer: &mut [u8], length: usize, most: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    if let Some((questions, file)) = buffer[..length].split_at_mut_checked(2)
        && length <= most
        && random.u8(..32) > 0
    {
        if random.bool() {
            random.fill(questions);
        }
        sealing::index(file);
        if mutation::mutate(file, &mut random) {
            return length;
        }
    }
    fuzzer_mutate(buffer, length, most)
});
