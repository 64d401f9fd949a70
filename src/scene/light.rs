//! Lights.

use glam::{DVec3, Vec3};

use crate::error::{Error, Result, check_finite, check_limit};
use crate::limits::MAX_LIGHTS;

/// A directional or point light. A colour of 1 makes a white, matte surface that faces it white.
///
/// ```
/// use adjugate::{Light, Lighting, glam::DVec3};
///
/// let mut lighting = Lighting::default();
/// lighting.lights = vec![
///     Light::directional(DVec3::new(1.0, 2.0, 1.0), [0.8; 3]),
///     Light::point(DVec3::ZERO, [4.0; 3]).on_camera(),
/// ];
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Light {
    pub(crate) vector: DVec3,
    pub(crate) color: Vec3,
    pub(crate) is_point: bool,
    pub(crate) on_camera: bool,
}

impl Light {
    /// A distant light. `towards_light` points from the scene to it.
    pub fn directional(towards_light: DVec3, color: [f32; 3]) -> Self {
        Self { vector: towards_light, color: color.into(), is_point: false, on_camera: false }
    }

    /// A light that has `color` at a distance of 1, and falls off with the square of the distance.
    pub fn point(position: DVec3, color: [f32; 3]) -> Self {
        Self { is_point: true, ..Self::directional(position, color) }
    }

    /// Reads the direction or position in camera space (x right, y down, z forward), not world
    /// space.
    #[must_use]
    pub fn on_camera(self) -> Self {
        Self { on_camera: true, ..self }
    }
}

/// The lights of a frame, and an ambient gradient that metals reflect.
///
/// The default is a studio that moves with the camera, so that any model is lit from any side.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lighting {
    /// The direct lights. They cast no shadows.
    pub lights: Vec<Light>,
    /// Linear ambient light from the top of the picture.
    pub sky: [f32; 3],
    /// Linear ambient light from the bottom of the picture.
    pub ground: [f32; 3],
}

impl Default for Lighting {
    fn default() -> Self {
        let studio = [
            (DVec3::new(-0.55, -0.6, -0.6), [0.78, 0.75, 0.70]),
            (DVec3::new(0.8, 0.05, -0.5), [0.17, 0.19, 0.23]),
            (DVec3::new(0.45, -0.55, 0.7), [0.28, 0.28, 0.30]),
        ];
        Self {
            lights: studio.map(|(to, color)| Light::directional(to, color).on_camera()).into(),
            sky: [0.40, 0.42, 0.46],
            ground: [0.085, 0.078, 0.07],
        }
    }
}

impl Lighting {
    pub(crate) fn validate(&self) -> Result<()> {
        check_limit("the number of lights", self.lights.len() as u64, MAX_LIGHTS.into())?;
        check_finite("the ambient light", [self.sky, self.ground].as_flattened())?;
        self.lights.iter().try_for_each(|light| {
            check_finite("a light's colour", &light.color.to_array())?;
            check_finite("a light's direction or position", &light.vector.to_array())?;
            if !light.is_point && light.vector == DVec3::ZERO {
                return Err(Error::InvalidValue("a directional light has no direction".into()));
            }
            Ok(())
        })
    }
}
