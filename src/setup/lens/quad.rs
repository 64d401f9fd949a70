//! Tests the samples of boxes of up to 2×2 pixels through a lens, a triangle in each SIMD lane.

use fearless_simd::prelude::*;

use crate::rays::Positions;
use crate::setup::cluster::SMALL_EXTENT;
use crate::setup::emit::fragments::Fragments;
use crate::setup::simd::depth::Depth;
use crate::setup::simd::edges::Function;
use crate::triangle::packing::END_Y_SHIFT;

/// The first 2×2 samples of each lane's box, in reading order.
#[derive(Clone, Copy)]
pub(crate) struct Quad<S: Simd> {
    /// The first and the last pixel of the box.
    from: [S::i32s; 2],
    to: [S::i32s; 2],
    /// The samples' positions, from the origin of the triangle's functions.
    positions: [[S::i32s; 2]; 4],
    /// False where the box is not tiny.
    is_inside: [S::mask32s; 4],
    /// Whether the box has 1 to 2×2 pixels.
    pub is_tiny: S::mask32s,
    /// Whether the triangle may cover a sample.
    pub is_kept: S::mask32s,
}

impl<S: Simd> Quad<S> {
    /// Tests the `wanted` lanes against `edges`, which count from `origin`.
    #[inline(always)]
    pub(crate) fn new(
        simd: S,
        ([p, q, r], origin): (&[Function<S>; 3], [S::i32s; 2]),
        ([from, to], wanted): ([[S::i32s; 2]; 2], S::mask32s),
        table: &Positions,
    ) -> Self {
        let (across, down) = (to[0] - from[0], to[1] - from[1]);
        let has_pixels = wanted & (across | down).simd_ge(0);
        let (is_tiny, none) = (has_pixels & across.max(down).simd_le(1), wanted & !wanted);
        let (positions, is_inside, is_kept) = ([origin; 4], [none; 4], has_pixels & !is_tiny);
        let mut quad = Self { from, to, positions, is_inside, is_tiny, is_kept };
        if !is_tiny.any_true() {
            return quad;
        }
        let (has_right, has_bottom) = (across.simd_gt(0), is_tiny & down.simd_gt(0));
        let width = table.tile.x1;
        let top = (from[1] + (1 - table.tile.y0)) * width + from[0];
        let top = is_tiny.select(top, S::i32s::splat(simd, 0));
        for (row, is_there) in [is_tiny, has_bottom].into_iter().enumerate() {
            if !is_there.any_true() {
                continue;
            }
            let first = top + row as i32 * width;
            let (xs, ys) = (pairs(simd, &table.x, first), pairs(simd, &table.y, first));
            for (column, is_there) in [is_there, is_there & has_right].into_iter().enumerate() {
                let at @ [u, v] = [xs[column] - origin[0], ys[column] - origin[1]];
                let is_near = ((u | v) & -SMALL_EXTENT).simd_eq(0);
                let is_inside = is_there & is_near & (p.at(at) | q.at(at) | r.at(at)).simd_ge(0);
                (quad.positions[2 * row + column], quad.is_inside[2 * row + column]) =
                    (at, is_inside);
                quad.is_kept |= is_inside;
            }
        }
        quad
    }

    /// The first and the last pixel to test. A tiny box shrinks to the samples that are covered.
    #[inline(always)]
    pub(crate) fn covered_pixels(&self, simd: S) -> [[S::i32s; 2]; 2] {
        let ([top_left, top_right, bottom_left, bottom_right], Self { from, to, is_tiny, .. }) =
            (self.is_inside, *self);
        let (zero, one) = (S::i32s::splat(simd, 0), S::i32s::splat(simd, 1));
        [
            [
                from[0] + (is_tiny & !(top_left | bottom_left)).select(one, zero),
                from[1] + (is_tiny & !(top_left | top_right)).select(one, zero),
            ],
            [
                (is_tiny & !(top_right | bottom_right)).select(from[0], to[0]),
                (is_tiny & !(bottom_left | bottom_right)).select(from[1], to[1]),
            ],
        ]
    }

    /// Adds the samples that the tiny boxes among `wanted` cover.
    #[inline(always)]
    pub(crate) fn add_fragments(
        &self,
        depth: &Depth<S>,
        wanted: S::mask32s,
        id: S::i32s,
        fragments: &mut Fragments,
    ) {
        let place = self.from[0] | self.from[1] << END_Y_SHIFT;
        let mut quad = [(wanted, [place; 2]); 4];
        for (index, sample) in quad.iter_mut().enumerate() {
            let key = depth.base + (depth.plane.at(self.positions[index]) >> depth.shift);
            let step = (index as i32 & 1) | (index as i32 >> 1) << END_Y_SHIFT;
            *sample = (wanted & self.is_inside[index], [place + step, key]);
        }
        fragments.add_lanes::<S>(quad, id);
    }
}

/// For each lane, the value at its index and the one after it, from one load.
#[inline(always)]
fn pairs<S: Simd>(simd: S, list: &[i32], indices: S::i32s) -> [S::i32s; 2] {
    let mut halves = [indices; 2];
    for (half, vector) in halves.iter_mut().enumerate() {
        let loaded = S::u64s::from_fn(
            simd,
            #[inline(always)]
            |lane| {
                let first = indices[half * S::u64s::LEN + lane] as u32 as usize;
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(&list[first..first + 2]))
            },
        );
        *vector = loaded.bitcast();
    }
    halves[0].deinterleave(halves[1]).into()
}
