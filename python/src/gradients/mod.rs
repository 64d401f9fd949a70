//! The differentiable operations. Python owns every array, and one that is not given is empty or `None`.

pub mod cameras;
pub mod textures;

use adjugate::gradients::{
    self, Antialias, EdgeGradients, Geometry, Images, Interpolate, InterpolateGradients, Rasterize,
};
use bytemuck::Pod;
use numpy::{Element, PyReadonlyArrayDyn, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::calls::briefly;
use crate::errors::{Failure, Result, invalid};
use crate::renderer::Renderer;

type In<'py, T = f32> = PyReadonlyArrayDyn<'py, T>;
type Out<'py, T = f32> = PyReadwriteArrayDyn<'py, T>;

fn unfit<E>(_: E) -> Failure {
    invalid("an array has the wrong layout")
}

fn read<'a, T: Element + Pod, Item: Pod>(array: &'a In<'_, T>) -> Result<&'a [Item]> {
    if array.is_empty() {
        return Ok(&[]);
    }
    bytemuck::try_cast_slice(array.as_slice().map_err(unfit)?).map_err(unfit)
}

fn write<'a, T: Element + Pod, Item: Pod>(
    array: &'a mut Option<Out<'_, T>>,
) -> Result<&'a mut [Item]> {
    let Some(array) = array else { return Ok(&mut []) };
    bytemuck::try_cast_slice_mut(array.as_slice_mut().map_err(unfit)?).map_err(unfit)
}

fn images([count, height, width]: [usize; 3]) -> Images {
    Images { count, height, width }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Drawing<'py> {
    pos: In<'py>,
    vertices: usize,
    tri: In<'py, i32>,
    ranges: Option<In<'py, i32>>,
    images: [usize; 3],
    threads: usize,
}

impl Drawing<'_> {
    fn lend(&self) -> Result<Rasterize<'_>> {
        let geometry = Geometry {
            positions: read(&self.pos)?,
            vertices: self.vertices,
            triangles: read(&self.tri)?,
        };
        Ok(Rasterize {
            geometry,
            ranges: self.ranges.as_ref().map(read).transpose()?,
            images: images(self.images),
        })
    }
}

#[pyclass(module = "adjugate._native")]
#[derive(Default)]
pub struct Peeler(gradients::Peeler);

#[pymethods]
impl Peeler {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

#[pyfunction]
pub fn rasterize<'py>(
    renderer: &Bound<'py, Renderer>,
    mut peeler: Option<PyRefMut<'py, Peeler>>,
    drawing: Drawing<'py>,
    outputs: [Option<Out<'py>>; 2],
) -> Result<()> {
    let ([mut rast, mut rast_db], peeler) = (outputs, peeler.as_mut().map(|it| &mut it.0));
    let (drawing, rast, rast_db) = (drawing.lend()?, write(&mut rast)?, write(&mut rast_db)?);
    renderer.get().turns()?.lend(renderer.py(), |renderer| match peeler {
        Some(peeler) => peeler.next_layer(&drawing, renderer, rast, rast_db),
        None => drawing.forward(renderer, rast, rast_db),
    })
}

/// `given` is `rast`, its gradient and that of `rast_db`.
#[pyfunction]
pub fn rasterize_backward(
    py: Python<'_>,
    drawing: Drawing<'_>,
    given: [In<'_>; 3],
    mut of_pos: Option<Out<'_>>,
) -> Result<()> {
    let (rasterize, of_pos) = (drawing.lend()?, write(&mut of_pos)?);
    let (rast, of_rast, of_rast_db) = (read(&given[0])?, read(&given[1])?, read(&given[2])?);
    briefly(py, drawing.threads, || rasterize.backward(rast, of_rast, of_rast_db, of_pos))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Interpolation<'py> {
    attr: In<'py>,
    vertices: usize,
    channels: usize,
    tri: In<'py, i32>,
    rast: In<'py>,
    rast_db: In<'py>,
    diff_attrs: Vec<usize>,
    images: [usize; 3],
    threads: usize,
}

impl Interpolation<'_> {
    fn lend(&self) -> Result<Interpolate<'_>> {
        Ok(Interpolate {
            attributes: read(&self.attr)?,
            vertices: self.vertices,
            channels: self.channels,
            triangles: read(&self.tri)?,
            images: images(self.images),
            rast: read(&self.rast)?,
            rast_db: read(&self.rast_db)?,
            differentiated: &self.diff_attrs,
        })
    }
}

