//! Draws the PNG image for `--picture`: maps of the data's density, the tiles, and the tiles that a
//! window query reads.
//!
//! The image has a heading, an overview map, up to two close-up maps, and a legend. This file lays
//! out those parts, and the submodules produce them:
//!
//! - `framing` chooses the area of each map, and `view` converts coordinates to pixels.
//! - `map` draws one map from the box counts (`density`) and the tile boundaries (`tiling`).
//! - `marks`, `axes` and `legend` add outlines, coordinate axes and text.
//! - `canvas`, `colours` and `encode` provide drawing primitives, the palette and PNG output.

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

use self::canvas::{Canvas, PixelRect};
use self::colours::{INK, WINDOW};
use self::density::Density;
use self::framing::Framing;
use self::map::Map;
use self::tiling::Tiling;
use self::view::{BBox, View, contains};
use super::explained::Explained;
use super::facts::Facts;
use crate::text::counted;

/// The space between the parts of the image, and around its edge, in pixels.
const GAP: i32 = 24;

/// Draws the index and returns the bytes of the PNG file. `path` is used only for the heading.
pub fn draw(index: &Index, path: &Path, facts: &Facts) -> Result<Vec<u8>> {
    let window = facts.explained.as_ref();
    let heading = legend::heading(path, &facts.overview, window);
    let parts = match facts.overview.extent {
        Some(extent) => {
            let tiling = Tiling::of(index, &facts.overview.summary.grids)?;
            let scene = Scene { index, extent: extent.into(), tiling, window, has_labels: false };
            [indented(heading), scene.draw()?]
        }
        None => [heading, map::placeholder()],
    };
    Ok(encode::png(&Canvas::column(&parts, GAP).with_margin(GAP))?)
}

/// Indents text so that it lines up with the left edge of the maps.
fn indented(text: Canvas) -> Canvas {
    Canvas::row(&[Canvas::new([axes::GUTTER, 1]), text], 0)
}

/// The data that all the maps of one image share.
struct Scene<'a> {
    index: &'a Index,
    extent: BBox,
    tiling: Tiling<'a>,
    window: Option<&'a Explained>,
    /// Whether any map drawn so far labels tiles with class names. If so, the legend explains the
    /// labels.
    has_labels: bool,
}

impl<'a> Scene<'a> {
    /// Draws the maps, with their legend below them.
    fn draw(mut self) -> Result<Canvas> {
        let main_extent = framing::main_extent(self.index, self.extent)?;
        let subject = self.window_parts().iter().copied().fold(main_extent, framing::with_window);
        let Framing { overview, close_ups, is_stacked } =
            Framing::of(subject, self.index, &self.tiling, self.window);

        let density = Density::of(self.index, &overview)?;
        let title = match self.index.len().saturating_sub(density.objects) {
            0 if contains(overview.bbox(), self.extent) => "All objects".to_owned(),
            0 => "All objects, some reaching past the map".to_owned(),
            far => format!("All but {}", counted(far, "far object")),
        };
        let outlines = close_ups.iter().map(|(_, view)| view.bbox());
        let outlines = outlines.filter(|&bbox| view::intersects(bbox, overview.bbox()));
        let outlines = Vec::from_iter(outlines.map(|bbox| overview.pixel_rect(bbox)));
        let whole = self.panel(&title, &overview, &density, Some(&outlines));
        let mut parts = Vec::new();
        for (title, view) in &close_ups {
            let density = Density::of(self.index, view)?;
            parts.push(self.panel(title, view, &density, None));
        }
        let maps = [whole, Canvas::row(&parts, GAP - 7)];
        let maps = if is_stacked { Canvas::column(&maps, GAP) } else { Canvas::row(&maps, GAP) };

        let mut keys = vec![legend::grids(&self.tiling, &outlines)];
        keys.extend(self.window.map(|it| legend::window_key(it, &overview, self.has_labels)));
        Ok(Canvas::column(&[maps, indented(Canvas::row(&keys, 2 * GAP))], GAP))
    }

    /// Draws one map with its title, axes and key. For the overview map, `close_ups` gives the
    /// areas of the close-ups, which are outlined on it. For a close-up it is `None`.
    fn panel(
        &mut self,
        title: &str,
        view: &View,
        density: &Density,
        close_ups: Option<&[PixelRect]>,
    ) -> Canvas {
        let visits = self.window.map_or(&[][..], |window| &window.tiles);
        // A window that is off the map gets an arrow on the overview, but no mark on a close-up.
        let is_marked = |&&part: &&BBox| close_ups.is_some() || view::intersects(part, view.bbox());
        let window_outlines = Vec::from_iter(
            self.window_parts().iter().filter(is_marked).map(|&it| view.pixel_rect(it)),
        );
        let mut map = Map::new(view, density, &self.tiling, visits);
        self.has_labels |= map.label(visits, &window_outlines);
        for &rect in close_ups.unwrap_or_default() {
            marks::mark(&mut map.canvas, rect, INK, 1);
        }
        window_outlines
            .into_iter()
            .for_each(|outline| marks::mark(&mut map.canvas, outline, WINDOW, 2));
        let scales = if view.is_stretched { " (x and y differ in scale)" } else { "" };
        axes::framed(&map.canvas, view, self.extent, &format!("{title}{scales}"), &density.key())
    }

    fn window_parts(&self) -> &'a [BBox] {
        self.window.map_or(&[], |window| &window.parts)
    }
}
