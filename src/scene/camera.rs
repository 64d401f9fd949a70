//! Cameras, in OpenCV's conventions.

use glam::{DMat2, DMat3, DMat4, DVec2, DVec3, DVec4};

use super::world::is_affine;
use super::{Lens, LensModel};
use crate::error::{Error, Result};

/// How camera space reaches the image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// The pixel is `K · (x/z, y/z, 1)`, or K times the distorted point of a [`Lens`].
    #[default]
    Perspective,
    /// The pixel is `K · (x, y, 1)`, so the focal lengths are pixels per model unit.
    Orthographic,
}

/// A camera in OpenCV's conventions: x right, y down, z forward, and the centre of the top-left
/// pixel at (0, 0).
///
/// Its image is stretched over the frame's viewport, so a frame of another size rescales the
/// intrinsics.
///
/// ```
/// use adjugate::{Camera, glam::{DVec2, DVec3}};
///
/// let eye = DVec3::new(0.0, 0.0, 3.0);
/// let camera = Camera::look_at(eye, DVec3::ZERO, DVec3::Y, 45.0, [640, 480])?;
/// assert_eq!(camera.project(DVec3::ZERO), Some(DVec2::new(319.5, 239.5)));
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// A label for the view.
    pub name: Option<String>,
    /// The view's index in its file, where that differs from its place in a list of cameras because
    /// views without a pose were skipped. Batches and saved camera files keep it.
    pub index: Option<usize>,
    /// The width of the image that `intrinsics` describes.
    pub width: u32,
    /// The height of the image that `intrinsics` describes.
    pub height: u32,
    /// The matrix K, with a last row of 0, 0, 1. It may be off-centre and skewed.
    pub intrinsics: DMat3,
    /// The pose, an affine transform.
    pub camera_from_world: DMat4,
    /// Perspective or orthographic.
    pub projection: Projection,
    /// What bends the rays before K. `None` is a pinhole. It needs a perspective projection.
    pub lens: Option<Lens>,
    /// The least camera-space z that is drawn. `None` fits it to the scene.
    ///
    /// Through a lens that sees more than 80° from its axis, this and `far` are distances along the
    /// ray.
    pub near: Option<f64>,
    /// The greatest camera-space z that is drawn. `None` fits it to the scene.
    pub far: Option<f64>,
}

impl Camera {
    /// A calibrated perspective camera for an image of `[width, height]` pixels.
    pub fn pinhole(intrinsics: DMat3, camera_from_world: DMat4, size: [u32; 2]) -> Result<Self> {
        let camera = Self {
            name: None,
            index: None,
            width: size[0],
            height: size[1],
            intrinsics,
            camera_from_world,
            projection: Projection::Perspective,
            lens: None,
            near: None,
            far: None,
        };
        camera.validate()?;
        Ok(camera)
    }

    /// A perspective camera at `eye` that looks at `target`, with a vertical field of view in
    /// degrees.
    pub fn look_at(eye: DVec3, target: DVec3, up: DVec3, fov: f64, size: [u32; 2]) -> Result<Self> {
        if !(fov > 0.0 && fov < 180.0) {
            return invalid(format!("the field of view is {fov}, not between 0 and 180 degrees"));
        }
        let view_height = 2.0 * libm::tan(fov.to_radians() / 2.0);
        Self::pinhole(centred(view_height, size), pose(eye, target, up)?, size)
    }

    /// An orthographic camera at `eye` that looks at `target`, and sees `view_height` model units
    /// from top to bottom.
    pub fn orthographic(
        eye: DVec3,
        target: DVec3,
        up: DVec3,
        view_height: f64,
        size: [u32; 2],
    ) -> Result<Self> {
        if !(view_height > 0.0 && view_height.is_finite()) {
            return invalid(format!("the view's height is {view_height}, and must be positive"));
        }
        let camera = Self::pinhole(centred(view_height, size), pose(eye, target, up)?, size)?;
        Ok(Self { projection: Projection::Orthographic, ..camera })
    }

    /// An equirectangular panorama of everything around `eye`, with `target` in the middle. Its
    /// pixels are square where the width is twice the height.
    pub fn panorama(eye: DVec3, target: DVec3, up: DVec3, size: [u32; 2]) -> Result<Self> {
        Self::pinhole(DMat3::IDENTITY, pose(eye, target, up)?, size)?
            .with_lens(Lens::new(LensModel::Equirectangular, &[])?)
            .map(|camera| Self { intrinsics: camera.whole_sphere().unwrap_or_default(), ..camera })
    }

