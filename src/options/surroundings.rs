//! The shadows of a frame, and what shows behind its scene.

use crate::scene::Texture;

/// Which light is blocked by the scene.
///
/// ```
/// use adjugate::{Options, Shadows};
///
/// let options = Options::new(640, 480).with_color().with_shadows(Shadows::All).with_ground(true);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shadows {
    /// None of it.
    #[default]
    None,
    /// That of each lamp, unless its [shadow is off](crate::Light::with_shadow).
    Lamps,
    /// That of the lamps and of the environment.
    All,
}

/// What shows behind the scene, over the colour [`Options::background`](crate::Options::background).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Background {
    /// Only that colour.
    #[default]
    Color,
    /// The environment along each pixel's ray, exposed and tone mapped as surfaces are.
    Environment,
    /// An sRGB picture with straight alpha, stretched over the camera's image. It is neither exposed
    /// nor tone mapped.
    Image(Texture),
}
