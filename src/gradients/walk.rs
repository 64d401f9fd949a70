//! Follows a surface across its triangles, from one pixel's ray towards another's.
//!
//! A fine mesh has many triangles between two pixel centres. Whether a surface reaches the other centre,
//! and which edge ends it if not, is found by stepping from triangle to triangle.

use glam::DVec3;

use super::{Geometry, Neighbours, edges_of};

/// A bound on the triangles of one walk, which also ends one around a broken mesh.
const MAX_STEPS: usize = 256;

/// A triangle of one image.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    pub index: usize,
    pub vertices: [usize; 3],
    pub points: [DVec3; 3],
    /// The rows of the inverse of the points' matrix. Times a ray, they give the amounts of the three
    /// points that make up that ray, and none is negative inside.
    pub rows: [DVec3; 3],
}

/// How far a surface reaches along the way from one ray to another.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// 0 is at the first ray, and 1 at the second.
    pub share: f64,
    /// The triangle there.
    pub facet: Facet,
    /// Whether the surface ends there, at an open edge or where it turns away from the eye.
    pub is_outline: bool,
}

/// The triangles of one image.
#[derive(Clone, Copy)]
pub(super) struct Surfaces<'a> {
    pub geometry: &'a Geometry<'a>,
    pub neighbours: &'a Neighbours,
    pub image: usize,
}

impl Surfaces<'_> {
    #[inline]
    pub(super) fn facet(&self, index: usize) -> Facet {
        let vertices = self.geometry.triangles[index].map(|vertex| self.vertex(vertex));
        let points = vertices.map(|vertex| self.geometry.point(vertex));
        let edges = edges_of(points);
        let scale = edges[0].dot(points[0]).recip();
        Facet { index, vertices, points, rows: edges.map(|edge| edge * scale) }
    }

    fn vertex(&self, index: u32) -> usize {
        self.geometry.first_vertex(self.image) + index as usize
    }

    /// Times a ray, this gives z/w on the triangle's plane.
    pub(super) fn depth_plane(&self, facet: &Facet) -> DVec3 {
        let z = |corner: usize| f64::from(self.geometry.positions[facet.vertices[corner]][2]);
        (0..3).map(|corner| facet.rows[corner] * z(corner)).sum()
    }

    /// Walks from the triangle `start`, at the ray `from`, until the share `limit` of the way to the ray
    /// `to`. It is `None` if the walk meets the triangle `goal`.
    #[inline]
    pub(super) fn walk(
        &self,
        start: usize,
        [from, to]: [DVec3; 2],
        limit: f64,
        goal: Option<usize>,
    ) -> Option<Reach> {
        let (mut facet, mut entry, mut reached) = (self.facet(start), None, 0.0);
        for _ in 0..MAX_STEPS {
            // The way leaves through the edge whose function is the first to fall to zero.
            let (mut share, mut exit) = (limit, None);
            for corner in (0..3).filter(|&corner| entry != Some(corner)) {
                let (value, fall) =
                    (facet.rows[corner].dot(from), facet.rows[corner].dot(from - to));
                if fall > 0.0 && value < share * fall {
                    (share, exit) = (value / fall, Some(corner));
                }
            }
            let Some(exit) = exit else { return Some(Reach { share, facet, is_outline: false }) };
            let goes_on = |&[triangle, corner]: &[usize; 2]| {
                let far = self.vertex(self.geometry.triangles[triangle][corner]);
                facet.rows[exit].dot(self.geometry.point(far)) < 0.0
            };
            match self.neighbours.across(facet.index, exit).find(goes_on) {
                None => return Some(Reach { share, facet, is_outline: true }),
                Some([next, _]) if Some(next) == goal => return None,
                Some([next, corner]) => {
                    (facet, entry, reached) = (self.facet(next), Some(corner), share)
                }
            }
        }
        Some(Reach { share: reached, facet, is_outline: true })
    }
}
