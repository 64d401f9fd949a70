//! One sample's alpha test, step for step as in `cutout.wgsl`.

use glam::{DVec2, DVec3, IVec2};

use super::{Axis, Cutout};
use crate::scene::{Filter, TextureMap, Wrap};
use crate::view::range_limits::multiply_high;

/// The fraction bits of a logarithm.
const LOG_BITS: u32 = 15;
/// The fraction bits of a blend between texels or levels. Two of them and a texel fill 32 bits.
const BLEND_BITS: u32 = 12;
const BLEND_ONE: u32 = 1 << BLEND_BITS;

/// A base colour map with the texels of its levels.
#[derive(Clone, Copy)]
pub(crate) struct AlphaMap<'a> {
    pub map: &'a TextureMap,
    pub levels: &'a [&'a [[u8; 4]]],
}

impl Cutout {
    /// Whether the sample at a pixel, or at a position on a face, passes the alpha test. Through a
    /// lens, `steps` is the change of the position per pixel.
    #[inline]
    pub(crate) fn passes(
        &self,
        at: IVec2,
        steps: Option<[IVec2; 2]>,
        map: Option<AlphaMap<'_>>,
    ) -> bool {
        let (x, y) = (i64::from(at.x), i64::from(at.y));
        let s = [0, 1, 2].map(|i| {
            (self.slopes[i][0] * x + self.slopes[i][1] * y + self.constants[i]).max(0) as u64
        });
        let sum = (s[0] + s[1] + s[2]) | 1;
        let top = |value: u64| ((value << sum.leading_zeros()) >> 32) as u32;
        let reciprocal = reciprocal(top(sum));
        let weights = s.map(|s| multiply_high(top(s), reciprocal));

        let texel = map.map_or(255 << 24, |map| {
            let log_sum = log2(top(sum)) + ((32 - sum.leading_zeros() as i32) << LOG_BITS);
            let detail = self.log_footprint(x, y, steps) - 2 * log_sum;
            map.alpha([0, 1].map(|axis| self.axes[axis].at(weights, map.map.wrap[axis])), detail)
        });
        multiply_high(texel, self.least_alpha + blend(weights, self.alpha_rises)) >= self.threshold
    }

    /// The logarithm of a pixel's longer side in texels, times the square of the weights' sum.
    #[inline(always)]
    fn log_footprint(&self, x: i64, y: i64, steps: Option<[IVec2; 2]>) -> i32 {
        let [alpha, beta, gamma] = self.footprint;
        let (mut sides, mut exponent) = shortened([
            alpha[0] * y + beta[0],
            alpha[1] * y + beta[1],
            gamma[0] - alpha[0] * x,
            gamma[1] - alpha[1] * x,
        ]);
        if let Some([right, down]) = steps {
            let (steps, step_exponent) =
                shortened([right.x, right.y, down.x, down.y].map(i64::from));
            let chained = [(0, 0), (1, 0), (0, 2), (1, 2)].map(|(axis, step)| {
                (sides[axis] * steps[step] + sides[2 + axis] * steps[step + 1]).into()
            });
            let (shorter, more) = shortened(chained);
            (sides, exponent) = (shorter, exponent + step_exponent + more);
        }
        let squared = (sides[0] * sides[0] + sides[1] * sides[1])
            .max(sides[2] * sides[2] + sides[3] * sides[3]);
        (log2(squared as u32 | 1) >> 1) + ((exponent + self.footprint_exponent) << LOG_BITS)
    }
}

impl Axis {
    /// The wrapped texture coordinate, from 0 to 2^31.
    #[inline(always)]
    fn at(&self, weights: [u32; 3], wrap: Wrap) -> u32 {
        let rise = blend(weights, self.rises).max(self.least).min(self.most);
        let value = self.base.wrapping_add(rise << self.shift);
        if wrap == Wrap::Repeat { value & (u32::MAX >> 1) } else { value.min(value.wrapping_neg()) }
    }
}

