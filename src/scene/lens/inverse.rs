//! Where a distortion folds over, and its inverse inside the fold, by Newton's method.

use std::f64::consts::TAU;

use fearless_simd::{f64x8, mask64x8, prelude::*};
use glam::DVec2;

use super::distortion::Distortion;
use super::real::{LANES, squared_length};
use super::scan::{bisect, reach};

/// The number of directions in which the fold is searched for. A radial distortion needs one.
const DIRECTIONS: u32 = 32;
/// The factor by which the fold's radius may vary between two neighbouring directions.
const MARGIN: f64 = 1.02;
/// The number of tests for a fold between the inner circle and a point outside it.
const CHECKS: u32 = 16;
/// The number of intervals in the table of first guesses.
const GUESSES: usize = 256;
/// The residual at which Newton's method stops, relative to the radius: 1e-7 pixel at 10,000 pixels
/// from the centre.
const TOLERANCE: f64 = 1e-11;
/// Three iterations are usual. At the fold each one only halves the error.
const MAX_TRIES: u32 = 64;

/// The fold's bounds and the first guesses, computed once per distortion.
pub(super) struct Inverse {
    /// The undistorted radii between which the fold lies.
    inner: f64,
    outer: f64,
    /// The largest radius of a distorted point.
    rim: f64,
    /// The undistorted radius over the distorted one, ρ, at even steps of `ρ / (1 + ρ)`.
    guesses: [f64; GUESSES + 1],
}

impl Inverse {
    /// `limit` is the largest undistorted radius that the model allows.
    pub(super) fn new(distortion: &Distortion, limit: f64) -> Self {
        let (count, margin) = if distortion.is_radial() { (1, 1.0) } else { (DIRECTIONS, MARGIN) };
        let (mut inner, mut outer, mut rim) = (limit, 0.0, 0.0);
        for step in 0..count {
            let (y, x) = libm::sincos(TAU * f64::from(step) / f64::from(count));
            let at = |radius: f64| distortion.at([x * radius, y * radius]);
            let fold = reach(limit, |radius| at(radius).is_upright());
            inner = f64::min(inner, if fold < limit { fold / margin } else { limit });
            outer = f64::max(outer, (fold * margin).min(limit));
            rim = f64::max(rim, DVec2::from(at(fold).distorted).length() * margin);
        }
        let guesses = std::array::from_fn(|step| {
            let wanted = (step as f64).max(1e-6) / ((GUESSES - step) as f64).max(0.5);
            let falls_short = |radius: f64| radius * distortion.factor(radius * radius).0 < wanted;
            bisect(0.0, inner, falls_short) / wanted
        });
        Self { inner, outer, rim, guesses }
    }

    /// The distortion of a point, unless it is past the fold.
    pub(super) fn distort(&self, distortion: &Distortion, point: DVec2) -> Option<DVec2> {
        let (radius, local) = (point.length(), distortion.at(point.into()));
        let (distorted, is_upright) = (local.distorted.into(), local.is_upright());
        // Outside the inner circle, a point is in the image only if undistorting gives it back.
        let is_found = |found: DVec2| found.distance(point) <= 1e-4 * radius;
        let is_seen = radius <= self.inner
            || is_upright && self.undistort(distortion, distorted).is_some_and(is_found);
        is_seen.then_some(distorted)
    }

    /// The point inside the fold whose distortion is `wanted`.
    #[inline]
    pub(super) fn undistort(&self, distortion: &Distortion, wanted: DVec2) -> Option<DVec2> {
        let radius = wanted.length();
        if radius > self.rim {
            return None;
        }
        let tolerance = (TOLERANCE * radius) * (TOLERANCE * radius);
        // The best point so far is the centre, and the first step from it is the guess.
        let (mut best, mut least) = (DVec2::ZERO, f64::INFINITY);
        let mut step = wanted * self.guess(radius);
        for _ in 0..MAX_TRIES {
            let point = best + step;
            let local = distortion.at(point.into());
            let miss = wanted - DVec2::from(local.distorted);
            let (error, square) = (miss.length_squared(), point.length_squared());
            if !(local.is_upright() && error < least && square <= self.outer * self.outer) {
                step *= 0.25;
            } else if error <= tolerance {
                let is_inside =
                    square <= self.inner * self.inner || self.reaches(distortion, point);
                return is_inside.then_some(point);
            } else {
                (best, least) = (point, error);
                step = local.step_by(miss.into()).into();
            }
        }
        None
    }

