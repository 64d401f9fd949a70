//! Near and far planes for a camera that leaves them out: as tight as is cheap, and cutting
//! nothing.

use std::ops::Range;

use glam::{DMat4, DVec3, DVec4};
use rayon::prelude::*;

use super::frustum::Extent;
use crate::scene::derived::clusters::{Bounds, GROUP_CLUSTERS};
use crate::scene::{Camera, Mesh, Placed, Projection, Scene};
use crate::triangle::bounds::Polygon;

/// The least ratio of a fitted near plane to the far plane. It matters only where the eye nearly
/// touches a surface. A depth key then resolves 0.2% of the distance at the far plane.
const MIN_RATIO: f64 = 1e-7;
/// A box whose near side is at least this share of its far side is not searched for its nearest
/// point.
const WELL_IN_FRONT: f64 = 1.0 / 16.0;
/// Instances are passed over in runs of this many, and a thread takes at least so many runs.
const RUN_INSTANCES: usize = 64;
const TASK_RUNS: usize = 16;

/// A frustum: its space from the world's, and its four sides in that space, positive inside.
pub(crate) type Frustum = (DMat4, [DVec4; 4]);

pub(crate) struct DepthRange {
    pub near: f64,
    pub far: f64,
    /// Whether a fitted near plane is held back by [`MIN_RATIO`], and may cut something.
    pub near_cuts: bool,
}

/// One range for all of `frusta`, with the camera's own planes where it has them.
pub(crate) fn fit_depth_range(scene: &Scene, camera: &Camera, frusta: &[Frustum]) -> DepthRange {
    if let (Some(near), Some(far)) = (camera.near, camera.far) {
        return DepthRange { near, far, near_cuts: false };
    }
    let is_perspective = camera.projection == Projection::Perspective;
    let (mut nearest, mut farthest) = (f64::INFINITY, f64::NEG_INFINITY);
    for (run, depths) in runs_of_instances(scene, frusta, is_perspective) {
        if depths.is_some_and(|it| it.moves_neither(nearest, farthest)) {
            continue;
        }
        for (placed, (from_world, sides)) in
            scene.drawn_in(run).flat_map(|it| frusta.iter().map(move |frustum| (it, frustum)))
        {
            let Some(bounds) = placed.mesh.clusters().bounds else { continue };
            let depths = Depths::of_box(&bounds, &placed, from_world.row(2), is_perspective);
            if depths.moves_neither(nearest, farthest) {
                continue;
            }
            let search = Search::new(*from_world * *placed.world_from_model, *sides);
            let Some((least, most)) = search.depths(&bounds) else { continue };
            farthest = farthest.max(most);
            if depths.is_in_front {
                nearest = nearest.min(least);
            } else if camera.near.is_none() {
                search.lower(placed.mesh, &mut nearest);
            }
        }
    }
    // Nothing is in view, or all of it is at the eye.
    if !farthest.is_finite() || is_perspective && farthest <= 0.0 {
        (nearest, farthest) = (1.0, 1.0);
    }
    nearest = nearest.min(farthest);
    if is_perspective {
        let far = camera.far.unwrap_or((1.25 * farthest).max(2.0 * camera.near.unwrap_or(0.0)));
        let near = camera.near.unwrap_or((0.8 * nearest).max(MIN_RATIO * far).min(0.5 * far));
        DepthRange { near, far, near_cuts: camera.near.is_none() && near > nearest }
    } else {
        let size = (farthest - nearest).max(1e-3 * farthest.abs());
        let margin = if size > 0.0 { 0.125 * size } else { 1.0 };
        // What lies behind the eye is not drawn, but what lies in its plane is.
        let near = camera.near.unwrap_or((nearest - margin).max(0.0));
        let far = camera.far.unwrap_or(farthest.max(near) + margin);
        DepthRange { near: if near < far { near } else { far - margin }, far, near_cuts: false }
    }
}

/// The camera-space z of some boxes, whether they are in sight or not.
#[derive(Clone, Copy)]
struct Depths {
    least: f64,
    most: f64,
    /// Whether each box is [`WELL_IN_FRONT`].
    is_in_front: bool,
}

impl Depths {
    const OF_NOTHING: Self =
        Self { least: f64::INFINITY, most: f64::NEG_INFINITY, is_in_front: true };

