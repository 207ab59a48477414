//! Draws one map: the density of the data, tinted in the tiles of a query, with the tile boundaries
//! on top.

use std::cmp::Reverse;

use noto_sans_mono_bitmap::FontWeight::{Bold, Regular};
use twolayer::inspect::{Place, TileVisit};

use super::canvas::{Canvas, LINE, PixelRect, Raster, grown, width_of};
use super::colours::{self, Colour, DATA, GRIDS, INK, LOGGED_GRIDS, PAPER, Ramp, contrasting, mix};
use super::density::Density;
use super::tiling::Tiling;
use super::view::View;
use crate::inspect::facts::{CLASSES, names_where};

/// A grid that is narrower or lower than this many pixels is too thin to see, so it is padded.
const MIN_VISIBLE_PIXELS: i32 = 4;
/// The padding, in pixels, on each side of a thin grid.
const THIN_GRID_PADDING: i32 = 4;
/// The padding that is used instead if all the grids together are thin, as for points on one line.
const THIN_INDEX_PADDING: i32 = 24;

/// How a window query reads a tile.
#[derive(Clone, Copy, PartialEq)]
pub enum TileAccess {
    /// The entries that are read all match, so no comparison is needed.
    Whole,
    /// The entries are compared with the window.
    Compared,
    /// Nothing is read, because the window misses the bounding box of the tile's entries.
    Skipped,
}

impl TileAccess {
    pub fn of(visit: &TileVisit) -> Self {
        match (visit.read.contains(&true), visit.compared.contains(&true)) {
            (false, _) => Self::Skipped,
            (true, false) => Self::Whole,
            (true, true) => Self::Compared,
        }
    }

    pub fn ramp(self) -> Ramp {
        match self {
            Self::Whole => colours::WHOLE,
            Self::Compared => colours::COMPARED,
            Self::Skipped => colours::SKIPPED,
        }
    }
}

/// Returns the colour of a grid's tile boundaries.
pub fn ink_of(tiling: &Tiling, grid: usize) -> Colour {
    if tiling.grids[grid].logged { LOGGED_GRIDS } else { GRIDS[grid.min(GRIDS.len() - 1)] }
}

/// Returns whether a boundary of colour `ink` is drawn at this pixel. The first grid has solid
/// lines, and all other grids have dashed lines.
pub fn is_inked(ink: Colour, x: i32, y: i32) -> bool {
    ink == GRIDS[0] || (x + y) % 8 < 5
}

/// A map that is being drawn.
pub struct Map<'a> {
    pub canvas: Canvas,
    view: &'a View,
    tiling: &'a Tiling<'a>,
    /// The pixels that the combined extent of all grids covers.
    extent: PixelRect,
    /// For each pixel, the query's visit to the tile that is shown there, if any.
    shown: Raster<Option<&'a TileVisit>>,
}

impl<'a> Map<'a> {
    /// Draws the density and the tile boundaries. `visits` are the tiles of the query, if any.
    pub fn new(
        view: &'a View,
        density: &Density,
        tiling: &'a Tiling,
        visits: &'a [TileVisit],
    ) -> Self {
        let shown = Raster::filled(view.size, None);
        let extent = view.pixel_rect(tiling.extent());
        let mut map = Self { canvas: Canvas::new(view.size), view, tiling, extent, shown };
        // Paint larger tiles first, so that the smaller tile is visible where grids overlap.
        let mut rects =
            Vec::from_iter(visits.iter().map(|visit| (map.pixel_rect(visit.place), visit)));
        rects.sort_by_key(|&([left, top, right, bottom], _)| {
            Reverse(i64::from(right - left + 1) * i64::from(bottom - top + 1))
        });
        rects.into_iter().for_each(|(rect, visit)| map.shown.fill(rect, Some(visit)));
        let ramp = |visit: &Option<_>| visit.map_or(DATA, |visit| TileAccess::of(visit).ramp());
        let pixels = map.shown.pixels.iter().zip(density.darkness_per_pixel());
        map.canvas.pixels = pixels.map(|(visit, darkness)| ramp(visit).at(darkness)).collect();
        map.draw_edges();
        map
    }

