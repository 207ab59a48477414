//! A list of ids that takes no memory while they are consecutive, as row numbers usually are.

/// The ids of some rows, by the rows' positions.
#[derive(Default)]
pub(super) struct Ids {
    first: u64,
    len: usize,
    /// Every id, or none if they are consecutive.
    listed: Vec<u64>,
}

impl Ids {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self, position: usize) -> u64 {
        self.listed.get(position).copied().unwrap_or(self.first.wrapping_add(position as u64))
    }

    /// Returns the ids at some positions.
    pub fn at(&self, positions: impl Iterator<Item = u64>) -> Vec<u64> {
        match self.listed.is_empty() {
            true => positions.map(|position| self.first.wrapping_add(position)).collect(),
            false => positions.map(|position| self.listed[position as usize]).collect(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        (0..self.len).map(|position| self.get(position))
    }

    pub fn extend(&mut self, ids: &[u64]) {
        if self.len == 0 {
            self.first = ids.first().copied().unwrap_or_default();
        }
        let next = self.first.wrapping_add(self.len as u64);
        let follows = |(offset, &id): (usize, &u64)| id == next.wrapping_add(offset as u64);
        if !self.listed.is_empty() || !ids.iter().enumerate().all(follows) {
            let unlisted = self.listed.len() as u64..self.len as u64;
            self.listed.extend(unlisted.map(|position| self.first.wrapping_add(position)));
            self.listed.extend_from_slice(ids);
        }
        self.len += ids.len();
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.listed.clear();
    }
}
