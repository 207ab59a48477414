//! The words above the maps, and the legend below them.

use std::path::Path;

use noto_sans_mono_bitmap::FontWeight::{Bold, Regular};

use super::canvas::{Block, Canvas, LINE, grown};
use super::colours::{Colour, GRIDS, INK, PAPER, WINDOW, mix};
use super::map::{Reading, ink_of, is_inked};
use super::marks::is_ringed;
use super::tiling::Tiling;
use super::view::{View, holds, meet};
use crate::inspect::explained::Explained;
use crate::inspect::facts::Overview;
use crate::text::{counted, printable, shortened, sides};

const SWATCH: [i32; 4] = [1, 2, 30, LINE - 2];
const LEADING: i32 = 6;

/// What the index is, and where.
pub fn heading(path: &Path, overview: &Overview, window: Option<&Explained>) -> Canvas {
    let safe = |text: &str| shortened(&printable(text)).replace('…', "...");
    let name = safe(&path.file_name().unwrap_or_default().to_string_lossy());
    let (objects, tiles) = (counted(overview.objects, "object"), overview.fill.len() as u64);
    let crs = overview.crs.as_deref().map(|crs| format!(", {}", safe(crs))).unwrap_or_default();
    let about = format!("{objects} in {}{crs}", counted(tiles, "tile"));
    let title = [Canvas::of_text(&name, Bold), Canvas::of_text(&about, Regular)];
    let extent = format!("Extent  {}", overview.extent.map_or("none".to_owned(), sides));
    let mut lines = vec![Canvas::row(&title, 18), Canvas::of_text(&extent, Regular)];
    lines.extend(window.map(|window| {
        let (hits, tiles) =
            (counted(window.hits, "hit"), counted(window.tiles.len() as u64, "tile"));
        let text = format!("Window  {} meets {tiles} and has {hits}", sides(window.sides));
        Canvas::of_text(&text, Regular)
    }));
    Canvas::column(&lines, LEADING)
}

/// The colour of each grid, and of the `close_ups` that are marked on the overview.
pub fn grids(tiling: &Tiling, close_ups: &[Block]) -> Canvas {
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

/// The colours of a window and of the tiles that it meets.
pub fn reading(window: &Explained, overview: &View, has_labels: bool) -> Canvas {
    let shown = overview.sides();
    let name = match &window.parts {
        parts if parts.iter().any(|&part| holds(part, shown)) => "Window, which covers the map",
        parts if !parts.iter().any(|&part| meet(part, shown)) => {
            "Window, off the map where the arrow points"
        }
        parts if parts.iter().any(|&part| is_ringed(overview.block(part))) => {
            "Window, in a ring where it is too small to see"
        }
        _ => "Window",
    };
    let mut lines = vec![entry(outlined(WINDOW, 2), name)];
    for (reading, text) in [
        (Reading::Whole, "taken whole, with no comparison"),
        (Reading::Compared, "scanned, comparing boxes with the window"),
        (Reading::Passed, "passed over, with no box near the window"),
    ] {
        let tiles = window.tiles.iter().filter(|&visit| Reading::of(visit) == reading).count();
        let mut swatch = blank();
        swatch.fill(SWATCH, reading.ramp().at(None));
        swatch.fill(
            [SWATCH[2] / 2 + 1, SWATCH[1], SWATCH[2], SWATCH[3]],
            reading.ramp().at(Some(0.35)),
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

fn entry(swatch: Canvas, text: &str) -> Canvas {
    Canvas::row(&[swatch, Canvas::of_text(text, Regular)], 10)
}