impl AlphaMap<'_> {
    /// A map's alpha from 0 to 1 at a texture coordinate, as where it is magnified.
    pub(crate) fn at_full_size(map: &TextureMap, uv: DVec2) -> f64 {
        let wrapped = [0, 1].map(|axis| {
            Axis::new(DVec3::splat(uv[axis]), map.wrap[axis]).at([0; 3], map.wrap[axis])
        });
        let levels = &[map.texture.rgba().as_chunks().0];
        f64::from(AlphaMap { map, levels }.filter(wrapped, 0, map.mag_filter))
            / f64::from(255_u32 << 24)
    }

    /// The filtered alpha, from 0 to 255·2^24.
    #[inline(always)]
    fn alpha(&self, uv: [u32; 2], detail: i32) -> u32 {
        // Shading switches between the two filters with the same margin of 1/64.
        let filter =
            if detail < 1 << (LOG_BITS - 6) { self.map.mag_filter } else { self.map.min_filter };
        let level = detail.clamp(0, (self.levels.len() as i32 - 1) << LOG_BITS) as u32;
        let (fine, share) = (level >> LOG_BITS, level >> (LOG_BITS - BLEND_BITS) & (BLEND_ONE - 1));
        let coarse = if share > 0 { self.filter(uv, fine + 1, filter) } else { 0 };
        mix(self.filter(uv, fine, filter) >> BLEND_BITS, coarse >> BLEND_BITS, share)
    }

    #[inline(always)]
    fn filter(&self, uv: [u32; 2], level: u32, filter: Filter) -> u32 {
        let size = [self.map.texture.width(), self.map.texture.height()]
            .map(|side| (side >> level).max(1));
        let [(left, right, across), (top, bottom, down)] = [0, 1].map(|axis| {
            // Rounded, and half a texel on, so that its whole part is the second texel.
            let at =
                multiply_high(uv[axis], size[axis] << (BLEND_BITS + 2)).div_ceil(2) + BLEND_ONE / 2;
            let (second, share, last) = (at >> BLEND_BITS, at & (BLEND_ONE - 1), size[axis] - 1);
            let (under, over) =
                if self.map.wrap[axis] == Wrap::Repeat { (last, 0) } else { (0, last) };
            let share = if filter == Filter::Nearest { (2 * share) & BLEND_ONE } else { share };
            (
                second.checked_sub(1).unwrap_or(under),
                if second > last { over } else { second },
                share,
            )
        });
        let texel =
            |x: u32, y: u32| self.levels[level as usize][(y * size[0] + x) as usize][3].into();
        let row = |y: u32| mix(texel(left, y), texel(right, y), across);
        mix(row(top), row(bottom), down)
    }
}

/// A linear blend. The result has [`BLEND_BITS`] more bits than the values.
#[inline(always)]
fn mix(first: u32, second: u32, share: u32) -> u32 {
    invariant!(first.max(second) <= 255 << BLEND_BITS && share <= BLEND_ONE);
    first * (BLEND_ONE - share) + second * share
}

/// The weights sum to at most 2^31, so the result is under it too.
#[inline(always)]
fn blend(weights: [u32; 3], rises: [u32; 3]) -> u32 {
    invariant!(weights.map(u64::from).iter().sum::<u64>() <= 1 << 31);
    (0..3).map(|i| multiply_high(weights[i], rises[i])).sum()
}

/// Just under `2^63 / value`, for a value from 2^31: sixteen bits by division, and a step of Newton's.
#[inline(always)]
fn reciprocal(value: u32) -> u32 {
    invariant!(value >= 1 << 31);
    let guess = (u32::MAX / ((value >> 16) + 1)) << 15;
    guess + 2 * multiply_high(guess, (u32::MAX >> 1) - multiply_high(value, guess))
}

/// The values shifted right until all are within ±2^14, and that shift.
#[inline(always)]
fn shortened(values: [i64; 4]) -> ([i32; 4], i32) {
    let magnitudes = values.iter().fold(0, |bits, value| bits | (value ^ (value >> 63)));
    let shift = (50 - magnitudes.leading_zeros() as i32).max(0);
    (values.map(|value| (value >> shift) as i32), shift)
}

/// The base-2 logarithm of a positive value, with [`LOG_BITS`] fraction bits, within 0.0003.
#[inline(always)]
fn log2(value: u32) -> i32 {
    let fraction = ((value << value.leading_zeros()) >> 16 & 0x7fff) as i32;
    let terms = [-2632, 10_387, -22_111, 47_123].into_iter();
    terms.fold(0, |sum, term| ((sum + term) * fraction) >> LOG_BITS)
        + ((value.ilog2() as i32) << LOG_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_approximations_keep_their_bounds() {
        let mut rng = fastrand::Rng::with_seed(31);
        let random = std::iter::repeat_with(|| rng.u32(1 << 31..)).take(100_000);
        for value in random.chain([1 << 31, (1 << 31) + 0xffff, u32::MAX]) {
            let shortfall = (1 << 63) / u64::from(value) - u64::from(reciprocal(value));
            assert!(shortfall < 20, "{value}: {shortfall}");
            let error = f64::from(log2(value)) / 32768.0 - f64::from(value).log2();
            assert!(error.abs() < 0.0003, "{value}: {error}");
        }
    }
}
