//! Arithmetic on eight samples at once. Nothing is fused, so every SIMD level gives the same
//! floats.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{f32x8, mask32x8, prelude::*};
use glam::{Vec3, Vec4};

pub(crate) const LANES: usize = 8;

/// `max` and `min` with one result on every processor. Those of `fearless_simd` differ for NaN,
/// which finite input reaches by overflow, and for zeros of opposite sign. Here both cases give
/// `limit`, as the instructions of x86 do.
pub(crate) trait Clamp<S: Simd> {
    fn at_least(self, limit: impl SimdInto<f32x8<S>, S>) -> f32x8<S>;
    fn at_most(self, limit: impl SimdInto<f32x8<S>, S>) -> f32x8<S>;
}

impl<S: Simd> Clamp<S> for f32x8<S> {
    #[inline(always)]
    fn at_least(self, limit: impl SimdInto<Self, S>) -> Self {
        let limit: Self = limit.simd_into(self.simd);
        if cfg!(target_arch = "x86_64") {
            self.max(limit)
        } else {
            self.simd_gt(limit).select(self, limit)
        }
    }

    #[inline(always)]
    fn at_most(self, limit: impl SimdInto<Self, S>) -> Self {
        let limit: Self = limit.simd_into(self.simd);
        if cfg!(target_arch = "x86_64") {
            self.min(limit)
        } else {
            self.simd_lt(limit).select(self, limit)
        }
    }
}

/// A vector or a colour in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd>(pub [f32x8<S>; 3]);

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<S: Simd> $name for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, Self([x, y, z]): Self) -> Self {
                Self([self.0[0].$method(x), self.0[1].$method(y), self.0[2].$method(z)])
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

impl<S: Simd> Mul<f32x8<S>> for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f32x8<S>) -> Self {
        self * Self([factor; 3])
    }
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, vector: Vec3) -> Self {
        Self([
            f32x8::splat(simd, vector.x),
            f32x8::splat(simd, vector.y),
            f32x8::splat(simd, vector.z),
        ])
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> Vec3 {
        Vec3::new(self.0[0][lane], self.0[1][lane], self.0[2][lane])
    }

    #[inline(always)]
    pub(crate) fn from_lanes(simd: S, lanes: &[Vec3; LANES]) -> Self {
        let [x, y, z] = [0, 1, 2].map(|axis| lanes.map(|lane| lane[axis]));
        Self([f32x8::load_array(simd, x), f32x8::load_array(simd, y), f32x8::load_array(simd, z)])
    }

    #[inline(always)]
    pub(crate) fn greatest(self) -> f32x8<S> {
        self.0[0].at_least(self.0[1]).at_least(self.0[2])
    }

    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> f32x8<S> {
        let Self([x, y, z]) = self * other;
        x + y + z
    }

    #[inline(always)]
    pub(crate) fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    pub(crate) fn mix(self, other: Self, share: f32x8<S>) -> Self {
        self + (other - self) * share
    }

    /// The unit vector, or zero. A vector whose squared length is outside 1e-12..1e30 is scaled
    /// first.
    #[inline(always)]
    pub(crate) fn direction(self) -> Self {
        let ([x, y, z], squared) = (self.0, self.dot(self));
        let is_plain = squared.simd_gt(1e-12) & squared.simd_lt(1e30);
        if is_plain.all_true() {
            return self * squared.sqrt().recip();
        }
        let scale = x.abs().at_least(y.abs()).at_least(z.abs()).at_least(1e-30).recip();
        let scaled = self * is_plain.select(f32x8::splat(x.simd, 1.0), scale);
        scaled * scaled.dot(scaled).at_least(1e-12).sqrt().recip()
    }

    /// `self` in the lanes of `mask`, and `other` elsewhere.
    #[inline(always)]
    pub(crate) fn select(self, mask: mask32x8<S>, Self([x, y, z]): Self) -> Self {
        Self([mask.select(self.0[0], x), mask.select(self.0[1], y), mask.select(self.0[2], z)])
    }

    #[inline(always)]
    pub(crate) fn saturate(self) -> Self {
        Self([saturate(self.0[0]), saturate(self.0[1]), saturate(self.0[2])])
    }

    /// Clamps to `0..limit`. NaN becomes 0.
    #[inline(always)]
    pub(crate) fn clamped(self, limit: f32) -> Self {
        let Self([x, y, z]) = self;
        let (x, y, z) = (x.at_least(0.0), y.at_least(0.0), z.at_least(0.0));
        Self([x.at_most(limit), y.at_most(limit), z.at_most(limit)])
    }

    #[inline(always)]
    pub(crate) fn linear_from_srgb(self) -> Self {
        Self([
            linear_from_srgb(self.0[0]),
            linear_from_srgb(self.0[1]),
            linear_from_srgb(self.0[2]),
        ])
    }
}

