//! An index of a table's rows by something other than their first cell.

use std::collections::HashMap;
use std::sync::LazyLock;

/// A map from a key to its rows, in the table's order. It is built when it is first used.
pub type Lookup<T> = LazyLock<Groups<T>>;

pub struct Groups<T>(HashMap<String, Vec<T>>);

impl<T: Copy> Groups<T> {
    pub fn new(pairs: impl Iterator<Item = (String, T)>) -> Self {
        let mut groups = HashMap::<String, Vec<T>>::new();
        pairs.for_each(|(key, row)| groups.entry(key).or_default().push(row));
        Self(groups)
    }

    pub fn get<'a>(&'a self, key: &str) -> impl Iterator<Item = T> + use<'a, T> {
        self.0.get(key).into_iter().flatten().copied()
    }
}
