//! The mipmap levels of a block of pixels, from their footprints.

use std::f32::consts::{LOG2_E, SQRT_2};

use fearless_simd::{f32x8, i32x8, prelude::*};

use super::taps::LANES;

/// Longer steps, in texels, count as this long. Their fourth power then fits `f32`.
const MAX_STEP: f32 = 1e9;

#[derive(Clone, Copy, Default)]
pub(super) struct Footprints {
    /// The change of u along X and along Y, and then that of v, in texels.
    pub steps: [[f32; LANES]; 4],
    /// The base-2 logarithm of the major axis of the ellipse that the steps along X and Y span.
    pub levels: [f32; LANES],
    /// The level's derivative by each of `steps`.
    pub slopes: [[f32; LANES]; 4],
}

impl Footprints {
    /// Fills `levels`, and if wanted `slopes`. A step that is NaN gives the level minus infinity.
    #[inline(always)]
    pub(super) fn measure<S: Simd>(&mut self, simd: S, with_slopes: bool) {
        let zero = f32x8::splat(simd, 0.0);
        for start in (0..LANES).step_by(8) {
            let mut steps = [zero; 4];
            for (step, given) in steps.iter_mut().zip(&self.steps) {
                let given = f32x8::from_slice(simd, &given[start..start + 8]);
                *step = given.abs().simd_gt(MAX_STEP).select(zero + MAX_STEP, given);
            }
            let [ux, uy, vx, vy] = steps;
            let (along_x, along_y) = (ux * ux + vx * vx, uy * uy + vy * vy);
            let (lean, skew) = ((along_x - along_y) * 0.5, ux * uy + vx * vy);
            let spread = (lean * lean + skew * skew).sqrt();
            let longest = (along_x + along_y) * 0.5 + spread;
            let level = longest
                .simd_ge(f32::MIN_POSITIVE)
                .select(log2(longest) * 0.5, zero - f32::INFINITY);
            level.store_slice(&mut self.levels[start..start + 8]);
            if with_slopes {
                // A circle has no major axis, so X and Y share the derivative equally.
                let unit = spread.simd_gt(0.0).select((zero + 1.0) / spread, zero);
                let (lean, skew, scale) =
                    (lean * unit, skew * unit, (zero + 0.5 * LOG2_E) / longest);
                let (more, less) = (lean + 1.0, -lean + 1.0);
                let slopes = [
                    ux * more + uy * skew,
                    uy * less + ux * skew,
                    vx * more + vy * skew,
                    vy * less + vx * skew,
                ];
                for (list, slope) in self.slopes.iter_mut().zip(slopes) {
                    (slope * scale).store_slice(&mut list[start..start + 8]);
                }
            }
        }
    }
}

/// The logarithm of normal, positive numbers, within 2e-7 and exact for powers of two. It takes only
/// operations that round alike on every processor.
#[inline(always)]
fn log2<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let bits: i32x8<S> = x.bitcast();
    // x = mantissa · 2^exponent, with a mantissa from √½ to √2.
    let exponent = (bits - (0.5 * SQRT_2).to_bits() as i32) >> 23;
    let mantissa: f32x8<S> = (bits - (exponent << 23)).bitcast();
    // ln m = 2 artanh s = 2 (s + s³/3 + s⁵/5 + s⁷/7 + …)
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let series = ((s * s * (1.0 / 7.0) + 0.2) * (s * s) + 1.0 / 3.0) * (s * s) + 1.0;
    exponent.to_float::<f32x8<S>>() + s * series * (2.0 * LOG2_E)
}
