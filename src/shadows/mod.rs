//! Makes a frame's shadows, for both backends.
//!
//! 1. A small picture of the camera's view finds the surfaces that show, and how large a pixel is on each.
//! 2. Each light's faces are cut into depth maps that are as fine as those surfaces need.
//! 3. The rasterizer draws the maps that are not in the cache.
//! 4. The sky is many distant lights, which are added up at the small picture's pixels.
//!
//! All of these pictures hold depth alone, which the CPU backend draws faster than the GPU backend can
//! prepare it. So they are drawn on the host, and nothing has to be read back.

mod cache;
mod casters;
mod depth_map;
mod face;
mod ground;
mod patches;
mod quadtree;
mod sky;
mod smoothing;
mod survey;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glam::{DVec3, UVec2, Vec3};
use rayon::prelude::*;

pub(crate) use self::cache::ShadowCache;
use self::casters::{Casters, StandIns};
use self::face::LightFace;
use self::patches::Patch;
use self::quadtree::{Detail, Quadtree};
use self::survey::Survey;
use crate::error::{Error, Result};
use crate::options::{Options, Outputs, Shadows};
use crate::pipeline::FrameRequest;
use crate::pipeline::shadows::{FrameShadows, LightMaps, NO_MAP};
use crate::pipeline::uniforms::{environment_axes, eye};
use crate::scene::Light;

/// Gives a request the shadows that its options ask for.
pub(crate) fn add_to(request: &mut FrameRequest<'_>, cache: &ShadowCache) -> Result<()> {
    let options = request.options;
    if options.shadows == Shadows::None && !options.ground || !options.has_any_color() {
        return Ok(());
    }
    if request.camera.is_none() {
        let cause = "clip-space triangles are not lit, and have no shadows and no ground";
        return Err(Error::Unsupported(cause.into()));
    }
    let as_color =
        Options { outputs: Outputs { color: true, ..Outputs::default() }, ..options.clone() };
    let on_surfaces = options.shadows != Shadows::None && as_color.is_lit();
    if !(on_surfaces || options.ground) {
        return Ok(());
    }
    let stand_ins = StandIns::new(request.scene);
    let casters = Casters::new(request, &stand_ins);
    let maker =
        Maker { request, cache, casters, eye: eye(request), drawn_texels: AtomicU64::new(0) };
    let shadows = maker.shadows(on_surfaces)?;
    request.stats.shadow_texels = maker.drawn_texels.into_inner();
    request.shadows = shadows.map(Arc::new);
    Ok(())
}

fn casts(light: &Light) -> bool {
    light.shadow && light.color != Vec3::ZERO
}

/// What all lights of one frame share.
struct Maker<'a> {
    request: &'a FrameRequest<'a>,
    cache: &'a ShadowCache,
    casters: Casters<'a>,
    eye: DVec3,
    drawn_texels: AtomicU64,
}

impl Maker<'_> {
    /// `None` if the frame shows no pixel of the camera's image.
    fn shadows(&self, on_surfaces: bool) -> Result<Option<FrameShadows>> {
        let (request, options) = (self.request, self.request.options);
        let has_sky = options.shadows != Shadows::Lamps;
        let mut ground = options.ground.then(|| ground::under(request)).flatten();
        let Some(survey) = Survey::new(self, on_surfaces, has_sky, ground.as_ref())? else {
            return Ok(None);
        };
        let (patches, lighting) = (patches::around(&survey), options.lighting.resolved());

        let sun = has_sky.then(|| lighting.environment.sun()).flatten().map(|sun| {
            let direction = environment_axes(request).inverse() * sun.direction.as_dvec3();
            Light::directional(direction, [1.0; 3])
        });
        let count = lighting.lights.iter().chain(&sun).filter(|light| casts(light)).count();
        let layers = if self.casters.has_translucent() { 3 } else { 1 };
        let detail = Detail::of_lamps(survey.region.pixels(), count * layers);
        let lights = lighting.lights.par_iter().chain(&sun);
        let mut lamps: Vec<LightMaps> =
            lights.map(|light| self.light_maps(light, &patches, detail)).collect::<Result<_>>()?;
        let sun = sun.and_then(|_| lamps.pop());

        let mut sky = Vec::new();
        if has_sky {
            sky = sky::probes(self, &survey, &patches, sun.is_some())?;
            ground.iter_mut().for_each(|ground| ground.sky.extend(sky.pop()));
        }
        Ok(Some(FrameShadows { on_surfaces, lamps, sun, region: survey.region, sky, ground }))
    }

    /// Fits a light's maps to the surfaces in sight, and draws those that are not at hand.
    fn light_maps(&self, light: &Light, patches: &[Patch], detail: Detail) -> Result<LightMaps> {
        if !casts(light) {
            return Ok(LightMaps::default());
        }
        let light = &self.in_world(light);
        let faces = LightFace::all_of(light, &self.casters);
        let Quadtree { faces: fitted, mut nodes, leaves } =
            Quadtree::fit(light, &faces, patches, detail, self.eye);
        let maps = leaves.par_iter().with_max_len(1).map(|leaf| {
            let draw = || {
                let map = depth_map::draw(self, &faces[leaf.face], leaf)?;
                let texels = if map.texels.is_empty() { 0 } else { leaf.size.element_product() };
                self.drawn_texels.fetch_add(texels.into(), Relaxed);
                Ok(map)
            };
            match light.on_camera {
                true => draw().map(Arc::new),
                false => self.cache.map(leaf.key(&faces[leaf.face], self.casters.key), draw),
            }
        });
        let maps: Vec<_> = maps.collect::<Result<_>>()?;
        for node in &mut nodes {
            match maps.get(node.map as usize) {
                Some(map) if map.texels.is_empty() => node.map = NO_MAP,
                Some(map) => node.origin += UVec2::from(map.skipped).as_vec2() * node.texel,
                None => {}
            }
        }
        Ok(LightMaps { faces: fitted, nodes, maps })
    }

    /// The light with its vectors in world space. It still says whether it moves with the camera.
    fn in_world(&self, light: &Light) -> Light {
        if !light.on_camera {
            return *light;
        }
        let world_from_camera = self.request.view.camera_from_world.inverse();
        let turned = |vector: DVec3| world_from_camera.transform_vector3(vector);
        Light {
            vector: turned(light.vector) + if light.is_point { self.eye } else { DVec3::ZERO },
            cone: light.cone.map(|(direction, angles)| (turned(direction), angles)),
            ..*light
        }
    }
}
