//! From depth keys back to points: depth, range and positions.

use std::sync::Arc;

use fearless_simd::Level;
use glam::{DAffine2, DMat4, DVec2, DVec3};

use super::{EMPTY, Frame};
use crate::rays::{LensFaces, Positions};
use crate::simd::with_lanes;

/// Where a frame's pixels look.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Rays {
    /// From pixels, counted from the frame's corner, to x and y at depth 1.
    pub plane_from_frame: DAffine2,
    pub is_perspective: bool,
    pub world_from_camera: DMat4,
    pub lens: Option<Arc<LensFaces>>,
    /// The lens's sample positions at the pixel centres, unless the frame is too large to keep them.
    pub positions: Option<Arc<Positions>>,
    /// If the frame is one row of a larger frame, the index of that row.
    pub first_row: i32,
}

impl Rays {
    /// The camera-space point at a pixel's centre, from the depth that its key stands for.
    #[inline(always)]
    pub(crate) fn point(&self, x: i32, y: i32, depth: f64) -> DVec3 {
        let y = y + self.first_row;
        if let Some(lens) = &self.lens {
            let position = match &self.positions {
                Some(positions) => positions.at(x, y),
                None => lens.position(x, y, [128; 2]),
            };
            return lens.ray(position) * depth;
        }
        let on_plane = self.plane_from_frame.transform_point2(DVec2::new(x.into(), y.into()) + 0.5);
        if self.is_perspective { on_plane * depth } else { on_plane }.extend(depth)
    }
}

impl Rays {
    /// Where a pixel's ray starts and its unit direction, along the world's axes with the eye at the
    /// origin. The direction is zero where a lens has no ray.
    #[inline]
    pub(crate) fn in_world(&self, x: i32, y: i32) -> [DVec3; 2] {
        let ahead = self.world_from_camera.transform_vector3(self.point(x, y, 1.0));
        if self.is_perspective {
            return [DVec3::ZERO, ahead.normalize_or_zero()];
        }
        let forward = self.world_from_camera.z_axis.truncate();
        [ahead - forward, forward.normalize_or_zero()]
    }
}

impl Frame {
    /// Camera-space z in model units, or the `z/w` of clip-space triangles. Empty pixels hold 0.
    ///
    /// Through a lens it is zero at 90° from the axis and negative past that, so use
    /// [`range`](Self::range) there.
    pub fn depth(&self) -> Vec<f32> {
        if self.metadata.rays.lens.as_ref().is_some_and(|lens| lens.is_cube) {
            return self.map_points(|point| point.z as f32);
        }
        /// A run of this many pixels is skipped if all are empty.
        const RUN: usize = 32;
        let (scale, level) =
            (self.metadata.depth_scale, self.metadata.simd.token().unwrap_or(Level::fallback()));
        self.map_rows(|_, ids, keys, row: &mut [f32]| {
            let runs = row.chunks_mut(RUN).zip(ids.chunks(RUN)).zip(keys.chunks(RUN));
            // The loops are plain, and vectorize.
            with_lanes!(level, _simd => for ((depths, ids), keys) in runs {
                if ids.iter().fold(EMPTY, |bits, id| bits & id) != EMPTY {
                    for ((depth, &id), &key) in depths.iter_mut().zip(ids).zip(keys) {
                        let own = scale.depth(key) as f32;
                        *depth = if id == EMPTY { 0.0 } else { own };
                    }
                }
            });
        })
    }

    /// The distance from the eye along each pixel's ray. Empty pixels hold 0. Where rays are
    /// parallel, it is [`depth`](Self::depth).
    pub fn range(&self) -> Vec<f32> {
        match self.metadata.rays.is_perspective {
            true => self.map_points(|point| point.length() as f32),
            false => self.depth(),
        }
    }

    /// The point in world space at each pixel's centre, or `x/w`, `y/w` and `z/w` of clip-space
    /// triangles. Empty pixels hold 0.
    pub fn positions(&self) -> Vec<[f32; 3]> {
        let world_from_camera = self.metadata.rays.world_from_camera;
        self.map_points(|point| world_from_camera.transform_point3(point).as_vec3().into())
    }

    fn map_points<T: Clone + Default + Send>(&self, value: impl Fn(DVec3) -> T + Sync) -> Vec<T> {
        let (rays, scale) = (&self.metadata.rays, self.metadata.depth_scale);
        self.map_rows(|y, ids, keys, row| {
            for (x, slot) in row.iter_mut().enumerate().filter(|&(x, _)| ids[x] != EMPTY) {
                *slot = value(rays.point(x as i32, y as i32, scale.depth(keys[x])));
            }
        })
    }
}
