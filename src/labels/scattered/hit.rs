//! Tests one triangle against one ray.
//!
//! The edge functions are those of a frame, taken around the ray (Woop et al., "Watertight Ray/Triangle
//! Intersection", 2013). A vertex is moved by the ray alone, and the sign of a difference of two rounded
//! products is never wrong. So no ray passes between triangles that share their vertices.

use fearless_simd::{f64x8, mask64x8, prelude::*};
use glam::{DVec2, DVec3};

use super::Ray;
use super::cells::Rectangle;
use super::targets::{Target, Targets, Wanted};
use crate::rays::LensFaces;

/// A share of a coordinate that is far over the rounding of a test.
pub(super) const MARGIN: f64 = 1e-12;

/// A vertex on a face.
#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub xy: DVec2,
    pub depth: f64,
    /// Its depth in perspective, and otherwise 1.
    pub w: f64,
    /// Where it may lie. That is anywhere, if it is not in front.
    pub places: Rectangle,
}

impl Vertex {
    #[inline(always)]
    pub(super) fn new(position: DVec3, is_perspective: bool) -> Self {
        let (xy, w) = (position.truncate(), if is_perspective { position.z } else { 1.0 });
        let (place, margin) = (xy / w, (xy / w).abs() * MARGIN);
        let places = match (w > 0.0) & (margin.element_sum() < f64::INFINITY) {
            true => Rectangle { min: place - margin, max: place + margin },
            false => Rectangle::ALL,
        };
        Self { xy, depth: position.z, w, places }
    }
}

/// What the triangles of one draw are tested under.
pub(super) struct Rules<'a> {
    pub targets: &'a Targets<'a>,
    pub target: &'a Target<'a>,
    pub face: usize,
}

/// The weights of a triangle's corners at a ray, before normalization.
#[inline(always)]
fn edges([a, b, c]: [&Vertex; 3], place: DVec2) -> DVec3 {
    let [p, q, r] = [a.xy - place * a.w, b.xy - place * b.w, c.xy - place * c.w];
    DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q))
}

/// For rays' x, y and depth, whether a triangle may stop each. Its arithmetic is that of [`edges`].
#[inline(always)]
pub(super) fn may_hit<S: Simd>(
    [x, y, depth]: [f64x8<S>; 3],
    [a, b, c]: [&Vertex; 3],
) -> mask64x8<S> {
    let (px, py) = (x * -a.w + a.xy.x, y * -a.w + a.xy.y);
    let (qx, qy) = (x * -b.w + b.xy.x, y * -b.w + b.xy.y);
    let (rx, ry) = (x * -c.w + c.xy.x, y * -c.w + c.xy.y);
    let [first, second, third] = [qx * ry - qy * rx, rx * py - ry * px, px * qy - py * qx];
    let is_inside = (first.simd_ge(0.0) & second.simd_ge(0.0) & third.simd_ge(0.0))
        | (first.simd_le(0.0) & second.simd_le(0.0) & third.simd_le(0.0));
    let depths = DVec3::new(a.depth, b.depth, c.depth);
    is_inside & depth.simd_ge(depths.min_element() - depths.abs().max_element() * MARGIN)
}

impl Rules<'_> {
    /// Gives a ray a triangle that it passes through, if that counts and is the nearest so far. Of equally
    /// near ones, the first wins.
    #[inline(always)]
    pub(super) fn hit(&self, ray: &mut Ray, triangle: u32, corners @ [a, b, c]: [&Vertex; 3]) {
        let (edges, depths) = (edges(corners, ray.place), DVec3::new(a.depth, b.depth, c.depth));
        let is_inside = (edges.min_element() >= 0.0) | (edges.max_element() <= 0.0);
        let Self { targets, target, face } = *self;
        let (sum, id) = (edges.element_sum(), target.draw.first_triangle + triangle);
        // The sum is zero for a triangle that is seen edge-on, and its depth then fails every test.
        let weights = edges * sum.recip();
        let depth = weights.dot(depths);
        let is_nearer = (depth < ray.depth) | ((depth == ray.depth) & (id < ray.id));
        if !(is_inside
            & is_nearer
            & target.sides[usize::from(sum < 0.0)]
            & ((depth > 0.0) | !targets.is_perspective))
        {
            return;
        }
        let point = || match targets.is_perspective {
            true => LensFaces::face_from_camera(face).transpose() * ray.place.extend(1.0) * depth,
            false => ray.place.extend(depth),
        };
        let is_kept = !targets.has_limits() || targets.keeps(point());
        if is_kept
            && (target.draw.cutoff.is_none() || targets.is_solid(target.draw, triangle, weights))
        {
            let depth = if targets.wanted == Wanted::Any { f64::NEG_INFINITY } else { depth };
            (ray.depth, ray.id, ray.weights) = (depth, id, [weights.y as f32, weights.z as f32]);
        }
    }
}
