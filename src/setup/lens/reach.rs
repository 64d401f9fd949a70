//! The pixels near each vertex of a small cluster, through a lens.
//!
//! Over a few dozen pixels a lens is nearly affine. An affine map is fitted to the cluster's samples,
//! and its error is measured at each of them, so a triangle's box misses no covered sample.

use fearless_simd::prelude::*;
use glam::{IVec2, Mat2, Vec2};

use crate::options::FastPath;
use crate::rays::{FaceBox, Positions, SampleTable};
use crate::region::Region;
use crate::scene::derived::clusters::{CLUSTER_VERTICES, LocalTriangle};
use crate::setup::cluster::SnappedCluster;
use crate::setup::simd::columns::Column;
use crate::setup::simd::filter::Filter;

/// A fit with a greater error, in pixels, is given up. A seam between faces gives a far greater one.
const MAX_ERROR: f32 = 1.5;
/// The widest cluster in subpixels. Within it, `f32` places a vertex to under 0.01 pixel.
const MAX_EXTENT: i32 = 1 << 17;
/// The most pixels along a side of a cluster's box, so that each end of a box is one byte.
const MAX_SIDE: i32 = 255;

/// A box of pixels around each vertex of a cluster. A triangle covers nothing outside the union of its three.
#[derive(Default)]
pub(crate) struct Reach {
    /// The pixel that the boxes count from.
    corner: IVec2,
    /// The bytes `x0`, `y0`, `255 − x1` and `255 − y1`, so that a union is a minimum of each byte.
    pub boxes: Column,
}

impl Reach {
    /// Fills the boxes. `None` if the cluster is too large, or the lens bends too much across it.
    #[inline(always)]
    pub(crate) fn fit<S: Simd>(
        &mut self,
        simd: S,
        cluster: &SnappedCluster<'_>,
        table: &SampleTable,
    ) -> Option<&Self> {
        let SnappedCluster { vertices, model, transform, context, .. } = *cluster;
        let [min, max] = vertices.range(model.count)?;
        let on_face = FaceBox::on_face(transform.face, min, max);
        let pixels = table.pixels_of(transform.face, &on_face).intersect(&context.region);
        if pixels.is_empty() {
            self.boxes.0.fill(-1);
            return Some(self);
        }
        let is_small = (max - min).max_element() < MAX_EXTENT
            && pixels.width().max(pixels.height()) <= MAX_SIDE;
        if !(is_small && context.plan.may_fit_lens(model.count, &pixels)) {
            return None;
        }
        let AffineFit { origin, pixel_from_face, error, corner } =
            AffineFit::new(simd, &table.positions, &pixels)?;
        self.corner = IVec2::new(pixels.x0, pixels.y0);

        // Rounding to the nearest pixel then gives the first one inside, and the first one past the end.
        let shift = (corner - self.corner).as_vec2() + 0.5;
        let (before, after) = (shift - error, shift + error);
        let size = IVec2::new(pixels.width(), pixels.height()).as_vec2();
        let (offset, lanes) = (on_face.min - min - origin, S::i32s::LEN);
        for index in 0..model.count.min(CLUSTER_VERTICES).div_ceil(lanes) {
            let first = index * lanes;
            let u = S::i32s::from_slice(simd, &vertices.x[first..][..lanes]) + offset.x;
            let v = S::i32s::from_slice(simd, &vertices.y[first..][..lanes]) + offset.y;
            let (u, v): (S::f32s, S::f32s) = (u.to_float(), v.to_float());
            let x = u * pixel_from_face.x_axis.x + v * pixel_from_face.y_axis.x;
            let y = u * pixel_from_face.x_axis.y + v * pixel_from_face.y_axis.y;
            let starts = byte::<S>(x + before.x, size.x) | byte::<S>(y + before.y, size.y) << 8;
            let ends = byte::<S>(x + after.x, size.x) | byte::<S>(y + after.y, size.y) << 8;
            self.boxes.store::<S>(first, starts | !ends << 16);
        }
        context.plan.note(FastPath::AffineLensBounds);
        Some(self)
    }

