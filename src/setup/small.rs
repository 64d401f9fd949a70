//! Setup of ordinary triangles under 128 pixels across, one per SIMD lane.
//!
//! With `w = 1` the adjugate needs no product but the cross terms, and relative to the box's first
//! sample those are exact in `i32`. The depth plane is `f32` relative to a vertex's exact key, so
//! its error is a millionth of the triangle's own depth range. No operation is fused, and every one
//! is IEEE-exact.

use fearless_simd::prelude::*;

use super::general;
use super::record::{Narrow, WeightTerms, relative_factors};
use super::task::{Context, SetupOutput};
use super::vertices::{IRREGULAR, Vertices};
use super::view::Transform;
use crate::scene::clusters::{CLUSTER_TRIANGLES, LocalTriangle};
use crate::simd::set_bits;

/// Those of AVX-512.
const MAX_LANES: usize = 16;
/// Within this many subpixels across, the cross products fit `i32`.
pub(super) const SMALL_EXTENT: i32 = 1 << 15;

/// x, y and the depth key of each corner of a cluster's triangles.
pub(super) struct Corners([[[i32; CLUSTER_TRIANGLES]; 3]; 3]);

impl Corners {
    pub(super) fn new() -> Self {
        Self([[[0; CLUSTER_TRIANGLES]; 3]; 3])
    }

    #[inline(always)]
    fn gather(&mut self, vertices: &Vertices, triangles: &[LocalTriangle]) {
        for (slot, triangle) in triangles.iter().take(CLUSTER_TRIANGLES).enumerate() {
            for corner in 0..3 {
                let vertex = usize::from(triangle.corners[corner]);
                self.0[0][corner][slot] = vertices.x[vertex];
                self.0[1][corner][slot] = vertices.y[vertex];
                self.0[2][corner][slot] = vertices.key[vertex];
            }
        }
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, value: usize, first: usize) -> [S::i32s; 3] {
        let [a, b, c] = &self.0[value];
        let lanes = first..first + S::i32s::LEN;
        [
            S::i32s::from_slice(simd, &a[lanes.clone()]),
            S::i32s::from_slice(simd, &b[lanes.clone()]),
            S::i32s::from_slice(simd, &c[lanes]),
        ]
    }
}

/// A cluster on its way through setup.
#[derive(Clone, Copy)]
pub(super) struct SnappedCluster<'a> {
    pub vertices: &'a Vertices,
    pub triangles: &'a [LocalTriangle],
    pub first_id: u32,
    pub transform: &'a Transform,
    pub context: &'a Context<'a>,
}

impl SnappedCluster<'_> {
    pub(super) fn set_up_generally(&self, triangle: &LocalTriangle, output: &mut SetupOutput) {
        let model = triangle.corners.map(|vertex| self.vertices.model_position(vertex));
        general::set_up(
            model,
            self.first_id + triangle.index,
            self.transform,
            self.context,
            output,
        );
    }

    pub(super) fn factors(&self, triangle: &LocalTriangle) -> [f32; 3] {
        relative_factors(triangle.corners.map(|vertex| self.vertices.factor[usize::from(vertex)]))
    }
}

/// `a·x + b·y + c`, with x and y counted from the box's first sample.
#[derive(Clone, Copy)]
struct Function<S: Simd> {
    a: S::i32s,
    b: S::i32s,
    c: S::i32s,
}

