//! Lights.

use std::sync::LazyLock;

use glam::{DVec3, Vec3};

use super::Environment;
use crate::error::{Error, Result, check_finite, check_limit};
use crate::limits::MAX_LIGHTS;

/// A directional light, a point light or a spot. A colour of 1 makes a white, matte surface that
/// faces it white.
///
/// ```
/// use adjugate::{Light, Lighting, glam::DVec3};
///
/// let lighting = Lighting::studio()
///     .with_light(Light::directional(DVec3::new(1.0, 2.0, 1.0), [0.8; 3]))
///     .with_light(Light::point(DVec3::ZERO, [4.0; 3]).on_camera());
/// assert_eq!(lighting.lights.len(), 5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Light {
    pub(crate) vector: DVec3,
    pub(crate) color: Vec3,
    pub(crate) is_point: bool,
    pub(crate) on_camera: bool,
    /// A spot's direction, with its inner and its outer angle in degrees.
    pub(crate) cone: Option<(DVec3, [f64; 2])>,
    pub(crate) range: f64,
    pub(crate) shadow: bool,
}

impl Light {
    /// A distant light. `towards_light` points from the scene to it.
    pub fn directional(towards_light: DVec3, color: [f32; 3]) -> Self {
        Self {
            vector: towards_light,
            color: color.into(),
            is_point: false,
            on_camera: false,
            cone: None,
            range: f64::INFINITY,
            shadow: true,
        }
    }

    /// A light that has `color` at a distance of 1, and falls off with the square of the distance.
    pub fn point(position: DVec3, color: [f32; 3]) -> Self {
        Self { is_point: true, ..Self::directional(position, color) }
    }

    /// A point light that shines along `direction`. It fades between the two `angles` from that
    /// axis, the inner and the outer one, in degrees.
    pub fn spot(position: DVec3, direction: DVec3, angles: [f64; 2], color: [f32; 3]) -> Self {
        Self { cone: Some((direction, angles)), ..Self::point(position, color) }
    }

    /// Makes a point light or a spot fade to nothing at this distance.
    #[must_use]
    pub fn with_range(self, range: f64) -> Self {
        Self { range, ..self }
    }

    /// Whether it casts a shadow in frames that have [`Shadows`](crate::Shadows), as it does by default.
    #[must_use]
    pub fn with_shadow(self, shadow: bool) -> Self {
        Self { shadow, ..self }
    }

    /// See [`with_shadow`](Self::with_shadow).
    pub fn has_shadow(&self) -> bool {
        self.shadow
    }

    /// The direction towards a directional light, or the position of any other light.
    pub fn vector(&self) -> DVec3 {
        self.vector
    }

    /// The light's linear colour.
    pub fn color(&self) -> [f32; 3] {
        self.color.into()
    }

    /// Whether the light is infinitely far away.
    pub fn is_directional(&self) -> bool {
        !self.is_point
    }

    /// A spot's direction, and its inner and outer angle in degrees.
    pub fn cone(&self) -> Option<(DVec3, [f64; 2])> {
        self.cone
    }

    /// The distance at which the light fades to nothing. It may be infinite.
    pub fn range(&self) -> f64 {
        self.range
    }

    /// Whether its direction or position is in camera space.
    pub fn is_on_camera(&self) -> bool {
        self.on_camera
    }

    pub(crate) fn validate(&self) -> Result<()> {
        check_finite("a light's colour", &self.color.to_array())?;
        check_finite("a light's direction or position", &self.vector.to_array())?;
        let is_ordered =
            |[inner, outer]: [f64; 2]| 0.0 <= inner && inner <= outer && outer <= 180.0;
        let cause = match self.cone {
            _ if !self.is_point && self.vector == DVec3::ZERO => {
                "a directional light has no direction"
            }
            _ if self.range.is_nan() || self.range <= 0.0 => "a light's range must be positive",
            Some((direction, _)) if direction.try_normalize().is_none() => {
                "a spot has no direction"
            }
            Some((_, angles)) if !is_ordered(angles) => {
                "a spot's angles must be from 0 to 180 degrees, with the inner one first"
            }
            _ => return Ok(()),
        };
        Err(Error::InvalidValue(cause.into()))
    }