    /// `depth` takes a point in the world to its z.
    #[inline(always)]
    fn of_box(bounds: &Bounds, placed: &Placed<'_>, depth: DVec4, is_perspective: bool) -> Self {
        let DMat4 { x_axis: x, y_axis: y, z_axis: z, w_axis: w } = *placed.world_from_model;
        let in_model = DVec4::new(depth.dot(x), depth.dot(y), depth.dot(z), depth.dot(w));
        let (least, most) = Extent::of(bounds).range(in_model);
        Self { least, most, is_in_front: !is_perspective || least >= most * WELL_IN_FRONT }
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        Self {
            least: if other.least < self.least { other.least } else { self.least },
            most: if other.most > self.most { other.most } else { self.most },
            is_in_front: self.is_in_front && other.is_in_front && other.least <= other.most,
        }
    }

    fn moves_neither(&self, nearest: f64, farthest: f64) -> bool {
        self.is_in_front && self.least >= nearest && self.most <= farthest
    }
}

/// The instances in order. The fit depends on that order, so one thread makes it. But few instances of a
/// large scene move either plane, so all threads first find the depths of each run.
fn runs_of_instances(
    scene: &Scene,
    frusta: &[Frustum],
    is_perspective: bool,
) -> Vec<(Range<usize>, Option<Depths>)> {
    let count = scene.instances().len();
    if count <= TASK_RUNS * RUN_INSTANCES {
        return vec![(0..count, None)];
    }
    let firsts = (0..count).into_par_iter().step_by(RUN_INSTANCES).with_min_len(TASK_RUNS);
    let runs = firsts.map(|first| {
        let (run, mut depths) = (first..count.min(first + RUN_INSTANCES), Depths::OF_NOTHING);
        for depth in frusta.iter().map(|(from_world, _)| from_world.row(2)) {
            for placed in scene.drawn_in(run.clone()) {
                if let Some(bounds) = &placed.mesh.clusters().bounds {
                    depths = depths.join(Depths::of_box(bounds, &placed, depth, is_perspective));
                }
            }
        }
        (run, Some(depths))
    });
    runs.collect()
}

/// The frustum in one instance's model space.
struct Search {
    sides: [DVec4; 4],
    depth: DVec4,
}

impl Search {
    fn new(camera_from_model: DMat4, sides: [DVec4; 4]) -> Self {
        let sides = sides.map(|side| camera_from_model.transpose() * side);
        Self { sides, depth: camera_from_model.row(2) }
    }

    /// The range of camera-space z over a box, unless the box is out of sight.
    fn depths(&self, bounds: &Bounds) -> Option<(f64, f64)> {
        let extent = Extent::of(bounds);
        let (least, most) = extent.range(self.depth);
        let is_outside = self.sides.iter().any(|&side| extent.is_outside(side, 0.0));
        (!is_outside && most >= 0.0 && most.is_finite()).then_some((least, most))
    }

    /// Lowers `nearest` to the power of two under the mesh's nearest point in sight. Boxes only
    /// prune the search, so the planes, and with them a frame's hash, do not depend on how
    /// triangles are clustered.
    fn lower(&self, mesh: &Mesh, nearest: &mut f64) {
        let may_lower = |bounds: &Bounds, nearest: f64| {
            nearest > 0.0
                && self.depths(bounds).is_some_and(|(least, _)| least < nearest * (1.0 + 1e-9))
        };
        // The nearest come first, so that few of the others are opened.
        let mut groups = Vec::new();
        for section in mesh.clusters().sections.iter().filter(|it| may_lower(&it.bounds, *nearest))
        {
            for ((bounds, _), clusters) in
                section.groups.iter().zip(section.clusters.chunks(GROUP_CLUSTERS))
            {
                groups.extend(
                    self.depths(bounds).map(|(least, _)| (least, bounds, section, clusters)),
                );
            }
        }
        groups.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (_, bounds, section, clusters) in groups {
            for cluster in if may_lower(bounds, *nearest) { clusters } else { &[] } {
                if may_lower(&cluster.bounds, *nearest) {
                    for triangle in &section.triangles[cluster.triangles.clone()] {
                        let corners =
                            triangle.corners.map(|corner| section.position(cluster, corner));
                        self.lower_by_triangle(corners, nearest);
                    }
                }
            }
        }
    }

    fn lower_by_triangle(&self, corners: [DVec3; 3], nearest: &mut f64) {
        let depth = |point: &DVec3| self.depth.dot(point.extend(1.0));
        if corners.iter().all(|corner| depth(corner) >= *nearest) {
            return;
        }
        let mut polygon = Polygon::new(&corners);
        for side in self.sides {
            polygon.cut(|point| side.dot(point.extend(1.0)));
        }
        let least = polygon.points().iter().map(depth).fold(f64::INFINITY, f64::min);
        if least < *nearest {
            // Without its mantissa, a positive number is the power of two under it.
            *nearest = f64::from_bits(least.max(0.0).to_bits() >> 52 << 52);
        }
    }
}
