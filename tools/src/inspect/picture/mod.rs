//! `--picture`: maps of the data's density, the tiles, and what a window reads.
//!
//! `framing` chooses the views, `map` draws each, and this file lays out the page.

mod axes;
mod canvas;
mod colours;
mod density;
mod encode;
mod framing;
mod legend;
mod map;
mod marks;
mod tiling;
mod view;

use std::path::Path;

use anyhow::Result;
use twolayer::Index;

use self::canvas::{Block, Canvas};
use self::colours::{INK, WINDOW};
use self::density::Density;
use self::framing::Framing;
use self::map::Map;
use self::tiling::Tiling;
use self::view::{Sides, View, holds};
use super::explained::Explained;
use super::facts::Facts;
use crate::text::counted;

const GAP: i32 = 24;

/// The picture of the index at `path`, as PNG.
pub fn draw(index: &Index, path: &Path, facts: &Facts) -> Result<Vec<u8>> {
    let window = facts.explained.as_ref();
    let heading = legend::heading(path, &facts.overview, window);
    let parts = match facts.overview.extent {
        Some(extent) => {
            let tiling = Tiling::of(index, &facts.overview.summary.grids)?;
            let scene = Scene { index, extent: extent.into(), tiling, window, has_labels: false };
            [indented(heading), scene.draw()?]
        }
        None => [heading, map::of_nothing()],
    };
    Ok(encode::png(&Canvas::column(&parts, GAP).with_margin(GAP))?)
}

/// Brings text into line with the maps.
fn indented(text: Canvas) -> Canvas {
    Canvas::row(&[Canvas::new([axes::GUTTER, 1]), text], 0)
}

struct Scene<'a> {
    index: &'a Index,
    extent: Sides,
    tiling: Tiling<'a>,
    window: Option<&'a Explained>,
    /// Whether any map so far names the classes that are read.
    has_labels: bool,
}

impl<'a> Scene<'a> {
    /// The maps and their legend.
    fn draw(mut self) -> Result<Canvas> {
        let bulk = framing::bulk(self.index, self.extent)?;
        let subject = self.window_parts().iter().copied().fold(bulk, framing::with_window);
        let Framing { overview, close_ups, is_stacked } =
            Framing::of(subject, self.index, &self.tiling, self.window);

        let density = Density::of(self.index, &overview)?;
        let title = match self.index.len().saturating_sub(density.objects) {
            0 if holds(overview.sides(), self.extent) => "All objects".to_owned(),
            0 => "All objects, some reaching past the map".to_owned(),
            far => format!("All but {}", counted(far, "far object")),
        };
        let outlines = close_ups.iter().map(|(_, view)| view.sides());
        let outlines = outlines.filter(|&sides| view::meet(sides, overview.sides()));
        let outlines = Vec::from_iter(outlines.map(|sides| overview.block(sides)));
        let whole = self.panel(&title, &overview, &density, Some(&outlines));
        let mut parts = Vec::new();
        for (title, view) in &close_ups {
            let density = Density::of(self.index, view)?;
            parts.push(self.panel(title, view, &density, None));
        }
        let maps = [whole, Canvas::row(&parts, GAP - 7)];
        let maps = if is_stacked { Canvas::column(&maps, GAP) } else { Canvas::row(&maps, GAP) };

        let mut keys = vec![legend::grids(&self.tiling, &outlines)];
        keys.extend(self.window.map(|it| legend::reading(it, &overview, self.has_labels)));
        Ok(Canvas::column(&[maps, indented(Canvas::row(&keys, 2 * GAP))], GAP))
    }

    /// A map in its frame. The overview has the outlines of the `close_ups`.
    fn panel(
        &mut self,
        title: &str,
        view: &View,
        density: &Density,
        close_ups: Option<&[Block]>,
    ) -> Canvas {
        let visits = self.window.map_or(&[][..], |window| &window.tiles);
        // Only the overview points to a window that it does not show.
        let is_marked = |&&part: &&Sides| close_ups.is_some() || view::meet(part, view.sides());
        let rims =
            Vec::from_iter(self.window_parts().iter().filter(is_marked).map(|&it| view.block(it)));
        let mut map = Map::new(view, density, &self.tiling, visits);
        self.has_labels |= map.label(visits, &rims);
        for &block in close_ups.unwrap_or_default() {
            marks::mark(&mut map.canvas, block, INK, 1);
        }
        rims.into_iter().for_each(|rim| marks::mark(&mut map.canvas, rim, WINDOW, 2));
        let scales = if view.is_stretched { " (x and y differ in scale)" } else { "" };
        axes::framed(&map.canvas, view, self.extent, &format!("{title}{scales}"), &density.key())
    }

    fn window_parts(&self) -> &'a [Sides] {
        self.window.map_or(&[], |window| &window.parts)
    }
}
