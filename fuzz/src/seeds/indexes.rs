//! Seed inputs for the index and log targets.

use fastrand::Rng;
use twolayer::{Index, Writer};
use twolayer_fuzz::samples::{SAMPLE_INDEXES, shape, small, values};
use twolayer_fuzz::{file, fresh_path};

use crate::Seeds;

/// Returns each sample index, with each of several two-byte prefixes that choose the queries.
pub fn files() -> Seeds {
    let mut seeds = Vec::new();
    for sample in &*SAMPLE_INDEXES {
        Index::open(file("original.tl", sample)).unwrap().verify().unwrap();
        seeds.extend((0..24_u16).map(|seed| [&seed.to_le_bytes(), &sample[..]].concat()));
    }
    seeds
}

/// Returns logs for each sample index that insert, replace and delete objects in commits of various
/// sizes. Each has the four-byte prefix that the `log` target expects.
pub fn logs() -> Seeds {
    let (mut seeds, mut random) = (Vec::new(), Rng::with_seed(1));
    for (number, sample) in (0..).zip(&*SAMPLE_INDEXES) {
        for (sizes, has_shapes) in [(&[2, 3, 1][..], false), (&[4, 2], true), (&[90, 3, 2], false)]
        {
            let (log, path) = (fresh_path("index.tl.wal"), file("index.tl", sample));
            let mut writer = Writer::open(path).unwrap();
            let attributes = writer.attributes().to_vec();
            for &size in sizes {
                let mut batch = writer.batch();
                for _ in 0..size {
                    let id = random.u64(..4 * size);
                    match has_shapes {
                        true => {
                            let (shape, values) = (shape(&mut random), values(&attributes, id));
                            batch.insert_with_values(id, &shape, b"\x02a", &values).unwrap();
                        }
                        false => batch.insert(id, &small(&mut random)).unwrap(),
                    }
                }
                batch.delete(random.u64(..8)).unwrap();
                batch.commit().unwrap();
            }
            writer.close().unwrap();
            let log = std::fs::read(log).unwrap();
            let start = |repair| [number, repair, random.u8(..), random.u8(..)];
            seeds.extend((0..4).map(start).map(|start| [&start, &log[..]].concat()));
        }
    }
    seeds
}
