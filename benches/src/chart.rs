//! Draws the README's chart, which shows each speed-up over packed_spatial_index as a dot on a
//! logarithmic axis.

use std::fmt::Write;

use anyhow::Result;

use crate::measure::{geometric_mean, minimum};

const WIDTH: f64 = 760.0;
// The edges of the plot area, and the height of each row, in pixels.
const LEFT: f64 = 250.0;
const RIGHT: f64 = 690.0;
const TOP: f64 = 62.0;
const ROW: f64 = 34.0;
const INK: &str = "#1f2328";
const FAINT: &str = "#59636e";
const DOT: &str = "#2171b5";

/// One row of the chart: the name of a benchmark, and the speed-up in each of its cases.
pub struct Series(pub &'static str, pub Vec<f64>);

/// Returns the chart as SVG. `machine` is the description of the hardware, for the caption.
pub fn draw(all: &[Series], machine: &str) -> Result<String> {
    let all = Vec::from_iter(all.iter().filter(|series| !series.1.is_empty()));
    let powers = || all.iter().flat_map(|series| &series.1).map(|ratio| ratio.log2());
    let (low, high) =
        (minimum(powers()).min(0.0).floor() - 0.2, powers().fold(1.0, f64::max) + 0.2);
    let x = |ratio: f64| LEFT + (ratio.log2() - low) / (high - low) * (RIGHT - LEFT);
    let bottom = TOP + ROW * all.len() as f64;
    let height = bottom + 54.0;

    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" font-family="sans-serif" font-size="14">
<rect width="100%" height="100%" fill="white"/>
"#
    );
    let mut labels = String::new();
    let mut text = |[x, y]: [f64; 2], anchor: &str, colour: &str, text: &str| {
        let text = text.replace('&', "&amp;").replace('<', "&lt;");
        writeln!(
            labels,
            r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>"#
        )
    };
    let line = |x: f64, [top, bottom]: [f64; 2], colour: &str, width: u32| {
        format!(r#"<path d="M{x:.1} {top}V{bottom}" stroke="{colour}" stroke-width="{width}"/>"#)
    };
    text([12.0, 24.0], "start", INK, "Times as fast as packed_spatial_index, an in-memory R-tree")?;
    text([12.0, 44.0], "start", FAINT, "A dot for each case, and a bar at their geometric mean")?;
    text([12.0, height - 10.0], "start", FAINT, machine)?;
    for ratio in (low.ceil() as i32..=high as i32).map(|power| 2_f64.powi(power)) {
        let colour = if ratio == 1.0 { FAINT } else { "#d1d9e0" };
        writeln!(svg, "{}", line(x(ratio), [TOP, bottom], colour, 1))?;
        text([x(ratio), bottom + 18.0], "middle", FAINT, &format!("{ratio}×"))?;
    }
    for (number, Series(name, ratios)) in all.into_iter().enumerate() {
        let (y, mean) = (TOP + ROW * (number as f64 + 0.5), geometric_mean(ratios));
        for x in ratios.iter().map(|&ratio| x(ratio)) {
            writeln!(svg, r#"<circle cx="{x:.1}" cy="{y}" r="5" fill="{DOT}" opacity="0.55"/>"#)?;
        }
        writeln!(svg, "{}", line(x(mean), [y - 11.0, y + 11.0], INK, 3))?;
        text([LEFT - 10.0, y + 5.0], "end", INK, name)?;
        text([WIDTH - 12.0, y + 5.0], "end", INK, &format!("{mean:.2}×"))?;
    }
    Ok(svg + &labels + "</svg>\n")
}
