//! The sky as many distant lights, and the share of their light that reaches each surveyed place.
//!
//! The directions are fixed in the world and the same for every place, so the result has no noise, and
//! their maps serve any environment at any rotation.

use std::f64::consts::PI;

use fearless_simd::{f32x8, prelude::*};
use glam::{DVec3, Vec3, Vec4};
use rayon::prelude::*;

use super::Maker;
use super::patches::Patch;
use super::quadtree::Detail;
use super::smoothing::smoothed;
use super::survey::{Place, Survey};
use crate::cpu::lanes::{Clamp, LANES, Vector, quads_from_lanes};
use crate::cpu::shade::environment::Maps;
use crate::cpu::shade::facing::way_to_eye;
use crate::cpu::shade::lighting::Lights;
use crate::cpu::shade::shadow_map::{Receiver, light_share};
use crate::error::Result;
use crate::pipeline::shadows::{LightMaps, Probe, ProbeGrid};
use crate::pipeline::uniforms::Globals;
use crate::scene::Light;
use crate::simd::with_lanes;

/// The roughness whose blur is as wide as the gaps between the directions.
const BLUR: f32 = 0.35;
/// A direction counts if its cosine to a triangle is over this.
const MIN_COSINE: f32 = 0.02;
/// A place moves this many texels towards the eye, where nothing is in its way. That takes it out of a
/// concave corner, which a map's bias would let light into.
const CLEARANCE: f32 = 0.7;
/// The places that one thread takes through all directions at a time.
const TASK_PLACES: usize = 1024;
/// A probe's weight falls to a quarter at this many steps of the grid from its plane.
const THICKNESS: f32 = 0.5;

struct Direction {
    towards: Vec3,
    light: Vec3,
    maps: LightMaps,
}

/// The number of directions for a frame of so many pixels. A small one cannot show as fine steps.
fn direction_count(pixels: usize) -> u32 {
    match pixels {
        ..=16_384 => 96,
        _ => 192,
    }
}

/// One of `count` directions on a Fibonacci spiral, which all stand for equal solid angles.
fn spiral(index: u32, count: u32) -> DVec3 {
    let height = 1.0 - f64::from(2 * index + 1) / f64::from(count);
    let (sine, cosine) = libm::sincos(f64::from(index) * PI * (3.0 - 5f64.sqrt()));
    let radius = (1.0 - height * height).sqrt();
    DVec3::new(radius * cosine, height, radius * sine)
}

/// A grid of probes for each of the survey's. `has_sun` leaves out the sun, which has its own shadow.
pub(super) fn probes(
    maker: &Maker<'_>,
    survey: &Survey,
    patches: &[Patch],
    has_sun: bool,
) -> Result<Vec<ProbeGrid>> {
    let (request, pixels) = (maker.request, survey.region.pixels());
    let (globals, environment) =
        (&Globals::new(request), &request.options.lighting.resolved().environment);
    let radiance =
        environment.sun().filter(|_| has_sun).map(|sun| &sun.rest).or(environment.radiance());
    let radiance = radiance.map(Maps::plain);
    let (count, detail) = (direction_count(pixels), Detail::of_sky(pixels));
    let direction = |index: u32| {
        let towards = spiral(index, count);
        let maps = maker.light_maps(&Light::directional(towards, [1.0; 3]), patches, detail)?;
        let light = with_lanes!(request.tuning.simd, simd => {
            let lights = Lights { globals, radiance, sunless: None, shares: None };
            lights.light_from(Vector::splat(simd, towards.as_vec3()), f32x8::splat(simd, BLUR)).lane(0)
        });
        Ok(Direction { towards: towards.as_vec3(), light, maps })
    };
    let directions: Vec<Direction> =
        (0..count).into_par_iter().map(direction).collect::<Result<_>>()?;

    let grid = |places: &Vec<Place>| {
        let mut probes = vec![Probe::default(); places.len()];
        let tasks = probes.par_chunks_mut(TASK_PLACES).zip(places.par_chunks(TASK_PLACES));
        tasks.with_max_len(1).for_each(|(probes, places)| {
            let shown = Vec::from_iter(places.iter().filter(|place| place.pixel > 0.0));
            let open = with_lanes!(request.tuning.simd, simd => open_shares(simd, &shown, &directions, (globals, detail)));
            let own = probes.iter_mut().zip(places).filter(|(_, place)| place.pixel > 0.0);
            for ((probe, place), open) in own.zip(open) {
                // Shading adds two distances, from the probe's plane and from its own.
                let sharpness = (2.0 * THICKNESS * survey.step as f32 * place.pixel).recip();
                *probe = Probe { position: place.at, sharpness, normal: place.normal, weight: 1.0, open };
            }
        });
        smoothed(ProbeGrid { size: survey.size, probes }, survey.step)
    };
    Ok(survey.grids.iter().map(grid).collect())
}

