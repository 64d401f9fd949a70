//! Optical flow: where the surface point of each pixel is later, and whether it shows there.

use std::ops::Range;

use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

use super::matching::{Motion, motions};
use super::scattered::Aim;
use super::sight::Sight;
use crate::error::Result;
use crate::frame::{EMPTY, Frame};
use crate::pipeline::FrameRequest;
use crate::scene::{Camera, Projection, Scene, Topology};

/// The side of the squares of pixels that are moved and tested together.
const SIDE: usize = 64;
/// Snapping lets a triangle cover a pixel whose ray just misses it. One that is missed by more than this
/// share of itself is seen edge-on.
const MAX_MISS: f64 = 0.05;

/// The motion of each pixel, row by row. See [`Renderer::flow`](crate::Renderer::flow).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// The columns of the earlier camera's image.
    pub width: u32,
    /// Its rows.
    pub height: u32,
    /// The column and the row of the pixel's surface point in the later camera, minus its own. It is NaN
    /// if the pixel has no ray, or the point has no place in the later image's plane, as behind a pinhole.
    pub vectors: Vec<[f32; 2]>,
    /// Whether that point is then inside the image, and not hidden.
    pub visible: Vec<bool>,
}

/// `frame` has the IDs that the earlier camera sees. `later` is the request of the later one.
pub(crate) fn flow(
    (scene, camera, frame): (&Scene, &Camera, &Frame),
    (later_scene, later_camera, later): (&Scene, &Camera, &FrameRequest<'_>),
) -> Result<Flow> {
    let motions = motions([
        (scene, camera.camera_from_world),
        (later_scene, later_camera.camera_from_world),
    ])?;
    let turn =
        DMat3::from_mat4(later_camera.camera_from_world * frame.metadata.rays.world_from_camera);
    let mover = Mover { camera, frame, motions, turn, sight: Sight::new(later, later_camera) };
    let (mut vectors, mut visible) =
        (vec![[0.0; 2]; frame.ids.len()], vec![false; frame.ids.len()]);
    let width = frame.width() as usize;
    let bands = vectors.par_chunks_mut(SIDE * width).zip(visible.par_chunks_mut(SIDE * width));
    bands.enumerate().with_max_len(1).for_each(|(band, (vectors, visible))| {
        let rows = band * SIDE..band * SIDE + vectors.len() / width;
        let columns = |left: usize| left..width.min(left + SIDE);
        let lefts = (0..width).into_par_iter().step_by(SIDE).with_max_len(1);
        let squares: Vec<_> = lefts.map(|left| (left, mover.square(left, rows.clone()))).collect();
        for (left, (own_vectors, own_visible)) in squares {
            let lines = vectors.chunks_mut(width).zip(visible.chunks_mut(width));
            for (start, (vectors, visible)) in (0..).step_by(SIDE).zip(lines) {
                let own = start..start + columns(left).len();
                vectors[columns(left)].copy_from_slice(&own_vectors[own.clone()]);
                visible[columns(left)].copy_from_slice(&own_visible[own]);
            }
        }
    });
    Ok(Flow { width: frame.width(), height: frame.height(), vectors, visible })
}

struct Mover<'a> {
    camera: &'a Camera,
    frame: &'a Frame,
    motions: Vec<Motion<'a>>,
    /// From directions in the earlier camera's space to those in the later one's.
    turn: DMat3,
    sight: Sight<'a>,
}

/// A triangle, a line or a point.
struct Primitive {
    topology: Topology,
    is_drawn_later: bool,
    /// As columns, its corners in the earlier camera's space and in the later one's.
    corners: [DMat3; 2],
    /// The adjugate, which takes a ray to the weights of the corners before normalization.
    weights_from_ray: DMat3,
}

