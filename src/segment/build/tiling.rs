//! The user's choice of tiling.

use twolayer_format::TilingRule;

use crate::segment::Segment;
use crate::{Error, Result};

/// The most rows or columns of an even grid, and the most tiles.
const MAX_SIDE: u32 = 1 << 16;
const MAX_TILES: u64 = 1 << 26;

/// How a [`Builder`](crate::Builder) cuts the plane into tiles. It changes speed, never answers.
#[derive(Clone, Debug, Default)]
pub struct Tiling(pub(super) Choice);

#[derive(Clone, Debug, Default)]
pub(super) enum Choice {
    #[default]
    Auto,
    Even {
        columns: u32,
        rows: u32,
    },
    /// The low edge of each row, and of each tile in each row.
    Fixed {
        rows: Vec<f64>,
        columns: Vec<Vec<f64>>,
    },
}

impl Tiling {
    /// Cuts that follow the data: about 250 boxes to a tile, with few boxes across a cut.
    pub fn auto() -> Self {
        Self(Choice::Auto)
    }

    /// An even grid over the extent of the data.
    ///
    /// A box is entered in every tile that it meets, so large boxes multiply on a fine grid. Cuts
    /// that coincide are merged: data with no height gives one row.
    ///
    /// # Errors
    /// [`InvalidOption`](Error::InvalidOption) unless there are 1 to 65,536 columns and rows, and
    /// at most 2²⁶ tiles.
    pub fn even(columns: u32, rows: u32) -> Result<Self> {
        let sides_fit = [columns, rows].iter().all(|side| (1..=MAX_SIDE).contains(side));
        if !sides_fit || u64::from(columns) * u64::from(rows) > MAX_TILES {
            return Err(Error::InvalidOption {
                option: "grid",
                expected: "1 to 65536 columns and rows, and at most 67108864 tiles",
                found: format!("{columns}x{rows}"),
            });
        }
        Ok(Self(Choice::Even { columns, rows }))
    }

    /// The cuts of a segment's first grid.
    pub(crate) fn with_cuts_of(segment: &Segment) -> Result<Self> {
        let cuts = segment.grids().next().map(|grid| grid.cuts()).transpose();
        let choice = cuts.map_err(|damage| segment.error(damage))?;
        Ok(Self(choice.map_or(Choice::Auto, |(rows, columns)| Choice::Fixed { rows, columns })))
    }

    /// The choice with which a segment was built.
    pub(crate) fn of(segment: &Segment) -> Result<Self> {
        match segment.metadata().tiling {
            TilingRule::Auto => Ok(Self::auto()),
            TilingRule::Even { columns, rows } => {
                Self::even(columns, rows).or_else(|_| Self::with_cuts_of(segment))
            }
            TilingRule::Fixed => Self::with_cuts_of(segment),
        }
    }

    pub(super) fn rule(&self) -> TilingRule {
        match self.0 {
            Choice::Auto => TilingRule::Auto,
            Choice::Even { columns, rows } => TilingRule::Even { columns, rows },
            Choice::Fixed { .. } => TilingRule::Fixed,
        }
    }
}
