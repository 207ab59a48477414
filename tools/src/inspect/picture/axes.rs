//! Draws the border of a map, with tick marks and coordinate labels.

use noto_sans_mono_bitmap::FontWeight::{Bold, Regular};

use super::canvas::{Canvas, LINE, width_of};
use super::colours::INK;
use super::view::{BBox, View, union};

/// The length of a tick mark, in pixels.
const TICK: i32 = 6;
const EARTH: BBox = [-180.0, -90.0, 180.0, 90.0];
/// The minimum space for labels to the left of a map, in pixels. It keeps stacked maps aligned.
pub const GUTTER: i32 = 76;

/// Returns `map` with a border and axes around it, `title` above it and `key` below it. `extent` is
/// the extent of the data.
pub fn framed(map: &Canvas, view: &View, extent: BBox, title: &str, key: &Canvas) -> Canvas {
    let [width, height] = map.size;
    // A geographic map labels no impossible longitude or latitude, unless the data has one.
    let labelled = union(extent, if view.is_geographic { EARTH } else { view.bbox() });
    let rows = ticks(view, labelled, 1, 70);
    let labels_fit = |ticks: &Vec<(i32, String)>| {
        ticks
            .windows(2)
            .all(|two| two[1].0 - two[0].0 > width_of(&two[0].1).max(width_of(&two[1].1)) + 24)
    };
    // Use the closest spacing of x ticks at which the labels do not collide.
    let columns =
        [90, 180, 360].map(|gap| ticks(view, labelled, 0, gap)).into_iter().find(labels_fit);

    let left = rows.iter().map(|it| width_of(&it.1) + TICK + 6).fold(GUTTER, i32::max);
    let (top, inner) = (LINE + 8, width.max(key.size[0]).max(width_of(title)));
    let (bottom, whole) = (top + height, left + inner + 1);
    let below = bottom + TICK + LINE + 12;
    let mut canvas = Canvas::new([whole, below + key.size[1]]);
    canvas.write([left, 0], title, Bold, INK);
    canvas.paste([left, top], map);
    canvas.outline([left - 1, top - 1, left + width, bottom], INK);
    canvas.paste([left, below], key);
    for (row, label) in rows {
        let y = top + row;
        canvas.fill([left - TICK, y, left - 1, y], INK);
        canvas.write([left - TICK - 6 - width_of(&label), y - LINE / 2], &label, Regular, INK);
    }
    for (column, label) in columns.unwrap_or_default() {
        let (x, length) = (left + column, width_of(&label));
        canvas.fill([x, bottom, x, bottom + TICK - 1], INK);
        if (0..=whole - length).contains(&(x - length / 2)) {
            canvas.write([x - length / 2, bottom + TICK + 2], &label, Regular, INK);
        }
    }
    canvas
}

/// Returns the pixel position and label of each tick along `axis` (0 for x, 1 for y). Ticks are at
/// round coordinates within `labelled`, and at least `gap` pixels apart.
fn ticks(view: &View, labelled: BBox, axis: usize, gap: i32) -> Vec<(i32, String)> {
    let min_step = view.length(axis, gap.into()).min(1e308);
    // The step between ticks is `digits` × 10^`power`.
    let (digits, power) = match min_step {
        10.0..90.0 if view.is_geographic => {
            ([15, 30, 60, 90].into_iter().find(|&it| it as f64 >= min_step).unwrap_or(90), 0)
        }
        _ => {
            let power = min_step.log10().floor() as i32;
            let digit = [1, 2, 5].into_iter().find(|&digit| decimal(digit, power) >= min_step);
            digit.map_or((1, power + 1), |digit| (digit, power))
        }
    };
    let bbox = view.bbox().map(|side| side.clamp(f64::MIN, f64::MAX));
    let [first, last] = [bbox[axis], bbox[axis + 2]].map(|it| (it / decimal(digits, power)) as i64);
    let is_plain = (-7..9).contains(&power) && bbox[axis].abs().max(bbox[axis + 2].abs()) < 1e13;
    let unit = if view.is_geographic { "°" } else { "" };
    let tick = |step: i64| {
        let value = decimal(step.saturating_mul(digits), power);
        let label = match value {
            _ if is_plain => format!("{value:.0$}{unit}", (-power).max(0) as usize),
            0.0 => format!("0{unit}"),
            _ => format!("{value:e}{unit}"),
        };
        let pixel = view.pixel_of(axis, value);
        ((0..view.size[axis]).contains(&pixel)
            && (labelled[axis]..=labelled[axis + 2]).contains(&value))
        .then_some((pixel, label))
    };
    (first..=last).take(100).filter_map(tick).collect()
}

/// Returns the `f64` nearest to `digits` × 10^`power`. Parsing avoids the rounding error of a
/// multiplication, which would show as extra digits in a label.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(0.0)
}
