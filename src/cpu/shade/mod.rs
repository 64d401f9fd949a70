//! The colour of visible samples, as in `shade.wgsl`.

pub(crate) mod blur;
pub(crate) mod brdf;
pub(crate) mod environment;
pub(crate) mod facing;
mod fine_uv;
pub(crate) mod glass;
mod gradient;
pub(crate) mod lighting;
mod lobes;
pub(crate) mod normal_map;
pub(crate) mod sampler;
pub(crate) mod shadow_map;
pub(crate) mod shadows;
pub(crate) mod sky_probes;
pub(crate) mod surface;
pub(crate) mod texture;
pub(crate) mod tone;
mod transmission;
pub(crate) mod visible;

use fearless_simd::{f32x8, prelude::*};
use glam::{Vec2, Vec3, Vec4, Vec4Swizzles};

use self::brdf::{ShadingPoint, Shares, plain_brdf};
use self::environment::Maps;
use self::facing::{facing, read_position, way_to_eye};
use self::glass::Behind;
use self::lighting::Lights;
use self::lobes::LobedSurface;
use self::normal_map::shading_normal;
use self::shadows::find_shadows;
use self::surface::{Surface, pixel_xy};
use self::texture::{Lookup, map_color, map_factor, read_base_color, sample_map};
use self::tone::toned;
use self::visible::Run;
use super::lanes::{Clamp, LANES, Vector, mix, quads_from_lanes, saturate};
use crate::limits::MAX_UNIFORMS;
use crate::options::Shading;
use crate::options::shader::{Closure, Fragment};
use crate::pipeline::FrameRequest;
use crate::pipeline::shadows::FrameShadows;
use crate::pipeline::uniforms::{Globals, uniforms};
use crate::scene::AlphaMode;
use crate::scene::material::kind;
use crate::simd::with_lanes;

/// Adding it and taking it away rounds a colour to a multiple of 2^-20. The sum of a pixel's eight
/// samples is then exact, so its bytes do not depend on the order in which a path adds them up.
const SUM_ROUNDER: f32 = 8.0;

/// Shades the samples of one frame.
pub(crate) struct Painter<'a> {
    request: &'a FrameRequest<'a>,
    pub globals: Globals,
    uniforms: [Vec4; MAX_UNIFORMS as usize],
    closure: Option<&'a Closure>,
    radiance: Option<Maps<'a>>,
    sunless: Option<Maps<'a>>,
    shadows: Option<&'a FrameShadows>,
    behind: Option<&'a Behind<'a>>,
}

/// A band's depth keys, and the stride from one sample buffer to the next.
type Keys<'a> = (&'a [u32], usize);

/// Linear colour and straight alpha.
type Color<S> = (Vector<S>, f32x8<S>);

impl<'a> Painter<'a> {
    pub(crate) fn new(request: &'a FrameRequest<'a>, behind: Option<&'a Behind<'a>>) -> Self {
        let closure = request.options.shader.as_ref().and_then(|shader| shader.closure.as_deref());
        let radiance = request.radiance();
        let shares_loads = request.plan.seeks_coherent_lookups(radiance.is_some());
        let maps = |radiance| Maps { radiance, shares_loads };
        Self {
            request,
            globals: Globals::new(request),
            uniforms: uniforms(request),
            closure,
            radiance: radiance.map(maps),
            sunless: request.sunless_radiance().map(maps),
            shadows: request.surface_shadows(),
            behind,
        }
    }

    /// Fills `colors` with the colour of each sample of `run`, with straight alpha. It is within
    /// 0..1, unless the picture is linear.
    pub(crate) fn paint(&self, run: &Run<'_>, keys: Keys<'_>, colors: &mut Vec<Vec4>) {
        colors.clear();
        with_lanes!(self.request.tuning.simd, simd => {
            let mut lookup = Lookup::new(self.globals.min_aspect);
            for index in 0..run.samples.len().div_ceil(LANES) {
                lookup.sampler = None;
                let surface = Surface::new(simd, run, index);
                colors.extend(self.sample_color(&surface, keys, &mut lookup));
            }
        });
    }

