//! Cameras and lenses. Neither changes once it is made.

use adjugate::glam::{DMat3, DVec3};
use adjugate::stored::Movable;
use adjugate::{Framing, Projection};
use pyo3::prelude::*;

use crate::arrays::{Array, Rows4, from_vec, matrix, read, rows, sides};
use crate::calls::in_pool;
use crate::errors::{Result, Words};
use crate::scene::Scene;
use crate::usual;

const PROJECTIONS: Words<Projection> =
    Words(&[("perspective", Projection::Perspective), ("orthographic", Projection::Orthographic)]);

type Point = [f64; 3];

#[pyclass(frozen, module = "adjugate._native")]
pub struct Lens(adjugate::Lens);

#[pymethods]
impl Lens {
    #[new]
    fn new(model: &str, coefficients: Vec<f64>) -> Result<Self> {
        Ok(Self(adjugate::Lens::new(model.parse()?, &coefficients)?))
    }

    #[staticmethod]
    fn opencv(coefficients: Vec<f64>) -> Result<Self> {
        Ok(Self(adjugate::Lens::opencv(&coefficients)?))
    }

    #[staticmethod]
    fn from_rays(rays: Array<'_, f64>) -> Result<Self> {
        let [height, width] = sides(&rays);
        let list = read(&rays, |rays: &[Point]| rays.iter().copied().map(DVec3::from).collect())?;
        Ok(Self(adjugate::Lens::from_rays(list, [width, height])?))
    }

    #[getter]
    fn model(&self) -> Option<&'static str> {
        self.0.model().map(|model| model.name())
    }

    #[getter]
    fn coefficients(&self) -> Vec<f64> {
        self.0.coefficients().into()
    }
}

#[pyclass(frozen, eq, module = "adjugate._native")]
#[derive(PartialEq)]
pub struct Camera(pub adjugate::Camera);

/// Every field of a camera, as Python passes and pickles them.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Fields<'py> {
    #[pyo3(item("K"))]
    intrinsics: [[f64; 3]; 3],
    camera_from_world: Rows4,
    width: u32,
    height: u32,
    projection: String,
    lens: Option<Bound<'py, Lens>>,
    near: Option<f64>,
    far: Option<f64>,
    name: Option<String>,
    index: Option<usize>,
}

#[pymethods]
impl Camera {
    #[new]
    fn new(fields: Fields<'_>) -> Result<Self> {
        let intrinsics = DMat3::from_cols_array_2d(&fields.intrinsics).transpose();
        let (pose, size) = (matrix(&fields.camera_from_world), [fields.width, fields.height]);
        let mut camera = adjugate::Camera::pinhole(intrinsics, pose, size)?;
        camera.projection = PROJECTIONS.value("projection", &fields.projection)?;
        camera.lens = fields.lens.map(|lens| lens.get().0.clone()).filter(|it| !it.is_pinhole());
        (camera.near, camera.far, camera.name) = (fields.near, fields.far, fields.name);
        camera.index = fields.index;
        camera.validate()?;
        Ok(Self(camera))
    }

