//! Near and far as distances along the ray, for a lens that looks all around.
//!
//! These limits are spheres, not clip planes, so each sample is tested by itself, with the same
//! integer steps as in `lens.wgsl`. A sample at depth `w` on a face is at the distance `w·|ray|`,
//! and `1/w` is linear in the depth key. So the test compares `|ray|²` with `(limit / w)²`.

use bytemuck::{Pod, Zeroable};
use glam::IVec2;

use crate::rays::{FACE_BITS, LensFaces};
use crate::triangle::record::MAX_KEY;

/// `limit / w` from a depth key, in the unit of the rays.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Quotient {
    at_far: u32,
    /// Further than this many keys from the far plane, the quotient exceeds the length of any ray.
    most_keys: u32,
    shift: u32,
    slope: u32,
}

impl Quotient {
    fn new(limit: f64, [near, far]: [f64; 2], unit: f64) -> Self {
        let slope = unit * limit * (1.0 / near - 1.0 / far) / MAX_KEY;
        let shift = (libm::frexp(slope).1).clamp(0, 31);
        let (at_far, most_keys) = (unit * limit / far, (unit * 1.75 / slope).ceil());
        Self {
            at_far: at_far.min(unit * 1.75) as u32,
            most_keys: (most_keys as u32).min(u32::MAX >> shift),
            shift: shift as u32,
            slope: libm::scalbn(slope, 32 - shift) as u32,
        }
    }

    #[inline(always)]
    fn squared(&self, key: u32) -> u32 {
        let rise = multiply_high((!key).min(self.most_keys) << self.shift, self.slope);
        // Neither term passes 2^31.
        let quotient = self.at_far + rise.min(1 << 31);
        multiply_high(quotient, quotient)
    }
}

#[inline(always)]
pub(crate) fn multiply_high(p: u32, q: u32) -> u32 {
    ((u64::from(p) * u64::from(q)) >> 32) as u32
}

/// The `RangeLimits` of `dispatch.wgsl`.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RangeLimits {
    near: Quotient,
    far: Quotient,
    /// Takes subpixels to the unit of the rays, in which a face's axis is from 2^29 to 2^30 long.
    shift: u32,
    axis_squared: u32,
    has_far: u32,
    /// 0 where there are no limits.
    pub is_active: u32,
}

impl RangeLimits {
    /// `planes` are the faces' own near and far planes, which cut nothing within the limits.
    pub(crate) fn new(faces: &LensFaces, [near, far]: [Option<f64>; 2], planes: [f64; 2]) -> Self {
        let shift = 30 - libm::frexp(faces.scale).1;
        let unit = libm::scalbn(faces.scale, shift);
        invariant!((0..32).contains(&shift));
        Self {
            near: near.map_or_else(Quotient::default, |near| Quotient::new(near, planes, unit)),
            far: far.map_or_else(Quotient::default, |far| Quotient::new(far, planes, unit)),
            shift: shift as u32,
            axis_squared: multiply_high(unit as u32, unit as u32),
            has_far: far.is_some().into(),
            is_active: 1,
        }
    }

    #[inline(always)]
    pub(crate) fn keeps(&self, position: IVec2, key: u32) -> bool {
        let from_axis = ((position & ((1 << FACE_BITS) - 1)) - (1 << (FACE_BITS - 1))).abs();
        // A sample without a ray is never covered, and may wrap.
        let (x, y) = ((from_axis.x as u32) << self.shift, (from_axis.y as u32) << self.shift);
        let ray_squared =
            self.axis_squared.wrapping_add(multiply_high(x, x)).wrapping_add(multiply_high(y, y));
        (ray_squared >= self.near.squared(key))
            & ((self.has_far == 0) | (ray_squared <= self.far.squared(key)))
    }
}