    #[inline(always)]
    fn sample_color<'p, S: Simd>(
        &self,
        surface: &Surface<'p, S>,
        keys: Keys<'_>,
        lookup: &mut Lookup<'p, S>,
    ) -> [Vec4; LANES] {
        let (simd, part, shading) = (surface.simd, surface.part, self.request.options.shading);
        let is_translucent = part.draw.material.alpha_mode == AlphaMode::Blend;
        let base = read_base_color(surface, is_translucent || self.closure.is_some(), lookup);
        let is_lit =
            matches!(shading, Shading::Lit | Shading::Wireframe) && !part.draw.material.unlit;
        let (mut at, mut normal) =
            (Vector::splat(simd, Vec3::ZERO), Vector::splat(simd, Vec3::ZERO));
        if is_lit || shading == Shading::Normals || self.closure.is_some() {
            at = read_position(surface);
            normal = shading_normal(surface, kind::NORMAL, part.draw.material.normal_scale, lookup);
        }
        let mut color = base;
        if is_lit {
            color.0 = self.lit_color(surface, [base.0, at, normal], lookup);
        }
        if shading == Shading::Normals {
            let half = Vector::splat(simd, Vec3::splat(0.5));
            color.0 = (normal * half + half).linear_from_srgb();
        } else {
            color.0 = toned(color.0, self.globals.exposure, self.request.options.tone_map);
        }
        if shading == Shading::Wireframe {
            color = with_wires(surface, color, self.globals.brightest);
        }
        if let Some(closure) = self.closure {
            return self.customize(closure, surface, keys, [at, normal], [base, color]);
        }
        let rounder = Vector::splat(surface.simd, Vec3::splat(self.rounder()));
        let Vector([red, green, blue]) =
            color.0.clamped(self.globals.brightest) + rounder - rounder;
        quads_from_lanes([red, green, blue, saturate(color.1)])
    }

    /// Linear colour keeps all of its bits.
    #[inline(always)]
    fn rounder(&self) -> f32 {
        if self.request.is_linear { 0.0 } else { SUM_ROUNDER }
    }

    #[inline(always)]
    fn lit_color<'p, S: Simd>(
        &self,
        surface: &Surface<'p, S>,
        [albedo, at, normal]: [Vector<S>; 3],
        lookup: &mut Lookup<'p, S>,
    ) -> Vector<S> {
        let (simd, material) = (surface.simd, surface.part.draw.material);
        let emissive = map_color(surface, material.emissive.into(), kind::EMISSIVE, lookup);
        if surface.part.draw.lacks_normals() {
            return albedo + emissive;
        }
        let mut metallic = f32x8::splat(simd, material.metallic);
        let mut roughness = f32x8::splat(simd, material.roughness);
        if let Some((Vector([_, green, blue]), _)) =
            sample_map(surface, kind::METALLIC_ROUGHNESS, 1..3, lookup)
        {
            (roughness, metallic) = (roughness * green, metallic * blue);
        }
        let open = map_factor(surface, 1.0, [kind::OCCLUSION, 0], lookup);
        let brdf = plain_brdf(
            albedo,
            [metallic, roughness, (open - 1.0) * material.occlusion_strength + 1.0],
        );
        let v = way_to_eye(&self.globals, at);
        let (point, globals) = (&ShadingPoint { at, n: normal, v }, &self.globals);
        let mut shares = None;
        if let Some(shadows) = self.shadows {
            let shares = shares.insert(Shares::unshadowed(simd));
            find_shadows((shadows, globals), surface, point, brdf.occlusion, shares);
        }
        let Self { radiance, sunless, .. } = *self;
        let lights = Lights { globals, radiance, sunless, shares: shares.as_ref() };
        match &surface.part.lobes {
            Some(lobes) => LobedSurface { surface, lobes, point, lights, behind: self.behind }
                .surface_light(brdf, emissive, lookup),
            None => lights.reflected_light(&brdf, point) + emissive,
        }
    }

    /// Camera-space z, from a sample's depth key or its position `at`.
    fn camera_depth(&self, key: u32, at: Vec3) -> f32 {
        match self.globals.depth_axis.w {
            0.0 => self.request.view.depth_scale.depth(key) as f32,
            _ => self.globals.depth_axis.xyz().dot(at),
        }
    }

    #[inline(never)]
    fn customize<S: Simd>(
        &self,
        closure: &Closure,
        surface: &Surface<'_, S>,
        keys: Keys<'_>,
        [at, normal]: [Vector<S>; 2],
        [base, color]: [Color<S>; 2],
    ) -> [Vec4; LANES] {
        let ([u, v], barycentrics, facing) = surface.simd.vectorize(
            #[inline(always)]
            || (surface.read_uv(0), surface.barycentrics(), facing(surface)),
        );
        let mut colors = [Vec4::ZERO; LANES];
        for (lane, pixel) in surface.pixels() {
            let all_three = |[p, q]: [f32x8<S>; 2]| Vec3::new(-p[lane] - q[lane], p[lane], q[lane]);
            let [uv, uv_dx, uv_dy] = [0, 1, 2].map(|i| Vec2::new(u[i][lane], v[i][lane]));
            let sample = &surface.samples[lane];
            let key = keys.0[usize::from(sample.sample) * keys.1 + pixel];
            let fragment = Fragment {
                pixel: pixel_xy(surface.band, pixel).as_uvec2(),
                triangle: sample.id,
                instance: surface.part.draw.object,
                is_front: facing[lane] > 0.0,
                depth: self.camera_depth(key, at.lane(lane)),
                position: at.lane(lane) + self.globals.eye,
                normal: normal.lane(lane),
                uv,
                uv_dx,
                uv_dy,
                barycentrics: barycentrics.lane(lane),
                barycentrics_dx: all_three(surface.dx),
                barycentrics_dy: all_three(surface.dy),
                base_color: base.0.lane(lane).extend(base.1[lane]),
                color: color.0.lane(lane).extend(color.1[lane]),
                uniforms: &self.uniforms,
                attributes: surface.attributes(lane),
            };
            let own = Vec4::from(closure(&fragment).map(|it| if it > 0.0 { it } else { 0.0 }));
            let limits = Vec3::splat(self.globals.brightest).extend(1.0);
            colors[lane] = own.min(limits) + self.rounder() - self.rounder();
        }
        colors
    }
}