    /// A perspective camera from K, a pose, a width, a height, distortion, near, far and a name. `None`
    /// unless all are valid and in a [`usual`] form, and the pose is rigid.
    #[staticmethod]
    fn usual(arguments: [Bound<'_, PyAny>; 8]) -> Option<Self> {
        let [intrinsics, pose, width, height, distortion, near, far, name] = &arguments;
        let intrinsics = DMat3::from_cols_array_2d(&usual::square(intrinsics)?).transpose();
        let size = [usual::whole(width)?, usual::whole(height)?];
        let mut camera =
            adjugate::Camera::pinhole(intrinsics, usual::transform(pose)?, size).ok()?;
        if let Some(coefficients) = usual::optional(distortion, usual::numbers)? {
            camera.lens =
                Some(adjugate::Lens::opencv(&coefficients).ok()?).filter(|it| !it.is_pinhole());
        }
        camera.near = usual::optional(near, usual::number)?;
        camera.far = usual::optional(far, usual::number)?;
        camera.name = usual::optional(name, usual::text)?;
        camera.validate().ok()?;
        Some(Self(camera)).filter(|camera| camera.scale_warning().is_none())
    }

    #[staticmethod]
    fn look_at(pose: [Point; 3], fov: f64, size: [u32; 2]) -> Result<Self> {
        let [eye, target, up] = pose.map(DVec3::from);
        Ok(Self(adjugate::Camera::look_at(eye, target, up, fov, size)?))
    }

    #[staticmethod]
    fn orthographic(pose: [Point; 3], view_height: f64, size: [u32; 2]) -> Result<Self> {
        let [eye, target, up] = pose.map(DVec3::from);
        Ok(Self(adjugate::Camera::orthographic(eye, target, up, view_height, size)?))
    }

    #[staticmethod]
    fn panorama(pose: [Point; 3], size: [u32; 2]) -> Result<Self> {
        let [eye, target, up] = pose.map(DVec3::from);
        Ok(Self(adjugate::Camera::panorama(eye, target, up, size)?))
    }

    #[getter]
    fn size(&self) -> (u32, u32) {
        (self.0.width, self.0.height)
    }

    #[getter]
    fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    fn fields<'py>(&self, py: Python<'py>) -> Result<Fields<'py>> {
        let camera = &self.0;
        Ok(Fields {
            intrinsics: camera.intrinsics.transpose().to_cols_array_2d(),
            camera_from_world: rows(&camera.camera_from_world),
            width: camera.width,
            height: camera.height,
            projection: PROJECTIONS.word(camera.projection)?.into(),
            lens: camera.lens.clone().map(|lens| Bound::new(py, Lens(lens))).transpose()?,
            near: camera.near,
            far: camera.far,
            name: camera.name.clone(),
            index: camera.index,
        })
    }

    fn scale_warning(&self) -> Option<String> {
        adjugate::io::scale_warning(std::slice::from_ref(&self.0))
    }

    fn resized(&self, size: [u32; 2]) -> Self {
        Self(self.0.resized(size))
    }

    /// The camera that sees a transformed scene as this one does the scene.
    fn moved(&self, new_from_old: Rows4) -> Self {
        Self(self.0.moved(matrix(&new_from_old)))
    }

    fn project<'py>(&self, points: Array<'py, f64>) -> Result<Array<'py, f64>> {
        let py = points.py();
        let pixel = |&point: &Point| self.0.project(point.into()).map_or([f64::NAN; 2], Into::into);
        let pixels: Vec<f64> =
            read(&points, |points| py.detach(|| points.iter().flat_map(pixel).collect()))?;
        from_vec(py, &[pixels.len() / 2, 2], pixels)
    }
}

/// The settings that the user gave for an automatic camera. The rest are fitted to the scene.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Given {
    eye: Option<Point>,
    target: Option<Point>,
    up: Option<Point>,
    fov: Option<f64>,
    ortho: bool,
    panorama: bool,
    near: Option<f64>,
    far: Option<f64>,
    /// A clip that the camera must hold all of.
    animation: Option<String>,
}

/// One camera, or a turntable of `views`.
#[pyfunction]
pub fn fit_cameras(
    scene: &Bound<'_, Scene>,
    given: Given,
    size: [u32; 2],
    views: Option<u32>,
) -> Result<Vec<Camera>> {
    let mut framing = Framing::default();
    [framing.eye, framing.target, framing.up] =
        [given.eye, given.target, given.up].map(|point| point.map(DVec3::from));
    (framing.fov, framing.orthographic) = (given.fov, given.ortho);
    framing.panorama = given.panorama;
    (framing.near, framing.far) = (given.near, given.far);
    let snapshot = Scene::snapshot(scene);
    let cameras = in_pool(scene.py(), None, move || {
        let swept = given.animation.map(|clip| snapshot.swept(&clip)).transpose()?;
        let scene = swept.as_ref().unwrap_or(&snapshot);
        match views {
            Some(views) => Ok(framing.turntable(scene, size, views)?),
            None => Ok(vec![framing.camera(scene, size)?]),
        }
    })?;
    Ok(cameras.into_iter().map(Camera).collect())
}
