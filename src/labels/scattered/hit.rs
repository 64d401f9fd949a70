//! Tests one triangle against one ray.
//!
//! The edge functions are those of a frame, taken around the ray (Woop et al., "Watertight Ray/Triangle
//! Intersection", 2013). A vertex is moved by the ray alone, and the sign of a difference of two rounded
//! products is never wrong. So no ray passes between triangles that share their vertices.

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
}

impl Vertex {
    /// The places where it may lie. That is any, if it is not in front.
    #[inline(always)]
    pub(super) fn places(&self) -> Rectangle {
        let (place, margin) = (self.xy / self.w, (self.xy / self.w).abs() * MARGIN);
        match (self.w > 0.0) & (margin.element_sum() < f64::INFINITY) {
            true => Rectangle { min: place - margin, max: place + margin },
            false => Rectangle::ALL,
        }
    }
}

/// What the triangles of one draw are tested under.
pub(super) struct Rules<'a> {
    pub targets: &'a Targets<'a>,
    pub target: &'a Target<'a>,
    pub face: usize,
}

impl Rules<'_> {
    #[inline(always)]
    pub(super) fn test(&self, ray: &mut Ray, triangle: u32, [a, b, c]: [&Vertex; 3]) {
        let [p, q, r] = [a.xy - ray.place * a.w, b.xy - ray.place * b.w, c.xy - ray.place * c.w];
        let edges = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q));
        if (edges.min_element() >= 0.0) | (edges.max_element() <= 0.0) {
            self.hit(ray, triangle, edges, DVec3::new(a.depth, b.depth, c.depth));
        }
    }

    /// Gives a ray a triangle that its line passes through, if that counts and is the nearest so far. Of
    /// equally near ones, the first wins.
    #[inline(always)]
    fn hit(&self, ray: &mut Ray, triangle: u32, edges: DVec3, depths: DVec3) {
        let Self { targets, target, face } = *self;
        let (sum, id) = (edges.element_sum(), target.draw.first_triangle + triangle);
        // The sum is zero for a triangle that is seen edge-on, and its depth then fails every test.
        let weights = edges * sum.recip();
        let depth = weights.dot(depths);
        let is_nearer = (depth < ray.depth) | ((depth == ray.depth) & (id < ray.id));
        if !(is_nearer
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
