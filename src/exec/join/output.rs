//! What the user wants of a join's pairs.

use std::ops::ControlFlow;

use super::pairs::Visitor;

/// A left id, a right id and their distance.
type Measured = (u64, u64, f64);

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
}

/// Pairs on their way to an [`Output`], in the form that it takes.
pub(super) struct Found<'a> {
    output: Output<'a>,
    pairs: Vec<(u64, u64)>,
    measured: Vec<Measured>,
}

impl<'a> Found<'a> {
    pub(super) fn new(output: Output<'a>, expected: usize) -> Self {
        let room = |is_used: bool| if is_used { expected } else { 0 };
        let pairs = Vec::with_capacity(room(matches!(output, Output::Pairs(_))));
        Self {
            output,
            pairs,
            measured: Vec::with_capacity(room(matches!(output, Output::Distances(_)))),
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, (left, right): (u64, u64), distance: f64) {
        match self.output {
            Output::Count => {}
            Output::Pairs(_) => self.pairs.push((left, right)),
            Output::Distances(_) => self.measured.push((left, right, distance)),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.pairs.len() + self.measured.len()
    }

    /// Hands them on and forgets them.
    pub(super) fn give(&mut self) -> ControlFlow<()> {
        let flow = match self.output {
            Output::Pairs(visitor) if self.len() > 0 => visitor(&self.pairs),
            Output::Distances(visitor) if self.len() > 0 => visitor(&self.measured),
            _ => ControlFlow::Continue(()),
        };
        self.pairs.clear();
        self.measured.clear();
        flow
    }
}
