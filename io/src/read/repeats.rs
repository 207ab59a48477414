//! Finding a repeated id among any number of ids, in a fixed amount of memory.
//!
//! Small ids are marked in a bitmap. The others are sorted externally: each full buffer is sorted
//! and written to a temporary file as a run, and the runs are merged at the end. A run is stored as
//! the differences between its ids, in LEB128. Ascending ids form one run, which is never read
//! back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use rayon::prelude::*;

use super::temporary::TemporaryFolder;
use crate::error::{IoContext, Result};
use crate::formats::FileCursor;
use crate::ingest::CancelFlag;

/// The size of the bitmap, and of the buffer, in 64-bit words. Each takes 16 MiB when it is full.
const WORDS: usize = 2 << 20;
/// The fewest and the most bytes that are read from a run at once.
const READ_BYTES: [usize; 2] = [256, 64 << 10];
/// How many ids are merged between checks for cancellation.
const IDS_PER_CHECK: u64 = 1 << 20;

const SPILL_FAILED: &str = "cannot check the ids in a temporary file; set TMPDIR";

/// Collects ids, and finds the smallest that occurs twice.
pub(crate) struct RepeatFinder {
    /// A bit for each id below 64 times its length. Pages that no id touches take no memory.
    bitmap: Vec<u64>,
    /// Greater ids that are in no run yet. It is never longer than `bitmap`.
    buffer: Vec<u64>,
    /// The smallest repeated id that has been seen.
    repeat: Option<u64>,
    folder: TemporaryFolder,
    file: Option<File>,
    runs: Vec<Run>,
}

/// Distinct ids in ascending order, in the temporary file.
struct Run {
    offset: u64,
    count: u64,
    last: u64,
}

impl RepeatFinder {
    /// Starts with no ids. A temporary file is created in `folder` only if it is needed.
    pub fn new(folder: TemporaryFolder) -> Self {
        Self::with_words(folder, WORDS)
    }

    fn with_words(folder: TemporaryFolder, words: usize) -> Self {
        let bitmap = vec![0; words];
        Self { bitmap, buffer: Vec::new(), repeat: None, folder, file: None, runs: Vec::new() }
    }

    pub fn add(&mut self, ids: &[u64]) -> Result<()> {
        for &id in ids {
            if let Some(word) = self.bitmap.get_mut((id / 64) as usize) {
                let (before, bit) = (*word, 1 << (id % 64));
                *word |= bit;
                if before & bit != 0 {
                    self.note(id);
                }
            } else if self.repeat.is_none_or(|repeat| id < repeat) {
                self.buffer.push(id);
                if self.buffer.len() == self.bitmap.len() {
                    self.spill().context(SPILL_FAILED)?;
                }
            }
        }
        Ok(())
    }

    /// Returns the smallest id that was added twice.
    pub fn finish(mut self, cancel: &CancelFlag) -> Result<Option<u64>> {
        if self.runs.is_empty() {
            self.sort();
            return Ok(self.repeat);
        }
        self.spill().context(SPILL_FAILED)?;
        let memory = size_of_val(&self.bitmap[..]);
        (self.bitmap, self.buffer) = Default::default();
        if let (Some(file), [_, _, ..]) = (&self.file, &self.runs[..])
            && let Some(id) = merge(file, &self.runs, memory, cancel).context(SPILL_FAILED)?
        {
            self.note(id);
        }
        Ok(self.repeat)
    }

    fn note(&mut self, id: u64) {
        self.repeat = Some(self.repeat.map_or(id, |repeat| repeat.min(id)));
    }

    /// Sorts the buffer. If an id is repeated in it, only the smaller ids can matter, and are kept.
    fn sort(&mut self) {
        self.buffer.par_sort_unstable();
        if let Some(at) = self.buffer.windows(2).position(|pair| pair[0] == pair[1]) {
            self.note(self.buffer[at]);
            self.buffer.truncate(at);
        }
    }

