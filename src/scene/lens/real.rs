//! One `f64` or a SIMD vector of them, so that a formula is written once and rounds alike for both.

use std::ops::{Add, Div, Mul, Sub};

use fearless_simd::{f64x8, prelude::*};

/// The lanes of a vector.
pub(crate) const LANES: usize = 8;

pub(super) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// `value`, in as many lanes as `self` has.
    fn constant(self, value: f64) -> Self;
    /// NaN unless `self` is positive.
    fn if_positive(self) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn if_positive(self) -> Self {
        if self > 0.0 { self } else { f64::NAN }
    }
}

impl<S: Simd> Real for f64x8<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn if_positive(self) -> Self {
        self.simd_gt(0.0).select(self, self.constant(f64::NAN))
    }
}

#[inline(always)]
pub(super) fn squared_length<T: Real>([x, y]: [T; 2]) -> T {
    x * x + y * y
}
