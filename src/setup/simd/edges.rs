//! The adjugates of small triangles, and the samples that they may cover.
//!
//! With `w = 1` the adjugate needs no product but the cross terms, and relative to the first centre
//! in the box those are exact in `i32`.

use fearless_simd::prelude::*;

use crate::region::Region;
use crate::setup::cluster::SMALL_EXTENT;
use crate::setup::vertices::IRREGULAR;
use crate::triangle::packing::pack_start;

/// `a·x + b·y + c`.
#[derive(Clone, Copy)]
pub(crate) struct Function<S: Simd> {
    pub a: S::i32s,
    pub b: S::i32s,
    pub c: S::i32s,
}

impl<S: Simd> Function<S> {
    /// `(u[p], v[p], 1) × (u[q], v[q], 1)`, over subpixels.
    #[inline(always)]
    fn cross(u: &[S::i32s; 3], v: &[S::i32s; 3], p: usize, q: usize) -> Self {
        Self { a: v[p] - v[q], b: u[q] - u[p], c: u[p] * v[q] - v[p] * u[q] }
    }

    /// The three edges of triangles with the vertices `(u, v)`, positive inside, and the determinant.
    #[inline(always)]
    pub(crate) fn adjugate(u: &[S::i32s; 3], v: &[S::i32s; 3]) -> ([Self; 3], S::i32s) {
        let [p, q, r] = [Self::cross(u, v, 1, 2), Self::cross(u, v, 2, 0), Self::cross(u, v, 0, 1)];
        let determinant = p.c + q.c + r.c;
        let sign = determinant >> 31;
        ([p.negate_by(sign), q.negate_by(sign), r.negate_by(sign)], determinant)
    }

    /// Negates the lanes where `sign` is −1.
    #[inline(always)]
    fn negate_by(self, sign: S::i32s) -> Self {
        Self { a: (self.a ^ sign) - sign, b: (self.b ^ sign) - sign, c: (self.c ^ sign) - sign }
    }

    /// With the tie rule of [`Edge::tied`](crate::triangle::adjugate::Edge::tied).
    #[inline(always)]
    pub(crate) fn tied(self) -> Self {
        let is_top_left = self.a.simd_gt(0) | (self.a.simd_eq(0) & self.b.simd_gt(0));
        Self { c: is_top_left.select(self.c, self.c - 1), ..self }
    }

    #[inline(always)]
    pub(crate) fn over_pixels(self) -> Self {
        Self { c: self.tied().c >> 8, ..self }
    }

    /// Modulo 2^32.
    #[inline(always)]
    pub(crate) fn at(self, [x, y]: [S::i32s; 2]) -> S::i32s {
        self.c + self.a * x + self.b * y
    }
}

/// A triangle in each lane: the part of its setup that is the same for every sample.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd> {
    /// Its box, in subpixels from the first pixel's centre.
    pub min: [S::i32s; 2],
    pub max: [S::i32s; 2],
    pub extent: [S::i32s; 2],
    /// The first pixel whose centre is not before the box.
    pub origin: [S::i32s; 2],
    /// Over subpixels from that centre, and positive inside.
    pub exact: [Function<S>; 3],
    pub determinant: S::i32s,
    pub is_small: S::mask32s,
    /// Whether it is small, has an area and is not culled.
    pub is_drawn: S::mask32s,
    /// Whether the box holds at most 2×2 centres.
    pub is_tiny: S::mask32s,
}

/// The triangles' coverage at one sample position of each pixel.
#[derive(Clone, Copy)]
pub(crate) struct Cover<S: Simd> {
    /// The first pixel whose sample is not before the box.
    pub origin: [S::i32s; 2],
    /// The subpixels to that sample from the triangle's own origin, and the exact edges there.
    pub step: [S::i32s; 2],
    pub values: [S::i32s; 3],
    /// Over pixels from that sample.
    pub edges: [Function<S>; 3],
    /// Whether each of the first 2×2 samples is inside, in reading order.
    pub quad: [S::mask32s; 4],
    /// The first and the last pixel to test.
    pub from: [S::i32s; 2],
    pub to: [S::i32s; 2],
    /// Whether the box holds at most 2×2 of these samples, and at most 2×2 centres.
    pub is_tiny: S::mask32s,
    pub is_kept: S::mask32s,
}

/// Bounds on the triangles' coverage at all sample positions of each pixel.
pub(crate) struct Outline<S: Simd> {
    /// The first and the last pixel to test.
    pub from: [S::i32s; 2],
    pub to: [S::i32s; 2],
    /// The triangles that may cover a sample: those up to two pixels across, and the larger ones.
    pub is_tiny: S::mask32s,
    pub is_larger: S::mask32s,
}

/// The first and the last sample of a box. By the top-left rule, none on its far bounds is inside.
#[inline(always)]
fn samples_within<S: Simd>(min: S::i32s, max: S::i32s) -> [S::i32s; 2] {
    [(min + 255) >> 8, (max - 1) >> 8]
}

/// The most subpixels that any sample lies from its centre, along an axis.
pub(crate) fn reach_of(offsets: &[[i32; 2]]) -> i32 {
    offsets.as_flattened().iter().fold(0, |most, offset| offset.abs().max(most))
}

