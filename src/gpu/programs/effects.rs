//! The shading features that a frame uses, so that a driver compiles no others.

use crate::options::ToneMap;
use crate::pipeline::FrameRequest;
use crate::scene::Material;
use crate::scene::derived::uv_precision::UvPrecision;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Effects {
    /// A bit for each kind of map.
    pub maps: u16,
    pub is_anisotropic: bool,
    pub has_fine_uvs: bool,
    pub is_neutral: bool,
    pub has_environment: bool,
    /// True if any light has a cone or a range.
    pub has_spots: bool,
    pub has_lobes: bool,
    pub has_sheen: bool,
    pub has_clearcoat: bool,
    pub has_glass: bool,
    pub has_shadows: bool,
    pub has_sky_shadows: bool,
    /// True if the environment's sun casts a shadow.
    pub has_sun: bool,
    /// True if shading adds to a pixel's sum: for translucent layers, or with `supersample`.
    pub adds_up: bool,
    /// In a batch, the number of views that the uniforms have room for.
    pub batch: Option<u32>,
}

impl Effects {
    pub(crate) fn of(request: &FrameRequest<'_>, has_translucent: bool) -> Self {
        let (options, maps) = (request.options, request.scene.map_kinds());
        let any = |has: fn(&Material) -> bool| {
            options.is_lit() && request.scene.materials.iter().any(|material| has(material))
        };
        let (mut lights, shadows) = (options.lighting.lights.iter(), request.surface_shadows());
        Self {
            maps,
            is_anisotropic: maps != 0 && options.anisotropy > 1,
            has_fine_uvs: request.scene.uv_precision() > UvPrecision::Float,
            is_neutral: options.tone_map == ToneMap::Neutral,
            has_environment: request.radiance().is_some(),
            has_spots: lights.any(|light| light.cone.is_some() || light.range.is_finite()),
            has_lobes: any(Material::has_lobes),
            has_sheen: any(Material::has_sheen),
            has_clearcoat: any(|material| material.clearcoat > 0.0),
            has_glass: request.has_glass(),
            has_shadows: shadows.is_some(),
            has_sky_shadows: shadows.is_some_and(|it| !it.sky.is_empty()),
            has_sun: request.sunless_radiance().is_some(),
            adds_up: has_translucent || (options.samples > 1 && options.supersample),
            batch: None,
        }
    }

    pub(crate) fn constants(self) -> String {
        let Self { maps, is_anisotropic, is_neutral, has_spots, has_sheen, has_clearcoat, .. } =
            self;
        let Self { has_sky_shadows, has_sun, .. } = self;
        format!(
            "const MAPS = {maps}u;\nconst IS_ANISOTROPIC = {is_anisotropic};\n\
             const IS_NEUTRAL = {is_neutral};\nconst HAS_SPOTS = {has_spots};\n\
             const HAS_SHEEN = {has_sheen};\nconst HAS_CLEARCOAT = {has_clearcoat};\n\
             const HAS_SKY_SHADOWS = {has_sky_shadows};\nconst HAS_SUN = {has_sun};\n"
        )
    }
}