#[pyfunction]
pub fn interpolate(
    py: Python<'_>,
    inputs: Interpolation<'_>,
    outputs: [Option<Out<'_>>; 2],
) -> Result<()> {
    let [mut values, mut slopes] = outputs;
    let (operation, values, slopes) = (inputs.lend()?, write(&mut values)?, write(&mut slopes)?);
    briefly(py, inputs.threads, || operation.forward(values, slopes))
}

#[pyfunction]
pub fn interpolate_backward(
    py: Python<'_>,
    inputs: Interpolation<'_>,
    given: [In<'_>; 2],
    outputs: [Option<Out<'_>>; 3],
) -> Result<()> {
    let [mut attr, mut rast, mut rast_db] = outputs;
    let into = InterpolateGradients {
        attributes: write(&mut attr)?,
        rast: write(&mut rast)?,
        rast_db: write(&mut rast_db)?,
    };
    let (operation, of_values, of_slopes) = (inputs.lend()?, read(&given[0])?, read(&given[1])?);
    briefly(py, inputs.threads, || operation.backward(of_values, of_slopes, into))
}

#[pyclass(frozen, module = "adjugate._native")]
pub struct Neighbours(gradients::Neighbours);

#[pymethods]
impl Neighbours {
    #[new]
    fn new(py: Python<'_>, tri: In<'_, i32>, threads: usize) -> Result<Self> {
        let triangles = read(&tri)?;
        briefly(py, threads, || Ok(Self(gradients::Neighbours::new(triangles))))
    }
}

#[pyclass(frozen, module = "adjugate._native")]
pub struct Crossings(gradients::Crossings);

#[pymethods]
impl Crossings {
    #[new]
    fn new(
        py: Python<'_>,
        drawing: Drawing<'_>,
        neighbours: &Neighbours,
        rast: In<'_>,
    ) -> Result<Self> {
        let Rasterize { geometry, images, .. } = drawing.lend()?;
        let antialias =
            Antialias { geometry, neighbours: &neighbours.0, images, rast: read(&rast)? };
        briefly(py, drawing.threads, || antialias.crossings().map(Self))
    }

    fn forward(
        &self,
        py: Python<'_>,
        color: In<'_>,
        mut blended: Option<Out<'_>>,
        threads: usize,
    ) -> Result<()> {
        let (color, blended) = (read(&color)?, write(&mut blended)?);
        briefly(py, threads, || self.0.forward(color, blended))
    }

    /// `given` is the colour and the gradient of the blended colour.
    fn backward(
        &self,
        py: Python<'_>,
        given: [In<'_>; 2],
        boost: f32,
        outputs: [Option<Out<'_>>; 2],
        threads: usize,
    ) -> Result<()> {
        let ([mut of_color, mut of_pos], color, of_blended) =
            (outputs, read(&given[0])?, read(&given[1])?);
        let (of_color, of_pos) = (write(&mut of_color)?, write(&mut of_pos)?);
        briefly(py, threads, || self.0.backward(color, of_blended, boost, of_color, of_pos))
    }
}

/// `given` is `rast`, the colour and its gradient. With `rays`, the positions are camera-space points.
#[pyfunction]
pub fn edge_gradients(
    py: Python<'_>,
    drawing: Drawing<'_>,
    rays: Option<&cameras::Rays>,
    given: [In<'_>; 3],
    mut of_pos: Option<Out<'_>>,
) -> Result<()> {
    let (rast, color, of_color) = (read(&given[0])?, read(&given[1])?, read(&given[2])?);
    let (images, channels) =
        (images(drawing.images), given[1].shape().last().copied().unwrap_or(0));
    let edges = EdgeGradients { images, rast, color, channels };
    if let Some(rays) = rays {
        let (geometry, of_points) = (drawing.through(rays)?.geometry, write(&mut of_pos)?);
        briefly(py, drawing.threads, || {
            edges.backward_through_camera(&geometry, of_color, of_points)
        })
    } else {
        let (geometry, of_pos) = (drawing.lend()?.geometry, write(&mut of_pos)?);
        briefly(py, drawing.threads, || edges.backward(&geometry, of_color, of_pos))
    }
}
