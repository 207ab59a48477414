//! Draws the heading above the maps and the legend below them.

use std::path::Path;

use noto_sans_mono_bitmap::FontWeight::{Bold, Regular};

use super::canvas::{Canvas, LINE, PixelRect, grown};
use super::colours::{Colour, GRIDS, INK, PAPER, WINDOW, mix};
use super::map::{TileAccess, ink_of, is_inked};
use super::marks::is_ringed;
use super::tiling::Tiling;
use super::view::{View, contains, intersects};
use crate::inspect::explained::Explained;
use crate::inspect::facts::Overview;
use crate::text::{coordinates, counted, printable, shortened};

/// The rectangle of a colour sample in the legend.
const SWATCH: [i32; 4] = [1, 2, 30, LINE - 2];
/// The space between lines of text, in pixels.
const LEADING: i32 = 6;

/// Draws the heading: the index's name, size, CRS and extent, and a summary of the query, if any.
pub fn heading(path: &Path, overview: &Overview, window: Option<&Explained>) -> Canvas {
    let safe = |text: &str| shortened(&printable(text)).replace('…', "...");
    let name = safe(&path.file_name().unwrap_or_default().to_string_lossy());
    let (objects, tiles) = (counted(overview.objects, "object"), overview.fill.len() as u64);
    let crs = overview.crs.as_deref().map(|crs| format!(", {}", safe(crs))).unwrap_or_default();
    let about = format!("{objects} in {}{crs}", counted(tiles, "tile"));
    let title = [Canvas::of_text(&name, Bold), Canvas::of_text(&about, Regular)];
    let extent = format!("Extent  {}", overview.extent.map_or("none".to_owned(), coordinates));
    let mut lines = vec![Canvas::row(&title, 18), Canvas::of_text(&extent, Regular)];
    lines.extend(window.map(|window| {
        let (hits, tiles) =
            (counted(window.hits, "hit"), counted(window.tiles.len() as u64, "tile"));
        let text = format!("Window  {} meets {tiles} and has {hits}", coordinates(window.window));
        Canvas::of_text(&text, Regular)
    }));
    Canvas::column(&lines, LEADING)
}

/// Draws the legend for each grid's tile boundaries, and for the outlines of the `close_ups` on the
/// overview.
pub fn grids(tiling: &Tiling, close_ups: &[PixelRect]) -> Canvas {
    let numbers = Vec::from_iter(0..tiling.grids.len());
    let groups = numbers.chunk_by(|&a, &b| ink_of(tiling, a) == ink_of(tiling, b));
    let mut lines = Vec::from_iter(groups.map(|group| {
        let tiles = group.iter().map(|&grid| tiling.grids[grid].fill.len() as u64).sum();
        let owner = match *group {
            [first, ..] if tiling.grids[first].logged => " of the log".to_owned(),
            [first, .., last] => format!(" of grids {first} to {last}"),
            [only] if numbers.len() > 1 => format!(" of grid {only}"),
            _ => String::new(),
        };
        let ink = ink_of(tiling, group[0]);
        let mut swatch = outlined(mix(PAPER, ink, 0.7), 1);
        for (x, y) in (0..LINE).flat_map(|y| (0..=SWATCH[2]).map(move |x| (x, y))) {
            if !is_inked(ink, x, y) {
                swatch.fill([x, y, x, y], PAPER);
            }
        }
        entry(swatch, &format!("{}{owner}", counted(tiles, "tile")))
    }));
    let name =
        if close_ups.iter().copied().any(is_ringed) { "Close-up, in the ring" } else { "Close-up" };
    lines.extend(close_ups.first().map(|_| entry(outlined(INK, 1), name)));
    Canvas::column(&lines, LEADING)
}

/// Draws the legend for the query window, and for the colours of the tiles that it intersects.
/// `has_labels` adds a line that explains the class labels.
pub fn window_key(window: &Explained, overview: &View, has_labels: bool) -> Canvas {
    let shown = overview.bbox();
    let name = match &window.parts {
        parts if parts.iter().any(|&part| contains(part, shown)) => "Window, which covers the map",
        parts if !parts.iter().any(|&part| intersects(part, shown)) => {
            "Window, off the map where the arrow points"
        }
        parts if parts.iter().any(|&part| is_ringed(overview.pixel_rect(part))) => {
            "Window, in a ring where it is too small to see"
        }
        _ => "Window",
    };
    let mut lines = vec![entry(outlined(WINDOW, 2), name)];
    for (access, text) in [
        (TileAccess::Whole, "taken whole, with no comparison"),
        (TileAccess::Compared, "scanned, comparing boxes with the window"),
        (TileAccess::Skipped, "passed over, with no box near the window"),
    ] {
        let tiles = window.tiles.iter().filter(|&visit| TileAccess::of(visit) == access).count();
        let mut swatch = blank();
        swatch.fill(SWATCH, access.ramp().at(None));
        swatch.fill(
            [SWATCH[2] / 2 + 1, SWATCH[1], SWATCH[2], SWATCH[3]],
            access.ramp().at(Some(0.35)),
        );
        swatch.outline(SWATCH, mix(PAPER, GRIDS[0], 0.7));
        let text = format!("{} {text}", counted(tiles as u64, "tile"));
        lines.extend((tiles > 0).then(|| entry(swatch, &text)));
    }
    if has_labels {
        let mut swatch = blank();
        swatch.write([7, 0], "AB", Bold, INK);
        lines.push(entry(swatch, "The classes that are read in a tile"));
    }
    Canvas::column(&lines, LEADING)
}

fn blank() -> Canvas {
    Canvas::new([SWATCH[2] + 2, LINE])
}

fn outlined(colour: Colour, thickness: i32) -> Canvas {
    let mut swatch = blank();
    (0..thickness).for_each(|by| swatch.outline(grown(SWATCH, -by), colour));
    swatch
}

/// Draws one line of the legend: a colour sample and its description.
fn entry(swatch: Canvas, text: &str) -> Canvas {
    Canvas::row(&[swatch, Canvas::of_text(text, Regular)], 10)
}
