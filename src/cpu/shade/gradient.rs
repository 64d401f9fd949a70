//! Ambient light as a gradient from the ground colour to the sky colour, as in `gradient.wgsl`.

use fearless_simd::{f32x8, prelude::*};

use super::brdf::{Brdf, ShadingPoint, fifth_power};
use crate::cpu::lanes::{Clamp, Vector, mix, saturate};
use crate::pipeline::uniforms::Globals;

#[inline(always)]
fn gradient<S: Simd>(globals: &Globals, sky_share: f32x8<S>) -> Vector<S> {
    let simd = sky_share.simd;
    Vector::splat(simd, globals.ground).mix(Vector::splat(simd, globals.sky), sky_share)
}

/// The light from the direction `way`. Roughness blurs the horizon.
#[inline(always)]
pub(crate) fn light_from<S: Simd>(
    globals: &Globals,
    way: Vector<S>,
    roughness: f32x8<S>,
) -> Vector<S> {
    let rise = way.dot(Vector::splat(roughness.simd, globals.up));
    gradient(globals, saturate((rise + 0.3) / (roughness.at_least(0.1) + 0.3) * 0.5 + 0.5))
}

/// The diffuse and the mirrored light.
#[inline(always)]
pub(crate) fn ambient_light<S: Simd>(
    globals: &Globals,
    brdf: &Brdf<S>,
    point: &ShadingPoint<S>,
    diffuse: Vector<S>,
) -> [Vector<S>; 2] {
    let (Brdf { metallic, roughness, .. }, nv) = (*brdf, point.view_cosine());
    let (one, way) = (f32x8::splat(nv.simd, 1.0), point.n * (nv * 2.0) - point.v);
    let f0 = brdf.reflectance.mix(brdf.albedo, metallic);
    let gloss = (one - roughness).at_most(0.9) * mix(brdf.specular, one, metallic);
    let limit = Vector([f0.0[0].at_least(gloss), f0.0[1].at_least(gloss), f0.0[2].at_least(gloss)]);
    let grazing = f0.mix(limit, fifth_power(one - nv));
    let ambient = gradient(globals, point.n.dot(Vector::splat(nv.simd, globals.up)) * 0.5 + 0.5);
    let scattered = ambient * (Vector([one; 3]) - grazing);
    [diffuse * scattered, grazing * light_from(globals, way, roughness)]
}
