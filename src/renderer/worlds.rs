//! Many variants of one scene, for one call.

use glam::DMat4;

use crate::error::{Error, Result, check_length};
use crate::options::Options;
use crate::scene::{Camera, Light, Scene};

/// What differs between the worlds of [`Renderer::render_worlds`](crate::Renderer::render_worlds).
///
/// The lists of transforms, colours and flags have an item for each of the scene's
/// [`objects`](Scene::objects) in that order, world after world. What is not given is as in the scene.
///
/// ```
/// use adjugate::glam::{DMat4, DVec3};
/// use adjugate::{Config, Frame, Framing, Mesh, Options, Renderer, Scene, Worlds};
///
/// let positions = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
/// let scene = Scene::from(Mesh::new(positions, vec![[0, 1, 2]])?);
/// let cameras = [Framing::default().camera(&scene, [84, 84])?];
///
/// let transforms = [DMat4::IDENTITY, DMat4::from_translation(0.2 * DVec3::X)];
/// let worlds = Worlds::new(&cameras).with_transforms(&transforms);
/// let mut frames = vec![Frame::default(); 2];
/// let mut renderer = Renderer::new(&Config::default())?;
/// renderer.render_worlds(&scene, &worlds, &Options::new(84, 84), &mut frames)?;
/// assert_ne!(frames[0].ids(), frames[1].ids());
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Worlds<'a> {
    cameras: &'a [Camera],
    transforms: Option<&'a [DMat4]>,
    /// The channels, and how many of them a colour has.
    colors: Option<(&'a [f32], usize)>,
    visible: Option<&'a [bool]>,
    lights: Lights<'a>,
}

#[derive(Clone, Copy, Debug)]
enum Lights<'a> {
    OfOptions,
    OfScene,
    Listed(&'a [Vec<Light>]),
}

impl<'a> Worlds<'a> {
    /// Worlds with a camera each, or with one for all.
    pub fn new(cameras: &'a [Camera]) -> Self {
        Self { cameras, transforms: None, colors: None, visible: None, lights: Lights::OfOptions }
    }

    /// With each object's transform, as for [`Scene::set_transforms`].
    #[must_use]
    pub fn with_transforms(self, transforms: &'a [DMat4]) -> Self {
        Self { transforms: Some(transforms), ..self }
    }

    /// With the linear [`base_color`](crate::Material::base_color) of each object's materials, as RGB or
    /// as RGBA. RGB leaves alpha as it is.
    #[must_use]
    pub fn with_colors<const CHANNELS: usize>(self, colors: &'a [[f32; CHANNELS]]) -> Self {
        const { assert!(CHANNELS == 3 || CHANNELS == 4, "a colour has 3 or 4 channels") };
        Self { colors: Some((colors.as_flattened(), CHANNELS)), ..self }
    }

    /// With whether each object is drawn, as for [`Scene::set_visible`].
    #[must_use]
    pub fn with_visible(self, visible: &'a [bool]) -> Self {
        Self { visible: Some(visible), ..self }
    }

    /// With each world's lamps, in place of those of the options.
    #[must_use]
    pub fn with_lights(self, lights: &'a [Vec<Light>]) -> Self {
        Self { lights: Lights::Listed(lights), ..self }
    }

    /// With the scene's own [`lights`](Scene::lights) where each world has them, in place of those of
    /// the options.
    #[must_use]
    pub fn with_scene_lights(self) -> Self {
        Self { lights: Lights::OfScene, ..self }
    }

    /// Fails unless each list has the length for `count` worlds of `scene`.
    pub(super) fn check(&self, scene: &Scene, count: usize) -> Result<()> {
        if self.cameras.len() != 1 {
            check_length("cameras", count, self.cameras.len())?;
        }
        let items = count * scene.objects().len();
        let lists = [
            ("transforms", items, self.transforms.map(<[_]>::len)),
            ("colors", items, self.colors.map(|(list, channels)| list.len() / channels)),
            ("visibility flags", items, self.visible.map(<[_]>::len)),
        ];
        for (what, expected, found) in lists {
            check_length(what, expected, found.unwrap_or(expected))?;
        }
        match self.lights {
            Lights::Listed(lights) => check_length("lists of lights", count, lights.len()),
            _ => Ok(()),
        }
    }

    pub(super) fn camera(&self, world: usize) -> &'a Camera {
        &self.cameras[world.min(self.cameras.len() - 1)]
    }

    /// The pixels of the largest view.
    pub(super) fn most_pixels(&self) -> u64 {
        let pixels = self.cameras.iter().map(|it| u64::from(it.width) * u64::from(it.height));
        pixels.max().unwrap_or(0)
    }

    /// Whether any world may differ from the scene itself.
    pub(super) fn edits_scene(&self) -> bool {
        self.transforms.is_some() || self.colors.is_some() || self.visible.is_some()
    }

    /// Turns a copy of the scene, or of any other world, into this one.
    pub(super) fn edit(&self, world: usize, scene: &mut Scene) -> Result<()> {
        let objects = Vec::from_iter(scene.objects());
        let first = world * objects.len();
        let mut edit = || {
            if let Some(transforms) = self.transforms {
                scene.set_transforms(
                    objects.iter().copied().zip(transforms[first..].iter().copied()),
                )?;
            }
            for (index, &object) in (first..).zip(&objects) {
                if let Some((list, channels)) = self.colors {
                    let color = &list[index * channels..][..channels];
                    scene.edit_materials(object, |it| {
                        it.base_color[..channels].copy_from_slice(color)
                    })?;
                }
                if let Some(visible) = self.visible {
                    scene.set_visible(object, visible[index])?;
                }
            }
            Ok(())
        };
        edit().map_err(|error: Error| Error::InvalidValue(format!("world {world}: {error}")))
    }

    /// The checked options of a world, given its `scene`.
    pub(super) fn options(&self, world: usize, scene: &Scene, all: &Options) -> Result<Options> {
        let camera = self.camera(world);
        let mut options = Options { width: camera.width, height: camera.height, ..all.clone() };
        match self.lights {
            Lights::OfOptions => {}
            Lights::OfScene => options.lighting.lights = scene.lights(),
            Lights::Listed(lights) => options.lighting.lights.clone_from(&lights[world]),
        }
        options.validate().map(|()| options)
    }
}