    /// For a panorama, the K that makes the image cover the whole sphere. `None` for other cameras.
    pub(crate) fn whole_sphere(&self) -> Option<DMat3> {
        let sphere = self.lens.as_ref()?.model()?.sphere()?;
        let size = DVec2::new(self.width.into(), self.height.into());
        Some(DMat3::from_scale_angle_translation(size / sphere, 0.0, 0.5 * size - 0.5))
    }

    /// A camera with a ray of your own for each of `[width, height]` pixels, row by row.
    ///
    /// The rays are in camera space, start at its origin, and have any length. Each holds at its
    /// pixel's centre, and they are interpolated in between. A pixel whose ray is zero or NaN stays
    /// empty. K starts as the identity. For more views, clone the camera and set its pose.
    ///
    /// ```
    /// use adjugate::{Camera, glam::{DMat4, DVec2, DVec3}};
    ///
    /// // A cylinder: even angles across, and even heights down.
    /// let ray = |x: f64, y: f64| DVec3::new((x / 50.0).sin(), y / 50.0, (x / 50.0).cos());
    /// let row = |y: i32| (-150..150).map(move |x| ray(x.into(), y.into()));
    /// let camera = Camera::from_rays((-50..50).flat_map(row).collect(), DMat4::IDENTITY, [300, 100])?;
    ///
    /// let pixel = camera.project(ray(120.0, 10.0)).unwrap();
    /// assert!(pixel.distance(DVec2::new(270.0, 60.0)) < 1e-6);
    /// # Ok::<(), adjugate::Error>(())
    /// ```
    pub fn from_rays(rays: Vec<DVec3>, camera_from_world: DMat4, size: [u32; 2]) -> Result<Self> {
        Self::pinhole(DMat3::IDENTITY, camera_from_world, size)?
            .with_lens(Lens::from_rays(rays, size)?)
    }

    /// The same K and pose, behind a lens.
    pub fn with_lens(self, lens: Lens) -> Result<Self> {
        let camera = Self { lens: Some(lens), ..self };
        camera.validate()?;
        Ok(camera)
    }

    /// The same view for an image of another size. The image's corners stay where they are.
    #[must_use]
    pub fn resized(&self, size: [u32; 2]) -> Self {
        if size == [self.width, self.height] {
            return self.clone();
        }
        let scale =
            DVec2::from(size.map(f64::from)) / DVec2::new(self.width.into(), self.height.into());
        let rescale = DMat3::from_scale_angle_translation(scale, 0.0, 0.5 * scale - 0.5);
        Self {
            width: size[0],
            height: size[1],
            intrinsics: rescale * self.intrinsics,
            ..self.clone()
        }
    }

