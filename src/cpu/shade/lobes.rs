//! The lobes beyond metallic-roughness, as in `lobes.wgsl`: custom specular, glass, sheen and clear
//! coat.

use fearless_simd::{f32x8, prelude::*};

use super::brdf::{Brdf, ShadingPoint, plain_brdf};
use super::glass::{Behind, transmitted_light};
use super::lighting::{Lights, halfway};
use super::normal_map::shading_normal;
use super::surface::Surface;
use super::texture::{Lookup, map_color, map_factor};
use crate::cpu::lanes::{Clamp, LANES, Vector, saturate};
use crate::pipeline::uniforms::Lobes;
use crate::scene::material::kind;

/// Eight samples of a material that has lobes.
pub(crate) struct LobedSurface<'a, 'b, S: Simd> {
    pub surface: &'b Surface<'a, S>,
    pub lobes: &'b Lobes,
    pub point: &'b ShadingPoint<S>,
    pub lights: Lights<'b, S>,
    /// The picture behind the glass, if any glass is in sight.
    pub behind: Option<&'b Behind<'b>>,
}

impl<'a, S: Simd> LobedSurface<'a, '_, S> {
    #[inline(never)]
    pub(crate) fn surface_light(
        &self,
        mut brdf: Brdf<S>,
        emissive: Vector<S>,
        lookup: &mut Lookup<'a, S>,
    ) -> Vector<S> {
        let Self { surface, lobes, point, lights, .. } = *self;
        surface.simd.vectorize(
            #[inline(always)]
            || {
                let one = f32x8::splat(surface.simd, 1.0);
                brdf.specular = map_factor(surface, lobes.specular, [kind::SPECULAR, 3], lookup);
                let tinted = map_color(surface, lobes.reflectance, kind::SPECULAR_COLOR, lookup);
                brdf.reflectance = tinted.saturate() * brdf.specular;
                let transmission =
                    map_factor(surface, lobes.transmission, [kind::TRANSMISSION, 0], lookup);
                brdf.diffuse_share = one - transmission;
                let mut light = lights.reflected_light(&brdf, point);
                if let Some(behind) = self.behind.filter(|_| lobes.transmission > 0.0) {
                    let entering = one - brdf.dielectric_share(point).greatest();
                    let share = transmission * (one - brdf.metallic) * entering;
                    let transmitted = transmitted_light(
                        surface,
                        lobes,
                        brdf.roughness,
                        point,
                        lights,
                        behind,
                        lookup,
                    );
                    light = light + brdf.albedo * share * transmitted;
                }
                if lobes.sheen_color.max_element() > 0.0 {
                    light = self.under_sheen(light, brdf.occlusion, lookup);
                }
                light = light + emissive;
                if lobes.clearcoat > 0.0 {
                    let amount = map_factor(surface, lobes.clearcoat, [kind::CLEARCOAT, 0], lookup);
                    let roughness = map_factor(
                        surface,
                        lobes.clearcoat_roughness,
                        [kind::CLEARCOAT_ROUGHNESS, 1],
                        lookup,
                    );
                    let zero = f32x8::splat(surface.simd, 0.0);
                    let coat = plain_brdf(Vector([zero; 3]), [zero, roughness, brdf.occlusion]);
                    let n = shading_normal(
                        surface,
                        kind::CLEARCOAT_NORMAL,
                        lobes.clearcoat_normal_scale,
                        lookup,
                    );
                    let own = ShadingPoint { n, ..*point };
                    light = light
                        + (lights.reflected_light(&coat, &own)
                            - light * coat.dielectric_share(&own))
                            * amount;
                }
                light
            },
        )
    }

    #[inline(always)]
    fn under_sheen(
        &self,
        under: Vector<S>,
        occlusion: f32x8<S>,
        lookup: &mut Lookup<'a, S>,
    ) -> Vector<S> {
        let Self { surface, lobes, point, lights, .. } = *self;
        let (one, nv) = (f32x8::splat(surface.simd, 1.0), point.view_cosine());
        let color = map_color(surface, lobes.sheen_color, kind::SHEEN_COLOR, lookup);
        let roughness =
            map_factor(surface, lobes.sheen_roughness, [kind::SHEEN_ROUGHNESS, 3], lookup)
                .at_least(0.15)
                .at_most(1.0);
        let (power, edge) = ((roughness * roughness).recip(), one - nv);
        let rim = (roughness * -1.23 + 1.35) * edge * edge * edge;
        let share = saturate(roughness * (roughness * 0.18 + edge * 0.22) + rim);
        let mut sum = lights.shadowed_sky(point.n) * (share * occlusion);
        for index in 0..lights.lamps().len() {
            let [l, light] = lights.shadowed_lamp(index, point.at);
            let h = halfway(l, point.v);
            let (nl, across) = (point.n.dot(l).at_least(0.0), point.n.cross(h));
            let sines =
                powers(across.dot(across).at_least(1e-6).to_array(), (power * 0.5).to_array());
            let fibres = (power + 2.0) * f32x8::load_array(surface.simd, sines);
            sum = sum + light * (nl * fibres / ((nl + nv - nl * nv) * 8.0));
        }
        under * saturate(one - color.greatest() * share) + color * sum
    }
}

#[inline(never)]
fn powers(bases: [f32; LANES], exponents: [f32; LANES]) -> [f32; LANES] {
    std::array::from_fn(|lane| libm::powf(bases[lane], exponents[lane]))
}
