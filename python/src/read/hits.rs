//! [`Hits`], the row numbers that one search has found and that have not been read yet.

use std::ops::ControlFlow::Continue;
use std::vec;

use twolayer::{Result, Search, Selection};

/// The most hits that are kept as a list.
const MAX_LISTED: usize = 1 << 16;

/// An iterator over row numbers, in the order of the file. However many there are, it needs no
/// more memory than a short list or one bit for each row of the index.
pub enum Hits {
    Few(vec::IntoIter<u64>),
    /// A bitmap, and the position of its first word that may have a bit set.
    Many(Vec<u64>, usize),
}

impl Default for Hits {
    fn default() -> Self {
        Self::Few(vec::IntoIter::default())
    }
}

impl Hits {
    /// Lists all the objects of a selection.
    pub fn of_selection(selection: &Selection) -> Result<Self> {
        let mut found = Found::new(selection);
        selection.rows()?.for_each(|row| found.add(row));
        Ok(found.finish())
    }

    /// Runs a search of `selection`.
    pub fn of_search(selection: &Selection, search: Search<'_, '_>) -> Result<Self> {
        let mut found = Found::new(selection);
        search.visit(|object| {
            found.add(object.row());
            Continue(())
        })?;
        Ok(found.finish())
    }
}

impl Iterator for Hits {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        match self {
            Self::Few(rows) => rows.next(),
            Self::Many(words, at) => {
                while *words.get(*at)? == 0 {
                    *at += 1;
                }
                let bit = words[*at].trailing_zeros();
                words[*at] &= !(1 << bit);
                Some(64 * *at as u64 + u64::from(bit))
            }
        }
    }
}

/// Collects row numbers in a list, and moves them to a bitmap whenever the list is full.
struct Found {
    list: Vec<u64>,
    /// It is empty until the list has first been full.
    bitmap: Vec<u64>,
    row_limit: u64,
}

impl Found {
    fn new(selection: &Selection) -> Self {
        Self { list: Vec::new(), bitmap: Vec::new(), row_limit: selection.index().row_limit() }
    }

    fn add(&mut self, row: u64) {
        self.list.push(row);
        if self.list.len() == MAX_LISTED {
            self.empty_list();
        }
    }

    fn empty_list(&mut self) {
        self.bitmap.resize(self.row_limit.div_ceil(64) as usize, 0);
        self.list.drain(..).for_each(|row| self.bitmap[row as usize / 64] |= 1 << (row % 64));
    }

    fn finish(mut self) -> Hits {
        if self.bitmap.is_empty() {
            self.list.sort_unstable();
            return Hits::Few(self.list.into_iter());
        }
        self.empty_list();
        Hits::Many(self.bitmap, 0)
    }
}
