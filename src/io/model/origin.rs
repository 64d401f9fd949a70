//! Narrows positions to `f32` around an origin, so that map coordinates in the millions keep their detail.

use glam::DVec3;
use rayon::prelude::*;

/// The positions that decide the origin.
const SAMPLES: usize = 512;
/// How many times its own size a model may lie from zero before it gets an origin. That costs it four
/// bits, and leaves ordinary models with the very numbers that their files hold.
const MOST_SIZES_AWAY: f64 = 16.0;

/// Positions relative to an origin.
#[derive(Default)]
pub(super) struct Positions {
    pub origin: DVec3,
    pub offsets: Vec<[f32; 3]>,
}

impl Positions {
    pub(super) fn new(count: usize, position: impl Fn(usize) -> DVec3 + Sync) -> Self {
        let origin = choose((0..count).step_by(sampling_step(count)).map(&position));
        let indices = (0..count).into_par_iter().with_min_len(1 << 14);
        Self { origin, offsets: indices.map(|index| narrow(position(index), origin)).collect() }
    }
}

/// The origin that the loaders give a model with these positions: a round point near their middle,
/// or zero if that is near enough. Subtract it before narrowing to `f32`, and put it into the
/// instance's transform.
///
/// ```
/// use adjugate::{glam::DVec3, io::choose_origin};
///
/// assert_eq!(choose_origin(&[[0.0; 3], [1.0; 3]]), DVec3::ZERO);
/// assert_eq!(choose_origin(&[[5e6, 0.0, 0.0], [5e6 + 1.0, 1.0, 1.0]]), 5e6 * DVec3::X);
/// ```
pub fn choose_origin(positions: &[[f64; 3]]) -> DVec3 {
    choose(positions.iter().step_by(sampling_step(positions.len())).map(|&at| at.into()))
}

/// The step through `count` positions that gives [`choose`] enough of them.
pub(super) fn sampling_step(count: usize) -> usize {
    count.div_ceil(SAMPLES).max(1)
}

#[inline]
pub(super) fn narrow(position: DVec3, origin: DVec3) -> [f32; 3] {
    (position - origin).as_vec3().to_array()
}

/// A round number near the middle of the positions, or zero if that is near enough.
pub(super) fn choose(samples: impl Iterator<Item = DVec3>) -> DVec3 {
    let samples: Vec<DVec3> = samples.filter(|position| position.is_finite()).collect();
    if samples.is_empty() {
        return DVec3::ZERO;
    }
    // Scans hold stray vertices, often at zero, so the outer tenths do not count.
    let stray = samples.len() / 10;
    let ranges = [0, 1, 2].map(|axis| {
        let mut values: Vec<f64> = samples.iter().map(|position| position[axis]).collect();
        values.sort_unstable_by(f64::total_cmp);
        [values[stray], values[values.len() - 1 - stray]]
    });
    let size = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    // A multiple of a power of two, so that subtracting it from a nearby `f32` is exact.
    let step = libm::scalbn(1.0, libm::frexp(size).1);
    DVec3::from(ranges.map(|[low, high]| {
        let middle = (0.5 * (low + high) / step).round() * step;
        let is_far = size > 0.0 && middle.is_finite() && middle.abs() > MOST_SIZES_AWAY * size;
        if is_far { middle } else { 0.0 }
    }))
}
