//! A summary of a case's results, by which the two sides are compared.

use std::fmt;

/// The number of results and, in a checking run, a hash that does not depend on their order.
///
/// A timed run only counts, because hashing every id would take longer than finding it.
pub struct Digest {
    pub is_checking: bool,
    count: u64,
    hash: u64,
}

impl Digest {
    pub fn new(is_checking: bool) -> Self {
        Self { is_checking, count: 0, hash: 0 }
    }

    /// Adds results, each of which is two numbers, such as a query's position and an id.
    pub fn add(
        &mut self,
        results: impl IntoIterator<Item = (u64, u64), IntoIter: ExactSizeIterator>,
    ) {
        let results = results.into_iter();
        self.count += results.len() as u64;
        if self.is_checking {
            for (first, second) in results {
                self.hash = self.hash.wrapping_add(mix(mix(first) ^ second));
            }
        }
    }

    /// Adds the answer of the counting query at `position`.
    pub fn add_count(&mut self, position: u64, count: u64) {
        self.count += count;
        if self.is_checking {
            self.hash = self.hash.wrapping_add(mix(mix(position) ^ count));
        }
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:x}", self.count, self.hash)
    }
}

/// Spreads every bit of `value` over the result.
fn mix(value: u64) -> u64 {
    let product = value.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 29
}
