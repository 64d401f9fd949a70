//! What one centre sees in any directions: an irregular z-buffer (Johnson et al., 2005).
//!
//! Each ray is a place on a face of a cube, or on one plane if the rays are parallel. The rays are
//! halved into groups that fit the processor's cache, and each group is sorted into cells. A triangle
//! is then tested against the rays in the cells of its bounding box.

mod cells;
mod few;
mod hit;
mod raster;
mod targets;

use glam::{DVec2, DVec3};

use self::cells::{Cells, Rectangle};
pub(super) use self::targets::{Near, Targets, Wanted};
use crate::frame::EMPTY;
use crate::rays::LensFaces;

/// The most rays of a group.
const GROUP_RAYS: usize = 1 << 14;
/// The most rays that a thread traces at a time, in a small scene.
const SHARE_RAYS: usize = 1 << 18;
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

/// A finite point on a ray in the centre's space, and the share of that point's distance that the ray
/// reaches, which may be infinite.
pub(super) type Aim = (DVec3, f64);

impl Targets<'_> {
    /// How many of `count` rays a thread should trace at a time. Few enough stay in the cache, but each
    /// share goes through the scene anew.
    pub(super) fn share_of(&self, count: usize) -> usize {
        let least = self.triangle_count().max(GROUP_RAYS);
        let shares = count.div_ceil((4 * least).max(SHARE_RAYS)).max(1);
        count.div_ceil(shares.next_multiple_of(rayon::current_num_threads())).max(least)
    }

    /// Finds what each ray hits, and returns the rays in no order. `None` leaves a ray out.
    #[inline(always)]
    pub(super) fn trace(
        &self,
        aims: impl Iterator<Item = Option<Aim>>,
    ) -> impl Iterator<Item = Ray> {
        let (mut faces, count) = (<[Vec<Ray>; 6]>::default(), aims.size_hint().0);
        aims.enumerate().for_each(|(index, aim)| {
            if let Some((face, ray)) = aim.and_then(|it| self.ray(index as u32, it)) {
                if faces[face].is_empty() {
                    // Most often one face gets all rays.
                    faces[face].reserve(count.saturating_sub(index));
                }
                faces[face].push(ray);
            }
        });
        for (face, rays) in faces.iter_mut().enumerate() {
            self.trace_group(face, rays, MAX_HALVINGS);
        }
        faces.into_iter().flatten()
    }

    /// A ray and its face. `None` if it has no direction.
    #[inline(always)]
    fn ray(&self, index: u32, (point, share): Aim) -> Option<(usize, Ray)> {
        let (face, place, depth) = match self.is_perspective {
            true if point.z > point.truncate().abs().max_element() => {
                (0, point.truncate() / point.z, point.z * share)
            }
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
        let Some(rectangle) = Rectangle::around(rays.iter().map(|ray| ray.place)) else { return };
        let halves = rectangle.middle().filter(|_| halvings > 0);
        if rays.len() <= GROUP_RAYS || halves.is_none() {
            let clusters = self.clusters_in(face, &rectangle);
            if clusters.is_empty() {
                return;
            }
            let cells = Cells::count(rectangle, rays);
            if halves.is_none() || !cells.is_crowded() {
                return raster::draw(self, face, &clusters, cells.sort(rays));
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
