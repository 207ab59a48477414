//! Generated boxes, in or about the unit square.

use fastrand::Rng;

use crate::data::Sides;

pub fn uniform(count: usize, area: f64, seed: u64) -> Vec<Sides> {
    draw(count, seed, |rng| placed(of_area(area, rng), [rng.f64(), rng.f64()]))
}

/// Each coordinate follows the continuous form of Zipf's law with exponent 1, over a thousand ranks.
pub fn zipf(count: usize, area: f64, seed: u64) -> Vec<Sides> {
    let skewed = |even: f64| (1001_f64.powf(even) - 1.0) / 1000.0;
    draw(count, seed, |rng| placed(of_area(area, rng), [rng.f64(), rng.f64()].map(skewed)))
}

/// Half lie flat and half stand, each from a thousandth to a tenth of the square long.
pub fn thin(count: usize, seed: u64) -> Vec<Sides> {
    draw(count, seed, |rng| {
        let length = 10_f64.powf(-1.0 - 2.0 * rng.f64());
        placed(if rng.bool() { [length, 1e-7] } else { [1e-7, length] }, [rng.f64(), rng.f64()])
    })
}

/// Sides from 10⁻⁵ up to half the square. Ten times as long is ten times as rare.
pub fn mixed(count: usize, seed: u64) -> Vec<Sides> {
    draw(count, seed, |rng| {
        let side = 1e-5 / rng.f64().max(2e-5);
        placed(of_area(side * side, rng), [rng.f64(), rng.f64()])
    })
}

pub fn diagonal(count: usize, seed: u64) -> Vec<Sides> {
    draw(count, seed, |rng| placed(of_area(1e-13, rng), [rng.f64(); 2]))
}

fn draw(count: usize, seed: u64, one: impl Fn(&mut Rng) -> Sides) -> Vec<Sides> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| one(&mut rng)).collect()
}

/// A width and a height, from four times as tall as wide to the reverse.
fn of_area(area: f64, rng: &mut Rng) -> [f64; 2] {
    let width = (area * 4_f64.powf(2.0 * rng.f64() - 1.0)).sqrt();
    [width, area / width]
}

/// A box of some size, at some shares of the room that the square leaves it.
fn placed([width, height]: [f64; 2], [x, y]: [f64; 2]) -> Sides {
    let (x, y) = (x * (1.0 - width), y * (1.0 - height));
    [x, y, x + width, y + height]
}
