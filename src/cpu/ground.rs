//! The shadows on the ground, as a black layer of the underlay.

use fearless_simd::{f32x8, prelude::*};
use glam::{DVec3, Vec3, Vec4};

use super::lanes::{Clamp, LANES, Vector, saturate};
use super::shade::brdf::Shares;
use super::shade::environment::Maps;
use super::shade::lighting::{Lights, lamp_at};
use super::shade::shadow_map::{Receiver, may_shadow};
use super::shade::shadows::{ROUNDING, pixel_steps, smooth_share};
use super::shade::sky_probes::open_sky;
use crate::pipeline::FrameRequest;
use crate::pipeline::shadows::{FrameShadows, Ground};
use crate::pipeline::uniforms::Globals;
use crate::scene::srgb::LUMINANCE;
use crate::simd::with_lanes;

pub(super) struct Floor<'a> {
    pub request: &'a FrameRequest<'a>,
    pub globals: &'a Globals,
    pub shadows: &'a FrameShadows,
    pub ground: &'a Ground,
}

impl Floor<'_> {
    /// Lays black over a row of pixels from `[x, y]` on, as opaque as the share of light that the
    /// ground loses there.
    pub(super) fn add_shadows(&self, [x, y]: [i32; 2], rays: &[[DVec3; 2]], row: &mut [Vec4]) {
        // The last row and the last column take the step from the pixel before them.
        let (options, all_rays) = (self.request.options, &self.request.metadata.rays);
        let neighbour =
            |at: i32, side: u32| if at + 1 < side as i32 { at + 1 } else { (at - 1).max(0) };
        let (ground, below) = (self.ground, neighbour(y, options.height));
        let on_ground = |own: i32, ray: [DVec3; 2]| {
            let at = ground.hit(ray)?;
            let step = |x: i32, y: i32| {
                ground.hit(all_rays.in_world(x, y)).map_or(DVec3::ZERO, |it| it - at)
            };
            Some(
                [at, step(neighbour(own, options.width), y), step(own, below)]
                    .map(|it| it.as_vec3()),
            )
        };
        let points = Vec::from_iter((x..).zip(rays).map(|(own, &ray)| on_ground(own, ray)));
        with_lanes!(self.request.tuning.simd, simd => {
            let groups = row.chunks_mut(LANES).zip(points.chunks(LANES)).zip((x..).step_by(LANES));
            for ((pixels, points), first) in groups.filter(|it| it.0.1.iter().any(Option::is_some)) {
                let mut lanes = [[Vec3::ZERO; LANES]; 3];
                for (lane, point) in points.iter().enumerate() {
                    [lanes[0][lane], lanes[1][lane], lanes[2][lane]] = point.unwrap_or_default();
                }
                let columns = std::array::from_fn(|lane| (first + lane as i32) as f32);
                let pixel = [f32x8::load_array(simd, columns), f32x8::splat(simd, y as f32)];
                let steps = pixel_steps(Vector::from_lanes(simd, &lanes[1]), Vector::from_lanes(simd, &lanes[2]));
                let lost = self.lost_light(Vector::from_lanes(simd, &lanes[0]), steps, pixel);
                for (lane, pixel) in pixels.iter_mut().enumerate().filter(|it| points[it.0].is_some()) {
                    *pixel += (Vec4::W - *pixel) * lost[lane];
                }
            }
        });
    }

    /// The share of its luminance that a white, matte floor loses.
    #[inline(always)]
    fn lost_light<S: Simd>(
        &self,
        at: Vector<S>,
        steps: [Vector<S>; 2],
        pixel: [f32x8<S>; 2],
    ) -> f32x8<S> {
        let Self { request, globals, shadows, ground } = *self;
        let (simd, environment) = (pixel[0].simd, &request.options.lighting.resolved().environment);
        let (up, flat) =
            (Vector::splat(simd, ground.up.as_vec3()), Vector::splat(simd, Vec3::ZERO));
        let receiver = Receiver { at, normal: up, error: at.dot(at).sqrt() * ROUNDING, steps };
        let mut shares = Shares::unshadowed(simd);
        if !ground.sky.is_empty() {
            shares.diffuse = open_sky((&ground.sky, globals), pixel, at, up).0;
        }
        if let Some(sun) = &shadows.sun {
            shares.sun = smooth_share(sun, &receiver, [flat, up], may_shadow(sun, at));
        }
        let sunless = shadows.sun.as_ref().and_then(|_| Some(&environment.sun()?.rest));
        let [radiance, sunless] = [environment.radiance(), sunless].map(|it| it.map(Maps::plain));
        let lights = Lights { globals, radiance, sunless, shares: Some(&shares) };
        let mut all = lights.light_from(up, f32x8::splat(simd, 1.0));
        let mut arriving = lights.shadowed_sky(up);
        for (lamp, maps) in lights.lamps().iter().zip(&shadows.lamps) {
            let [l, light] = lamp_at(lamp, at);
            let light = light * up.dot(l).at_least(0.0);
            all = all + light;
            arriving =
                arriving + light * smooth_share(maps, &receiver, [flat, l], up.dot(l).simd_gt(0.0));
        }
        let luminance = Vector::splat(simd, LUMINANCE);
        saturate((all - arriving).dot(luminance) / all.dot(luminance))
    }
}
