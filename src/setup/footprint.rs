//! What a box of triangles can do on screen: the pixels that it may cover, the least depth key that
//! it may write, and whether all of it faces one way. Each bound holds after snapping and rounding,
//! so rejecting by it changes no bit.

use glam::{DMat3, DVec3, DVec4, IVec2, Vec3, Vec4Swizzles};

use super::record::MAX_KEY;
use super::snap::{ORDINARY_RANGE, SUBPIXEL_BITS};
use super::task::Context;
use super::view::Transform;
use crate::options::Cull;
use crate::rays::{FACE_BITS, FaceBox};
use crate::region::Region;
use crate::scene::clusters::{Bounds, Section};
use crate::scene::cones::Cone;

/// A box whose vertices are all ordinary, in screen space. Its vectors hold `x/w`, `y/w` and `z/w`.
pub(super) struct Footprint {
    min: DVec3,
    max: DVec3,
    /// How much they can differ within one triangle.
    spread: DVec3,
    centre: DVec4,
    radius: f64,
    w: [f64; 2],
}

impl Footprint {
    /// `reach` bounds the size of each triangle's own box. `None` if nothing can be said.
    pub(super) fn new(
        (bounds, reach): (&Bounds, Vec3),
        transform: &Transform,
        context: &Context<'_>,
    ) -> Option<Self> {
        // Fine edges are rounded, and may take in samples just off their triangle.
        if !(context.tuning.rejects && context.view.faces[transform.face].fine.is_empty()) {
            return None;
        }
        let (low, high, rows) = (bounds.min.as_dvec3(), bounds.max.as_dvec3(), transform.rows);
        let (middle, half) = (low.midpoint(high).extend(1.0), (high - low) / 2.0);
        let centre = transform.screen(middle);
        let [a, b, c] = [0, 1, 2].map(|axis| DVec4::from(rows.map(|row| row[axis])) * half[axis]);
        let depth = a.w.abs() + b.w.abs() + c.w.abs();
        let terms = DVec4::from(rows.map(|row| row.abs().dot(middle.abs() + half.extend(0.0))));
        let w = [centre.w - depth, centre.w + depth];
        if w[0] <= 1e-9 * terms.w {
            return None;
        }

        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for side in [centre - a - b, centre - a + b, centre + a - b, centre + a + b] {
            for corner in [side - c, side + c] {
                let point = corner.xyz() * corner.w.recip();
                (min, max) = (min.min(point), max.max(point));
            }
        }
        // A transform has a few roundings of 2^-53 of its terms.
        let rounding = 1e-14 * (terms.xyz() + max.max(-min) * terms.w) / w[0];
        let (min, max) = (min - rounding, max + rounding);

        // From q to p, F/w changes by (F − c·W)·(p − q) / w(p), where c is its value at q.
        let reach = reach.as_dvec3() * (1.0 + 1e-6);
        let rise = |axis: usize, c: f64| (rows[axis] - c * rows[3]).xyz().abs().dot(reach) / w[0];
        let rises = [0, 1, 2].map(|axis| rise(axis, min[axis]).max(rise(axis, max[axis])));
        let spread = DVec3::from(rises) + 2.0 * rounding;
        // A point reaches half its size past its position, and does not move with the sample.
        let margin = DVec3::new(0.5, 0.5, 0.0) * transform.margin;
        let (min, max) = (min - margin, max + margin);
        let is_ordinary = max.max(-min).truncate().max_element() < ORDINARY_RANGE - 1.0;
        (is_ordinary && (spread + min + max).is_finite()).then(|| Self {
            min,
            max,
            spread,
            centre,
            radius: half.length(),
            w,
        })
    }

    /// The pixels to draw that it may cover. There may be none.
    pub(super) fn pixels(&self, face: usize, context: &Context<'_>) -> Region {
        // Snapping moves a vertex by half a subpixel, and the cast by under one.
        let (min, max) = (self.min.truncate().as_ivec2() - 2, self.max.truncate().as_ivec2() + 2);
        let pixels = match context.lens {
            Some(table) => {
                let [min, max] =
                    [min, max].map(|at| at.clamp(IVec2::NEG_ONE, IVec2::ONE << FACE_BITS));
                table.pixels_of(face, &FaceBox::on_face(face, min, max))
            }
            None => {
                let sample = IVec2::from(context.sample);
                let [min, max]: [IVec2; 2] =
                    [min + 255, max + 256].map(|at| (at - sample) >> SUBPIXEL_BITS);
                Region { x0: min.x, y0: min.y, x1: max.x, y1: max.y }
            }
        };
        pixels.intersect(&context.region)
    }

    /// No sample gets a smaller key from it.
    pub(super) fn least_key(&self) -> u32 {
        let (size, rise) = (self.spread.truncate() + 258.0, self.spread.z * MAX_KEY + 2.0);
        // `small` rounds a plane by 2^-19 of its reach and quantizes it by 2^-21, and on the
        // thinnest triangle that reach is twice the rise times the size's area.
        let of_small = size.element_product() * (1.25 / (1 << 18) as f64);
        // `unsnap` mixes in up to 1/64 of the other vertices, in proportion to their w.
        let of_unsnapping = self.w[1] / self.w[0] / 32.0;
        // Each slope is rounded to a key per pixel or better.
        let of_slopes = size.element_sum() / 128.0 + 8.0;
        (self.min.z * MAX_KEY - rise * (of_small + of_unsnapping) - of_slopes) as u32
    }

    /// Whether every triangle, with normals inside `cone`, is culled for its facing.
    fn faces_away(&self, cone: &Cone, transform: &Transform) -> bool {
        // A triangle's determinant is its model-space normal dotted with adj(A)·(x, y, w) at any of
        // its points, where A is the linear part of the transform. That vector grows by det(A) for
        // each unit that the point moves.
        let [x, y, _, w] = transform.rows.map(|row| row.xyz());
        let adjugate = DMat3::from_cols(y.cross(w), w.cross(x), x.cross(y));
        let (towards, growth) = (adjugate * self.centre.xyw(), x.dot(adjugate.x_axis).abs());
        let culled = if transform.keeps(true) { -towards } else { towards };
        let rounding = 1e-9 * (adjugate.abs() * self.centre.xyw().abs()).element_sum();
        let least = cone.least_dot(culled) - growth * self.radius - rounding;
        // Snapping changes twice the area by under its width and height. This leaves as much again.
        let snapping = 2.0 * (self.spread.x + self.spread.y) + 8.0;
        least * cone.least_area > snapping * self.w[1].powi(3)
    }
}

/// Whether all of a section's cluster is culled for its facing.
#[inline]
pub(super) fn faces_away(
    section: &Section,
    index: usize,
    transform: &Transform,
    context: &Context<'_>,
) -> bool {
    let cluster = &section.clusters[index];
    transform.cull != Cull::None
        && section.cones().is_some_and(|cones| {
            let footprint = Footprint::new((&cluster.bounds, cluster.reach), transform, context);
            footprint.is_some_and(|footprint| footprint.faces_away(&cones[index], transform))
        })
}