/// Sets up a cluster's triangles, and passes those that are not small to [`general`].
#[inline(always)]
pub(super) fn set_up<S: Simd>(
    simd: S,
    cluster: &SnappedCluster<'_>,
    corners: &mut Corners,
    output: &mut SetupOutput,
) {
    corners.gather(cluster.vertices, cluster.triangles);
    let region = cluster.context.region;
    let (zero, one) = (S::i32s::splat(simd, 0), S::i32s::splat(simd, 1));
    let keeps_clockwise = S::mask32s::splat(simd, cluster.transform.keeps(true));
    let keeps_counter = S::mask32s::splat(simd, cluster.transform.keeps(false));

    for (index, triangles) in cluster.triangles.chunks(S::i32s::LEN).enumerate() {
        let first = index * S::i32s::LEN;
        let (x, y) = (corners.load(simd, 0, first), corners.load(simd, 1, first));
        let (min_x, max_x) = (x[0].min(x[1]).min(x[2]), x[0].max(x[1]).max(x[2]));
        let (min_y, max_y) = (y[0].min(y[1]).min(y[2]), y[0].max(y[1]).max(y[2]));
        let extent = [max_x - min_x, max_y - min_y];
        let is_small =
            extent[0].max(extent[1]).simd_lt(SMALL_EXTENT) & min_x.simd_gt(IRREGULAR / 2);

        // The first and the last sample of the box. By the top-left rule, none on its far bounds is
        // inside.
        let (x0, y0) = ((min_x + 255) >> 8, (min_y + 255) >> 8);
        let (x1, y1) = ((max_x - 1) >> 8, (max_y - 1) >> 8);
        let u = [x[0] - (x0 << 8), x[1] - (x0 << 8), x[2] - (x0 << 8)];
        let v = [y[0] - (y0 << 8), y[1] - (y0 << 8), y[2] - (y0 << 8)];
        let rows = [cross::<S>(&u, &v, 1, 2), cross::<S>(&u, &v, 2, 0), cross::<S>(&u, &v, 0, 1)];
        let determinant = rows[0].c + rows[1].c + rows[2].c;
        let is_clockwise = determinant.simd_gt(0);
        let is_drawn = (is_clockwise & keeps_clockwise) | (determinant.simd_lt(0) & keeps_counter);
        let sign = determinant >> 31;
        let exact = [rows[0].negate_by(sign), rows[1].negate_by(sign), rows[2].negate_by(sign)];
        let edges = [exact[0].over_pixels(), exact[1].over_pixels(), exact[2].over_pixels()];

        // A box of at most 2×2 samples shrinks to those that are covered, often to none.
        let is_tiny = (x1 - x0).max(y1 - y0).simd_le(1);
        let [top_left, top_right, bottom_left, bottom_right] = covers_quad(&edges);
        let from_x = x0 + (is_tiny & !(top_left | bottom_left)).select(one, zero);
        let from_y = y0 + (is_tiny & !(top_left | top_right)).select(one, zero);
        let to_x = (is_tiny & !(top_right | bottom_right)).select(x0.min(x1), x1);
        let to_y = (is_tiny & !(bottom_left | bottom_right)).select(y0.min(y1), y1);
        let (from_x, to_x) = (from_x.max(region.x0), to_x.min(region.x1 - 1));
        let (from_y, to_y) = (from_y.max(region.y0), to_y.min(region.y1 - 1));
        let is_kept = is_small & is_drawn & from_x.simd_le(to_x) & from_y.simd_le(to_y);

        let keys = corners.load(simd, 2, first);
        let (depth, shift, depth_fits) =
            depth_plane(simd, &keys, &exact, determinant, extent, is_tiny);

        let present = u64::MAX >> (64 - triangles.len());
        let narrow = (is_kept & depth_fits).to_bitmask() & present;
        let others = (!is_small | (is_kept & !depth_fits)).to_bitmask() & present;

        let mut words = [[0; MAX_LANES]; 15];
        for (i, function) in [edges[0], edges[1], edges[2], depth].into_iter().enumerate() {
            store::<S>(function.a, &mut words[i]);
            store::<S>(function.b, &mut words[4 + i]);
            store::<S>(function.c - function.a * x0 - function.b * y0, &mut words[8 + i]);
        }
        store::<S>(keys[0], &mut words[12]);
        store::<S>(from_x | from_y << 16, &mut words[13]);
        store::<S>(to_x | to_y << 14 | shift << 28, &mut words[14]);
        output.narrow.extend(lanes(narrow).map(|lane| Narrow {
            a: [words[0][lane], words[1][lane], words[2][lane], words[3][lane]],
            b: [words[4][lane], words[5][lane], words[6][lane], words[7][lane]],
            c: [words[8][lane], words[9][lane], words[10][lane], words[11][lane]],
            base: words[12][lane] as u32,
            id: cluster.first_id + triangles[lane].index,
            start: words[13][lane] as u32,
            end_and_shift: words[14][lane] as u32,
        }));

        if cluster.context.with_weights {
            for i in 0..3 {
                store::<S>(exact[i].c - (edges[i].c << 8), &mut words[i]);
            }
            let clockwise = is_clockwise.to_bitmask();
            output.narrow_terms.extend(lanes(narrow).map(|lane| WeightTerms {
                remainder: [0, 1, 2].map(|i| words[i][lane] as f32 / 256.0),
                factor: cluster.factors(&triangles[lane]),
                is_front: (clockwise >> lane & 1 == 1) == cluster.transform.front_is_clockwise,
            }));
        }
        lanes(others).for_each(|lane| cluster.set_up_generally(&triangles[lane], output));
    }
}

/// The lanes of a mask, which the compiler can see to be in range.
#[inline(always)]
fn lanes(mask: u64) -> impl Iterator<Item = usize> {
    set_bits(mask).map(|lane| lane % MAX_LANES)
}

#[inline(always)]
fn store<S: Simd>(vector: S::i32s, lanes: &mut [i32; MAX_LANES]) {
    vector.store_slice(&mut lanes[..S::i32s::LEN]);
}