/// How much of each sample the wireframe covers. A barycentric weight divided by the length of its
/// gradient is the distance to an edge in pixels.
#[inline(always)]
fn wire_coverage<S: Simd>(surface: &Surface<'_, S>) -> f32x8<S> {
    let (simd, [dx1, dx2], [dy1, dy2]) = (surface.simd, surface.dx, surface.dy);
    let (dx, dy) = (Vector([dx1 + dx2, dx1, dx2]), Vector([dy1 + dy2, dy1, dy2]));
    let mut distance = f32x8::splat(simd, 1.0);
    for (weight, square) in surface.barycentrics().0.into_iter().zip((dx * dx + dy * dy).0) {
        distance = distance.at_most(weight / square.at_least(1e-30).sqrt());
    }
    saturate(-distance + 1.0)
}

#[inline(always)]
fn with_wires<S: Simd>(
    surface: &Surface<'_, S>,
    (color, alpha): Color<S>,
    brightest: f32,
) -> Color<S> {
    let (simd, coverage) = (surface.simd, wire_coverage(surface));
    let wire = Vector::splat(simd, Vec3::splat(0.01));
    (
        color.clamped(brightest).mix(wire, coverage),
        mix(saturate(alpha), f32x8::splat(simd, 1.0), coverage),
    )
}