impl Mover<'_> {
    /// The flow and the visibility of a square, in rows of [`SIDE`].
    fn square(&self, left: usize, rows: Range<usize>) -> (Vec<[f32; 2]>, Vec<bool>) {
        let width = self.frame.width() as usize;
        let ids_in = |y: usize| &self.frame.ids[y * width..][left..width.min(left + SIDE)];
        // A run is a row's neighbouring pixels of one ID. All runs' primitives are found and prefetched
        // in a loop of their own, so that their cache misses overlap.
        let ids = rows.clone().flat_map(|y| ids_in(y).chunk_by(u32::eq)).map(|run| run[0]);
        let found = Vec::from_iter(ids.filter(|&id| id != EMPTY).map(|id| self.find(id)));
        found.iter().for_each(|(motion, indices)| motion.prefetch(*indices));

        // The same runs again, in the same order.
        let mut found = found.into_iter();
        let count = SIDE * rows.len();
        let (mut vectors, mut aims) = (vec![[0.0; 2]; count], vec![None; count]);
        for (row, y) in rows.enumerate() {
            let mut start = 0;
            for run in ids_in(y).chunk_by(u32::eq) {
                let own = if run[0] == EMPTY { None } else { found.next() };
                let primitive = own.map(|it| self.primitive(it));
                for column in start..start + run.len() {
                    let moved = self.moved([(left + column) as i32, y as i32], primitive.as_ref());
                    let (shift, aim) = moved.unwrap_or((DVec2::NAN, None));
                    vectors[row * SIDE + column] = shift.as_vec2().into();
                    aims[row * SIDE + column] = aim;
                }
                start += run.len();
            }
        }
        let mut visible = vec![false; count];
        self.sight.seen(aims.into_iter()).for_each(|index| visible[index] = true);
        (vectors, visible)
    }

    /// The instance of an ID, and its primitive's vertices.
    #[inline(always)]
    fn find(&self, id: u32) -> (&Motion<'_>, [u32; 3]) {
        let motion = &self.motions[self.motions.partition_point(|it| it.first_triangle <= id) - 1];
        (motion, motion.poses[0].mesh.primitives[(id - motion.first_triangle) as usize])
    }

    /// A pixel's flow, and the aim of its point if that may be seen.
    #[inline(always)]
    fn moved(
        &self,
        [x, y]: [i32; 2],
        primitive: Option<&Primitive>,
    ) -> Option<(DVec2, Option<Aim>)> {
        let (pixel, mut ray) =
            (DVec2::new(x.into(), y.into()), self.frame.metadata.rays.point(x, y, 1.0));
        // The frame's rays through a lens are snapped, and motion would magnify that error.
        if self.camera.lens.is_some() && ray != DVec3::ZERO {
            ray = self.camera.ray(pixel)?;
        }
        let Some(primitive) = primitive else {
            let point = self.at_infinity(ray)?;
            let later = self.sight.camera.project_own(point)?;
            return Some((later - pixel, self.sight.aim_past(point, later)));
        };
        let edges = primitive.weights_from_ray * ray;
        let (mut weights, mut start) = (edges * edges.element_sum().recip(), pixel);
        if !(primitive.topology == Topology::Triangles
            && weights.cmpge(DVec3::splat(-MAX_MISS)).all())
        {
            // The pixel moves as the place on the primitive that is nearest to what it shows.
            let key = self.frame.keys[(y * self.frame.width() as i32 + x) as usize];
            let shown =
                self.frame.metadata.rays.point(x, y, self.frame.metadata.depth_scale.depth(key));
            weights = nearest_on_edges(&primitive.corners[0], shown);
            start = self.camera.project_own(primitive.corners[0] * weights).unwrap_or(pixel);
        }
        let point = primitive.corners[1] * weights;
        let later = self.sight.camera.project_own(point).filter(|it| it.is_finite())?;
        Some((later - start, self.sight.aim(point, later).filter(|_| primitive.is_drawn_later)))
    }

    /// A point in the later camera's space that lands where the end of a pixel's ray does.
    #[inline(always)]
    fn at_infinity(&self, ray: DVec3) -> Option<DVec3> {
        let later = self.sight.camera;
        match [self.camera, later].map(|camera| camera.projection == Projection::Perspective) {
            [true, true] => (ray != DVec3::ZERO).then(|| self.turn * ray),
            [false, true] => Some(self.turn.z_axis),
            // A parallel projection has a place only for the ends of its own rays.
            [false, false] if self.turn.z_axis.normalize().abs_diff_eq(DVec3::Z, 1e-12) => {
                let in_world = self.frame.metadata.rays.world_from_camera.transform_point3(ray);
                Some(later.camera_from_world.transform_point3(in_world).with_z(0.0))
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn primitive(&self, (motion, indices): (&Motion<'_>, [u32; 3])) -> Primitive {
        let [now, later] = &motion.poses;
        let corners = [now.corners(indices), later.corners(indices)];
        let is_perspective = self.camera.projection == Projection::Perspective;
        let homogeneous = |corner: DVec3| if is_perspective { corner } else { corner.with_z(1.0) };
        let DMat3 { x_axis: a, y_axis: b, z_axis: c } = corners[0];
        let [a, b, c] = [homogeneous(a), homogeneous(b), homogeneous(c)];
        Primitive {
            topology: motion.poses[0].mesh.topology(),
            is_drawn_later: motion.is_drawn_later,
            corners,
            weights_from_ray: DMat3::from_cols(b.cross(c), c.cross(a), a.cross(b)).transpose(),
        }
    }
}

/// The weights of the place on a primitive's outline that is nearest to a point.
#[cold]
fn nearest_on_edges(corners: &DMat3, point: DVec3) -> DVec3 {
    let on_edge = |first: usize| {
        let second = (first + 1) % 3;
        let (start, along) = (corners.col(first), corners.col(second) - corners.col(first));
        let share = (point - start).dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
        DVec3::AXES[first].lerp(DVec3::AXES[second], share.clamp(0.0, 1.0))
    };
    let distance = |weights: &DVec3| (*corners * *weights).distance_squared(point);
    (0..3).map(on_edge).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(DVec3::X)
}
