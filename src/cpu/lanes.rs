//! Arithmetic on eight samples at once. Nothing is fused, so every SIMD level gives the same
//! floats.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{Level, f32x4, f32x8, prelude::*, u32x8};
use glam::{Vec3, Vec4};

use crate::simd::baseline;

pub(super) const LANES: usize = 8;

/// As `fearless_simd::dispatch!`, but for AVX2 and the target's baseline alone. Eight lanes gain
/// nothing from AVX-512, and each further copy of the shading code costs a minute of compiling.
macro_rules! with_lanes {
    ($level:expr, $simd:ident => $body:expr) => {
        match $crate::cpu::lanes::accelerated($level) {
            Some($simd) => fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            None => {
                let $simd = $crate::simd::baseline();
                fearless_simd::Simd::vectorize(
                    $simd,
                    #[inline(always)]
                    || $body,
                )
            }
        }
    };
}
pub(super) use with_lanes;

#[inline(always)]
pub(super) fn accelerated(level: Level) -> Option<impl Simd> {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return level.as_avx2();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return (!level.is_fallback()).then(baseline);
}

/// A bit for each place at which two lists of up to 64 differ.
#[inline(always)]
pub(super) fn differences(first: &[u32], second: &[u32]) -> u64 {
    let (simd, (eights, rest), mut bits) = (baseline(), first.as_chunks::<LANES>(), 0);
    for (index, (a, b)) in eights.iter().zip(second.as_chunks::<LANES>().0).enumerate() {
        let are_equal = u32x8::load_array_ref(simd, a).simd_eq(u32x8::load_array_ref(simd, b));
        bits |= (are_equal.to_bitmask() ^ 0xff) << (LANES * index);
    }
    (first.len() - rest.len()..first.len())
        .fold(bits, |bits, at| bits | u64::from(first[at] != second[at]) << at)
}

/// A vector or a colour in each lane.
#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd>(pub [f32x8<S>; 3]);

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
    pub(super) fn splat(simd: S, vector: Vec3) -> Self {
        Self([
            f32x8::splat(simd, vector.x),
            f32x8::splat(simd, vector.y),
            f32x8::splat(simd, vector.z),
        ])
    }

    #[inline(always)]
    pub(super) fn lane(&self, lane: usize) -> Vec3 {
        Vec3::new(self.0[0][lane], self.0[1][lane], self.0[2][lane])
    }

    #[inline(always)]
    pub(super) fn from_lanes(simd: S, lanes: &[Vec3; LANES]) -> Self {
        let [x, y, z] = [0, 1, 2].map(|axis| lanes.map(|lane| lane[axis]));
        Self([f32x8::load_array(simd, x), f32x8::load_array(simd, y), f32x8::load_array(simd, z)])
    }

    #[inline(always)]
    pub(super) fn greatest(self) -> f32x8<S> {
        self.0[0].max(self.0[1]).max(self.0[2])
    }

    #[inline(always)]
    pub(super) fn dot(self, other: Self) -> f32x8<S> {
        let Self([x, y, z]) = self * other;
        x + y + z
    }

    #[inline(always)]
    pub(super) fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    pub(super) fn mix(self, other: Self, share: f32x8<S>) -> Self {
        self + (other - self) * share
    }

    /// The unit vector, or zero. Scaling first keeps the squares in range.
    #[inline(always)]
    pub(super) fn direction(self) -> Self {
        let [x, y, z] = self.0;
        let scaled = self * x.abs().max(y.abs()).max(z.abs()).max(1e-30).recip();
        scaled * scaled.dot(scaled).max(1e-12).sqrt().recip()
    }

    #[inline(always)]
    pub(super) fn saturate(self) -> Self {
        Self([saturate(self.0[0]), saturate(self.0[1]), saturate(self.0[2])])
    }

    #[inline(always)]
    pub(super) fn linear_from_srgb(self) -> Self {
        Self([
            linear_from_srgb(self.0[0]),
            linear_from_srgb(self.0[1]),
            linear_from_srgb(self.0[2]),
        ])
    }
}