/// Eight places, with the light that they would get and the light that they lose.
struct Sums<S: Simd> {
    receiver: Receiver<S>,
    normal: Vector<S>,
    mirror: Vector<S>,
    /// Diffuse light, and then the weight of the directions around `mirror`.
    all: (Vector<S>, f32x8<S>),
    lost: (Vector<S>, f32x8<S>),
}

/// [`Probe::open`] for each place.
#[inline(always)]
fn open_shares<S: Simd>(
    simd: S,
    places: &[&Place],
    directions: &[Direction],
    (globals, detail): (&Globals, Detail),
) -> Vec<Vec4> {
    let mut groups = Vec::new();
    for group in places.chunks(LANES) {
        groups.push(Sums::new(simd, group, globals, detail));
    }
    // One direction at a time, so that its maps stay in the processor's cache.
    for direction in directions {
        for sums in &mut groups {
            sums.add(direction);
        }
    }
    let mut shares = Vec::with_capacity(LANES * groups.len());
    for Sums { all: (Vector(all), gloss), lost: (Vector(lost), lost_gloss), .. } in groups {
        let mut open = [gloss; 4];
        let pairs = [(lost[0], all[0]), (lost[1], all[1]), (lost[2], all[2]), (lost_gloss, gloss)];
        for (open, (lost, all)) in open.iter_mut().zip(pairs) {
            *open = (-lost / all.at_least(1e-30) + 1.0).at_least(0.0);
        }
        shares.extend(quads_from_lanes(open));
    }
    shares
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    fn new(simd: S, places: &[&Place], globals: &Globals, detail: Detail) -> Self {
        let places: [&Place; LANES] =
            std::array::from_fn(|lane| places[lane.min(places.len() - 1)]);
        let at = Vector::from_lanes(simd, &places.map(|it| it.at));
        let normal = Vector::from_lanes(simd, &places.map(|it| it.normal));
        let (to_eye, zero) = (way_to_eye(globals, at), f32x8::splat(simd, 0.0));
        let pixel = f32x8::load_array(simd, places.map(|it| it.pixel));
        let receiver = Receiver {
            at: at + to_eye * (pixel * (CLEARANCE * detail.pixels as f32)),
            normal: Vector::from_lanes(simd, &places.map(|it| it.face_normal)),
            // A place comes from a depth key, of a triangle that was snapped to a coarse grid.
            error: pixel * 0.03,
            steps: [Vector::splat(simd, Vec3::ZERO); 2],
        };
        let mirror = normal * (normal.dot(to_eye) * 2.0) - to_eye;
        let nothing = (Vector([zero; 3]), zero);
        Self { receiver, normal, mirror, all: nothing, lost: nothing }
    }

    #[inline(always)]
    fn add(&mut self, direction: &Direction) {
        let simd = self.receiver.error.simd;
        let (towards, zero) = (Vector::splat(simd, direction.towards), f32x8::splat(simd, 0.0));
        let counts = self.receiver.normal.dot(towards).simd_gt(MIN_COSINE);
        if !counts.any_true() {
            return;
        }
        let cosine = counts.select(self.normal.dot(towards).at_least(0.0), zero);
        // The eighth power of a cosine, kept above zero so that every place has some direction.
        let near = self.mirror.dot(towards).at_least(0.1);
        let near = (near * near) * (near * near);
        let (light, gloss) =
            (Vector::splat(simd, direction.light) * cosine, counts.select(near * near, zero));
        self.all = (self.all.0 + light, self.all.1 + gloss);
        let share = light_share::<S, 1>(&direction.maps, &self.receiver, counts);
        if share.simd_lt(1.0).any_true() {
            let blocked = -share + 1.0;
            self.lost = (self.lost.0 + light * blocked, self.lost.1 + gloss * blocked);
        }
    }
}
