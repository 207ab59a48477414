//! One map: the density, tinted where a window reads, with the tiles over it.

use std::cmp::Reverse;

use noto_sans_mono_bitmap::FontWeight::{Bold, Regular};
use twolayer::inspect::{Place, TileVisit};

use super::canvas::{Block, Canvas, LINE, Raster, grown, width_of};
use super::colours::{self, Colour, DATA, GRIDS, INK, LOGGED_GRIDS, PAPER, Ramp, against, mix};
use super::density::Density;
use super::tiling::Tiling;
use super::view::View;
use crate::inspect::facts::{CLASSES, named};

/// A grid that has next to no width or height is drawn this far to each side: if all the data is
/// so flat, and otherwise.
const FLAT_GRID: [i32; 2] = [24, 4];

/// How a window query reads a tile.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Whole,
    Compared,
    Passed,
}

impl Reading {
    pub fn of(visit: &TileVisit) -> Self {
        match (visit.read.contains(&true), visit.compared.contains(&true)) {
            (false, _) => Self::Passed,
            (true, false) => Self::Whole,
            (true, true) => Self::Compared,
        }
    }

    pub fn ramp(self) -> Ramp {
        match self {
            Self::Whole => colours::WHOLE,
            Self::Compared => colours::COMPARED,
            Self::Passed => colours::PASSED,
        }
    }
}

/// The colour of the edges of a grid's tiles.
pub fn ink_of(tiling: &Tiling, grid: usize) -> Colour {
    if tiling.grids[grid].logged { LOGGED_GRIDS } else { GRIDS[grid.min(GRIDS.len() - 1)] }
}

/// Whether an edge covers this pixel. Those of all grids but the first are dashed.
pub fn is_inked(ink: Colour, x: i32, y: i32) -> bool {
    ink == GRIDS[0] || (x + y) % 8 < 5
}

pub struct Map<'a> {
    pub canvas: Canvas,
    view: &'a View,
    tiling: &'a Tiling<'a>,
    /// The pixels that the grids span together.
    extent: Block,
    /// The visit that each pixel shows, if any.
    shown: Raster<Option<&'a TileVisit>>,
}

impl<'a> Map<'a> {
    pub fn new(
        view: &'a View,
        density: &Density,
        tiling: &'a Tiling,
        visits: &'a [TileVisit],
    ) -> Self {
        let shown = Raster::filled(view.size, None);
        let extent = view.block(tiling.extent());
        let mut map = Self { canvas: Canvas::new(view.size), view, tiling, extent, shown };
        // Where grids overlap, the smaller tile shows.
        let mut blocks = Vec::from_iter(visits.iter().map(|visit| (map.block(visit.place), visit)));
        blocks.sort_by_key(|&([left, top, right, bottom], _)| {
            Reverse(i64::from(right - left + 1) * i64::from(bottom - top + 1))
        });
        blocks.into_iter().for_each(|(block, visit)| map.shown.fill(block, Some(visit)));
        let ramp = |visit: &Option<_>| visit.map_or(DATA, |visit| Reading::of(visit).ramp());
        let pixels = map.shown.pixels.iter().zip(density.depths());
        map.canvas.pixels = pixels.map(|(visit, depth)| ramp(visit).at(depth)).collect();
        map.draw_edges();
        map
    }

    /// A tile's cell, cut off where its grid's objects end.
    fn block(&self, place: Place) -> Block {
        let extent = self.view.block(self.tiling.cuts[place.grid].extent);
        let cell = self.view.block(self.tiling.cell(place));
        std::array::from_fn(|side| {
            let (low, high) = (extent[side % 2], extent[side % 2 + 2]);
            let is_all_flat = self.extent[side % 2 + 2] - self.extent[side % 2] < 4;
            let lack = if high - low < 4 { FLAT_GRID[usize::from(!is_all_flat)] } else { 0 };
            cell[side].max(low - lack).min(high + lack)
        })
    }

    /// Small tiles get faint edges, which would otherwise hide the data.
    fn draw_edges(&mut self) {
        let mut edges = Raster::filled(self.view.size, (0.0, PAPER));
        for place in self.tiling.meeting(self.view.sides()) {
            let [left, top, right, bottom] = self.view.block(self.tiling.cell(place));
            let strength = match (right - left).min(bottom - top) {
                ..5 => 0.12,
                5..10 => 0.22,
                10..24 => 0.42,
                _ => 0.7,
            };
            let edge = (strength, ink_of(self.tiling, place.grid));
            edges.change_rim(self.block(place), |old| if old.0 < strength { edge } else { old });
        }
        let width = self.view.size[0];
        for ((pixel, (strength, ink)), at) in
            self.canvas.pixels.iter_mut().zip(edges.pixels).zip(0..)
        {
            if strength > 0.0 && is_inked(ink, at % width, at / width) {
                *pixel = mix(*pixel, against(*pixel, ink), strength);
            }
        }
    }

    /// Writes into each tile the classes that are read, where there is room. Returns whether it
    /// wrote any.
    pub fn label(&mut self, visits: &[TileVisit], window_rims: &[Block]) -> bool {
        let mut has_labels = false;
        for visit in visits.iter().filter(|visit| visit.read.contains(&true)) {
            let text = named(CLASSES, visit.read, true).concat();
            let [left, top, right, bottom] = self.block(visit.place);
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
            let is_free = |&label: &Block| {
                let [left, top, right, bottom] = grown(label, 3);
                let is_own = |(x, y)| {
                    self.shown.get(x, y).flatten().is_some_and(|it| it.place == visit.place)
                };
                [(left, top), (right, top), (left, bottom), (right, bottom)].into_iter().all(is_own)
                    && !window_rims.iter().any(|&rim| crosses(rim, grown(label, 3)))
            };
            if let Some(label) =
                corners.map(|[x, y]| [x, y, x + width, y + height]).into_iter().find(is_free)
            {
                self.canvas.fill(label, Reading::of(visit).ramp().at(None));
                self.canvas.write([label[0] + 2, label[1] - 2], &text, Bold, INK);
                has_labels = true;
            }
        }
        has_labels
    }
}

/// Whether the rim of one block runs through another.
fn crosses(rim: Block, block: Block) -> bool {
    let meets = (0..2).all(|n| rim[n] <= block[n + 2] && block[n] <= rim[n + 2]);
    meets && !(0..2).all(|n| rim[n] < block[n] && block[n + 2] < rim[n + 2])
}

/// What stands in for the map of an empty index.
pub fn of_nothing() -> Canvas {
    const TEXT: &str = "The index has no objects";
    let (width, height) = (700, 200);
    let mut canvas = Canvas::new([width, height]);
    canvas.outline([0, 0, width - 1, height - 1], INK);
    canvas.write([(width - width_of(TEXT)) / 2, (height - LINE) / 2], TEXT, Regular, INK);
    canvas
}