#[inline(always)]
fn transpose<S: Simd>([a, b, c, d]: [f32x4<S>; 4]) -> [f32x4<S>; 4] {
    let (low, high) = (a.interleave(c), b.interleave(d));
    let ((x, y), (z, w)) = (low.0.interleave(high.0), low.1.interleave(high.1));
    [x, y, z, w]
}

/// From four values of each lane to all lanes of each value.
#[inline(always)]
pub(super) fn lanes_from_quads<S: Simd>(
    &[a, b, c, d, e, f, g, h]: &[f32x4<S>; LANES],
) -> [f32x8<S>; 4] {
    let (low, high) = (transpose([a, b, c, d]), transpose([e, f, g, h]));
    [
        low[0].combine(high[0]),
        low[1].combine(high[1]),
        low[2].combine(high[2]),
        low[3].combine(high[3]),
    ]
}

/// The other way.
#[inline(always)]
pub(super) fn quads_from_lanes<S: Simd>([x, y, z, w]: [f32x8<S>; 4]) -> [Vec4; LANES] {
    let (x, y, z, w) = (x.split(), y.split(), z.split(), w.split());
    let ([a, b, c, d], [e, f, g, h]) =
        (transpose([x.0, y.0, z.0, w.0]), transpose([x.1, y.1, z.1, w.1]));
    let mut quads = [Vec4::ZERO; LANES];
    for (quad, values) in quads.iter_mut().zip([a, b, c, d, e, f, g, h]) {
        *quad = Vec4::from_array(values.to_array());
    }
    quads
}

/// Clamps to 0..1. NaN becomes 0.
#[inline(always)]
pub(super) fn saturate<S: Simd>(value: f32x8<S>) -> f32x8<S> {
    value.simd_gt(0.0).select(value.min(1.0), f32x8::splat(value.simd, 0.0))
}

#[inline(always)]
pub(super) fn mix<S: Simd>(from: f32x8<S>, to: f32x8<S>, share: f32x8<S>) -> f32x8<S> {
    from + (to - from) * share
}

/// −1 where `value` is negative, and 1 elsewhere.
#[inline(always)]
pub(super) fn sign<S: Simd>(value: f32x8<S>) -> f32x8<S> {
    value.simd_lt(0.0).select(f32x8::splat(value.simd, -1.0), f32x8::splat(value.simd, 1.0))
}

/// The polynomial of `srgb.wgsl`.
#[inline(always)]
pub(super) fn linear_from_srgb<S: Simd>(c: f32x8<S>) -> f32x8<S> {
    let high = (c * 0.082_824_51 - 0.298_597_1) * c + 0.661_346_9;
    let curve = ((high * c + 0.520_907_2) * c + 0.032_597_38) * c + 0.000_921_12;
    c.simd_le(0.04045).select(c * (1.0 / 12.92), curve)
}

/// Within 0.00015 for normal, positive values, and exact at powers of two.
#[inline(always)]
pub(super) fn log2<S: Simd>(value: f32x8<S>) -> f32x8<S> {
    let bits = value.to_bits();
    let exponent: f32x8<S> = ((bits >> 23).cast_signed() - 127).to_float();
    let m = f32x8::from_bits((bits & 0x007f_ffff) | 0x3f80_0000) - 1.0;
    exponent + (((m * -0.080_307_3 + 0.317_000_7) * m - 0.674_766_7) * m + 1.438_073_2) * m
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;
    use crate::scene::srgb::ENCODER;

    #[test]
    fn the_polynomials_keep_their_bounds() {
        let lanes = |value: f32| f32x8::splat(Fallback::new(), value);
        for code in 0..=255 {
            assert_eq!(ENCODER.code(linear_from_srgb(lanes(f32::from(code) / 255.0))[0]), code);
            let value = 1.0 + f32::from(code) / 7.0;
            assert!((log2(lanes(value))[0] - value.log2()).abs() < 0.00015);
        }
    }
}
