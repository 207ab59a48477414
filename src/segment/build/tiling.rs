//! [`Tiling`]: the user's choice of how the plane is cut into tiles.

use twolayer_format::TilingRule;

use crate::segment::Segment;
use crate::{Error, Result};

/// The maximum number of rows, and of columns, in an even grid.
const MAX_ROWS_OR_COLUMNS: u32 = 1 << 16;
/// The maximum number of tiles in an even grid.
const MAX_TILES: u64 = 1 << 26;

/// How a [`Builder`](crate::Builder) cuts the plane into tiles.
///
/// The tiling affects the speed of queries and the size of the index, but never the results. The
/// default, [`auto`](Self::auto), suits any data. The index records the choice, and compactions
/// keep it.
///
/// ```
/// use twolayer::{Builder, Rect, Tiling};
///
/// for tiling in [Tiling::auto(), Tiling::even(4, 2)?] {
///     let mut builder = Builder::in_memory("stops").tiling(tiling);
///     builder.add(1, (0.0, 0.0))?;
///     builder.add(2, (8.0, 8.0))?;
///     let stops = builder.into_index()?;
///     assert_eq!(stops.search(Rect::new(5.0, 5.0, 9.0, 9.0)?).ids()?, [2]);
/// }
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Tiling(pub(super) TilingChoice);

/// The variants of [`Tiling`], which are kept out of the public API.
#[derive(Clone, Debug, Default)]
pub(super) enum TilingChoice {
    /// The cuts adapt to the data.
    #[default]
    Auto,
    /// Equal tiles over the extent of the data.
    Even { columns: u32, rows: u32 },
    /// Cuts that were copied from another segment: the bottom edge of each row, and for each row
    /// the left edge of each tile.
    Fixed { rows: Vec<f64>, columns: Vec<Vec<f64>> },
}

impl Tiling {
    /// Returns the default tiling, whose cuts adapt to the data. A tile gets about 250 boxes, and
    /// cuts are placed where few boxes cross them.
    pub fn auto() -> Self {
        Self(TilingChoice::Auto)
    }

    /// Returns a tiling that divides the extent of the data into `columns` × `rows` equal tiles.
    ///
    /// A box has an entry in every tile that it intersects, so large boxes on a fine grid make a
    /// large index. Cuts that coincide are merged. For example, data with no height gets one row.
    ///
    /// # Errors
    /// [`InvalidOption`](Error::InvalidOption) unless `columns` and `rows` are each between 1 and
    /// 65,536, and their product is at most 2²⁶.
    ///
    /// ```
    /// use twolayer::Tiling;
    ///
    /// assert!(Tiling::even(360, 180).is_ok());
    /// assert!(Tiling::even(0, 180).is_err());
    /// ```
    pub fn even(columns: u32, rows: u32) -> Result<Self> {
        let counts_fit =
            [columns, rows].iter().all(|count| (1..=MAX_ROWS_OR_COLUMNS).contains(count));
        if !counts_fit || u64::from(columns) * u64::from(rows) > MAX_TILES {
            return Err(Error::InvalidOption {
                option: "grid",
                expected: "1 to 65536 columns and rows, and at most 67108864 tiles",
                found: format!("{columns}x{rows}"),
            });
        }
        Ok(Self(TilingChoice::Even { columns, rows }))
    }

    /// Returns a tiling that has the cuts of a segment's first grid.
    pub(crate) fn with_cuts_of(segment: &Segment) -> Result<Self> {
        let cuts = segment.grids().next().map(|grid| grid.cuts()).transpose();
        let choice = cuts.map_err(|damage| segment.error(damage))?;
        Ok(Self(
            choice.map_or(TilingChoice::Auto, |(rows, columns)| TilingChoice::Fixed {
                rows,
                columns,
            }),
        ))
    }

    /// Returns the tiling with which a segment was built, so that a rebuild can keep it. If the
    /// segment records an even grid that this release would refuse, its actual cuts are used.
    pub(crate) fn of(segment: &Segment) -> Result<Self> {
        match segment.metadata().tiling {
            TilingRule::Auto => Ok(Self::auto()),
            TilingRule::Even { columns, rows } => {
                Self::even(columns, rows).or_else(|_| Self::with_cuts_of(segment))
            }
            TilingRule::Fixed => Self::with_cuts_of(segment),
        }
    }

    /// Returns the form in which a file's metadata records this tiling.
    pub(super) fn rule(&self) -> TilingRule {
        match self.0 {
            TilingChoice::Auto => TilingRule::Auto,
            TilingChoice::Even { columns, rows } => TilingRule::Even { columns, rows },
            TilingChoice::Fixed { .. } => TilingRule::Fixed,
        }
    }
}
