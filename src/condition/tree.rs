//! The logical structure of a condition: conjunctions and disjunctions of tests.
//!
//! The tree is in negation normal form, which means that only its leaves can be negated. Treating
//! an unknown leaf as false then gives the right answer to "is the whole condition true?", so one
//! bit for each row is enough for three-valued logic.

use std::convert::Infallible;

use crate::simd::MAX_STEPS;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Tree<T> {
    Leaf(T),
    Branch {
        operator: Operator,
        /// None of these is a branch with the same operator.
        children: Vec<Self>,
        /// The number of branches on the longest path from here to a leaf.
        depth: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    And,
    Or,
}

impl<T> Tree<T> {
    pub(super) const TRUE: Self =
        Self::Branch { operator: Operator::And, children: Vec::new(), depth: 1 };

    /// Returns whether the tree has no test, and so accepts every row.
    pub(crate) fn is_true(&self) -> bool {
        matches!(self, Self::Branch { operator: Operator::And, children, .. } if children.is_empty())
    }

    /// Returns the leaf that is evaluated first, if there is any.
    pub(crate) fn first_leaf(&self) -> Option<&T> {
        match self {
            Self::Leaf(leaf) => Some(leaf),
            Self::Branch { children, .. } => children.iter().find_map(Self::first_leaf),
        }
    }

    pub(super) fn depth(&self) -> usize {
        if let Self::Branch { depth, .. } = self { *depth } else { 0 }
    }

    pub(super) fn and(self, other: Self) -> Self {
        self.combine(Operator::And, other)
    }

    pub(super) fn or(self, other: Self) -> Self {
        self.combine(Operator::Or, other)
    }

    fn combine(self, operator: Operator, other: Self) -> Self {
        let operands = |tree| match tree {
            Self::Branch { operator: own, children, depth } if own == operator => (children, depth),
            tree => {
                let depth = tree.depth() + 1;
                (vec![tree], depth)
            }
        };
        let ((mut children, depth), (more, other_depth)) = (operands(self), operands(other));
        children.extend(more);
        Self::Branch { operator, children, depth: depth.max(other_depth) }
    }

    /// Returns the negation of the tree, by De Morgan's laws.
    pub(super) fn negated(self, negate_leaf: &impl Fn(T) -> T) -> Self {
        match self {
            Self::Leaf(leaf) => Self::Leaf(negate_leaf(leaf)),
            Self::Branch { operator, children, depth } => Self::Branch {
                operator: if operator == Operator::And { Operator::Or } else { Operator::And },
                children: children.into_iter().map(|child| child.negated(negate_leaf)).collect(),
                depth,
            },
        }
    }

    /// Returns a tree of the same structure, with each leaf converted.
    pub(super) fn try_map<U, E>(
        &self,
        convert: &mut impl FnMut(&T) -> Result<U, E>,
    ) -> Result<Tree<U>, E> {
        Ok(match *self {
            Self::Leaf(ref leaf) => Tree::Leaf(convert(leaf)?),
            Self::Branch { operator, ref children, depth } => {
                let children = children.iter().map(|child| child.try_map(convert));
                Tree::Branch { operator, children: children.collect::<Result<_, E>>()?, depth }
            }
        })
    }

    /// Works like [`try_map`](Self::try_map), for a conversion that cannot fail.
    pub(crate) fn map<U>(&self, convert: impl Fn(&T) -> U) -> Tree<U> {
        let Ok(tree) = self.try_map(&mut |leaf| Ok::<_, Infallible>(convert(leaf)));
        tree
    }

    /// Clears the bits of the rows for which the tree is not true. `retain_leaf` must do the same
    /// for a leaf. There may be at most [`MAX_STEPS`] masks.
    ///
    /// A leaf is asked only about the rows that the leaves before it have not decided.
    pub(crate) fn retain<E>(
        &self,
        masks: &mut [u32],
        retain_leaf: &mut impl FnMut(&T, &mut [u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        if masks.iter().all(|&mask| mask == 0) {
            return Ok(());
        }
        match self {
            Self::Leaf(leaf) => retain_leaf(leaf, masks),
            Self::Branch { operator: Operator::And, children, .. } => {
                children.iter().try_for_each(|child| child.retain(masks, retain_leaf))
            }
            Self::Branch { operator: Operator::Or, children, .. } => {
                let mut passed = [0_u32; MAX_STEPS];
                for child in children {
                    let undecided = &mut [0; MAX_STEPS][..masks.len()];
                    (0..masks.len()).for_each(|step| undecided[step] = masks[step] & !passed[step]);
                    child.retain(undecided, retain_leaf)?;
                    passed.iter_mut().zip(undecided).for_each(|(passed, more)| *passed |= *more);
                }
                masks.copy_from_slice(&passed[..masks.len()]);
                Ok(())
            }
        }
    }
}
