//! The differentiable operations on camera-space points.

use adjugate::gradients::{CameraGeometry, CameraRays, Project, RasterizeCamera};
use pyo3::prelude::*;

use super::{Drawing, In, Out, read, write};
use crate::calls::briefly;
use crate::camera::Camera;
use crate::errors::Result;
use crate::renderer::Renderer;

#[pyclass(frozen, module = "adjugate._native")]
pub struct Rays(CameraRays);

#[pymethods]
impl Rays {
    #[new]
    fn new(py: Python<'_>, camera: &Camera, threads: usize) -> Result<Self> {
        briefly(py, threads, || CameraRays::new(&camera.0).map(Self))
    }
}

impl Drawing<'_> {
    /// With `pos` as camera-space points.
    pub(super) fn through<'a>(&'a self, Rays(rays): &'a Rays) -> Result<RasterizeCamera<'a>> {
        let (points, triangles) = (read(&self.pos)?, read(&self.tri)?);
        let geometry = CameraGeometry { points, vertices: self.vertices, triangles, rays };
        Ok(RasterizeCamera { geometry, count: self.images[0] })
    }
}

#[pyfunction]
pub fn rasterize_camera<'py>(
    renderer: &Bound<'py, Renderer>,
    rays: &Rays,
    drawing: Drawing<'py>,
    outputs: [Option<Out<'py>>; 2],
) -> Result<()> {
    let [mut rast, mut rast_db] = outputs;
    let (drawing, rast, rast_db) =
        (drawing.through(rays)?, write(&mut rast)?, write(&mut rast_db)?);
    renderer.get().turns()?.lend(renderer.py(), |renderer| drawing.forward(renderer, rast, rast_db))
}

/// `given` is `rast`, its gradient and that of `rast_db`.
#[pyfunction]
pub fn rasterize_camera_backward(
    py: Python<'_>,
    rays: &Rays,
    drawing: Drawing<'_>,
    given: [In<'_>; 3],
    mut of_points: Option<Out<'_>>,
) -> Result<()> {
    let (rasterize, of_points) = (drawing.through(rays)?, write(&mut of_points)?);
    let (rast, of_rast, of_rast_db) = (read(&given[0])?, read(&given[1])?, read(&given[2])?);
    briefly(py, drawing.threads, || rasterize.backward(rast, of_rast, of_rast_db, of_points))
}

/// Writes the points' pixels, or given the gradient of those, the gradient of the points.
#[pyfunction]
pub fn project(
    camera: &Camera,
    points: In<'_, f64>,
    of_pixels: Option<In<'_, f64>>,
    mut output: Option<Out<'_, f64>>,
    threads: usize,
) -> Result<()> {
    let (py, project) = (points.py(), Project { camera: &camera.0, points: read(&points)? });
    if let Some(of_pixels) = &of_pixels {
        let (of_pixels, of_points) = (read(of_pixels)?, write(&mut output)?);
        briefly(py, threads, || project.backward(of_pixels, of_points))
    } else {
        let pixels = write(&mut output)?;
        briefly(py, threads, || project.forward(pixels))
    }
}
