//! Differentiable texture lookups, and their mipmaps.

use adjugate::gradients::{Boundary, Filtering, Pyramid, Sample, SampleGradients};
use pyo3::prelude::*;

use super::{In, Out, images, read, write};
use crate::calls::briefly;
use crate::errors::{Result, Words};

const FILTERS: Words<Filtering> = Words(&[
    ("nearest", Filtering::Nearest),
    ("linear", Filtering::Linear),
    ("linear-mipmap-nearest", Filtering::LinearMipmapNearest),
    ("linear-mipmap-linear", Filtering::LinearMipmapLinear),
]);
const BOUNDARIES: Words<Boundary> = Words(&[
    ("wrap", Boundary::Wrap),
    ("clamp", Boundary::Clamp),
    ("zero", Boundary::Zero),
    ("cube", Boundary::Cube),
]);

/// `[textures, faces, height, width, channels, mipmap levels]`.
type Shape = [usize; 6];

fn pyramid([count, faces, height, width, channels, levels]: Shape) -> Pyramid {
    Pyramid { count, is_cube: faces == 6, height, width, channels, levels }
}

/// The number of levels of a texture with its mipmaps, and the number of floats in all of them.
#[pyfunction]
pub fn mipmap_shape(shape: Shape, last_level: Option<usize>) -> Result<(usize, usize)> {
    let pyramid = pyramid(shape).with_mipmaps(last_level)?;
    Ok((pyramid.levels, pyramid.values()?))
}

/// Writes the levels after `tex`.
#[pyfunction]
pub fn build_mipmaps(
    shape: Shape,
    tex: In<'_>,
    mut mipmaps: Option<Out<'_>>,
    threads: usize,
) -> Result<()> {
    let (largest, mipmaps) = (read(&tex)?, write(&mut mipmaps)?);
    briefly(tex.py(), threads, || pyramid(shape).build_from(largest, mipmaps))
}

/// Adds the gradients of all levels to that of the first, in place.
#[pyfunction]
pub fn fold_mipmaps(
    py: Python<'_>,
    shape: Shape,
    mut gradients: Option<Out<'_>>,
    threads: usize,
) -> Result<()> {
    let gradients = write(&mut gradients)?;
    briefly(py, threads, || pyramid(shape).fold(gradients))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Lookup<'py> {
    tex: In<'py>,
    /// The levels after `tex`, in one array or in one each.
    mipmaps: Vec<In<'py>>,
    shape: Shape,
    uv: In<'py>,
    uv_da: In<'py>,
    bias: In<'py>,
    filter_mode: String,
    boundary_mode: String,
    images: [usize; 3],
    threads: usize,
}

impl Lookup<'_> {
    fn mipmaps(&self) -> Result<Vec<&[f32]>> {
        self.mipmaps.iter().map(read).collect()
    }

    fn lend(&self) -> Result<Sample<'_>> {
        Ok(Sample {
            texels: read(&self.tex)?,
            pyramid: pyramid(self.shape),
            images: images(self.images),
            uv: read(&self.uv)?,
            uv_slopes: read(&self.uv_da)?,
            bias: read(&self.bias)?,
            filtering: FILTERS.value("filter_mode", &self.filter_mode)?,
            boundary: BOUNDARIES.value("boundary_mode", &self.boundary_mode)?,
        })
    }
}

#[pyfunction]
pub fn texture(py: Python<'_>, inputs: Lookup<'_>, mut values: Option<Out<'_>>) -> Result<()> {
    let (operation, values) = (inputs.lend()?, write(&mut values)?);
    let mipmaps = inputs.mipmaps()?;
    briefly(py, inputs.threads, || operation.forward_with(&mipmaps, values))
}

#[pyfunction]
pub fn texture_backward(
    py: Python<'_>,
    inputs: Lookup<'_>,
    given: In<'_>,
    outputs: [Option<Out<'_>>; 4],
) -> Result<()> {
    let [mut tex, mut uv, mut uv_da, mut bias] = outputs;
    let into = SampleGradients {
        texels: write(&mut tex)?,
        uv: write(&mut uv)?,
        uv_slopes: write(&mut uv_da)?,
        bias: write(&mut bias)?,
    };
    let (operation, of_values) = (inputs.lend()?, read(&given)?);
    let mipmaps = inputs.mipmaps()?;
    briefly(py, inputs.threads, || operation.backward_with(&mipmaps, of_values, into))
}
