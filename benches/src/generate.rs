//! Generates synthetic data sets of boxes in the unit square. The same seed gives the same boxes.

use fastrand::Rng;

use crate::data::BBox;

/// Returns uniformly distributed boxes, each with the given area.
pub fn uniform(count: usize, area: f64, seed: u64) -> Vec<BBox> {
    generate(count, seed, |rng| placed(of_area(area, rng), [rng.f64(), rng.f64()]))
}

/// Returns skewed boxes. Each coordinate follows the continuous form of Zipf's law, with exponent 1
/// over a thousand ranks.
pub fn zipf(count: usize, area: f64, seed: u64) -> Vec<BBox> {
    let skewed = |uniform: f64| (1001_f64.powf(uniform) - 1.0) / 1000.0;
    generate(count, seed, |rng| placed(of_area(area, rng), [rng.f64(), rng.f64()].map(skewed)))
}

/// Returns thin boxes, half horizontal and half vertical, with lengths from 0.001 to 0.1.
pub fn thin(count: usize, seed: u64) -> Vec<BBox> {
    generate(count, seed, |rng| {
        let length = 10_f64.powf(-1.0 - 2.0 * rng.f64());
        placed(if rng.bool() { [length, 1e-7] } else { [1e-7, length] }, [rng.f64(), rng.f64()])
    })
}

/// Returns boxes whose sizes follow a power law, from 10⁻⁵ to 0.5: boxes that are ten times as long
/// are ten times as rare.
pub fn mixed(count: usize, seed: u64) -> Vec<BBox> {
    generate(count, seed, |rng| {
        let side = 1e-5 / rng.f64().max(2e-5);
        placed(of_area(side * side, rng), [rng.f64(), rng.f64()])
    })
}

/// Returns tiny boxes along the diagonal of the square.
pub fn diagonal(count: usize, seed: u64) -> Vec<BBox> {
    generate(count, seed, |rng| placed(of_area(1e-13, rng), [rng.f64(); 2]))
}

fn generate(count: usize, seed: u64, make_box: impl Fn(&mut Rng) -> BBox) -> Vec<BBox> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| make_box(&mut rng)).collect()
}

/// Returns a width and a height with the given area, and a random aspect ratio from 1:4 to 4:1.
fn of_area(area: f64, rng: &mut Rng) -> [f64; 2] {
    let width = (area * 4_f64.powf(2.0 * rng.f64() - 1.0)).sqrt();
    [width, area / width]
}

/// Places a box of the given size in the unit square. `x` and `y` go from 0 (touching the left or
/// bottom edge) to 1 (touching the right or top edge).
fn placed([width, height]: [f64; 2], [x, y]: [f64; 2]) -> BBox {
    let (x, y) = (x * (1.0 - width), y * (1.0 - height));
    [x, y, x + width, y + height]
}
