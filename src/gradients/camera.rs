//! Rasterization and projection of camera-space points, through any lens.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::rays::{CameraRays, slope};
use super::{Geometry, Rasterize};
use crate::error::{Result, check_length};
use crate::frame::Frame;
use crate::options::{Cull, Options};
use crate::renderer::Renderer;
use crate::scene::{Camera, Mesh, Projection, Scene};

/// Triangles in camera space: x right, y down and z forward.
#[derive(Clone, Copy, Debug)]
pub struct CameraGeometry<'a> {
    /// One list of vertices that all images share, or a list for each.
    pub points: &'a [[f32; 3]],
    /// The number of vertices in a list.
    pub vertices: usize,
    /// Indices into a list.
    pub triangles: &'a [[u32; 3]],
    /// The camera.
    pub rays: &'a CameraRays,
}

impl CameraGeometry<'_> {
    /// Lends the triangles in the clip space of [`CameraRays::positions`].
    pub(super) fn in_clip_space<T>(&self, work: impl FnOnce(Geometry<'_>) -> T) -> T {
        let Self { points, vertices, triangles, rays } = *self;
        work(Geometry { positions: &rays.positions(points), vertices, triangles })
    }
}

/// As [`Rasterize`], through a camera's K and lens. The triangles are those that
/// [`Renderer::render`] finds, and row 0 is the top row.
///
/// A pixel of `rast` is `(u, v, depth, ID + 1)` where the pixel's own ray meets the triangle. Depth is
/// camera-space z, and has a gradient.
#[derive(Clone, Copy, Debug)]
pub struct RasterizeCamera<'a> {
    /// The triangles to draw.
    pub geometry: CameraGeometry<'a>,
    /// The number of images.
    pub count: usize,
}

impl RasterizeCamera<'_> {
    /// Draws the nearest surface.
    pub fn forward(
        &self,
        renderer: &mut Renderer,
        rast: &mut [[f32; 4]],
        rast_db: &mut [[f32; 4]],
    ) -> Result<()> {
        let CameraGeometry { points, vertices, triangles, rays } = self.geometry;
        let options = Options { cull: Cull::None, ..Options::for_camera(&rays.camera) };
        let mut frame = Frame::default();
        self.in_clip_space(|rasterize| {
            rasterize.for_each_image(rast, rast_db, |image, rast, rast_db| {
                let own = &points[rasterize.geometry.first_vertex(image)..][..vertices];
                let scene = Scene::from(Mesh::new(own.to_vec(), triangles.to_vec())?);
                renderer.render_into(&scene, &rays.camera, &options, &mut frame)?;
                renderer.install(|| rasterize.resolve(rays, image, (frame.ids(), 0), rast, rast_db))
            })
        })
    }

    /// Backpropagates the gradients of `rast` and `rast_db` to the points.
    pub fn backward(
        &self,
        rast: &[[f32; 4]],
        of_rast: &[[f32; 4]],
        of_rast_db: &[[f32; 4]],
        of_points: &mut [[f32; 3]],
    ) -> Result<()> {
        let rays = self.geometry.rays;
        rays.back_to_points(of_points, |of_positions| {
            self.in_clip_space(|it| {
                it.backward_along(rays, [rast, of_rast, of_rast_db], of_positions)
            })
        })
    }

    fn in_clip_space<T>(&self, work: impl FnOnce(Rasterize<'_>) -> T) -> T {
        let images = self.geometry.rays.images(self.count);
        self.geometry.in_clip_space(|geometry| work(Rasterize { geometry, ranges: None, images }))
    }
}

/// The column and the row of camera-space points. Both are NaN where [`Camera::project`] has no pixel,
/// and such a point has no gradient.
#[derive(Clone, Copy, Debug)]
pub struct Project<'a> {
    /// Its pose is not used.
    pub camera: &'a Camera,
    /// In camera space.
    pub points: &'a [[f64; 3]],
}

/// The points that a thread takes at a time.
const TASK_POINTS: usize = 1 << 10;

impl Project<'_> {
    /// Writes each point's pixel.
    pub fn forward(&self, pixels: &mut [[f64; 2]]) -> Result<()> {
        self.validate(pixels.len())?;
        pixels.par_iter_mut().zip(self.points).with_min_len(TASK_POINTS).for_each(
            |(pixel, &point)| {
                *pixel = self.pixel(point.into()).unwrap_or(DVec2::NAN).into();
            },
        );
        Ok(())
    }

    /// Backpropagates the gradient of the pixels to the points. The derivatives are central differences
    /// in `f64`, which are good to about eight digits for every lens.
    pub fn backward(&self, of_pixels: &[[f64; 2]], of_points: &mut [[f64; 3]]) -> Result<()> {
        self.validate(of_pixels.len())?;
        check_length("gradients of points", self.points.len(), of_points.len())?;
        let each = (of_points, self.points, of_pixels).into_par_iter().with_min_len(TASK_POINTS);
        each.for_each(|(of_point, &point, &of_pixel)| {
            let (point, of_pixel) = (DVec3::from(point), DVec2::from(of_pixel).extend(0.0));
            let step = match (self.camera.projection, &self.camera.lens) {
                (Projection::Orthographic, _) => 1.0 + point.length(),
                // A pinhole's projection changes fast beside the plane of the eye.
                (_, None) => 1e-5 * point.z,
                (_, Some(_)) => 1e-5 * point.length(),
            };
            let at = self.pixel(point);
            *of_point = DVec3::AXES.map(|axis| {
                let side =
                    |step: f64| Some((self.pixel(point + axis * step)? - at?).extend(0.0) / step);
                at.map_or(0.0, |_| slope([side(step), side(-step)]).dot(of_pixel))
            });
        });
        Ok(())
    }

    fn pixel(&self, point: DVec3) -> Option<DVec2> {
        self.camera.project_own(point).filter(|pixel| pixel.is_finite())
    }

    fn validate(&self, pixels: usize) -> Result<()> {
        self.camera.validate()?;
        check_length("pixels", self.points.len(), pixels)
    }
}