    /// Moves the buffer to the file. It continues the last run if its ids are all greater.
    fn spill(&mut self) -> io::Result<()> {
        self.sort();
        let Some(&first) = self.buffer.first() else { return Ok(()) };
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.folder.create_file()?),
        };
        let new = Run { offset: file.stream_position()?, count: 0, last: 0 };
        let mut run = self.runs.pop_if(|run| run.last < first).unwrap_or(new);
        let mut writer = BufWriter::with_capacity(READ_BYTES[1], file);
        for id in self.buffer.drain(..) {
            let mut difference = id - run.last;
            while difference >= 0x80 {
                writer.write_all(&[difference as u8 | 0x80])?;
                difference >>= 7;
            }
            writer.write_all(&[difference as u8])?;
            (run.count, run.last) = (run.count + 1, id);
        }
        self.runs.push(run);
        writer.flush()
    }
}

/// Returns the smallest id that is in two runs. The buffers take about `memory` bytes in all.
fn merge(file: &File, runs: &[Run], memory: usize, cancel: &CancelFlag) -> io::Result<Option<u64>> {
    let capacity = (memory / runs.len()).clamp(READ_BYTES[0], READ_BYTES[1]);
    let (mut readers, mut heap) = (Vec::new(), BinaryHeap::new());
    for (number, run) in runs.iter().enumerate() {
        let mut reader =
            BufReader::with_capacity(capacity, FileCursor { file, offset: run.offset });
        heap.push(Reverse((read_difference(&mut reader)?, number)));
        readers.push((reader, run.count - 1));
    }
    let (mut previous, mut merged) = (None, 0);
    while let Some(mut least) = heap.peek_mut() {
        let Reverse((id, number)) = *least;
        if previous.replace(id) == Some(id) {
            return Ok(Some(id));
        }
        match &mut readers[number] {
            (_, 0) => drop(PeekMut::pop(least)),
            (reader, remaining) => {
                *remaining -= 1;
                least.0.0 += read_difference(reader)?;
            }
        }
        merged += 1;
        if merged % IDS_PER_CHECK == 0 {
            cancel.check().map_err(io::Error::other)?;
        }
    }
    Ok(None)
}

fn read_difference(reader: &mut impl Read) -> io::Result<u64> {
    let (mut difference, mut shift, mut byte) = (0, 0, [0x80]);
    while byte[0] >= 0x80 {
        reader.read_exact(&mut byte)?;
        difference |= u64::from(byte[0] & 0x7F).wrapping_shl(shift);
        shift += 7;
    }
    Ok(difference)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_smallest_repeat_is_that_of_a_set_however_often_the_ids_spill() {
        let (mut random, mut outcomes) = (fastrand::Rng::with_seed(15), HashSet::new());
        for _ in 0..600 {
            let (count, bits) = (random.usize(..400), random.u32(9..=64));
            let mut ids = Vec::from_iter((0..count).map(|_| random.u64(..) >> (64 - bits)));
            for _ in 0..random.usize(..3).min(count) {
                ids.push(ids[random.usize(..count)]);
            }
            if random.bool() {
                ids.sort_unstable();
            }
            let mut seen = HashSet::new();
            let expected = ids.iter().copied().filter(|&id| !seen.insert(id)).min();
            let mut finder =
                RepeatFinder::with_words(TemporaryFolder::default(), random.usize(1..100));
            ids.chunks(random.usize(1..50)).for_each(|chunk| finder.add(chunk).unwrap());
            outcomes.insert((finder.runs.len().min(2), expected.is_some()));
            assert_eq!(finder.finish(&CancelFlag::default()).unwrap(), expected, "{ids:?}");
        }
        // There were no runs, one run and several, each with a repeat and without.
        assert_eq!(outcomes.len(), 6);
    }

    #[test]
    fn ascending_ids_take_one_run_and_about_a_byte_each() {
        let mut finder = RepeatFinder::with_words(TemporaryFolder::default(), 100);
        finder.add(&Vec::from_iter((0..10_000).map(|n| (1 << 40) + 3 * n))).unwrap();
        let bytes = finder.file.as_ref().unwrap().metadata().unwrap().len();
        assert_eq!((finder.runs.len(), bytes), (1, 10_005));
    }
}
