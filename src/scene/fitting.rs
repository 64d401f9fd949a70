//! One cluster's copy of its positions, and their boxes. A mesh that moves needs them in every frame.

use fearless_simd::{f32x4, f32x8, prelude::*};
use glam::{Vec3, Vec4};

use super::clusters::{Bounds, CLUSTER_TRIANGLES, CLUSTER_VERTICES, LocalTriangle};
use crate::simd::{lanes_from_quads, prefetch_item, quad_at};

/// The positions of a cluster, each with a fourth number that means nothing.
pub(super) struct Points([Vec4; CLUSTER_VERTICES]);

impl Points {
    pub(super) fn new() -> Self {
        Self([Vec4::ZERO; _])
    }

    #[inline(always)]
    pub(super) fn gather(&mut self, positions: &[[f32; 3]], sources: &[u32]) {
        for (point, &source) in self.0.iter_mut().zip(sources) {
            *point = quad_at(positions, source as usize).into();
        }
        let first = self.0[0];
        self.0[sources.len()..sources.len().next_multiple_of(8)].fill(first);
    }

    /// Fills a list for each axis. Returns the box, unless a position is not finite.
    #[inline(always)]
    pub(super) fn write<S: Simd>(&self, simd: S, lists: [&mut [f32]; 3]) -> Option<Bounds> {
        let splat = |value: f32| f32x8::splat(simd, value);
        let (mut min, mut max) = ([splat(f32::INFINITY); 3], [splat(f32::NEG_INFINITY); 3]);
        let (mut zeros, mut lists) = (splat(0.0), lists);
        for (first, eight) in (0..lists[0].len()).step_by(8).zip(self.0.as_chunks::<8>().0) {
            let lanes: [[f32; 8]; 4] = lanes_from_quads(simd, bytemuck::cast(*eight));
            for (axis, list) in lists.iter_mut().enumerate() {
                prefetch_item(list, first + CLUSTER_VERTICES);
                match list[first..].first_chunk_mut() {
                    Some(whole) => *whole = lanes[axis],
                    None => {
                        list[first..].iter_mut().zip(&eight[..]).for_each(|(to, it)| *to = it[axis])
                    }
                }
                let values = f32x8::load_array(simd, lanes[axis]);
                // Zero times a finite number is zero.
                zeros += values * 0.0;
                (min[axis], max[axis]) = (min[axis].min(values), max[axis].max(values));
            }
        }
        let min = Vec3::new(min[0].reduce_min(), min[1].reduce_min(), min[2].reduce_min());
        let max = Vec3::new(max[0].reduce_max(), max[1].reduce_max(), max[2].reduce_max());
        zeros.simd_eq(0.0).all_true().then_some(Bounds { min, max })
    }

    /// The longest sides of the triangles' own boxes. It has no other need of memory, so it asks meanwhile for
    /// the positions of the `later` vertices, which lie scattered.
    #[inline(always)]
    pub(super) fn reach<S: Simd>(
        &self,
        simd: S,
        triangles: &[LocalTriangle],
        (positions, later): (&[[f32; 3]], &[u32]),
    ) -> Vec3 {
        let (eights, rest) = triangles.as_chunks::<8>();
        let mut reach = f32x8::splat(simd, 0.0);
        let mut later = later.as_chunks::<6>().0.iter();
        for (index, eight) in eights.iter().enumerate() {
            prefetch_item(triangles, 8 * index + CLUSTER_TRIANGLES);
            if let Some(sources) = later.next() {
                prefetch_item(sources, CLUSTER_VERTICES);
                for first in sources.map(|source| 3 * source as usize) {
                    // Its four numbers may lie in two cache lines.
                    prefetch_item(positions.as_flattened(), first);
                    prefetch_item(positions.as_flattened(), first + 3);
                }
            }
            for pair in eight.as_chunks::<2>().0 {
                reach = reach.max(self.sizes(simd, [&pair[0], &pair[1]]));
            }
        }
        for triangle in rest {
            reach = reach.max(self.sizes(simd, [triangle; 2]));
        }
        let (low, high) = reach.split();
        Vec3::from_slice(&*low.max(high))
    }

    #[inline(always)]
    fn sizes<S: Simd>(&self, simd: S, [first, second]: [&LocalTriangle; 2]) -> f32x8<S> {
        let mut corners = [f32x8::splat(simd, 0.0); 3];
        for (index, corner) in corners.iter_mut().enumerate() {
            let low = f32x4::load_array(simd, self.0[usize::from(first.corners[index])].into());
            *corner = low.combine(f32x4::load_array(
                simd,
                self.0[usize::from(second.corners[index])].into(),
            ));
        }
        let [a, b, c] = corners;
        a.max(b).max(c) - a.min(b).min(c)
    }
}
