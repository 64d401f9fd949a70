//! The vertex stage: transforms and snaps a cluster's vertices, many at a time.
//!
//! It does what [`Transform::screen`] and [`snap`](super::snap::snap) do for an ordinary vertex,
//! with the same `f64` operations in the same order.

use fearless_simd::prelude::*;
use glam::{DVec4, IVec2};

use super::fine::FineVertices;
use super::record::MAX_KEY;
use super::snap::{ORDINARY_RANGE, ROUNDER};
use super::view::Transform;
use crate::scene::clusters::{CLUSTER_TRIANGLES, CLUSTER_VERTICES, LocalTriangle};

/// The `x` of a vertex that is not ordinary, or is outside a clip plane. Any triangle with it and
/// another `x` is too wide for the SIMD path.
pub(super) const IRREGULAR: i32 = -(1 << 28);

/// A cluster's vertices, one list per value. Entries past the cluster's count are stale.
pub(super) struct Vertices {
    /// Model-space x, y, z and w.
    pub model: [[f32; CLUSTER_VERTICES]; 4],
    pub x: [i32; CLUSTER_VERTICES],
    pub y: [i32; CLUSTER_VERTICES],
    pub key: [i32; CLUSTER_VERTICES],
    /// `1/w`.
    pub factor: [f64; CLUSTER_VERTICES],
}

impl Vertices {
    pub(super) fn new() -> Self {
        Self {
            model: [[1.0; CLUSTER_VERTICES]; 4],
            x: [0; CLUSTER_VERTICES],
            y: [0; CLUSTER_VERTICES],
            key: [0; CLUSTER_VERTICES],
            factor: [0.0; CLUSTER_VERTICES],
        }
    }

    pub(super) fn model_position(&self, vertex: u8) -> DVec4 {
        DVec4::from_array([0, 1, 2, 3].map(|axis| self.model[axis][usize::from(vertex)].into()))
    }

    /// The least and the greatest position of the first `count`, unless any is irregular.
    #[inline(always)]
    pub(super) fn range(&self, count: usize) -> Option<[IVec2; 2]> {
        let (mut min, mut max) = (IVec2::MAX, IVec2::MIN);
        for (&x, &y) in self.x[..count].iter().zip(&self.y) {
            (min.x, min.y, max.x, max.y) = (min.x.min(x), min.y.min(y), max.x.max(x), max.y.max(y));
        }
        (min.x > IRREGULAR / 2).then_some([min, max])
    }

    /// Those of `triangles` whose box holds a sample at `offset`, or all of them where most would.
    /// Sorting them out takes a fifth of the time of their setup.
    #[inline(always)]
    pub(super) fn near_samples<'a>(
        &self,
        (count, offset): (usize, [i32; 2]),
        triangles: &'a [LocalTriangle],
        list: &'a mut [LocalTriangle; CLUSTER_TRIANGLES],
    ) -> &'a [LocalTriangle] {
        // With over a pixel of the cluster's box for each, most do.
        let pixels = self
            .range(count)
            .map(|[min, max]| ((max - min + 256) >> 8_i32).as_i64vec2().element_product());
        if pixels.is_none_or(|pixels| pixels > 3 * triangles.len() as i64 / 2) {
            return triangles;
        }
        // The next column and the next row of samples, in 16 bits each.
        let mut cells = [0; CLUSTER_VERTICES];
        for ((cell, x), y) in cells[..count].iter_mut().zip(&self.x).zip(&self.y) {
            *cell = ((x + 255 - offset[0]) >> 8) & 0xffff | ((y + 255 - offset[1]) >> 8) << 16;
        }
        let mut length = 0;
        for triangle in triangles {
            let [a, b, c] = triangle.corners;
            let (a, b, c) = (cells[usize::from(a)], cells[usize::from(b)], cells[usize::from(c)]);
            let differences = (a ^ b) | (a ^ c);
            list[length % CLUSTER_TRIANGLES] = *triangle;
            length += usize::from((differences & 0xffff != 0) & (differences >> 16 != 0));
        }
        &list[..length]
    }

    /// Makes the vertices that are to be snapped finely irregular.
    #[cold]
    pub(super) fn set_aside(&mut self, count: usize, fine: &FineVertices, sample: [i32; 2]) {
        for (x, &y) in self.x[..count].iter_mut().zip(&self.y) {
            if fine.contains([(*x).into(), y.into(), 1], sample) {
                *x = IRREGULAR;
            }
        }
    }

    #[inline(always)]
    pub(super) fn snap<S: Simd>(
        &mut self,
        simd: S,
        count: usize,
        transform: &Transform,
        sample: [i32; 2],
    ) {
        let lanes = S::f32s::LEN;
        for first in (0..count).step_by(lanes) {
            let x = S::f32s::from_slice(simd, &self.model[0][first..][..lanes]).widen();
            let y = S::f32s::from_slice(simd, &self.model[1][first..][..lanes]).widen();
            let z = S::f32s::from_slice(simd, &self.model[2][first..][..lanes]).widen();
            let w = S::f32s::from_slice(simd, &self.model[3][first..][..lanes]).widen();
            let (low_factor, high_factor) = self.factor[first..][..lanes].split_at_mut(lanes / 2);
            let low = project(simd, [x.0, y.0, z.0, w.0], transform, low_factor);
            let high = project(simd, [x.1, y.1, z.1, w.1], transform, high_factor);
            let [x, y, key] = [
                low[0].narrow(high[0]).cast_signed() - sample[0],
                low[1].narrow(high[1]).cast_signed() - sample[1],
                low[2].narrow(high[2]).cast_signed(),
            ];
            x.store_slice(&mut self.x[first..][..lanes]);
            y.store_slice(&mut self.y[first..][..lanes]);
            key.store_slice(&mut self.key[first..][..lanes]);
        }
    }
}

/// Subpixel x and y and the depth key, each in the low half of its lane.
#[inline(always)]
fn project<S: Simd>(
    simd: S,
    model: [S::f64s; 4],
    transform: &Transform,
    factors: &mut [f64],
) -> [S::u64s; 3] {
    let [x, y, z, w] = &transform.rows;
    let (x, y) = (row::<S>(x, &model), row::<S>(y, &model));
    let (z, w) = (row::<S>(z, &model), row::<S>(w, &model));
    let reciprocal = S::f64s::splat(simd, 1.0) / w;
    reciprocal.store_slice(factors);
    let (x, y) = (x * reciprocal, y * reciprocal);
    let mut is_regular = w.simd_gt(0.0)
        & w.simd_le(f64::MAX)
        & x.abs().simd_lt(ORDINARY_RANGE)
        & y.abs().simd_lt(ORDINARY_RANGE)
        & z.simd_ge(0.0)
        & z.simd_le(w);
    for plane in transform.planes() {
        is_regular &= row::<S>(plane, &model).simd_ge(0.0);
    }
    let x = is_regular.select(x, S::f64s::splat(simd, IRREGULAR.into()));
    let y = is_regular.select(y, S::f64s::splat(simd, 0.0));
    let key = is_regular.select(z * reciprocal * MAX_KEY, S::f64s::splat(simd, 0.0));
    [(x + ROUNDER).to_bits(), (y + ROUNDER).to_bits(), (key + ROUNDER).to_bits()]
}

#[inline(always)]
pub(super) fn row<S: Simd>(row: &DVec4, [x, y, z, w]: &[S::f64s; 4]) -> S::f64s {
    *x * row.x + *y * row.y + *z * row.z + *w * row.w
}
