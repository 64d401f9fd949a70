//! Drops the triangles of a dense cluster that cover no sample, before their setup.
//!
//! Counted from the cluster's corner, x and y fit 16 bits each. One lane then holds a whole vertex,
//! and a cross product is one instruction. A sample on an edge counts as covered, so no tie is decided
//! here.

use fearless_simd::prelude::*;
use glam::IVec2;

use super::columns::Column;
use super::filter::Filter;
use crate::region::Region;
use crate::scene::derived::clusters::LocalTriangle;
use crate::setup::cluster::SnappedCluster;

/// The widest cluster, in subpixels, for which a sum of three cross products fits 32 bits.
const MAX_EXTENT: i32 = 1 << 14;

#[derive(Default)]
pub(crate) struct MicroCulling {
    /// `x | y << 16`.
    vertices: Column,
    pub filter: Filter,
}

impl MicroCulling {
    /// The cluster's triangles that may cover a sample. Returns them all if culling would not pay.
    #[inline(always)]
    pub(crate) fn cull<'a, S: Simd>(
        &'a mut self,
        simd: S,
        cluster: &SnappedCluster<'a>,
    ) -> &'a [LocalTriangle] {
        let SnappedCluster { vertices, triangles, transform, context, .. } = *cluster;
        let (count, offset) = (cluster.model.count, IVec2::from(context.offset()));
        let Some([min, max]) = vertices.range(count) else { return triangles };
        let ([first, last], Region { x0, y0, x1, y1 }) =
            ([(min - offset) >> 8_i32, (max - offset) >> 8_i32], context.region);
        let size = last + 1 - first;
        // The pixels to draw, counted from the first.
        let from = (IVec2::new(x0, y0) - first).clamp(IVec2::ZERO, size);
        let to = (IVec2::new(x1, y1) - first).clamp(from, size);
        let fits = size.max_element() <= MAX_EXTENT >> 8;
        let pixels = fits.then(|| (to - from).element_product() as usize);
        if !context.plan.culls_micro_triangles(triangles.len(), pixels) {
            return triangles;
        }
        let origin = (first << 8_i32) + offset;
        for ((pair, x), y) in self.vertices.0[..count].iter_mut().zip(&vertices.x).zip(&vertices.y)
        {
            *pair = (x - origin.x) | (y - origin.y) << 16;
        }

        let window = [pairs(simd, from << 8_i32), pairs(simd, to << 8_i32)];
        let keeps = transform.kept_lanes(simd);
        self.filter.keep(
            simd,
            (triangles, &self.vertices),
            #[inline(always)]
            |[p, q, r]| may_cover(simd, [p.bitcast(), q.bitcast(), r.bitcast()], window, keeps),
        )
    }
}

#[inline(always)]
fn pairs<S: Simd>(simd: S, pair: IVec2) -> S::i16s {
    S::i32s::splat(simd, pair.x & 0xffff | pair.y << 16).bitcast()
}

/// `(y, −x)`. Its dot product with a vector `v` is the cross product of `v` and `(x, y)`.
#[inline(always)]
fn turned<S: Simd>(simd: S, vector: S::i16s) -> S::i16s {
    let words: S::u32s = vector.bitcast();
    (words << 16 | words >> 16).bitcast::<S::i16s>() * pairs(simd, IVec2::new(1, -1))
}

/// Samples lie on the multiples of 256 within `window`.
#[inline(always)]
fn may_cover<S: Simd>(
    simd: S,
    [p, q, r]: [S::i16s; 3],
    window: [S::i16s; 2],
    keeps: [S::mask32s; 2],
) -> S::mask32s {
    let first = (p.min(q).min(r).max(window[0]) + 255) & !255;
    let span = p.max(q).max(r).min(window[1]) - first;
    // One 32-bit comparison tests both axes.
    let has_sample = span.simd_gt(0).to_vector().bitcast::<S::i32s>().simd_eq(-1);
    let is_tiny = span.simd_gt(512).to_vector().bitcast::<S::i32s>().simd_eq(0);

    let (p, q, r) = (p - first, q - first, r - first);
    let (u, v, w) = (turned(simd, p), turned(simd, q), turned(simd, r));
    let edges = [q.pairwise_dot_product(w), r.pairwise_dot_product(u), p.pairwise_dot_product(v)];
    let determinant = edges[0] + edges[1] + edges[2];
    let is_seen = (determinant.simd_gt(0) & keeps[0]) | (determinant.simd_lt(0) & keeps[1]);

    // Negated where the determinant is negative, and taken to the other three of 2×2 samples.
    let sign = determinant >> 31;
    let (a, b) = ((edges[0] ^ sign) - sign, (edges[1] ^ sign) - sign);
    let (c, sign) = (determinant.abs() - a - b, sign.bitcast::<S::i16s>());
    let slopes = [((v - w) ^ sign) - sign, ((w - u) ^ sign) - sign];
    let (right, down) = (pairs(simd, IVec2::new(256, 0)), pairs(simd, IVec2::new(0, 256)));
    let across = [slopes[0].pairwise_dot_product(right), slopes[1].pairwise_dot_product(right)];
    let below = [slopes[0].pairwise_dot_product(down), slopes[1].pairwise_dot_product(down)];
    let (d, e, f) = (a + below[0], b + below[1], c - below[0] - below[1]);
    let back = across[0] + across[1];
    let misses = (a | b | c)
        & ((a + across[0]) | (b + across[1]) | (c - back))
        & (d | e | f)
        & ((d + across[0]) | (e + across[1]) | (f - back));
    has_sample & is_seen & !(is_tiny & misses.simd_lt(0))
}