    /// The pixel on which a world-space point lands. No scene is consulted: a point that is hidden,
    /// outside the image, or beyond `near` or `far` still has its pixel.
    ///
    /// It is `None` only behind the eye, unless a lens or a negative `near` sees there, and past the
    /// fold of a lens.
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        self.project_own((self.camera_from_world * point.extend(1.0)).truncate())
    }

    /// As [`project`](Self::project), for a point in camera space.
    #[inline(always)]
    pub(crate) fn project_own(&self, point: DVec3) -> Option<DVec2> {
        if let Some(lens) = &self.lens {
            return Some((self.intrinsics * lens.project(point)?.extend(1.0)).truncate());
        }
        match self.projection {
            Projection::Perspective => {
                (point.z > 0.0).then(|| (self.intrinsics * point).truncate() / point.z)
            }
            Projection::Orthographic => {
                let is_seen = point.z >= self.near.unwrap_or(0.0).min(0.0);
                is_seen.then(|| (self.intrinsics * point.with_z(1.0)).truncate())
            }
        }
    }

    /// The unit direction, in camera space, in which a position in the image looks. It is `None`
    /// where a lens has no ray. An orthographic camera looks along z everywhere.
    pub fn ray(&self, pixel: DVec2) -> Option<DVec3> {
        let distorted = self.distorted_from_pixel(pixel);
        match (&self.lens, self.projection) {
            (Some(lens), _) => lens.unproject(distorted)?.try_normalize(),
            (None, Projection::Perspective) => distorted.extend(1.0).try_normalize(),
            (None, Projection::Orthographic) => distorted.is_finite().then_some(DVec3::Z),
        }
    }

    /// Applies the inverse of K.
    fn distorted_from_pixel(&self, pixel: DVec2) -> DVec2 {
        DMat2::from_mat3(self.intrinsics).inverse() * (pixel - self.intrinsics.z_axis.truncate())
    }

    /// Checks what every render checks: sizes above zero, finite and invertible matrices, a lens
    /// that suits the image, near before far.
    pub fn validate(&self) -> Result<()> {
        if self.width == 0 || self.height == 0 {
            return Err(Error::ZeroSize { what: "camera's image" });
        }
        if !self.intrinsics.is_finite() {
            return invalid("K holds NaN or infinity");
        }
        if self.intrinsics.row(2) != DVec3::Z {
            return invalid("the last row of K must be 0, 0, 1 (is it transposed?)");
        }
        if !self.intrinsics.determinant().is_normal() {
            return invalid("K is singular (is a focal length zero?)");
        }
        if !self.camera_from_world.is_finite() {
            return invalid("the pose holds NaN or infinity");
        }
        if !is_affine(&self.camera_from_world) {
            return invalid("the last row of the pose must be 0, 0, 0, 1 (is it transposed?)");
        }
        let axes = DMat3::from_mat4(self.camera_from_world);
        let volume = axes.x_axis.length() * axes.y_axis.length() * axes.z_axis.length();
        if !axes.determinant().is_normal() || axes.determinant().abs() < 1e-9 * volume {
            return invalid("the pose is singular");
        }
        if let Some(lens) = &self.lens {
            if self.projection == Projection::Orthographic {
                return invalid("an orthographic camera cannot have a lens");
            }
            let corners = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| {
                let pixel = corner * DVec2::new(self.width.into(), self.height.into()) - 0.5;
                self.distorted_from_pixel(pixel).length()
            });
            lens.check_within(corners.into_iter().fold(0.0, f64::max))?;
        }
        for (name, distance) in [("near", self.near), ("far", self.far)] {
            let Some(distance) = distance else { continue };
            if !distance.is_finite() {
                return invalid(format!("{name} is {distance}, and must be finite"));
            }
            if distance <= 0.0 && self.projection == Projection::Perspective {
                return invalid(format!("{name} is {distance}, and must be positive"));
            }
        }
        match (self.near, self.far) {
            (Some(near), Some(far)) if near >= far => {
                invalid(format!("near ({near}) must be less than far ({far})"))
            }
            _ => Ok(()),
        }
    }

    /// Gives homogeneous pixel coordinates in x, y and w, and keeps camera-space z in z.
    pub(crate) fn image_from_camera(&self) -> DMat4 {
        let [x, y, centre] = self.intrinsics.to_cols_array_2d();
        let (x, y) = (DVec4::new(x[0], x[1], 0.0, 0.0), DVec4::new(y[0], y[1], 0.0, 0.0));
        let centre = DVec4::new(centre[0], centre[1], 0.0, 1.0);
        match self.projection {
            Projection::Perspective => DMat4::from_cols(x, y, centre + DVec4::Z, DVec4::ZERO),
            Projection::Orthographic => DMat4::from_cols(x, y, DVec4::Z, centre),
        }
    }
}

fn invalid<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::InvalidCamera(cause.into()))
}

/// Intrinsics with square pixels and the principal point in the middle of the image.
fn centred(view_height: f64, size: [u32; 2]) -> DMat3 {
    let size = DVec2::from(size.map(f64::from));
    DMat3::from_scale_angle_translation(DVec2::splat(size.y / view_height), 0.0, 0.5 * size - 0.5)
}

fn pose(eye: DVec3, target: DVec3, up: DVec3) -> Result<DMat4> {
    if !(eye.is_finite() && target.is_finite() && up.is_finite()) {
        return invalid("the eye, the target or the up direction holds NaN or infinity");
    }
    let Some(forward) = (target - eye).try_normalize() else {
        return invalid("the eye and the target are the same point");
    };
    let right = forward.cross(up.normalize_or_zero());
    if right.length() < 1e-9 {
        return invalid("the up direction is zero, or along the line of sight");
    }
    let right = right.normalize();
    let rotation = DMat3::from_cols(right, forward.cross(right), forward).transpose();
    Ok(DMat4::from_translation(-(rotation * eye)) * DMat4::from_mat3(rotation))
}
