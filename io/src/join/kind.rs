//! The kinds of join, which say what becomes of the left objects with and without a match.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// Which rows a join gives. It parses from its [`name`](Self::name), in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JoinKind {
    /// The pairs.
    #[default]
    Inner,
    /// The pairs, and each left object that is in none, with nulls for the right side.
    Left,
    /// Each left object that has a match, once.
    Semi,
    /// Each left object that has no match.
    Anti,
}

impl JoinKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Inner, Self::Left, Self::Semi, Self::Anti];

    /// Returns `inner`, `left`, `semi` or `anti`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Inner => "inner",
            Self::Left => "left",
            Self::Semi => "semi",
            Self::Anti => "anti",
        }
    }
}

impl FromStr for JoinKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|it| it.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let rest = format!(" must be inner, left, semi or anti, but is {name:?}");
            Error::invalid_option(message![OptionName::How, rest])
        })
    }
}
