//! What a window query does, for `--explain`.

use anyhow::Result;
use twolayer::inspect::{self, TileVisit};
use twolayer::{Index, Rect, Tally};

use crate::ask::check_wrapping;
use crate::input::Form;

pub struct Explained {
    /// The window as it was given.
    pub sides: [f64; 4],
    /// The window; or if it wraps, its parts to the west and to the east of 180°.
    pub parts: Vec<[f64; 4]>,
    /// The tiles of each part in turn.
    pub tiles: Vec<TileVisit>,
    /// The boxes that meet it. One that meets both parts counts once.
    pub hits: u64,
    /// What became of those hits, if the index has shapes.
    pub tally: Option<Tally>,
}

impl Explained {
    pub fn of(index: &Index, window: &Form) -> Result<Self> {
        check_wrapping(window, index)?;
        let sides @ [west, south, east, north] = window.sides().unwrap_or_default();
        let parts = if west > east {
            vec![[west, south, f64::INFINITY, north], [f64::NEG_INFINITY, south, east, north]]
        } else {
            vec![sides]
        };
        let mut tiles = Vec::new();
        for &[xmin, ymin, xmax, ymax] in &parts {
            tiles.extend(inspect::explain(index, Rect::new(xmin, ymin, xmax, ymax)?)?.tiles);
        }
        let hits = index.search(window).boxes(true).count()?;
        let tally = index.has_shapes().then(|| index.search(window).tally()).transpose()?;
        Ok(Self { sides, parts, tiles, hits, tally })
    }
}
