//! The names of the two sides of a join.

/// One of the two sides of a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The first side, which is the subject of the predicate.
    Left,
    /// The second side, in which a nearest join finds the neighbours.
    Right,
}

impl Side {
    /// The left side and the right side.
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    /// Returns `left` or `right`, which is also the name of the result's column of ids.
    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}