    /// Reads the direction or position in camera space (x right, y down, z forward), not world
    /// space.
    #[must_use]
    pub fn on_camera(self) -> Self {
        Self { on_camera: true, ..self }
    }
}

/// The direct lights and the ambient light of a frame.
///
/// Start from [`Lighting::studio`] or [`Lighting::of`], whose fields mean what they say. The default
/// is drawn as the studio only until one of its fields is assigned: then it is `lights` under the
/// gradient, unless `environment` names another. The `with_*` methods keep the studio.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lighting {
    /// The direct lights.
    pub lights: Vec<Light>,
    /// The gradient's linear light from the top of the picture.
    pub sky: [f32; 3],
    /// The gradient's linear light from the bottom of the picture.
    pub ground: [f32; 3],
    /// The ambient light.
    pub environment: Environment,
}

/// The key, the fill and the rim lamp, in camera space.
const LAMPS: [(DVec3, [f32; 3]); 3] = [
    (DVec3::new(-0.55, -0.6, -0.6), [0.78, 0.75, 0.70]),
    (DVec3::new(0.8, 0.05, -0.5), [0.17, 0.19, 0.23]),
    (DVec3::new(0.45, -0.55, 0.7), [0.28, 0.28, 0.30]),
];
/// The factor on [`LAMPS`] in the studio, whose walls and soft boxes give most of the light.
const STUDIO_LAMPS: f32 = 0.4;

fn lamps(share: f32) -> Vec<Light> {
    LAMPS.map(|(to, color)| Light::directional(to, color.map(|it| it * share)).on_camera()).into()
}

impl Default for Lighting {
    fn default() -> Self {
        Self {
            lights: lamps(1.0),
            sky: [0.40, 0.42, 0.46],
            ground: [0.085, 0.078, 0.07],
            environment: Environment::Auto,
        }
    }
}

impl Lighting {
    /// Three soft lamps in [`Environment::Studio`]. All of it moves with the camera, so that any
    /// model is lit from any side.
    pub fn studio() -> Self {
        Self { lights: lamps(STUDIO_LAMPS), environment: Environment::Studio, ..Self::default() }
    }

    /// An environment with the lamps that suit it. A map gets none, since its image holds the light
    /// sources.
    pub fn of(environment: Environment) -> Self {
        match environment {
            Environment::Auto | Environment::Studio => Self::studio(),
            Environment::Gradient => Self { environment, ..Self::default() },
            Environment::Map(_) => Self { lights: Vec::new(), environment, ..Self::default() },
        }
    }

    /// The same picture with one more lamp.
    #[must_use]
    pub fn with_light(self, light: Light) -> Self {
        let mut lighting = self.resolved().clone();
        lighting.lights.push(light);
        lighting
    }

    /// The same ambient light with other lamps.
    #[must_use]
    pub fn with_lights(self, lights: impl Into<Vec<Light>>) -> Self {
        Self { lights: lights.into(), ..self.resolved().clone() }
    }

    /// The lighting that is drawn: the studio in place of the default, and otherwise `self`.
    pub(crate) fn resolved(&self) -> &Self {
        static BUILT_IN: LazyLock<[Lighting; 2]> =
            LazyLock::new(|| [Lighting::default(), Lighting::studio()]);
        if *self == BUILT_IN[0] { &BUILT_IN[1] } else { self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        check_limit("the number of lights", self.lights.len() as u64, MAX_LIGHTS.into())?;
        check_finite("the ambient light", [self.sky, self.ground].as_flattened())?;
        self.lights.iter().try_for_each(Light::validate)
    }
}
