//! Runs the window query of `--explain`, and records the work that it does in each tile.

use anyhow::Result;
use twolayer::inspect::{self, TileVisit};
use twolayer::{Index, Rect, Tally};
use twolayer_io::OwnedGeometry;

use crate::query_geometry::check_wrapping;

/// The report on one window query.
pub struct Explained {
    /// The window as the user gave it: xmin, ymin, xmax and ymax.
    pub window: [f64; 4],
    /// The rectangles that are searched. This is the window itself or, if the window crosses the
    /// antimeridian, its parts to the west and to the east of 180°.
    pub parts: Vec<[f64; 4]>,
    /// The work done in each tile, for each part in turn.
    pub tiles: Vec<TileVisit>,
    /// The number of objects whose bounding boxes intersect the window. An object that intersects
    /// both parts counts once.
    pub hits: u64,
    /// How many of those objects needed an exact geometry test, and how many matched. `None` if the
    /// index stores no shapes.
    pub tally: Option<Tally>,
}

impl Explained {
    /// Runs the query. Fails if the window crosses the antimeridian and the index is not
    /// geographic, or if the index is damaged.
    pub fn of(index: &Index, window: &OwnedGeometry) -> Result<Self> {
        check_wrapping(window, index)?;
        let bbox @ [west, south, east, north] = window.bbox().unwrap_or_default();
        let parts = if west > east {
            vec![[west, south, f64::INFINITY, north], [f64::NEG_INFINITY, south, east, north]]
        } else {
            vec![bbox]
        };
        let mut tiles = Vec::new();
        for &[xmin, ymin, xmax, ymax] in &parts {
            tiles.extend(inspect::explain(index, Rect::new(xmin, ymin, xmax, ymax)?)?.tiles);
        }
        let hits = index.search(window).boxes(true).count()?;
        let tally = index.has_shapes().then(|| index.search(window).tally()).transpose()?;
        Ok(Self { window: bbox, parts, tiles, hits, tally })
    }
}
