//! The light that comes through glass: refracted, blurred and absorbed, as in `glass.wgsl`.

use fearless_simd::{f32x8, prelude::*};
use glam::{IVec2, UVec2, Vec2, Vec3, Vec4, Vec4Swizzles};

use super::brdf::ShadingPoint;
use super::lighting::Lights;
use super::surface::{Surface, pixel_xy};
use super::texture::{Lookup, map_factor};
use super::transmission::transmitted_texel;
use crate::cpu::lanes::{Clamp, LANES, Vector};
use crate::pipeline::transmission::{GRID, Transmission};
use crate::pipeline::uniforms::{Globals, Lobes};
use crate::scene::material::kind;

/// The picture behind the glass: the frame drawn without it, and blurred copies of that.
pub(crate) struct Behind<'a> {
    transmission: &'a Transmission,
    /// All blur levels end to end, linear and premultiplied.
    texels: &'a [Vec4],
}

/// One sample's refracted ray.
struct Ray {
    pixel: Vec2,
    /// How far refraction displaces the ray: in radians, or in world units for an orthographic
    /// camera.
    sideways: Vec3,
    /// The amount of blur, from 0 for clear glass to 1.
    spread: f32,
    /// The ambient light along the ray.
    around: Vec3,
    /// The absorption: how often the glass halves each channel.
    halvings: Vec3,
}

impl<'a> Behind<'a> {
    pub(crate) fn new(transmission: &'a Transmission, texels: &'a [Vec4]) -> Self {
        Self { transmission, texels }
    }

    /// The shift in pixels for a ray that is displaced by `sideways`. `place` is where in the
    /// picture, from 0 to 1.
    fn picture_shift(&self, place: Vec2, sideways: Vec3) -> Vec2 {
        let grid = UVec2::new(GRID[0] as u32, GRID[1] as u32);
        let scaled = place.clamp(Vec2::ZERO, Vec2::ONE) * (grid - 1).as_vec2();
        let cell = scaled.as_uvec2().min(grid - 2);
        let corner = |corner: u32| {
            let at = cell + UVec2::new(corner % 2, corner / 2);
            let [x, y] = self.transmission.gradients.as_chunks().0[(at.y * grid.x + at.x) as usize];
            let weight = (1.0 - (scaled - at.as_vec2()).abs()).element_product();
            Vec2::new(x.xyz().dot(sideways), y.xyz().dot(sideways)) * weight
        };
        (0..4).map(corner).sum()
    }

    fn transmitted_level(&self, index: u32, place: Vec2) -> Vec4 {
        let level = self.transmission.levels[index as usize];
        let centred = (place / (1 << index) as f32 - 0.5).max(Vec2::ZERO).min(level.xy().as_vec2());
        let (corner, blend) = (centred.as_ivec2(), centred - centred.as_ivec2().as_vec2());
        let row = |at: IVec2| {
            transmitted_texel(self.texels, level, at)
                .lerp(transmitted_texel(self.texels, level, at + IVec2::X), blend.x)
        };
        row(corner).lerp(row(corner + IVec2::Y), blend.y)
    }

    #[inline(never)]
    fn light_along(&self, ray: &Ray, globals: &Globals) -> Vec3 {
        let Transmission { scale, offset, sample_weight, last_level, .. } = *self.transmission;
        let (size, own) = (self.transmission.levels[0].xy().as_vec2(), ray.pixel * scale + offset);
        let place = own + self.picture_shift(own / size, ray.sideways);
        let level = libm::log2f(1.0 + size.max_element() * ray.spread / 6.0).min(last_level as f32);
        let (fine, coarse) = (level as u32, last_level.min(level as u32 + 1));
        let seen = self
            .transmitted_level(fine, place)
            .lerp(self.transmitted_level(coarse, place), level - fine as f32);
        let over = seen * sample_weight + (1.0 - seen.w * sample_weight) * globals.background;
        let light = over.xyz() / globals.exposure + (1.0 - over.w) * ray.around;
        light * ray.halvings.map(|halvings| libm::exp2f(-halvings.min(100.0)))
    }
}

#[inline(always)]
pub(crate) fn transmitted_light<'a, S: Simd>(
    surface: &Surface<'a, S>,
    lobes: &Lobes,
    roughness: f32x8<S>,
    point: &ShadingPoint<S>,
    lights: Lights<'_, S>,
    behind: &Behind<'_>,
    lookup: &mut Lookup<'a, S>,
) -> Vector<S> {
    let scale =
        surface.part.placement.axes[..3].iter().map(|axis| axis.xyz().length()).sum::<f32>() / 3.0;
    let depth = map_factor(surface, lobes.thickness, [kind::THICKNESS, 1], lookup) * scale;
    let (nv, eta) = (point.view_cosine(), lobes.eta);
    let inside = (nv * nv * (eta * eta) + (1.0 - eta * eta)).sqrt();
    let way = point.n * (nv * eta - inside) - point.v * f32x8::splat(surface.simd, eta);
    let along = way.dot(point.v);
    let mut sideways = (way - point.v * along) * depth;
    if lights.globals.is_perspective != 0 {
        sideways = sideways
            * (point.at.dot(point.at).sqrt() - along.at_most(0.0) * depth).at_least(1e-30).recip();
    }
    let (around, mut light) = (lights.light_from(way, roughness * lobes.blur), [Vec3::ZERO; LANES]);
    for (lane, pixel) in surface.pixels() {
        let ray = Ray {
            pixel: pixel_xy(surface.band, pixel).as_vec2() + 0.5,
            sideways: sideways.lane(lane),
            spread: roughness[lane] * roughness[lane] * lobes.blur,
            around: around.lane(lane),
            halvings: lobes.absorption * depth[lane],
        };
        light[lane] = behind.light_along(&ray, lights.globals);
    }
    Vector::from_lanes(surface.simd, &light)
}
