//! The reflection model of `lighting.wgsl`, which explains it.

use fearless_simd::{f32x8, prelude::*};
use glam::{Vec3, Vec4Swizzles};

use super::lanes::{Vector, mix, saturate};
use crate::pipeline::uniforms::Globals;

pub(super) struct Finish<S: Simd> {
    pub albedo: Vector<S>,
    pub metallic: f32x8<S>,
    pub roughness: f32x8<S>,
    pub occlusion: f32x8<S>,
}

#[inline(always)]
fn fifth_power<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    (x * x) * (x * x) * x
}

/// `n` and `v` are unit vectors: the normal, and the way to the eye from `at`.
#[inline(always)]
pub(super) fn reflected_light<S: Simd>(
    globals: &Globals,
    finish: &Finish<S>,
    at: Vector<S>,
    n: Vector<S>,
    v: Vector<S>,
) -> Vector<S> {
    let simd = finish.metallic.simd;
    let one = Vector::splat(simd, Vec3::ONE);
    let (roughness, metallic) = (finish.roughness.max(0.1).min(1.0), saturate(finish.metallic));
    let alpha = roughness * roughness;
    let diffuse = finish.albedo * (-metallic + 1.0);
    let f0 = Vector::splat(simd, Vec3::splat(0.04)).mix(finish.albedo, metallic);
    let nv = n.dot(v).max(1e-3).min(1.0);

    let (up, ground, sky) = (
        Vector::splat(simd, globals.up),
        Vector::splat(simd, globals.ground),
        Vector::splat(simd, globals.sky),
    );
    let rise = nv * n.dot(up) * 2.0 - v.dot(up);
    let mirrored = ground.mix(sky, saturate((rise + 0.3) / (roughness + 0.3) * 0.5 + 0.5));
    let gloss = -roughness + 1.0;
    let limit = Vector([f0.0[0].max(gloss), f0.0[1].max(gloss), f0.0[2].max(gloss)]);
    let grazing = f0.mix(limit, fifth_power(-nv + 1.0));
    let ambient = ground.mix(sky, n.dot(up) * 0.5 + 0.5);
    let mut sum = (diffuse * (one - grazing) * ambient + grazing * mirrored) * finish.occlusion;

    for light in &globals.lights[..globals.light_count as usize] {
        let (mut l, mut radiance) =
            (Vector::splat(simd, light.vector.xyz()), Vector::splat(simd, light.color.xyz()));
        if light.vector.w != 0.0 {
            let to_light = l - at;
            let falloff = to_light.dot(to_light).max(1e-30).recip();
            (l, radiance) = (to_light * falloff.sqrt(), radiance * falloff);
        }
        let h = (l + v) * (l + v).dot(l + v).max(1e-12).sqrt().recip();
        let (nl, nh, across) = (n.dot(l).max(0.0), n.dot(h), n.cross(h));
        let spread = (across.dot(across) + nh * nh * alpha * alpha).max(1e-6);
        let specular = alpha * alpha * 0.5 / (spread * spread * mix(nl * nv * 2.0, nl + nv, alpha));
        let fresnel = f0.mix(one, fifth_power(-saturate(v.dot(h)) + 1.0));
        sum = sum + radiance * nl * (diffuse + (Vector([specular; 3]) - diffuse) * fresnel);
    }
    sum
}
