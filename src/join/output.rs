//! What the user wants of a join's pairs.

use std::ops::ControlFlow;

use super::pairs::Visitor;

/// A left id, a right id and their distance.
pub(super) type Measured = (u64, u64, f64);

#[derive(Clone, Copy)]
pub(super) enum Output<'a> {
    Count,
    Pairs(Visitor<'a>),
    Distances(&'a (dyn Fn(&[Measured]) -> ControlFlow<()> + Sync)),
}

impl<'a> Output<'a> {
    /// The visitor of a join that measures nothing.
    pub(super) fn of_pairs(self) -> Option<Visitor<'a>> {
        if let Self::Pairs(visitor) = self { Some(visitor) } else { None }
    }

    pub(super) fn give(self, found: &[Measured]) -> ControlFlow<()> {
        match self {
            Self::Pairs(visitor) if !found.is_empty() => {
                visitor(&Vec::from_iter(found.iter().map(|&(left, right, _)| (left, right))))
            }
            Self::Distances(visitor) if !found.is_empty() => visitor(found),
            _ => ControlFlow::Continue(()),
        }
    }
}
