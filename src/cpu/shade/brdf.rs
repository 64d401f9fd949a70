//! The types and terms of `lighting.wgsl` that direct and ambient light have in common.

use fearless_simd::{f32x8, prelude::*};
use glam::Vec3;

use crate::cpu::lanes::{Clamp, Vector, saturate};
use crate::limits::MAX_LIGHTS;

#[derive(Clone, Copy)]
pub(crate) struct Brdf<S: Simd> {
    pub albedo: Vector<S>,
    pub metallic: f32x8<S>,
    pub roughness: f32x8<S>,
    pub occlusion: f32x8<S>,
    /// A dielectric's reflectance at normal incidence (F0), and then at grazing angles (F90).
    pub reflectance: Vector<S>,
    pub specular: f32x8<S>,
    /// The weight of the diffuse term: one minus the transmission.
    pub diffuse_share: f32x8<S>,
}

#[inline(always)]
pub(crate) fn plain_brdf<S: Simd>(
    albedo: Vector<S>,
    [metallic, roughness, occlusion]: [f32x8<S>; 3],
) -> Brdf<S> {
    let (reflectance, one) =
        (Vector::splat(metallic.simd, Vec3::splat(0.04)), f32x8::splat(metallic.simd, 1.0));
    let (metallic, roughness) = (saturate(metallic), saturate(roughness));
    Brdf { albedo, metallic, roughness, occlusion, reflectance, specular: one, diffuse_share: one }
}

impl<S: Simd> Brdf<S> {
    /// The fraction of uniform light that the dielectric's specular lobe reflects.
    #[inline(always)]
    pub(crate) fn dielectric_share(&self, point: &ShadingPoint<S>) -> Vector<S> {
        mirrored_share(self.reflectance, self.specular, self.roughness, point.view_cosine())
    }
}

/// Each sample's position relative to the eye, unit normal and unit view vector.
#[derive(Clone, Copy)]
pub(crate) struct ShadingPoint<S: Simd> {
    pub at: Vector<S>,
    pub n: Vector<S>,
    pub v: Vector<S>,
}

impl<S: Simd> ShadingPoint<S> {
    #[inline(always)]
    pub(crate) fn view_cosine(&self) -> f32x8<S> {
        self.n.dot(self.v).at_least(1e-3).at_most(1.0)
    }
}

/// The share of each light that reaches the samples.
pub(crate) struct Shares<S: Simd> {
    pub lamps: [f32x8<S>; MAX_LIGHTS as usize],
    /// Of the environment's sun.
    pub sun: f32x8<S>,
    /// Of the rest of the environment: its diffuse light, and that from around the mirror direction.
    pub diffuse: Vector<S>,
    pub mirrored: f32x8<S>,
}

impl<S: Simd> Shares<S> {
    #[inline(always)]
    pub(crate) fn unshadowed(simd: S) -> Self {
        let one = f32x8::splat(simd, 1.0);
        Self {
            lamps: [one; MAX_LIGHTS as usize],
            sun: one,
            diffuse: Vector([one; 3]),
            mirrored: one,
        }
    }

    /// The share of the sky's light in a specular lobe. A rough one is as wide as the diffuse one.
    #[inline(always)]
    pub(crate) fn in_lobe(&self, roughness: f32x8<S>) -> Vector<S> {
        Vector([self.mirrored; 3]).mix(self.diffuse, roughness)
    }
}

#[inline(always)]
pub(crate) fn fifth_power<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    (x * x) * (x * x) * x
}

/// The fraction of uniform light that the specular lobe reflects, by the fit of `lighting.wgsl`.
#[inline(always)]
pub(crate) fn mirrored_share<S: Simd>(
    f0: Vector<S>,
    f90: f32x8<S>,
    roughness: f32x8<S>,
    nv: f32x8<S>,
) -> Vector<S> {
    let (gloss, fall) = (-roughness + 1.0, fifth_power(nv * -0.7 + 1.0));
    let edge = ((gloss * gloss).at_most(fall * fall) * gloss + 0.0425 - roughness * 0.0275) * 1.04;
    let first = f0 * (roughness * -0.572 + 1.04 - edge)
        + Vector([f90 * (edge + roughness * 0.022 - 0.04); 3]);
    first + first * f0 * ((roughness * -0.55 + 1.0).recip() - 1.0)
}
