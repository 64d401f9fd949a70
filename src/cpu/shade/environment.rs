//! Lookups in an environment's blurred octahedral maps, as in `environment.wgsl`.

use fearless_simd::{f32x8, i32x8, prelude::*};
use glam::{Vec3, Vec4, Vec4Swizzles};

use super::brdf::{Brdf, ShadingPoint, mirrored_share};
use crate::cpu::lanes::{Clamp, LANES, Vector, lanes_from_quads, saturate, sign};
use crate::pipeline::uniforms::Globals;
use crate::scene::environment::{LEVELS, Radiance};

const LAST_LEVEL: i32 = LEVELS as i32 - 1;

/// An environment's maps, and the way in which they are read.
#[derive(Clone, Copy)]
pub(crate) struct Maps<'a> {
    pub radiance: &'a Radiance,
    /// Whether lanes that lie in one cell share their loads. That changes no bit.
    pub shares_loads: bool,
}

impl<'a> Maps<'a> {
    pub(crate) fn plain(radiance: &'a Radiance) -> Self {
        Self { radiance, shares_loads: false }
    }

    /// The light of an environment of one colour, if lookups may be skipped.
    #[inline(always)]
    fn uniform_light(&self) -> Option<Vec3> {
        self.radiance.uniform_light().filter(|_| self.shares_loads)
    }
}

#[inline(never)]
pub(crate) fn light_from<S: Simd>(
    maps: Maps<'_>,
    globals: &Globals,
    way: Vector<S>,
    roughness: f32x8<S>,
) -> Vector<S> {
    roughness.simd.vectorize(
        #[inline(always)]
        || {
            if let Some(light) = maps.uniform_light() {
                return Vector::splat(roughness.simd, light);
            }
            let (place, level) =
                (octahedral(globals, way), roughness * (-roughness + 2.0) * LAST_LEVEL as f32);
            let fine = level.to_int::<i32x8<S>>().min(LAST_LEVEL - 1);
            let coarse = environment_level(maps, fine + 1, place);
            environment_level(maps, fine, place).mix(coarse, level - fine.to_float::<f32x8<S>>())
        },
    )
}

/// The diffuse and the mirrored light.
#[inline(always)]
pub(crate) fn ambient_light<S: Simd>(
    maps: Maps<'_>,
    globals: &Globals,
    brdf: &Brdf<S>,
    point: &ShadingPoint<S>,
    diffuse: Vector<S>,
) -> [Vector<S>; 2] {
    let (Brdf { metallic, roughness, .. }, nv) = (*brdf, point.view_cosine());
    let (one, dielectric) = (f32x8::splat(nv.simd, 1.0), brdf.dielectric_share(point));
    let last_level = i32x8::splat(nv.simd, LAST_LEVEL);
    let [ambient, reflected] = match maps.uniform_light() {
        Some(light) => [Vector::splat(nv.simd, light); 2],
        None => {
            // A rough lobe leans towards the normal.
            let way = (point.n * (nv * 2.0) - point.v).mix(point.n, roughness * roughness);
            let ambient = environment_level(maps, last_level, octahedral(globals, point.n));
            [ambient, light_from(maps, globals, way, roughness)]
        }
    };
    let mirrored = dielectric.mix(mirrored_share(brdf.albedo, one, roughness, nv), metallic);
    let scattered = ambient * (one - dielectric.greatest());
    [diffuse * scattered, mirrored * reflected]
}

/// A direction's coordinates in the octahedral maps, from 0 to 1.
#[inline(always)]
fn octahedral<S: Simd>(globals: &Globals, Vector([x, y, z]): Vector<S>) -> [f32x8<S>; 2] {
    let [p, q, r] = globals.environment_axes;
    let Vector([x, y, z]) = Vector::splat(x.simd, p.xyz()) * x
        + Vector::splat(x.simd, q.xyz()) * y
        + Vector::splat(x.simd, r.xyz()) * z;
    let (scale, below) =
        ((x.abs() + y.abs() + z.abs()).at_least(1e-30).recip() * 0.5, y.at_most(0.0));
    [saturate((x - sign(x) * below) * scale + 0.5), saturate((z - sign(z) * below) * scale + 0.5)]
}

#[inline(always)]
fn environment_level<S: Simd>(
    Maps { radiance, shares_loads }: Maps<'_>,
    level: i32x8<S>,
    place: [f32x8<S>; 2],
) -> Vector<S> {
    let (simd, [first, side]) = (level.simd, radiance.levels[level[0] as usize]);
    let (mut first, mut side) = (i32x8::splat(simd, first as i32), i32x8::splat(simd, side as i32));
    // Only a map of roughness gives the lanes levels of their own.
    if !level.simd_eq(level[0]).all_true() {
        let (mut firsts, mut sides) = ([0; LANES], [0; LANES]);
        for (lane, level) in level.to_array().into_iter().enumerate() {
            let [first, side] = radiance.levels[level as usize];
            (firsts[lane], sides[lane]) = (first as i32, side as i32);
        }
        (first, side) = (i32x8::load_array(simd, firsts), i32x8::load_array(simd, sides));
    }
    let (x, y) = (place[0] * side.to_float::<f32x8<S>>(), place[1] * side.to_float::<f32x8<S>>());
    let (column, row) =
        (x.to_int::<i32x8<S>>().min(side - 1), y.to_int::<i32x8<S>>().min(side - 1));
    let tops = first + row * (side + 1) + column;
    let (across, down) = (x - column.to_float::<f32x8<S>>(), y - row.to_float::<f32x8<S>>());
    // On a smooth surface all lanes mostly lie in one cell. This branch gives the bits of the loop below.
    if shares_loads && tops.simd_eq(tops[0]).all_true() {
        let (top, below) = (tops[0] as usize, side[0] as usize + 1);
        let texels = &radiance.texels[top..top + below + 2];
        let (left, right) =
            (blend(texels[0], texels[below], down), blend(texels[1], texels[below + 1], down));
        return left + (right - left) * across;
    }
    let (tops, sides, across, down) =
        (tops.to_array(), side.to_array(), across.to_array(), down.to_array());
    let mut quads = [[0.0; 4]; LANES];
    for (lane, quad) in quads.iter_mut().enumerate() {
        // One load fetches two neighbouring texels.
        let texels: &[f32] = bytemuck::cast_slice(&radiance.texels[tops[lane] as usize..]);
        let top = f32x8::from_slice(simd, &texels[..8]);
        let bottom = f32x8::from_slice(simd, &texels[4 * (sides[lane] as usize + 1)..][..8]);
        let (left, right) = (top + (bottom - top) * down[lane]).split();
        *quad = *(left + (right - left) * across[lane]);
    }
    let [red, green, blue, _] = lanes_from_quads(simd, quads);
    Vector([red, green, blue])
}

#[inline(always)]
fn blend<S: Simd>(from: Vec4, to: Vec4, share: f32x8<S>) -> Vector<S> {
    Vector::splat(share.simd, from.xyz()) + Vector::splat(share.simd, (to - from).xyz()) * share
}