/// `(u[p], v[p], 1) × (u[q], v[q], 1)`, over subpixels.
#[inline(always)]
fn cross<S: Simd>(u: &[S::i32s; 3], v: &[S::i32s; 3], p: usize, q: usize) -> Function<S> {
    Function { a: v[p] - v[q], b: u[q] - u[p], c: u[p] * v[q] - v[p] * u[q] }
}

impl<S: Simd> Function<S> {
    /// Negates the lanes where `sign` is −1.
    #[inline(always)]
    fn negate_by(self, sign: S::i32s) -> Self {
        Self { a: (self.a ^ sign) - sign, b: (self.b ^ sign) - sign, c: (self.c ^ sign) - sign }
    }

    /// As [`Edge::test`](super::adjugate::Edge::test).
    #[inline(always)]
    fn over_pixels(self) -> Self {
        let is_top_left = self.a.simd_gt(0) | (self.a.simd_eq(0) & self.b.simd_gt(0));
        Self { c: is_top_left.select(self.c, self.c - 1) >> 8, ..self }
    }
}

/// Whether each of the box's first 2×2 samples is inside, in reading order.
#[inline(always)]
fn covers_quad<S: Simd>([p, q, r]: &[Function<S>; 3]) -> [S::mask32s; 4] {
    let below = [p.c + p.b, q.c + q.b, r.c + r.b];
    [
        (p.c | q.c | r.c).simd_ge(0),
        ((p.c + p.a) | (q.c + q.a) | (r.c + r.a)).simd_ge(0),
        (below[0] | below[1] | below[2]).simd_ge(0),
        ((below[0] + p.a) | (below[1] + q.a) | (below[2] + r.a)).simd_ge(0),
    ]
}

/// The depth relative to vertex 0's key, its fraction bits, and whether it is safe in 32 bits.
#[inline(always)]
fn depth_plane<S: Simd>(
    simd: S,
    keys: &[S::i32s; 3],
    [_, p, q]: &[Function<S>; 3],
    determinant: S::i32s,
    extent: [S::i32s; 2],
    is_tiny: S::mask32s,
) -> (Function<S>, S::i32s, S::mask32s) {
    let keys = [keys[0].cast_unsigned(), keys[1].cast_unsigned(), keys[2].cast_unsigned()];
    let (least, most) = (keys[0].min(keys[1]).min(keys[2]), keys[0].max(keys[1]).max(keys[2]));
    let reciprocal = S::f32s::splat(simd, 1.0) / float::<S>(determinant.abs().max(1));
    let rise_p = float::<S>((keys[1] - keys[0]).cast_signed()) * reciprocal;
    let rise_q = float::<S>((keys[2] - keys[0]).cast_signed()) * reciprocal;
    let a = (rise_p * float::<S>(p.a) + rise_q * float::<S>(q.a)) * 256.0;
    let b = (rise_p * float::<S>(p.b) + rise_q * float::<S>(q.b)) * 256.0;
    let c = rise_p * float::<S>(p.c) + rise_q * float::<S>(q.c);

    // `reach` bounds every term of the plane over the box. The scale brings it just under 2^30; a
    // tiny triangle takes at most two steps, and needs no fraction.
    let size = [float::<S>(extent[0] + 256), float::<S>(extent[1] + 256)];
    let reach = (rise_p.abs() + rise_q.abs()) * size[0] * size[1];
    let most_bits =
        is_tiny.select(S::i32s::splat(simd, 0), S::i32s::splat(simd, Narrow::MAX_SHIFT));
    let bits = (-(reach.to_bits().cast_signed() >> 23) + (127 + 29)).min(most_bits).max(-31);
    let scale = S::f32s::from_bits(((bits + 127) << 23).cast_unsigned());
    let (shift, coarseness) = (bits.max(0), (-bits).max(0));
    let half = (S::i32s::splat(simd, 1) << shift) >> 1;
    let plane = Function {
        a: whole::<S>(a * scale) << coarseness,
        b: whole::<S>(b * scale) << coarseness,
        c: (whole::<S>(c * scale) << coarseness) + half,
    };

    // Rounding moves a key by less than `error`, which must not carry it around either end of its
    // range.
    let error =
        reach * (1.0 / (1 << 19) as f32) + (size[0] + size[1]) * (1.0 / 256.0) / scale + 2.0;
    let has_room = float::<S>(least.min(!most).cast_signed()).simd_ge(error);
    let fits =
        (most - least).cast_signed().simd_ge(0) & a.abs().max(b.abs()).simd_lt((1 << 30) as f32);
    (plane, shift, (has_room & fits) | least.simd_eq(most))
}

#[inline(always)]
fn float<S: Simd>(value: S::i32s) -> S::f32s {
    value.to_float()
}

#[inline(always)]
fn whole<S: Simd>(value: S::f32s) -> S::i32s {
    value.round_ties_even().to_int()
}