    /// Returns the pixels of a tile's cell, clipped to the extent of its grid's objects. A thin
    /// extent is padded first.
    fn pixel_rect(&self, place: Place) -> PixelRect {
        let extent = self.view.pixel_rect(self.tiling.cuts[place.grid].extent);
        let cell = self.view.pixel_rect(self.tiling.cell(place));
        std::array::from_fn(|side| {
            let (low, high) = (extent[side % 2], extent[side % 2 + 2]);
            let index_size = self.extent[side % 2 + 2] - self.extent[side % 2];
            let padding = match (high - low < MIN_VISIBLE_PIXELS, index_size < MIN_VISIBLE_PIXELS) {
                (false, _) => 0,
                (true, false) => THIN_GRID_PADDING,
                (true, true) => THIN_INDEX_PADDING,
            };
            cell[side].max(low - padding).min(high + padding)
        })
    }

    /// Draws the tile boundaries. Small tiles get fainter lines, so that the lines do not hide the
    /// data.
    fn draw_edges(&mut self) {
        // Each pixel keeps the opacity and the colour of the strongest line through it.
        let mut edges = Raster::filled(self.view.size, (0.0, PAPER));
        for place in self.tiling.intersecting(self.view.bbox()) {
            let [left, top, right, bottom] = self.view.pixel_rect(self.tiling.cell(place));
            let opacity = match (right - left).min(bottom - top) {
                ..5 => 0.12,
                5..10 => 0.22,
                10..24 => 0.42,
                _ => 0.7,
            };
            let edge = (opacity, ink_of(self.tiling, place.grid));
            edges.change_border(
                self.pixel_rect(place),
                |old| if old.0 < opacity { edge } else { old },
            );
        }
        let width = self.view.size[0];
        for ((pixel, (opacity, ink)), at) in
            self.canvas.pixels.iter_mut().zip(edges.pixels).zip(0..)
        {
            if opacity > 0.0 && is_inked(ink, at % width, at / width) {
                *pixel = mix(*pixel, contrasting(*pixel, ink), opacity);
            }
        }
    }

    /// Labels each tile with the classes that the query reads in it. A label goes in the first
    /// corner where it fits inside the tile and does not cross the window's outline. Returns
    /// whether any label was drawn.
    pub fn label(&mut self, visits: &[TileVisit], window_outlines: &[PixelRect]) -> bool {
        let mut has_labels = false;
        for visit in visits.iter().filter(|visit| visit.read.contains(&true)) {
            let text = names_where(CLASSES, visit.read, true).concat();
            let [left, top, right, bottom] = self.pixel_rect(visit.place);
            let [left, top] = [left.max(0) + 4, top.max(0) + 4];
            let [right, bottom] =
                [right.min(self.view.size[0]) - 4, bottom.min(self.view.size[1]) - 4];
            let (width, height) = (width_of(&text) + 3, LINE - 4);
            let corners = [
                [left, top],
                [right - width, top],
                [left, bottom - height],
                [right - width, bottom - height],
            ];
            let is_free = |&label: &PixelRect| {
                let [left, top, right, bottom] = grown(label, 3);
                let is_own = |(x, y)| {
                    self.shown.get(x, y).flatten().is_some_and(|it| it.place == visit.place)
                };
                [(left, top), (right, top), (left, bottom), (right, bottom)].into_iter().all(is_own)
                    && !window_outlines.iter().any(|&outline| crosses(outline, grown(label, 3)))
            };
            if let Some(label) =
                corners.map(|[x, y]| [x, y, x + width, y + height]).into_iter().find(is_free)
            {
                self.canvas.fill(label, TileAccess::of(visit).ramp().at(None));
                self.canvas.write([label[0] + 2, label[1] - 2], &text, Bold, INK);
                has_labels = true;
            }
        }
        has_labels
    }
}

/// Returns whether the border of the rectangle `outline` passes through `rect`.
fn crosses(outline: PixelRect, rect: PixelRect) -> bool {
    let intersects = (0..2).all(|n| outline[n] <= rect[n + 2] && rect[n] <= outline[n + 2]);
    intersects && !(0..2).all(|n| outline[n] < rect[n] && rect[n + 2] < outline[n + 2])
}

/// Draws the placeholder that replaces the map when the index is empty.
pub fn placeholder() -> Canvas {
    const TEXT: &str = "The index has no objects";
    let (width, height) = (700, 200);
    let mut canvas = Canvas::new([width, height]);
    canvas.outline([0, 0, width - 1, height - 1], INK);
    canvas.write([(width - width_of(TEXT)) / 2, (height - LINE) / 2], TEXT, Regular, INK);
    canvas
}
