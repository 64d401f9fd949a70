//! Texture lookups: their arguments and their checks.

use super::lookup::{Lookup, Texels};
use super::mipmaps::Pyramid;
use super::{Images, check_optional};
use crate::error::{Error, Result, check_length};

/// Which texels are blended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filtering {
    /// The texel under the sample.
    Nearest,
    /// The four texels around the sample.
    Linear,
    /// The four texels around the sample, on the finer of the two nearest mipmap levels.
    LinearMipmapNearest,
    /// Four texels on each of the two nearest mipmap levels.
    LinearMipmapLinear,
}

/// What lies outside a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// The texture repeats.
    Wrap,
    /// The border texels extend outwards.
    Clamp,
    /// Zero.
    Zero,
    /// The cube's next face.
    Cube,
}

/// Reads a texture at each pixel. A texel's position is `uv · size − ½`, and a `uv` that is not
/// finite reads zero.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    /// All levels of all textures, unless the mipmaps are given apart.
    pub texels: &'a [f32],
    /// The shape of `texels`.
    pub pyramid: Pyramid,
    /// The size of `uv`.
    pub images: Images,
    /// Two coordinates for each pixel, or for a cube the three of a direction.
    pub uv: &'a [f32],
    /// The derivatives of each coordinate of `uv` along X and along Y. May be empty.
    pub uv_slopes: &'a [[f32; 2]],
    /// Added to each pixel's level, which is 0 without `uv_slopes`. It may be empty.
    pub bias: &'a [f32],
    /// Which texels are blended.
    pub filtering: Filtering,
    /// What lies outside the texture.
    pub boundary: Boundary,
}

/// Where [`Sample::backward`] writes. Any may be empty.
#[derive(Debug, Default)]
pub struct SampleGradients<'a> {
    /// The gradient of the texels of all levels.
    pub texels: &'a mut [f32],
    /// The gradient of `uv`.
    pub uv: &'a mut [f32],
    /// The gradient of `uv_slopes`.
    pub uv_slopes: &'a mut [[f32; 2]],
    /// The gradient of `bias`.
    pub bias: &'a mut [f32],
}

impl Sample<'_> {
    /// Writes the texture's channels for each pixel.
    pub fn forward(&self, values: &mut [f32]) -> Result<()> {
        self.forward_with(&[], values)
    }

    /// As [`forward`](Self::forward), where `texels` holds only the first levels. Each of `mipmaps` holds
    /// one or more of the others, so that no level need be copied.
    pub fn forward_with(&self, mipmaps: &[&[f32]], values: &mut [f32]) -> Result<()> {
        self.lookup(mipmaps, values.len())?.forward(values)
    }

    /// Backpropagates the gradient of the values to the inputs.
    pub fn backward(&self, of_values: &[f32], into: SampleGradients<'_>) -> Result<()> {
        self.backward_with(&[], of_values, into)
    }

    /// As [`backward`](Self::backward), with the `mipmaps` of [`forward_with`](Self::forward_with). The
    /// gradient of the texels is still that of all levels.
    pub fn backward_with(
        &self,
        mipmaps: &[&[f32]],
        of_values: &[f32],
        into: SampleGradients<'_>,
    ) -> Result<()> {
        let lookup = self.lookup(mipmaps, of_values.len())?;
        check_optional("gradients of tex", self.pyramid.values()?, into.texels.len())?;
        check_optional("gradients of uv", self.uv.len(), into.uv.len())?;
        check_optional("gradients of uv_da", self.uv_slopes.len(), into.uv_slopes.len())?;
        check_optional("gradients of mip_level_bias", self.bias.len(), into.bias.len())?;
        lookup.backward(of_values, into)
    }

    /// Checks the arguments, for so many sampled `values`.
    fn lookup<'a>(&'a self, mipmaps: &[&'a [f32]], values: usize) -> Result<Lookup<'a>> {
        let (pyramid, pixels) = (&self.pyramid, self.images.pixels());
        if pyramid.is_cube != (self.boundary == Boundary::Cube) {
            return Err(Error::InvalidValue(
                "a cube's boundary is for cubes, and they have no other".into(),
            ));
        }
        if pyramid.count != 1 {
            check_length("textures in tex", self.images.count, pyramid.count)?;
        }
        let given = self.texels.len() + mipmaps.iter().map(|it| it.len()).sum::<usize>();
        check_length("values of tex", pyramid.values()?, given)?;
        check_length("values of uv", pixels.saturating_mul(self.axes()), self.uv.len())?;
        check_optional("pairs in uv_da", self.uv.len(), self.uv_slopes.len())?;
        check_optional("values of mip_level_bias", pixels, self.bias.len())?;
        check_length("sampled values", pixels.saturating_mul(pyramid.channels), values)?;

        let (mut list, mut later, mut levels) = (self.texels, mipmaps.iter(), Vec::new());
        for [level, next] in pyramid.layout()?.array_windows() {
            let [first, end] = [level, next].map(|it| it.first * pyramid.channels);
            if list.is_empty() {
                list = later.find(|it| !it.is_empty()).copied().unwrap_or_default();
            }
            let cause = || Error::InvalidValue("a list of mipmaps ends inside a level".into());
            levels.push(Texels { values: list.split_off(..end - first).ok_or_else(cause)?, first });
        }
        Ok(Lookup { sample: self, levels })
    }

    /// The number of coordinates of a pixel in `uv`.
    pub(super) fn axes(&self) -> usize {
        2 + usize::from(self.pyramid.is_cube)
    }
}
