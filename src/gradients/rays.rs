//! The ray of each pixel, in clip space or through a camera.

use glam::{DMat3, DMat4, DVec2, DVec3, Vec3};
use rayon::prelude::*;

use super::Images;
use crate::error::{Error, Result, try_resize};
use crate::options::Options;
use crate::scene::{Camera, Projection};

/// A pixel's ray in the space of the vertices' x, y and w, with its change per pixel.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub at: DVec3,
    /// To the next column, and to the next row.
    pub steps: [DVec3; 2],
}

/// What gives each pixel its ray.
pub(super) trait Rays: Sync {
    fn ray(&self, column: usize, row: usize) -> Ray;
    /// The coordinate of a position that is its depth. `None` where depth is z/w.
    fn depth_axis(&self) -> Option<usize>;
}

impl Rays for Images {
    #[inline(always)]
    fn ray(&self, column: usize, row: usize) -> Ray {
        let steps = self.steps();
        Ray { at: self.centre(column, row), steps: [steps.with_y(0.0), steps.with_x(0.0)] }
    }

    fn depth_axis(&self) -> Option<usize> {
        None
    }
}

/// A camera at the origin, with the ray of each of its pixels. Keep it from step to step: through a
/// lens it holds a table, of 48 bytes a pixel.
#[derive(Clone, Debug)]
pub struct CameraRays {
    pub(super) camera: Camera,
    /// The inverse of K.
    plane_from_pixel: DMat3,
    /// Each pixel's unit ray and its two steps, which are NaN without a ray. Empty without a lens.
    table: Vec<(DVec3, [Vec3; 2])>,
}

impl CameraRays {
    /// Takes a camera's K, lens, size, near and far. Its pose is not used.
    pub fn new(camera: &Camera) -> Result<Self> {
        let camera = Camera { camera_from_world: DMat4::IDENTITY, ..camera.clone() };
        camera.validate()?;
        Options::for_camera(&camera).validate()?;
        let (width, mut table) = (camera.width as usize, Vec::new());
        if camera.lens.is_some() {
            try_resize(&mut table, width * camera.height as usize, Default::default())?;
            table.par_iter_mut().enumerate().with_min_len(256).for_each(|(index, entry)| {
                let pixel = DVec2::new((index % width) as f64, (index / width) as f64);
                *entry = through_lens(&camera, pixel);
            });
        }
        Ok(Self { plane_from_pixel: camera.intrinsics.inverse(), camera, table })
    }

    /// The size of `count` of the camera's images.
    pub fn images(&self, count: usize) -> Images {
        Images { count, height: self.camera.height as usize, width: self.camera.width as usize }
    }

    pub(super) fn check(&self, images: &Images) -> Result<()> {
        let own = self.images(images.count);
        if *images == own {
            return Ok(());
        }
        Err(Error::InvalidValue(format!(
            "rast has {} rows of {}, and the camera {} of {}",
            images.height, images.width, own.height, own.width
        )))
    }

    /// Camera-space points as positions in a clip space, where z/w grows along each ray. In perspective
    /// it is minus one over the distance, in lengths of that ray.
    pub(super) fn positions(&self, points: &[[f32; 3]]) -> Vec<[f32; 4]> {
        let is_orthographic = self.camera.projection == Projection::Orthographic;
        let lift =
            |&[x, y, z]: &[f32; 3]| if is_orthographic { [x, y, z, 1.0] } else { [x, y, -1.0, z] };
        points.iter().map(lift).collect()
    }

    /// Writes the gradient of the points, given what writes that of their [`positions`](Self::positions).
    pub(super) fn back_to_points(
        &self,
        of_points: &mut [[f32; 3]],
        backward: impl FnOnce(&mut [[f32; 4]]) -> Result<()>,
    ) -> Result<()> {
        let (mut of_positions, depth) = (vec![[0.0; 4]; of_points.len()], self.depth_of_position());
        backward(&mut of_positions)?;
        of_points
            .iter_mut()
            .zip(of_positions)
            .for_each(|(own, it)| *own = [it[0], it[1], it[depth]]);
        Ok(())
    }

    fn depth_of_position(&self) -> usize {
        if self.camera.projection == Projection::Orthographic { 2 } else { 3 }
    }
}

impl Rays for CameraRays {
    #[inline(always)]
    fn ray(&self, column: usize, row: usize) -> Ray {
        let DMat3 { x_axis, y_axis, z_axis } = self.plane_from_pixel;
        match self.table.get(row * self.camera.width as usize + column) {
            Some(&(at, [right, down])) => Ray { at, steps: [right.into(), down.into()] },
            None => Ray {
                at: x_axis * column as f64 + y_axis * row as f64 + z_axis,
                steps: [x_axis, y_axis],
            },
        }
    }

    fn depth_axis(&self) -> Option<usize> {
        Some(self.depth_of_position())
    }
}

fn through_lens(camera: &Camera, pixel: DVec2) -> (DVec3, [Vec3; 2]) {
    /// In pixels. The differences are then good to about seven digits.
    const STEP: f64 = 1.0 / 256.0;
    let Some(at) = camera.ray(pixel) else { return (DVec3::NAN, [Vec3::NAN; 2]) };
    let step = |way: DVec2| {
        let sides = [STEP, -STEP].map(|step| Some((camera.ray(pixel + way * step)? - at) / step));
        slope(sides).as_vec3()
    };
    (at, [step(DVec2::X), step(DVec2::Y)])
}

/// A derivative, from the difference quotients on either side. One may be missing at a lens's fold, or
/// huge at a panorama's seam.
pub(super) fn slope([after, before]: [Option<DVec3>; 2]) -> DVec3 {
    match after.zip(before) {
        Some((a, b)) if (a - b).length() <= a.length().min(b.length()) => a.midpoint(b),
        Some((a, b)) => {
            if a.length() < b.length() {
                a
            } else {
                b
            }
        }
        None => after.or(before).unwrap_or_default(),
    }
}
