//! Direct light in glTF's metallic-roughness model. `lighting.wgsl` names the model's sources.

use fearless_simd::{f32x8, prelude::*};
use glam::Vec4Swizzles;

use super::brdf::{Brdf, ShadingPoint, Shares, fifth_power};
use super::environment::{self, Maps};
use super::gradient;
use crate::cpu::lanes::{Clamp, Vector, mix, saturate};
use crate::pipeline::uniforms::{Globals, LightParams};

/// The unit vector from `at` to a lamp, and the lamp's light on a surface that faces it.
#[inline(always)]
pub(crate) fn lamp_at<S: Simd>(light: &LightParams, at: Vector<S>) -> [Vector<S>; 2] {
    let simd = at.0[0].simd;
    let (mut l, mut color) =
        (Vector::splat(simd, light.vector.xyz()), Vector::splat(simd, light.color.xyz()));
    if light.vector.w != 0.0 {
        let squared = (l - at).dot(l - at).at_least(1e-30);
        l = (l - at) * squared.recip().sqrt();
        let within = saturate(-l.dot(Vector::splat(simd, light.cone.xyz())) + light.cone.w);
        let gone = (squared * light.color.w).at_most(1.0);
        color = color * (within * within * (-gone * gone + 1.0) / squared);
    }
    [l, color]
}

/// The unit vector halfway between the unit vectors `l` and `v`.
#[inline(always)]
pub(crate) fn halfway<S: Simd>(l: Vector<S>, v: Vector<S>) -> Vector<S> {
    (l + v) * (l + v).dot(l + v).at_least(1e-12).sqrt().recip()
}

/// A frame's lamps and ambient light.
#[derive(Clone, Copy)]
pub(crate) struct Lights<'a, S: Simd> {
    pub globals: &'a Globals,
    /// The prefiltered environment. `None` selects the gradient.
    pub radiance: Option<Maps<'a>>,
    /// The environment without its sun, if that casts a shadow of its own.
    pub sunless: Option<Maps<'a>>,
    /// `None` without shadows.
    pub shares: Option<&'a Shares<S>>,
}

impl<S: Simd> Lights<'_, S> {
    pub(crate) fn lamps(&self) -> &[LightParams] {
        &self.globals.lights[..self.globals.light_count as usize]
    }

    /// The ambient light from the direction `way`, blurred by `roughness`.
    #[inline(always)]
    pub(crate) fn light_from(&self, way: Vector<S>, roughness: f32x8<S>) -> Vector<S> {
        match self.radiance {
            Some(radiance) => environment::light_from(radiance, self.globals, way, roughness),
            None => gradient::light_from(self.globals, way, roughness),
        }
    }

    /// As [`lamp_at`], for the lamp of this index and with its shadow.
    #[inline(always)]
    pub(crate) fn shadowed_lamp(&self, index: usize, at: Vector<S>) -> [Vector<S>; 2] {
        let [l, light] = lamp_at(&self.globals.lights[index], at);
        match self.shares {
            Some(shares) => [l, light * shares.lamps[index]],
            None => [l, light],
        }
    }

    /// The diffuse ambient light that reaches a surface with the normal `n`.
    #[inline(always)]
    pub(crate) fn shadowed_sky(&self, n: Vector<S>) -> Vector<S> {
        let one = f32x8::splat(n.0[0].simd, 1.0);
        let all = self.light_from(n, one);
        match (self.shares, self.sunless) {
            (None, _) => all,
            (Some(shares), None) => all * shares.diffuse,
            (Some(shares), Some(sunless)) => {
                let rest = environment::light_from(sunless, self.globals, n, one);
                rest * shares.diffuse + (all - rest) * shares.sun
            }
        }
    }

    #[inline(always)]
    fn shadowed_ambient(
        &self,
        brdf: &Brdf<S>,
        point: &ShadingPoint<S>,
        diffuse: Vector<S>,
    ) -> Vector<S> {
        let [scattered, mirrored] = match self.radiance {
            Some(radiance) => {
                environment::ambient_light(radiance, self.globals, brdf, point, diffuse)
            }
            None => gradient::ambient_light(self.globals, brdf, point, diffuse),
        };
        let Some(shares) = self.shares else { return scattered + mirrored };
        let in_lobe = shares.in_lobe(brdf.roughness);
        let Some(sunless) = self.sunless else {
            return scattered * shares.diffuse + mirrored * in_lobe;
        };
        let rest = environment::ambient_light(sunless, self.globals, brdf, point, diffuse);
        let sun = scattered + mirrored - (rest[0] + rest[1]);
        rest[0] * shares.diffuse + rest[1] * in_lobe + sun * shares.sun
    }

    /// The ambient and direct light that the BRDF reflects to the eye. The clear coat calls this
    /// too, so it is not inlined.
    #[inline(never)]
    pub(crate) fn reflected_light(&self, brdf: &Brdf<S>, point: &ShadingPoint<S>) -> Vector<S> {
        brdf.metallic.simd.vectorize(
            #[inline(always)]
            || {
                let (one, nv) = (f32x8::splat(brdf.metallic.simd, 1.0), point.view_cosine());
                let alpha = brdf.roughness.at_least(0.1) * brdf.roughness.at_least(0.1);
                let diffuse = brdf.albedo * ((one - brdf.metallic) * brdf.diffuse_share);
                let f0 = brdf.reflectance.mix(brdf.albedo, brdf.metallic);
                let f90 = Vector([mix(brdf.specular, one, brdf.metallic); 3]);
                let mut sum = self.shadowed_ambient(brdf, point, diffuse) * brdf.occlusion;
                for index in 0..self.lamps().len() {
                    let [l, light] = self.shadowed_lamp(index, point.at);
                    let nl = point.n.dot(l).at_least(0.0);
                    let is_lit = nl.simd_gt(0.0);
                    if !is_lit.any_true() {
                        continue;
                    }
                    // `h` is not normalized: its length is twice the cosine between it and `v`.
                    let h = l + point.v;
                    let (squared, nh, across) =
                        (h.dot(h).at_least(1e-12), point.n.dot(h), point.n.cross(h));
                    let spread =
                        (across.dot(across) + nh * nh * (alpha * alpha)).at_least(squared * 1e-6);
                    let peak = alpha * squared / spread;
                    let specular = peak * peak * 0.5 / mix(nl * (nv * 2.0), nl + nv, alpha);
                    let fresnel =
                        f0.mix(f90, fifth_power((squared.sqrt() * -0.5 + 1.0).at_least(0.0)));
                    let reflected = diffuse + (Vector([specular; 3]) - diffuse) * fresnel;
                    // Unlit lanes keep their sum, as when all are unlit. An overflowed light times
                    // zero would be NaN.
                    sum = (sum + light * nl * reflected).select(is_lit, sum);
                }
                sum
            },
        )
    }
}