/// Transposes four values per lane into four vectors.
#[inline(always)]
pub(crate) fn lanes_from_quads<S: Simd>(simd: S, quads: [[f32; 4]; LANES]) -> [f32x8<S>; 4] {
    let [x, y, z, w] = crate::simd::lanes_from_quads(simd, quads);
    [x.simd_into(simd), y.simd_into(simd), z.simd_into(simd), w.simd_into(simd)]
}

/// The inverse of [`lanes_from_quads`].
#[inline(always)]
pub(crate) fn quads_from_lanes<S: Simd>([x, y, z, w]: [f32x8<S>; 4]) -> [Vec4; LANES] {
    bytemuck::cast(crate::simd::quads_from_lanes(x.simd, [*x, *y, *z, *w]))
}

/// Clamps to 0..1. NaN becomes 0.
#[inline(always)]
pub(crate) fn saturate<S: Simd>(value: f32x8<S>) -> f32x8<S> {
    value.simd_gt(0.0).select(value.min(1.0), f32x8::splat(value.simd, 0.0))
}

#[inline(always)]
pub(crate) fn mix<S: Simd>(from: f32x8<S>, to: f32x8<S>, share: f32x8<S>) -> f32x8<S> {
    from + (to - from) * share
}

/// −1 where `value` is negative, and 1 elsewhere.
#[inline(always)]
pub(crate) fn sign<S: Simd>(value: f32x8<S>) -> f32x8<S> {
    value.simd_lt(0.0).select(f32x8::splat(value.simd, -1.0), f32x8::splat(value.simd, 1.0))
}

/// Decodes sRGB with the polynomial of `srgb.wgsl`.
#[inline(always)]
pub(crate) fn linear_from_srgb<S: Simd>(c: f32x8<S>) -> f32x8<S> {
    let high = (c * 0.082_824_51 - 0.298_597_1) * c + 0.661_346_9;
    let curve = ((high * c + 0.520_907_2) * c + 0.032_597_38) * c + 0.000_921_12;
    c.simd_le(0.04045).select(c * (1.0 / 12.92), curve)
}

/// The factor from the result of [`srgb_curve`] to linear light.
pub(crate) const CURVE_UNIT: f32 = 7.681_711e-14;

/// [`linear_from_srgb`] of an sRGB8 value from 0 to 255, in [`CURVE_UNIT`]s. The polynomial is
/// factored, which takes fewer operations and shortens their dependency chain.
#[inline(always)]
pub(crate) fn srgb_curve<S: Simd>(code: f32x8<S>) -> f32x8<S> {
    let (far, near) = (code - 537.732_7, code + 8.364_783);
    let curve = (code + 139.415_56) * (far * far + 395_533.47) * (near * near + 55.648_735);
    code.simd_le(10.0).select(code * (1.0 / (255.0 * 12.92 * CURVE_UNIT)), curve)
}

/// The base-2 logarithm: within 0.00015 for normal, positive values, and exact at powers of two.
#[inline(always)]
pub(crate) fn log2<S: Simd>(value: f32x8<S>) -> f32x8<S> {
    let bits = value.to_bits();
    let exponent: f32x8<S> = ((bits >> 23).cast_signed() - 127).to_float();
    let m = f32x8::from_bits((bits & 0x007f_ffff) | 0x3f80_0000) - 1.0;
    exponent + (((m * -0.080_307_3 + 0.317_000_7) * m - 0.674_766_7) * m + 1.438_073_2) * m
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Fallback, Level};

    use super::*;
    use crate::scene::srgb::ENCODER;
    use crate::simd::with_lanes;

    #[test]
    fn nan_and_ties_give_the_limit() {
        let values = [f32::NAN, f32::NEG_INFINITY, -1.0, -0.0, 0.0, 0.5, 1.0, f32::INFINITY];
        for level in [Level::baseline(), Level::new()] {
            for limit in values.map(std::hint::black_box) {
                let found = with_lanes!(level, simd => {
                    let lanes = f32x8::load_array(simd, std::hint::black_box(values));
                    [lanes.at_least(limit).to_array(), lanes.at_most(limit).to_array()]
                });
                let expected = [
                    values.map(|value| if value > limit { value } else { limit }),
                    values.map(|value| if value < limit { value } else { limit }),
                ];
                let bits = |lists: [[f32; LANES]; 2]| lists.map(|list| list.map(f32::to_bits));
                assert_eq!(bits(found), bits(expected), "for the limit {limit}");
            }
        }
    }

    #[test]
    fn the_polynomials_keep_their_bounds() {
        let lanes = |value: f32| f32x8::splat(Fallback::new(), value);
        for code in 0..=255 {
            assert_eq!(ENCODER.code(linear_from_srgb(lanes(f32::from(code) / 255.0))[0]), code);
            let factored = srgb_curve(lanes(code.into()))[0] * CURVE_UNIT;
            assert!((factored - linear_from_srgb(lanes(f32::from(code) / 255.0))[0]).abs() < 1e-6);
            let value = 1.0 + f32::from(code) / 7.0;
            assert!((log2(lanes(value))[0] - value.log2()).abs() < 0.00015);
        }
    }
}
