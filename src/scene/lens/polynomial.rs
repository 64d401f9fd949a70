//! The lenses of OpenCV's family: a pinhole or a fisheye, then a distortion, then a tilted sensor.

use std::f64::consts::PI;
use std::sync::OnceLock;

use fearless_simd::{dispatch, f64x8, prelude::*};
use glam::{DMat3, DVec2, DVec3};

use super::closed_form::{angle_from_axis, at_angle, at_radius};
use super::distortion::Distortion;
use super::inverse::Inverse;
use super::{LensModel, Optics, Points};
use crate::simd::thread_level;
use Term::*;

/// The largest `x/z` that is projected: a microradian short of 90°.
const WIDEST_SLOPE: f64 = 1e6;

/// The role of a coefficient. `Above` and `Below` are the radial factor's numerator and
/// denominator. The first number is a power of r², and an axis is 0 for x or 1 for y.
#[derive(Clone, Copy)]
enum Term {
    Above(usize),
    Below(usize),
    Tangential { axis: usize },
    Prism(usize, usize),
    Tilt { axis: usize },
}

const P1: Term = Tangential { axis: 1 };
const P2: Term = Tangential { axis: 0 };
const RADIAL: [Term; 6] = [Above(1), Above(2), Above(3), Above(4), Above(5), Above(6)];
const PRISM: [Term; 4] = [Prism(1, 0), Prism(2, 0), Prism(1, 1), Prism(2, 1)];

/// The role of the coefficient at `index` in a model of this family.
fn term(model: LensModel, index: usize) -> Term {
    use LensModel::*;
    match (model, index) {
        (OpenCv | FullOpenCv | TiltedOpenCv | ThinPrismFisheye, 2) | (Nerfstudio, 4) => P1,
        (OpenCv | FullOpenCv | TiltedOpenCv | ThinPrismFisheye, 3) | (Nerfstudio, 5) => P2,
        (FullOpenCv | TiltedOpenCv, 4) | (ThinPrismFisheye, 4 | 5) => RADIAL[index - 2],
        (FullOpenCv | TiltedOpenCv, 5..8) => Below(index - 4),
        (TiltedOpenCv | RadTanThinPrismFisheye, 8..12) => PRISM[index - 8],
        (TiltedOpenCv, 12..) => Tilt { axis: index - 12 },
        (ThinPrismFisheye, 6..) => Prism(1, index - 6),
        (RadTanThinPrismFisheye, 6..) => Tangential { axis: index - 6 },
        _ => RADIAL[index],
    }
}

/// The exponent n for which a coefficient's displacement, relative to the radius r, grows as rⁿ.
pub(super) fn power(model: LensModel, index: usize) -> usize {
    match (model, term(model, index)) {
        (LensModel::Fov | LensModel::Eucm | LensModel::FTheta, _) | (_, Tilt { .. }) => 0,
        (LensModel::DoubleSphere, _) => 0,
        (LensModel::Mei, _) => index.checked_sub(1).map_or(0, |at| power(LensModel::OpenCv, at)),
        (LensModel::Scaramuzza, _) => index + 1,
        (_, Above(power) | Below(power)) => 2 * power,
        (_, Tangential { .. }) => 1,
        (_, Prism(power, _)) => 2 * power - 1,
    }
}

#[derive(Default)]
pub(super) struct Polynomial {
    /// Whether the undistorted radius is the angle from the axis, and not its tangent.
    is_fisheye: bool,
    distortion: Distortion,
    /// The homography onto a tilted sensor, and its inverse.
    tilt: Option<Box<[DMat3; 2]>>,
    /// Built on first use, because a file may hold thousands of lenses that are never rendered.
    inverse: OnceLock<Box<Inverse>>,
}

