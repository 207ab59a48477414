//! Building a file, its size, and opening it.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};
use twolayer::{Builder, Index};
use zerocopy::IntoBytes;

use crate::chart::Series;
use crate::contestants::{NODE_SIZES, box2d, packed};
use crate::data::{Data, Set, Sides, rect};
use crate::generate;
use crate::measure::{Table, figure, least, median, on_threads, race, timed, times};
use crate::workload::Size;

pub fn build(data: &Data, sets: &[Set]) -> Result<Series> {
    let mut ratios = Vec::new();
    let columns = [
        "Data",
        "Boxes",
        "twolayer",
        "packed_spatial_index",
        "Speed-up",
        "The sync",
        "Bytes a box",
    ];
    let mut table = Table::new("Building on two threads, seconds", 1, &columns);
    let (input, output) = (data.scratch("input.f64"), data.scratch("built.tl"));
    for &set in sets {
        let boxes = data.boxes(set)?;
        fs::write(&input, boxes.as_bytes())?;
        File::open(&input)?.sync_all()?;
        let (mut syncs, mut bytes) = (Vec::new(), 0);
        let seconds = on_threads(2, || {
            race(1 + NODE_SIZES.len(), |number| {
                // On a virtual machine, the first use of memory can cost more than the whole
                // build. So each runs twice, and the second time counts.
                if number > 0 {
                    drop(packed(&boxes, NODE_SIZES[number - 1]));
                    return Ok(timed(|| packed(&boxes, NODE_SIZES[number - 1])).1);
                }
                build_from(&input, &output)?;
                fs::remove_file(&output)?;
                let (built, seconds) = timed(|| build_from(&input, &output));
                built?;
                let (synced, sync) = timed(|| File::open(&output)?.sync_all());
                synced?;
                syncs.push(sync);
                ensure!(Index::open(&output)?.len() == boxes.len() as u64, "boxes were lost");
                bytes = fs::metadata(&output)?.len();
                fs::remove_file(&output)?;
                Ok(seconds)
            })
        })?;
        let (ours, peer) = (seconds[0], least(seconds[1..].iter().copied()));
        let (count, size) = (boxes.len().to_string(), figure(bytes as f64 / boxes.len() as f64));
        ratios.push(peer / ours);
        table.row([
            set.name(),
            count,
            figure(ours),
            figure(peer),
            times(peer / ours),
            figure(median(syncs)),
            size,
        ]);
    }
    table.print();
    Ok(Series("Building the file, less its sync", ratios))
}

/// What `twolayer-build` does for a `.f64` file, less the sync.
fn build_from(input: &Path, output: &Path) -> Result<()> {
    let mut file = File::open(input)?;
    let count = file.metadata()?.len() as usize / size_of::<Sides>();
    let mut builder = Builder::create(output)?.sync(false);
    let mut buffer = vec![[0.0; 4]; 4096];
    for first in (0..count).step_by(buffer.len()) {
        let boxes = &mut buffer[..(count - first).min(4096)];
        file.read_exact(boxes.as_mut_bytes())?;
        for (id, &sides) in (first as u64..).zip(&*boxes) {
            builder.add(id, rect(sides))?;
        }
    }
    Ok(builder.finish()?)
}

pub fn open(data: &Data) -> Result<()> {
    const TRIALS: usize = 1001;
    let mut cases = Vec::new();
    for count in [100_000, 10_000_000].map(|count| count / data.shrink) {
        let (boxes, name) = (generate::uniform(count, 1e-10, 1), format!("open-{count}.tl"));
        data.index(&name, &boxes)?;
        let tree = packed(&boxes, 16);
        let windows = Size::Hits(10).windows(&boxes, &tree, TRIALS);
        let hits: Vec<usize> = windows.iter().map(|window| tree.count(box2d(window))).collect();
        cases.push((count, data.scratch(&name), windows, hits, Vec::new()));
    }
    for trial in 0..TRIALS {
        for (_, path, windows, hits, seconds) in &mut cases {
            let (found, took) = timed(|| Index::open(&path)?.search(rect(windows[trial])).ids());
            ensure!(found?.len() == hits[trial], "the first query disagrees");
            seconds.push(took);
        }
    }
    let columns =
        ["Boxes", "Opening, one window and closing", "The first thousand", "The same again"];
    let mut table = Table::new("Opening, and windows of 10 hits, µs each", 0, &columns);
    for (count, path, windows, _, seconds) in cases {
        let (mut passes, mut ids) = ([Vec::new(), Vec::new()], Vec::new());
        for _ in 0..21 {
            let index = Index::open(&path)?;
            for pass in &mut passes {
                let mut ask = |&window: &Sides| index.search(rect(window)).ids_into(&mut ids);
                let (done, took) = timed(|| windows.iter().try_for_each(&mut ask));
                pass.push(done.map(|()| took / TRIALS as f64)?);
            }
        }
        let each = [seconds].into_iter().chain(passes).map(|all| figure(median(all) * 1e6));
        table.row([count.to_string()].into_iter().chain(each));
    }
    table.print();
    Ok(())
}
