//! Edge functions as the rows of an adjugate.
//!
//! Olano and Greer, "Triangle Scan Conversion using 2D Homogeneous Coordinates", 1997.

use super::record::Linear;
use super::snap::{SUBPIXEL_BITS, Snapped};

/// The exact edge `a·x + b·y + c` over subpixels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub a: i64,
    pub b: i64,
    pub c: i128,
}

/// The rows of `adj([v0 v1 v2])`, negated where needed so that the inside is positive.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Adjugate {
    /// Edge `i` is opposite vertex `i`, and is that vertex's barycentric weight up to a factor.
    pub edges: [Edge; 3],
    /// The determinant's magnitude.
    pub determinant: i128,
    /// Whether the determinant was positive, which is clockwise with y down.
    pub is_clockwise: bool,
}

impl Adjugate {
    /// `None` for a degenerate triangle. `|x|, |y| <= 2^40 + 2^14` and `|w| <= 64`, so all is
    /// exact.
    #[inline]
    pub(crate) fn new([v0, v1, v2]: &[Snapped; 3]) -> Option<Self> {
        let product = |a: i64, b: i64| i128::from(a) * i128::from(b);
        let cross = |p: &Snapped, q: &Snapped| Edge {
            a: p.y * q.w - p.w * q.y,
            b: p.w * q.x - p.x * q.w,
            c: product(p.x, q.y) - product(p.y, q.x),
        };
        let edges = [cross(v1, v2), cross(v2, v0), cross(v0, v1)];
        let determinant =
            product(v0.x, edges[0].a) + product(v0.y, edges[0].b) + i128::from(v0.w) * edges[0].c;
        let is_clockwise = determinant > 0;
        let negate = |Edge { a, b, c }: Edge| Edge { a: -a, b: -b, c: -c };
        (determinant != 0).then(|| Self {
            edges: if is_clockwise { edges } else { edges.map(negate) },
            determinant: determinant.abs(),
            is_clockwise,
        })
    }
}

impl Edge {
    /// The value at a pixel's sample.
    #[inline]
    pub(crate) fn at(&self, x: i64, y: i64) -> i128 {
        let steps = i128::from(self.a) * i128::from(x) + i128::from(self.b) * i128::from(y);
        self.c + (steps << SUBPIXEL_BITS)
    }

    /// The same test over whole pixels, with the top-left rule folded in: a sample on the edge is
    /// inside only if the edge is a left or a top one.
    pub(super) fn over_pixels(&self) -> Linear {
        let is_top_left = self.a > 0 || (self.a == 0 && self.b > 0);
        let c = (self.c - i128::from(!is_top_left)) >> SUBPIXEL_BITS;
        // No pixel's `a·x + b·y` reaches 2^62, so the clamp changes no sign.
        Linear { a: self.a, b: self.b, c: c.clamp(-1 << 62, 1 << 62) as i64 }
    }
}

/// The nearest `f64`, without the library call where the value fits 64 bits.
#[inline]
pub(crate) fn to_f64(value: i128) -> f64 {
    #[inline(never)]
    fn slowly(value: i128) -> f64 {
        value as f64
    }
    i64::try_from(value).map_or_else(|_| slowly(value), |small| small as f64)
}
