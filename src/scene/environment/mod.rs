//! Ambient light: a built-in studio, or a photographed panorama.

mod panorama;
mod prefilter;
mod studio;
mod sun;

use std::fmt;
use std::sync::{Arc, OnceLock};

use glam::{DMat3, DQuat, DVec3, Vec3, Vec4};

pub(crate) use self::prefilter::{LEVELS, Radiance};
pub(crate) use self::sun::Sun;
use super::derived::lazy::built;
use crate::error::{Error, Result, check_length, check_limit};
use crate::limits::MAX_TEXTURE_SIZE;

/// The cells along a side of each level of a map. A cell is at most half as wide as the level's blur,
/// and far less in the last levels, so that a sun between two texels keeps its strength.
const MAP_SIDES: [u32; LEVELS] = [512, 256, 128, 128, 64, 64, 64];
/// The value that replaces infinity: brighter than the sun in a photograph.
const OVERFLOWED: f32 = 1e7;
/// The clamp on pixel values. It is high enough for a sun in one pixel at the pole of the largest
/// map, and low enough that sums stay finite.
const BRIGHTEST: f32 = 1e15;

/// The light that arrives from all around, and that metals reflect.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Environment {
    /// The studio if the whole [`Lighting`](crate::Lighting) is the default, and otherwise the
    /// gradient.
    #[default]
    Auto,
    /// A blend from [`Lighting::ground`](crate::Lighting::ground) to
    /// [`Lighting::sky`](crate::Lighting::sky), which moves with the camera.
    Gradient,
    /// A grey room with soft boxes, which moves with the camera.
    Studio,
    /// A panorama, which is fixed in the world.
    Map(EnvironmentMap),
}

impl Environment {
    /// The prefiltered levels, which are built on first use. `None` for the gradient.
    pub(crate) fn radiance(&self) -> Option<&Radiance> {
        static STUDIO: OnceLock<Radiance> = OnceLock::new();
        match self {
            Self::Auto | Self::Gradient => None,
            Self::Studio => {
                Some(built(&STUDIO, || Radiance::of_function(studio::SIDES, studio::light)))
            }
            Self::Map(EnvironmentMap { image, .. }) => {
                Some(built(&image.radiance, || match image.uniform_light() {
                    Some(light) => Radiance::uniform(light),
                    None => Radiance::new(image.sides(), &image.leaves()),
                }))
            }
        }
    }

    /// A map's sun, which is sought on first use.
    pub(crate) fn sun(&self) -> Option<&Sun> {
        let Self::Map(EnvironmentMap { image, .. }) = self else { return None };
        let find = || match image.uniform_light() {
            Some(_) => None,
            None => Sun::find(image.sides(), image.leaves(), image.height),
        };
        built(&image.sun, find).as_ref()
    }

    /// The unblurred light from a unit direction in the environment's own axes. `None` for the gradient.
    pub(crate) fn light(&self, way: Vec3) -> Option<Vec3> {
        match self {
            Self::Auto | Self::Gradient => None,
            Self::Studio => Some(studio::light(way)),
            Self::Map(map) => Some(panorama::light(map.pixels(), map.size(), way)),
        }
    }

    /// The rotation from world space to the environment's space, in which y is up.
    pub(crate) fn axes(&self, camera_from_world: DMat3) -> DMat3 {
        match self {
            Self::Map(map) => DMat3::from_quat(DQuat::from_rotation_arc(map.up, DVec3::Y)),
            _ => DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0)) * camera_from_world,
        }
    }
}

/// An equirectangular panorama of linear light. Clones share the pixels.
///
/// The top row looks along +y, and the middle along +x. A quarter of the width to the right of the
/// middle is +z.
///
/// ```
/// use adjugate::{Environment, EnvironmentMap, Lighting};
///
/// let (sky, ground) = ([0.6, 0.8, 1.0], [0.2, 0.15, 0.1]);
/// let map = EnvironmentMap::new(1, 2, vec![sky, ground])?;
/// let mut options = adjugate::Options::new(640, 480);
/// options.lighting = Lighting::of(Environment::Map(map));
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Clone)]
pub struct EnvironmentMap {
    image: Arc<Image>,
    up: DVec3,
}

struct Image {
    width: u32,
    height: u32,
    pixels: Vec<[f32; 3]>,
    radiance: OnceLock<Radiance>,
    sun: OnceLock<Option<Sun>>,
}

impl Image {
    fn uniform_light(&self) -> Option<Vec3> {
        self.pixels.iter().all(|it| *it == self.pixels[0]).then(|| self.pixels[0].into())
    }

    /// [`MAP_SIDES`], less for a small image. Its finest cells are still smaller than its pixels.
    fn sides(&self) -> [u32; LEVELS] {
        let finest = (2 * self.width.max(2 * self.height)).next_power_of_two();
        let finest = finest.clamp(64, MAP_SIDES[0]);
        MAP_SIDES.map(|side| (side * finest / MAP_SIDES[0]).max(if finest < 128 { 16 } else { 32 }))
    }

    fn leaves(&self) -> Vec<Vec4> {
        panorama::leaves(&self.pixels, [self.width, self.height], self.sides()[0])
    }
}

impl EnvironmentMap {
    /// Whether a frame has used it, so that its prefiltered levels exist.
    pub(crate) fn is_filtered(&self) -> bool {
        self.image.radiance.get().is_some()
    }

    /// Makes a map from RGB pixels, top row first. Negative values count as 0, and infinity as very
    /// bright, since HDR files hold both. NaN is refused.
    pub fn new(width: u32, height: u32, mut pixels: Vec<[f32; 3]>) -> Result<Self> {
        if width == 0 || height == 0 {
            return Err(Error::ZeroSize { what: "environment map" });
        }
        check_limit(
            "the environment map's size",
            width.max(height).into(),
            MAX_TEXTURE_SIZE.into(),
        )?;
        check_length("environment pixels", width as usize * height as usize, pixels.len())?;
        if let Some(at) = pixels.iter().position(|&pixel| Vec3::from(pixel).is_nan()) {
            let (x, y) = (at % width as usize, at / width as usize);
            let cause = format!("the environment map holds NaN, in column {x} of row {y}");
            return Err(Error::InvalidValue(cause));
        }
        for value in pixels.as_flattened_mut() {
            *value = if *value == f32::INFINITY { OVERFLOWED } else { value.clamp(0.0, BRIGHTEST) };
        }
        let (radiance, sun) = Default::default();
        let image = Arc::new(Image { width, height, pixels, radiance, sun });
        Ok(Self { image, up: DVec3::Y })
    }

    /// Rotates the map along the shortest arc, so that its top row looks along `up`.
    pub fn with_up(self, up: DVec3) -> Result<Self> {
        let cause = "the environment's up direction is zero, or not finite";
        Ok(Self {
            up: up.try_normalize().ok_or_else(|| Error::InvalidValue(cause.into()))?,
            ..self
        })
    }

    /// The width and the height in pixels.
    pub fn size(&self) -> [u32; 2] {
        [self.image.width, self.image.height]
    }

    /// The pixels, top row first.
    pub fn pixels(&self) -> &[[f32; 3]] {
        &self.image.pixels
    }
}

/// Maps are equal if they share their pixels.
impl PartialEq for EnvironmentMap {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.image, &other.image) && self.up == other.up
    }
}

impl fmt::Debug for EnvironmentMap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "EnvironmentMap({}×{})", self.image.width, self.image.height)
    }
}
