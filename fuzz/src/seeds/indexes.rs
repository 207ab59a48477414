//! Seeds for the index and its log.

use fastrand::Rng;
use twolayer::{Index, Writer};
use twolayer_fuzz::specimens::{SPECIMENS, shape, small};
use twolayer_fuzz::{file, vacant};

use crate::Seeds;

pub fn files() -> Seeds {
    let mut seeds = Vec::new();
    for specimen in &*SPECIMENS {
        Index::open(file("whole.tl", specimen)).unwrap().verify().unwrap();
        seeds.extend((0..24_u16).map(|seed| [&seed.to_le_bytes(), &specimen[..]].concat()));
    }
    seeds
}

/// Logs that insert, replace and delete, in commits of these sizes.
pub fn logs() -> Seeds {
    let (mut seeds, mut random) = (Vec::new(), Rng::with_seed(1));
    for (number, specimen) in (0..).zip(&*SPECIMENS) {
        for (sizes, has_shapes) in [(&[2, 3, 1][..], false), (&[4, 2], true), (&[90, 3, 2], false)]
        {
            let (log, path) = (vacant("index.tl.wal"), file("index.tl", specimen));
            let mut writer = Writer::open(path).unwrap();
            for &size in sizes {
                let mut batch = writer.batch();
                for _ in 0..size {
                    let id = random.u64(..4 * size);
                    match has_shapes {
                        true => batch.insert_with(id, &shape(&mut random), b"\x02a").unwrap(),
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