    /// As [`undistort`](Self::undistort) and with its bits, for the lanes in which each step of Newton's
    /// method is an improvement well inside the fold. The others are NaN.
    ///
    /// Each step waits for the one before, so several vectors take their steps in turn.
    #[inline(always)]
    pub(super) fn undistort_lanes<S: Simd, const VECTORS: usize>(
        &self,
        distortion: &Distortion,
        wanted: [[f64x8<S>; 2]; VECTORS],
    ) -> [[f64x8<S>; 2]; VECTORS] {
        let mut searches = [self.start(wanted[0]); VECTORS];
        for index in 1..VECTORS {
            searches[index] = self.start(wanted[index]);
        }
        for _ in 0..MAX_TRIES {
            let mut is_any_open = false;
            for search in &mut searches {
                is_any_open |= search.step(distortion, self.inner.min(self.outer));
            }
            if !is_any_open {
                break;
            }
        }
        let mut found = wanted;
        for (found, search) in found.iter_mut().zip(&searches) {
            *found = search.found;
        }
        found
    }

    #[inline(always)]
    fn start<S: Simd>(&self, wanted: [f64x8<S>; 2]) -> Search<S> {
        let (simd, radius) = (wanted[0].simd, squared_length(wanted).sqrt());
        let place = radius * GUESSES as f64 / (radius + 1.0);
        let index = place.floor().min(GUESSES as f64 - 1.0);
        let (mut lows, mut highs) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let first = (index[lane] as u32 as usize).min(GUESSES - 1);
            (lows[lane], highs[lane]) = (self.guesses[first], self.guesses[first + 1]);
        }
        let (low, high) = (f64x8::load_array(simd, lows), f64x8::load_array(simd, highs));
        let guess = low + (high - low) * (place - index);
        Search {
            wanted,
            tolerance: (radius * TOLERANCE) * (radius * TOLERANCE),
            point: [wanted[0] * guess + 0.0, wanted[1] * guess + 0.0],
            least: f64x8::splat(simd, f64::INFINITY),
            is_open: radius.simd_le(self.rim) & (guess * radius).simd_le(0.99 * self.inner),
            found: [f64x8::splat(simd, f64::NAN); 2],
        }
    }

    #[inline(always)]
    fn guess(&self, radius: f64) -> f64 {
        let place = GUESSES as f64 * radius / (1.0 + radius);
        let index = (place as u32).min(GUESSES as u32 - 1);
        let [low, high] = [0, 1].map(|next| self.guesses[index as usize + next]);
        let guess = low + (high - low) * (place - f64::from(index));
        // Stay inside the fold: on it the Jacobian is singular, and Newton's step infinite.
        if guess * radius > 0.99 * self.inner { 0.99 * self.inner / radius } else { guess }
    }

    /// Whether no fold lies between the inner circle and a point outside it.
    #[cold]
    fn reaches(&self, distortion: &Distortion, point: DVec2) -> bool {
        let start = self.inner / point.length();
        let share = |check| start + (1.0 - start) * f64::from(check) / f64::from(CHECKS);
        (0..CHECKS).all(|check| distortion.at((point * share(check)).into()).is_upright())
    }
}

/// Newton's method for a point in each lane.
#[derive(Clone, Copy)]
struct Search<S: Simd> {
    wanted: [f64x8<S>; 2],
    /// The squared error that is small enough, and the least so far.
    tolerance: f64x8<S>,
    least: f64x8<S>,
    point: [f64x8<S>; 2],
    is_open: mask64x8<S>,
    found: [f64x8<S>; 2],
}

impl<S: Simd> Search<S> {
    /// Takes a step within the radius `limit`. Returns whether any lane needs another.
    #[inline(always)]
    fn step(&mut self, distortion: &Distortion, limit: f64) -> bool {
        let Self { wanted, tolerance, least, point, mut is_open, found } = *self;
        let local = distortion.at(point);
        let miss = [wanted[0] - local.distorted[0], wanted[1] - local.distorted[1]];
        let error = squared_length(miss);
        is_open &= local.factor.simd_gt(0.0) & local.determinant.simd_gt(0.0);
        is_open &= error.simd_lt(least) & squared_length(point).simd_le(limit * limit);
        let (is_done, step) = (is_open & error.simd_le(tolerance), local.step_by(miss));
        self.found = [is_done.select(point[0], found[0]), is_done.select(point[1], found[1])];
        (self.point, self.least) = ([point[0] + step[0], point[1] + step[1]], error);
        self.is_open = is_open & !is_done;
        self.is_open.any_true()
    }
}