impl<S: Simd> Lanes<S> {
    /// `keeps` says whether clockwise and counter-clockwise triangles are drawn.
    #[inline(always)]
    pub(crate) fn new([x, y]: [[S::i32s; 3]; 2], keeps: [S::mask32s; 2]) -> Self {
        let min = [x[0].min(x[1]).min(x[2]), y[0].min(y[1]).min(y[2])];
        let max = [x[0].max(x[1]).max(x[2]), y[0].max(y[1]).max(y[2])];
        let extent = [max[0] - min[0], max[1] - min[1]];
        let is_small =
            extent[0].max(extent[1]).simd_lt(SMALL_EXTENT) & min[0].simd_gt(IRREGULAR / 2);
        let [x0, x1] = samples_within::<S>(min[0], max[0]);
        let [y0, y1] = samples_within::<S>(min[1], max[1]);
        let u = &[x[0] - (x0 << 8), x[1] - (x0 << 8), x[2] - (x0 << 8)];
        let v = &[y[0] - (y0 << 8), y[1] - (y0 << 8), y[2] - (y0 << 8)];
        let (exact, determinant) = Function::<S>::adjugate(u, v);
        let is_seen = (determinant.simd_gt(0) & keeps[0]) | (determinant.simd_lt(0) & keeps[1]);
        Self {
            min,
            max,
            extent,
            origin: [x0, y0],
            exact,
            determinant,
            is_small,
            is_drawn: is_small & is_seen,
            is_tiny: (x1 - x0).max(y1 - y0).simd_le(1),
        }
    }

    /// For the samples that lie up to `reach` subpixels from the centres.
    #[inline(always)]
    pub(crate) fn outline(&self, reach: i32, region: &Region) -> Outline<S> {
        let [x0, x1] = samples_within::<S>(self.min[0] - reach, self.max[0] + reach);
        let [y0, y1] = samples_within::<S>(self.min[1] - reach, self.max[1] + reach);
        let from = [x0.max(region.x0), y0.max(region.y0)];
        let to = [x1.min(region.x1 - 1), y1.min(region.y1 - 1)];
        let is_near = self.is_drawn & from[0].simd_le(to[0]) & from[1].simd_le(to[1]);
        let is_tiny = self.extent[0].max(self.extent[1]).simd_le(512);
        Outline { from, to, is_tiny: is_near & is_tiny, is_larger: is_near & !is_tiny }
    }

    /// For the samples that lie `offset` subpixels from the centres.
    #[inline(always)]
    pub(crate) fn cover(&self, simd: S, offset: [i32; 2], region: &Region) -> Cover<S> {
        let (zero, one) = (S::i32s::splat(simd, 0), S::i32s::splat(simd, 1));
        let [x0, x1] = samples_within::<S>(self.min[0] - offset[0], self.max[0] - offset[0]);
        let [y0, y1] = samples_within::<S>(self.min[1] - offset[1], self.max[1] - offset[1]);
        let ([mut p, mut q, mut r], mut step) = (self.exact, [zero; 2]);
        if offset != [0; 2] {
            step = [
                ((x0 - self.origin[0]) << 8) + offset[0],
                ((y0 - self.origin[1]) << 8) + offset[1],
            ];
            // The three sum to the determinant everywhere.
            (p.c, q.c) = (p.at(step), q.at(step));
            r.c = self.determinant.abs() - p.c - q.c;
        }
        let edges = [p.over_pixels(), q.over_pixels(), r.over_pixels()];

        // A box of at most 2×2 samples shrinks to those that are covered, often to none.
        let is_tiny = (x1 - x0).max(y1 - y0).simd_le(1);
        let quad @ [top_left, top_right, bottom_left, bottom_right] = covers_quad(&edges);
        let from_x = x0 + (is_tiny & !(top_left | bottom_left)).select(one, zero);
        let from_y = y0 + (is_tiny & !(top_left | top_right)).select(one, zero);
        let to_x = (is_tiny & !(top_right | bottom_right)).select(x0.min(x1), x1);
        let to_y = (is_tiny & !(bottom_left | bottom_right)).select(y0.min(y1), y1);
        let from = [from_x.max(region.x0), from_y.max(region.y0)];
        let to = [to_x.min(region.x1 - 1), to_y.min(region.y1 - 1)];
        Cover {
            origin: [x0, y0],
            step,
            values: [p.c, q.c, r.c],
            edges,
            quad,
            from,
            to,
            is_tiny: is_tiny & self.is_tiny,
            is_kept: self.is_drawn & from[0].simd_le(to[0]) & from[1].simd_le(to[1]),
        }
    }
}

impl<S: Simd> Cover<S> {
    /// The first pixel to test, as in [`Narrow::start`](crate::triangle::record::Narrow::start).
    #[inline(always)]
    pub(crate) fn start(&self) -> S::i32s {
        pack_start(self.from)
    }

    #[inline(always)]
    pub(crate) fn is_single(&self) -> S::mask32s {
        self.from[0].simd_eq(self.to[0]) & self.from[1].simd_eq(self.to[1])
    }
}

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
