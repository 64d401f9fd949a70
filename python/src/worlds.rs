//! What differs between the worlds of one call.

use adjugate::glam::DMat4;
use adjugate::{Camera, Light};
use numpy::{PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Array, Rows4, matrix, read, to_vec};
use crate::errors::{Result, invalid};
use crate::options::Options;

/// The arrays of some worlds, as Python has checked them.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Given<'py> {
    transforms: Option<Array<'py, f64>>,
    /// Linear, with a last axis of 3 or 4.
    colors: Option<Array<'py, f32>>,
    visible: Option<Array<'py, bool>>,
    /// Options of which only the lamps are used.
    lights: Option<Vec<Bound<'py, Options>>>,
}

/// Copies of those, for another thread.
#[derive(Default)]
pub struct Worlds {
    transforms: Option<Vec<DMat4>>,
    rgb: Option<Vec<[f32; 3]>>,
    rgba: Option<Vec<[f32; 4]>>,
    visible: Option<Vec<bool>>,
    lights: Option<Vec<Vec<Light>>>,
}

impl Worlds {
    pub fn new(given: Given<'_>) -> Result<Self> {
        let matrices = |array| read(array, |all: &[Rows4]| all.iter().map(matrix).collect());
        let colors =
            |channels| given.colors.as_ref().filter(|it| it.shape().last() == Some(&channels));
        let flags = |array: &Array<'_, bool>| array.to_vec().map_err(|it| invalid(it.to_string()));
        Ok(Self {
            transforms: given.transforms.as_ref().map(matrices).transpose()?,
            rgb: colors(3).map(to_vec).transpose()?,
            rgba: colors(4).map(to_vec).transpose()?,
            visible: given.visible.as_ref().map(flags).transpose()?,
            lights: given.lights.map(|all| all.iter().map(|it| it.get().lights()).collect()),
        })
    }

    pub fn seen_by<'a>(&'a self, cameras: &'a [Camera]) -> adjugate::Worlds<'a> {
        let worlds = adjugate::Worlds::new(cameras);
        let worlds = self.transforms.as_ref().map_or(worlds, |it| worlds.with_transforms(it));
        let worlds = self.rgb.as_ref().map_or(worlds, |it| worlds.with_colors(it));
        let worlds = self.rgba.as_ref().map_or(worlds, |it| worlds.with_colors(it));
        let worlds = self.visible.as_ref().map_or(worlds, |it| worlds.with_visible(it));
        self.lights.as_ref().map_or(worlds, |it| worlds.with_lights(it))
    }
}
