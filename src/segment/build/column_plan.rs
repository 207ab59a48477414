//! Choosing how each attribute is stored.
//!
//! All the columns are written at the same time, so their lengths must be known before the first
//! row. A [`ColumnSurvey`] therefore reads every tuple once beforehand. It finds the columns that
//! have nulls, and those whose text or bytes take less space with a dictionary. The result is a
//! [`ColumnPlan`].

use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;
use twolayer_format::attributes::{ColumnEntry, MAX_DICTIONARY_LEN};

use super::chunk::Chunk;
use crate::segment::schema::{Schema, entry_of};

/// The memory that an entry of a dictionary takes besides its content, with the spare capacity of
/// the hash table.
const DICTIONARY_ENTRY_BYTES: usize = 96;

/// The most memory that one dictionary may take, however large the budget is. A column of long,
/// distinct values is copied only this far before its dictionary is given up.
const MAX_DICTIONARY_BYTES: usize = 32 << 20;

/// The distinct values of a column. Their codes are assigned when the column is written.
pub(super) type Dictionary = HashMap<Box<[u8]>, u16>;

/// What is known about the values of the objects that have been surveyed so far.
#[derive(Default)]
pub(super) struct ColumnSurvey {
    pub(super) schema: Arc<Schema>,
    /// The number of objects that have been surveyed.
    objects: usize,
    /// A bit for each attribute, as at the start of a tuple. It is set if all those objects have a
    /// value.
    always_valid: Vec<u8>,
    /// The attributes of text or bytes, in order.
    variable: Vec<ContentSurvey>,
}

/// The survey of one attribute of text or bytes.
struct ContentSurvey {
    /// The number of the attribute.
    number: usize,
    /// The total length of the values.
    bytes: usize,
    /// The distinct values, or `None` if there are too many.
    distinct: Option<Dictionary>,
    /// The total length of the distinct values.
    distinct_bytes: usize,
}

/// The encoding of each attribute of a segment.
#[derive(Default)]
pub(super) struct ColumnPlan {
    pub(super) schema: Arc<Schema>,
    /// Each column's directory entry, and its dictionary, which is empty if it has none.
    pub(super) columns: Vec<(ColumnEntry, Dictionary)>,
}

impl ColumnSurvey {
    pub(super) fn new(schema: Arc<Schema>) -> Self {
        let count = schema.attributes().len();
        let variable = (0..count).filter(|&number| schema.slot(number).width.is_none());
        let variable = variable.map(|number| ContentSurvey {
            number,
            bytes: 0,
            distinct: Some(Dictionary::default()),
            distinct_bytes: 0,
        });
        let always_valid = vec![u8::MAX; count.div_ceil(8)];
        Self { variable: variable.collect(), schema, objects: 0, always_valid }
    }

    /// Surveys more objects. The dictionaries share `memory` bytes equally, and a column whose
    /// dictionary outgrows its share is stored without one.
    pub(super) fn add(&mut self, chunks: &[Chunk], memory: usize) {
        self.add_in_tasks(chunks, memory, 1);
    }

    /// Works like [`add`](Self::add), but never waits for the thread pool. While objects are being
    /// added, the pool's threads may be producing them, and so be waiting for the caller.
    pub(super) fn add_on_this_thread(&mut self, chunks: &[Chunk], memory: usize) {
        self.add_in_tasks(chunks, memory, usize::MAX);
    }

    /// Surveys objects in parallel tasks, each of which takes at least `min_len` chunks or columns.
    fn add_in_tasks(&mut self, chunks: &[Chunk], memory: usize, min_len: usize) {
        let Self { schema, objects, always_valid, variable } = self;
        if schema.is_empty() {
            return;
        }
        let always_valid_in = |chunk: &Chunk| {
            let mut bits = always_valid.clone();
            chunk.tuples().for_each(|tuple| intersect(&mut bits, tuple));
            bits
        };
        for bits in chunks.par_iter().with_min_len(min_len).map(always_valid_in).collect::<Vec<_>>()
        {
            intersect(always_valid, &bits);
        }
        let share = MAX_DICTIONARY_BYTES.min(memory / variable.len().max(1));
        variable.par_iter_mut().with_min_len(min_len).for_each(|survey| {
            let number = survey.number;
            for tuple in chunks.iter().flat_map(Chunk::tuples) {
                if Schema::has_value(tuple, number) {
                    survey.add(schema.bytes_of(tuple, number).unwrap_or_default(), share);
                }
            }
        });
        *objects += chunks.iter().map(|chunk| chunk.boxes().len()).sum::<usize>();
    }

    /// Returns the plan for a segment of this many objects. Any that were not surveyed must have
    /// only nulls.
    pub(super) fn into_plan(self, objects: usize) -> ColumnPlan {
        let mut columns = Vec::new();
        for (number, attribute) in self.schema.attributes().iter().enumerate() {
            let has_nulls =
                self.objects < objects || !Schema::has_value(&self.always_valid, number);
            columns.push((ColumnEntry { has_nulls, ..entry_of(attribute) }, Dictionary::default()));
        }
        for ContentSurvey { number, bytes, distinct, distinct_bytes } in self.variable {
            let (entry, dictionary) = &mut columns[number];
            entry.content_bytes = bytes;
            if let Some(distinct) = distinct {
                let (dictionary_len, content_bytes) = (Some(distinct.len()), distinct_bytes);
                let coded = ColumnEntry { dictionary_len, content_bytes, ..entry.clone() };
                if stored_bytes([&coded], objects) < stored_bytes([&*entry], objects) {
                    (*entry, *dictionary) = (coded, distinct);
                }
            }
        }
        ColumnPlan { schema: self.schema, columns }
    }
}

impl ContentSurvey {
    /// Counts one value, and gives up the dictionary if it would take more than `memory` bytes.
    #[inline]
    fn add(&mut self, value: &[u8], memory: usize) {
        self.bytes += value.len();
        let Some(distinct) = self.distinct.as_mut().filter(|it| !it.contains_key(value)) else {
            return;
        };
        self.distinct_bytes += value.len();
        let len = distinct.len() + 1;
        if len <= MAX_DICTIONARY_LEN && dictionary_memory(len, self.distinct_bytes) <= memory {
            distinct.insert(value.into(), 0);
        } else {
            self.distinct = None;
        }
    }
}

impl ColumnPlan {
    /// Returns the length of the section of columns, for this many objects.
    pub(super) fn stored_bytes(&self, objects: usize) -> usize {
        stored_bytes(self.columns.iter().map(|(entry, _)| entry), objects)
    }

    /// Returns the memory that the dictionaries take.
    pub(super) fn memory_bytes(&self) -> usize {
        let memory = |(entry, _): &(ColumnEntry, _)| {
            entry.dictionary_len.map_or(0, |len| dictionary_memory(len, entry.content_bytes))
        };
        self.columns.iter().map(memory).sum()
    }
}

/// Returns the space that these columns take together, for this many objects.
fn stored_bytes<'a>(entries: impl IntoIterator<Item = &'a ColumnEntry>, objects: usize) -> usize {
    entries.into_iter().fold(0, |mut end, entry| entry.place(objects, &mut end).content.end)
}

fn dictionary_memory(len: usize, content_bytes: usize) -> usize {
    len * DICTIONARY_ENTRY_BYTES + content_bytes
}

/// Clears each of `bits` that is not also set at the start of `tuple`.
#[inline]
fn intersect(bits: &mut [u8], tuple: &[u8]) {
    for (position, byte) in bits.iter_mut().enumerate() {
        *byte &= tuple.get(position).copied().unwrap_or(0);
    }
}