    /// The triangles whose boxes hold a pixel.
    #[inline(always)]
    pub(crate) fn cull<'a, S: Simd>(
        &self,
        simd: S,
        triangles: &[LocalTriangle],
        filter: &'a mut Filter,
    ) -> &'a [LocalTriangle] {
        filter.keep(
            simd,
            (triangles, &self.boxes),
            #[inline(always)]
            |boxes| {
                let [from, to] = self.pixels_of::<S>(boxes);
                from[0].simd_le(to[0]) & from[1].simd_le(to[1])
            },
        )
    }

    /// From the boxes of each lane's three vertices, the first and the last pixel that its triangle may
    /// cover.
    #[inline(always)]
    pub(crate) fn pixels_of<S: Simd>(&self, [p, q, r]: [S::i32s; 3]) -> [[S::i32s; 2]; 2] {
        let least = p.bitcast::<S::u8s>().min(q.bitcast::<S::u8s>()).min(r.bitcast::<S::u8s>());
        let (starts, IVec2 { x, y }) = (least.bitcast::<S::i32s>(), self.corner);
        let ends = !starts >> 16;
        [
            [(starts & 0xff) + x, (starts >> 8 & 0xff) + y],
            [(ends & 0xff) + (x - 1), (ends >> 8 & 0xff) + (y - 1)],
        ]
    }
}

/// The nearest whole number from 0 to `limit`.
#[inline(always)]
fn byte<S: Simd>(value: S::f32s, limit: f32) -> S::i32s {
    // Adding 3·2^22 leaves the nearest integer in the low bits.
    (value.max(0.0).min(limit) + (3 << 22) as f32).to_bits().cast_signed() & 0xff
}

/// The pixel of a position is within `error` of `corner + pixel_from_face · (position − origin)`.
struct AffineFit {
    corner: IVec2,
    origin: IVec2,
    pixel_from_face: Mat2,
    error: Vec2,
}

impl AffineFit {
    /// A fit that holds for the samples of `pixels`.
    #[inline(always)]
    fn new<S: Simd>(simd: S, positions: &Positions, pixels: &Region) -> Option<Self> {
        // A slope takes two samples. The table has a row above and below its tile.
        let (x1, y1) = (pixels.x1.max(2), pixels.y1);
        let (x0, y0) = (pixels.x0.min(x1 - 2), pixels.y0.min(y1 - 2));
        if x1 > positions.tile.x1 {
            return None;
        }
        positions.prefetch(&Region { x0, y0, x1, y1 });
        let (origin, size) = (positions.at(x0, y0), IVec2::new(x1 - x0, y1 - y0).as_vec2());
        let across = (positions.at(x1 - 1, y0) - origin).as_vec2() / (size.x - 1.0);
        let down = (positions.at(x0, y1 - 1) - origin).as_vec2() / (size.y - 1.0);

        let (lanes, zero) = (S::i32s::LEN, S::f32s::splat(simd, 0.0));
        let mut errors = [zero; 2];
        for left in (x0..x1).step_by(lanes) {
            let columns = S::f32s::from_fn(simd, |lane| lane as f32) + (left - x0) as f32;
            let (mut own, along) = ([zero; 2], [columns * across.x, columns * across.y]);
            for y in y0..y1 {
                let (first, start) = (positions.index(left, y), down * (y - y0) as f32);
                for (axis, list) in [&positions.x, &positions.y].into_iter().enumerate() {
                    let found = S::i32s::from_slice(simd, &list[first..][..lanes]) - origin[axis];
                    let error = found.to_float::<S::f32s>() - (along[axis] + start[axis]);
                    own[axis] = own[axis].max(error.abs());
                }
            }
            for (all, own) in errors.iter_mut().zip(own) {
                *all = all.max(columns.simd_lt(size.x).select(own, zero));
            }
        }
        let pixel_from_face = Mat2::from_cols(across, down).inverse();
        // Both margins are far over the rounding of `f32`.
        let rounding = 1.0 + 1e-5 * (across.abs() * size.x + down.abs() * size.y).max_element();
        let on_face = Vec2::new(errors[0].reduce_max(), errors[1].reduce_max()) + rounding;
        let (corner, error) = (IVec2::new(x0, y0), pixel_from_face.abs() * on_face + 0.01);
        let fit = Self { corner, origin, pixel_from_face, error };
        error.cmple(Vec2::splat(MAX_ERROR)).all().then_some(fit)
    }
}
