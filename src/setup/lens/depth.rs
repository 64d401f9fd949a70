//! The depth planes of small triangles through a lens, over the subpixels of a face.

use fearless_simd::prelude::*;

use crate::setup::simd::depth::Depth;
use crate::setup::simd::edges::Function;
use crate::triangle::record::Narrow;
use crate::triangle::snap::ROUNDER;

/// The planes relative to vertex 0's key. `edges` are exact and sum to `determinant`, and `extent` is the
/// width plus the height of each triangle's box.
///
/// A plane's terms may wrap, since inside the triangle their sum stays under 2^30 plus rounding.
#[inline(always)]
pub(crate) fn depth_plane<S: Simd>(
    simd: S,
    keys: [S::i32s; 3],
    [_, p, q]: [Function<S>; 3],
    [determinant, extent]: [S::i32s; 2],
) -> Depth<S> {
    let base = keys[0];
    let [first, second, third] =
        [base.cast_unsigned(), keys[1].cast_unsigned(), keys[2].cast_unsigned()];
    let (least, most) = (first.min(second).min(third), first.max(second).max(third));
    // The fraction bits bring the range of keys just under 2^30. Its upper 24 bits are exact in `f32`.
    let upper: S::f32s = ((most - least) >> 8).cast_signed().to_float();
    let bits = (-(upper.to_bits().cast_signed() >> 23) + (127 + 21)).min(Narrow::MAX_SHIFT);
    let shift = bits.max(0);
    // Rounding must not carry a key around either end of its range.
    let has_room = least.min(!most).cast_signed().simd_ge((extent >> shift) + 3);
    let fits = bits.simd_ge(0) & (has_room | least.simd_eq(most));

    let unit = S::i32s::splat(simd, 1) << shift;
    let (units, determinants) = (widened::<S>(unit), widened::<S>(determinant.max(1)));
    let scales = [units[0] / determinants[0], units[1] / determinants[1]];
    let (to_p, to_q) = (widened::<S>(keys[1] - base), widened::<S>(keys[2] - base));
    let rises =
        [[to_p[0] * scales[0], to_q[0] * scales[0]], [to_p[1] * scales[1], to_q[1] * scales[1]]];
    let plane = Function {
        a: term::<S>(rises, p.a, q.a),
        b: term::<S>(rises, p.b, q.b),
        c: term::<S>(rises, p.c, q.c) + (unit >> 1),
    };
    Depth { plane, base, shift, fits }
}

/// The two halves of a vector, as floats.
#[inline(always)]
fn widened<S: Simd>(values: S::i32s) -> [S::f64s; 2] {
    let ((low, high), bits) = (values.widen(), ROUNDER.to_bits() as i64);
    [
        S::f64s::from_bits((low + bits).cast_unsigned()) - ROUNDER,
        S::f64s::from_bits((high + bits).cast_unsigned()) - ROUNDER,
    ]
}

/// One term of the planes, from each half's two rises and that term of the edges opposite them.
#[inline(always)]
fn term<S: Simd>([low, high]: [[S::f64s; 2]; 2], p: S::i32s, q: S::i32s) -> S::i32s {
    let (p, q) = (widened::<S>(p), widened::<S>(q));
    let low = wrapped::<S>(low[0] * p[0] + low[1] * q[0]);
    low.narrow(wrapped::<S>(high[0] * p[1] + high[1] * q[1])).cast_signed()
}

/// Rounds a value under 2^62 with halves away from zero, and leaves it modulo 2^32 in the low bits.
#[inline(always)]
fn wrapped<S: Simd>(value: S::f64s) -> S::u64s {
    const MODULUS: f64 = (1_u64 << 32) as f64;
    let whole = (value.abs() + 0.5).floor().copysign(value);
    let turns = whole * MODULUS.recip() + ROUNDER - ROUNDER;
    (whole - turns * MODULUS + ROUNDER).to_bits()
}