impl Polynomial {
    pub(super) fn new(model: LensModel, coefficients: &[f64]) -> Self {
        let mut distortion = Distortion {
            numerator: vec![1.0],
            denominator: vec![1.0],
            shifts_after_scaling: model == LensModel::RadTanThinPrismFisheye,
            ..Distortion::default()
        };
        let set = |terms: &mut Vec<f64>, power: usize, value| {
            terms.resize(terms.len().max(power + 1), 0.0);
            terms[power] = value;
        };
        let mut angles = DVec2::ZERO;
        for (index, &value) in coefficients.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            match term(model, index) {
                Above(power) => set(&mut distortion.numerator, power, value),
                Below(power) => set(&mut distortion.denominator, power, value),
                Tangential { axis } => distortion.tangential[axis] = value,
                Prism(power, axis) => distortion.prism[power - 1][axis] = value,
                Tilt { axis } => angles[axis] = value,
            }
        }
        let tilt = (angles != DVec2::ZERO).then(|| tilt(angles));
        Self {
            is_fisheye: model.name().ends_with("FISHEYE"),
            distortion,
            tilt: tilt.map(|tilt| Box::new([tilt, tilt.inverse()])),
            inverse: OnceLock::new(),
        }
    }

    /// COLMAP's approximation of the FOV model for ω under 0.01. It is not that model's Taylor
    /// series, but it is the formula that such an ω was fitted to.
    pub(super) fn of_small_fov(omega: f64) -> Self {
        let numerator = vec![1.0 - omega * omega / 12.0, omega * omega / 3.0];
        Self { distortion: Distortion { numerator, ..Distortion::default() }, ..Self::default() }
    }

    /// The ray of an undistorted point.
    #[inline]
    fn ray_of(&self, point: DVec2) -> DVec3 {
        match self.is_fisheye {
            true => at_angle(point, point.length(), point.length()),
            false => point.extend(1.0),
        }
    }

    #[inline]
    fn inverse(&self) -> &Inverse {
        let limit = if self.is_fisheye { PI } else { WIDEST_SLOPE };
        self.inverse.get_or_init(|| Box::new(Inverse::new(&self.distortion, limit)))
    }
}

impl Optics for Polynomial {
    fn project(&self, point: DVec3) -> Option<DVec2> {
        let undistorted = match self.is_fisheye {
            true => at_radius(point, angle_from_axis(point))?,
            false => divide(point)?,
        };
        let distorted = self.inverse().distort(&self.distortion, undistorted)?;
        self.tilt.as_ref().map_or(Some(distorted), |tilt| divide(tilt[0] * distorted.extend(1.0)))
    }

    fn unproject(&self, mut distorted: DVec2) -> Option<DVec3> {
        if let Some(tilt) = &self.tilt {
            distorted = divide(tilt[1] * distorted.extend(1.0))?;
        }
        self.inverse().undistort(&self.distortion, distorted).map(|point| self.ray_of(point))
    }

    fn unproject_some(&self, [xs, ys, zs]: &mut Points) {
        /// The number of SIMD vectors whose steps of Newton's method are interleaved.
        const VECTORS: usize = 4;
        if self.tilt.is_some() {
            return zs.fill(f64::NAN);
        }
        let inverse = self.inverse();
        let (x, y, z) = (xs.as_chunks_mut().0, ys.as_chunks_mut().0, zs.as_chunks_mut().0);
        dispatch!(thread_level(), simd => for first in (0..x.len()).step_by(VECTORS) {
            let mut wanted = [[f64x8::splat(simd, 0.0); 2]; VECTORS];
            for (own, at) in wanted.iter_mut().zip(first..) {
                *own = [f64x8::load_array(simd, x[at]), f64x8::load_array(simd, y[at])];
            }
            let found = inverse.undistort_lanes(&self.distortion, wanted);
            for ((found, wanted), at) in found.iter().zip(wanted).zip(first..) {
                let is_found = found[0].simd_eq(found[0]);
                x[at] = *is_found.select(found[0], wanted[0]);
                y[at] = *is_found.select(found[1], wanted[1]);
                z[at] = *is_found.select(f64x8::splat(simd, 1.0), found[0]);
            }
        });
        for ((x, y), z) in xs.iter_mut().zip(ys).zip(zs).filter(|_| self.is_fisheye) {
            if !z.is_nan() {
                (*x, *y, *z) = self.ray_of(DVec2::new(*x, *y)).into();
            }
        }
    }
}

#[inline]
fn divide(point: DVec3) -> Option<DVec2> {
    (point.z > 0.0).then(|| point.truncate() / point.z)
}

/// Turns the sensor about x and then y, and projects along the turned axis: Louhichi and others,
/// "Self-calibration of Scheimpflug cameras", 2007.
fn tilt(angles: DVec2) -> DMat3 {
    let ((sin_x, cos_x), (sin_y, cos_y)) = (libm::sincos(angles.x), libm::sincos(angles.y));
    DMat3::from_cols(
        DVec3::new(cos_x, -sin_x * sin_y, sin_y),
        DVec3::new(0.0, cos_y, -cos_y * sin_x),
        DVec3::new(0.0, 0.0, cos_y * cos_x),
    )
}
