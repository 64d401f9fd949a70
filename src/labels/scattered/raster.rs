//! Tests triangles against the rays in the cells of their boxes.
//!
//! The edge functions are those of a frame, taken around the ray (Woop et al., "Watertight Ray/Triangle
//! Intersection", 2013). A vertex is moved by the ray alone, and the sign of a difference of two rounded
//! products is never wrong. So no ray passes between triangles that share their vertices.

use glam::{DVec2, DVec3, IVec2};

use super::Ray;
use super::cells::Cells;
use super::targets::{Candidate, Target, Targets};
use crate::rays::LensFaces;

/// A vertex on a face.
#[derive(Clone, Copy)]
struct Vertex {
    xy: DVec2,
    depth: f64,
    /// Its depth in perspective, and otherwise 1.
    w: f64,
    /// The least and the greatest cell that it may lie in. That is any, if it is not in front.
    cells: [IVec2; 2],
    /// A bit for each side of the group's rectangle that it is outside of, and one for being behind.
    outside: u32,
}

impl Vertex {
    #[inline(always)]
    fn new(position: DVec3, is_perspective: bool, cells: &Cells) -> Self {
        let (xy, w) = (position.truncate(), if is_perspective { position.z } else { 1.0 });
        let (min, max) = (cells.rectangle.min * w, cells.rectangle.max * w);
        // The margins are far over the rounding of a test.
        let margin = xy.abs() * 1e-12;
        let sides = (xy + margin).cmplt(min).bitmask() | (xy - margin).cmpgt(max).bitmask() << 2;
        let (ends, scale) = ([xy - margin, xy + margin], w.recip());
        let [low, high] = match w > 0.0 && scale.is_finite() {
            true => [ends[0] * scale, ends[1] * scale],
            false => [DVec2::NEG_INFINITY, DVec2::INFINITY],
        };
        let outside = sides | u32::from(w <= 0.0) << 4;
        Self { xy, depth: position.z, w, cells: [cells.cell_of(low), cells.cell_of(high)], outside }
    }
}

pub(super) fn draw(
    targets: &Targets<'_>,
    face: usize,
    clusters: &[Candidate<'_>],
    cells: &Cells,
    rays: &mut [Ray],
) {
    let mut vertices = Vec::new();
    for &(target, section, cluster) in clusters {
        let matrix = target.face_from_model(face);
        let position =
            |corner: usize| matrix.transform_point3(section.position(cluster, corner as u8));
        vertices.clear();
        let corners = 0..cluster.vertices.len();
        vertices.extend(corners.map(|it| Vertex::new(position(it), targets.is_perspective, cells)));
        let rules = Rules { targets, target, face };
        for triangle in &section.triangles[cluster.triangles.clone()] {
            let [a, b, c] = triangle.corners.map(|corner| &vertices[usize::from(corner)]);
            if a.outside & b.outside & c.outside != 0 {
                continue;
            }
            let min = a.cells[0].min(b.cells[0]).min(c.cells[0]);
            let max = a.cells[1].max(b.cells[1]).max(c.cells[1]);
            for row in min.y..max.y + 1 {
                for ray in &mut rays[cells.rays_in(row, [min.x, max.x])] {
                    let [p, q, r] =
                        [a.xy - ray.place * a.w, b.xy - ray.place * b.w, c.xy - ray.place * c.w];
                    let edges = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q));
                    if (edges.min_element() >= 0.0) | (edges.max_element() <= 0.0) {
                        rules.hit(
                            ray,
                            triangle.index,
                            edges,
                            DVec3::new(a.depth, b.depth, c.depth),
                        );
                    }
                }
            }
        }
    }
}

struct Rules<'a> {
    targets: &'a Targets<'a>,
    target: &'a Target<'a>,
    face: usize,
}

impl Rules<'_> {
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
            (ray.depth, ray.id, ray.weights) = (depth, id, [weights.y as f32, weights.z as f32]);
        }
    }
}
