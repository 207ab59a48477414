//! Inverts a function numerically, for the projections that have no closed inverse.

/// The most steps of an iteration. Each step here gains at least one digit.
pub const MAX_ITERATIONS: usize = 30;

/// Solves `function(x) = target` by the secant method, for a function that is nearly a straight line
/// through the origin. Returns NaN if that fails.
pub fn solve(function: impl Fn(f64) -> f64, target: f64) -> f64 {
    let (mut previous, mut x) = ([0.0, -target], target);
    for _ in 0..MAX_ITERATIONS {
        let error = function(x) - target;
        if error.abs() < 1e-15 {
            return x;
        }
        (previous, x) = ([x, error], x - error * (x - previous[0]) / (error - previous[1]));
    }
    f64::NAN
}
