//! What one centre sees in any directions: an irregular z-buffer (Johnson et al., 2005).
//!
//! Each ray is a place on a face of a cube, or on one plane if the rays are parallel. The rays are
//! halved into groups that fit the processor's cache, and each group is sorted into cells. A triangle
//! is then tested against the rays in the cells of its bounding box.

mod cells;
mod raster;
mod targets;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use self::cells::{Cells, Rectangle};
pub(super) use self::targets::{Near, Targets};
use crate::frame::EMPTY;
use crate::rays::LensFaces;

/// The most rays of a group.
const GROUP_RAYS: usize = 1 << 14;
/// The rays that one thread sorts onto the faces at a time.
const TASK_RAYS: usize = 1 << 16;
/// How often a group may be halved. Rays that are still crowded then are as good as equal.
const MAX_HALVINGS: u32 = 96;

#[derive(Clone, Copy)]
pub(super) struct Ray {
    /// `(x, y) / z` on its face, or `(x, y)` if the rays are parallel.
    pub place: DVec2,
    /// The z on its face of the nearest hit so far. At first it is how far the ray reaches.
    pub depth: f64,
    /// Its place in the caller's list.
    pub index: u32,
    /// The triangle that it has hit, or [`EMPTY`].
    pub id: u32,
    /// The weights there of the triangle's second and third vertex.
    pub weights: [f32; 2],
}

impl Targets<'_> {
    /// Finds the nearest hit of each of `count` rays, and returns them in no order.
    ///
    /// `aim` gives a finite point on a ray in the centre's space, and the share of that point's distance
    /// that the ray reaches, which may be infinite. `None` leaves the ray out.
    pub(super) fn trace(
        &self,
        count: usize,
        aim: impl Fn(usize) -> Option<(DVec3, f64)> + Sync,
    ) -> Vec<Ray> {
        let onto_faces = |first: usize| {
            let (mut faces, end) = (<[Vec<Ray>; 6]>::default(), count.min(first + TASK_RAYS));
            for index in first..end {
                if let Some((face, ray)) = aim(index).and_then(|it| self.ray(index as u32, it)) {
                    // Most often one face gets all rays.
                    faces[face].reserve(if faces[face].is_empty() { end - index } else { 0 });
                    faces[face].push(ray);
                }
            }
            faces
        };
        let tasks: Vec<_> = (0..count).into_par_iter().step_by(TASK_RAYS).map(onto_faces).collect();
        let parts = (0..6).flat_map(|face| tasks.iter().map(move |faces| &faces[face][..]));
        let mut rays = Vec::from_iter(parts).concat();
        let lengths = [0, 1, 2, 3, 4, 5].map(|face| tasks.iter().map(|it| it[face].len()).sum());
        drop(tasks);

        let mut rest = &mut rays[..];
        let faces = lengths.map(|length: usize| rest.split_off_mut(..length).unwrap_or_default());
        let faces = faces.into_par_iter().enumerate();
        faces.for_each(|(face, rays)| self.trace_group(face, rays, MAX_HALVINGS));
        rays
    }

    /// A ray and its face. `None` if it has no direction.
    #[inline(always)]
    fn ray(&self, index: u32, (point, share): (DVec3, f64)) -> Option<(usize, Ray)> {
        let (face, place, depth) = match self.is_perspective {
            true => {
                let face = LensFaces::face_towards(point);
                let own = LensFaces::face_from_camera(face) * point;
                (own.z > 0.0).then(|| (face, own.truncate() / own.z, own.z * share))?
            }
            false if share.is_finite() => {
                (0, point.truncate(), point.z - point.z.abs() * (1.0 - share))
            }
            false => (0, point.truncate(), share),
        };
        Some((face, Ray { place, depth, index, id: EMPTY, weights: [0.0; 2] }))
    }

    fn trace_group(&self, face: usize, rays: &mut [Ray], halvings: u32) {
        let Some(rectangle) = Rectangle::around(rays) else { return };
        let halves = rectangle.middle().filter(|_| halvings > 0);
        if rays.len() <= GROUP_RAYS || halves.is_none() {
            let clusters = self.clusters_in(face, &rectangle);
            if clusters.is_empty() {
                return;
            }
            let cells = Cells::count(rectangle, rays);
            if halves.is_none() || !cells.is_crowded() {
                return raster::draw(self, face, &clusters, &cells.sort(rays), rays);
            }
        }
        let Some((axis, middle)) = halves else { return };
        // Lomuto's partition, which needs no branch.
        let mut low = 0;
        for index in 0..rays.len() {
            let is_low = rays[index].place[axis] < middle;
            rays.swap(low, index);
            low += usize::from(is_low);
        }
        let (low, high) = rays.split_at_mut(low);
        rayon::join(
            || self.trace_group(face, low, halvings - 1),
            || self.trace_group(face, high, halvings - 1),
        );
    }
}
