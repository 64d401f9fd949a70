//! Lenses: which ray lands where, for cameras whose rays meet in one point.
//!
//! Every function here gives the same bits on every machine: it uses IEEE-exact operations and
//! `libm` alone, in a fixed order.

mod closed_form;
mod distortion;
mod ftheta;
mod inverse;
mod model;
mod polynomial;
mod ray_search;
mod ray_table;
mod real;
mod scan;
mod scaramuzza;
mod sphere;
#[cfg(test)]
mod tests;

use std::f64::consts::{FRAC_PI_2, PI};
use std::fmt;
use std::sync::Arc;

use glam::{DVec2, DVec3};

pub use model::LensModel;

use crate::error::{Error, Result};
use closed_form::{Division, Eucm, Fov, Panorama};
use ftheta::FTheta;
use polynomial::Polynomial;
use ray_table::RayTable;
use scaramuzza::Scaramuzza;
use sphere::Sphere;

/// A larger coefficient is refused, whatever the image. Below this, no formula overflows.
const LARGEST_COEFFICIENT: f64 = 1e15;
/// The largest value of one distortion term within the image, where the undistorted term is 1. The
/// terms of a rational model reach the thousands, and cancel.
const LARGEST_TERM: f64 = 1e4;

/// What bends a camera's rays: distortion, a fisheye, a panorama, or a table of rays.
///
/// A lens works before K. It takes a camera-space point to the *distorted point*, which is
/// `(x/z, y/z)` for a pinhole, and K takes that to the pixel. A lens is valid only until it folds
/// over, at the first zero of its Jacobian on the way out from the axis.
///
/// Clones share their data, and are cheap to make and to compare.
///
/// ```
/// use adjugate::{Lens, LensModel, glam::{DVec2, DVec3}};
///
/// let lens = Lens::new(LensModel::SimpleRadial, &[-0.25])?;
/// assert_eq!(lens.project(DVec3::new(1.0, 0.0, 1.0)), Some(DVec2::new(0.75, 0.0)));
/// assert_eq!(lens.project(DVec3::new(2.0, 0.0, 1.0)), None); // past the fold
///
/// let ray = lens.unproject(DVec2::new(0.75, 0.0)).unwrap();
/// assert!((ray.x / ray.z - 1.0).abs() < 1e-9);
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Clone)]
pub struct Lens(Arc<Shared<dyn Optics>>);

struct Shared<T: ?Sized> {
    source: Source,
    optics: T,
}

/// The inputs that a lens was made from. Lenses with equal sources are equal.
#[derive(Debug, PartialEq)]
enum Source {
    Model(LensModel, Box<[f64]>),
    Rays { size: [u32; 2], hash: u128 },
}

/// Projection and unprojection for one family of lenses. Arguments are finite, and a point is never
/// the eye.
///
/// The trait bounds keep [`Camera`](super::Camera) `Send`, `Sync` and unwind-safe.
trait Optics: Send + Sync + std::panic::RefUnwindSafe {
    fn project(&self, point: DVec3) -> Option<DVec2>;
    fn unproject(&self, distorted: DVec2) -> Option<DVec3>;

    /// Turns those distorted points into their rays for which it has a quick way. The others get a z of
    /// NaN, and keep their x and y.
    fn unproject_some(&self, [_, _, zs]: &mut Points) {
        zs.fill(f64::NAN);
    }
}

/// The x, the y and the z of some points. They are enough to outweigh a call.
pub(crate) type Points = [[f64; 8 * real::LANES]; 3];

impl Lens {
    /// A lens of `model`, with [its coefficients](LensModel::coefficient_names).
    pub fn new(model: LensModel, coefficients: &[f64]) -> Result<Self> {
        check(model, coefficients)?;
        let source = Source::Model(model, coefficients.into());
        Ok(match (model, coefficients) {
            (LensModel::Equirectangular, _) => Self::share(source, Panorama::Equirectangular),
            (LensModel::EqualArea, _) => Self::share(source, Panorama::EqualArea),
            (LensModel::SimpleDivision | LensModel::Division, &[k]) => {
                Self::share(source, Division { k })
            }
            (LensModel::Eucm, &[alpha, beta]) => Self::share(source, Eucm { alpha, beta }),
            (LensModel::Fov, &[omega]) if omega * omega < 1e-4 => {
                Self::share(source, Polynomial::of_small_fov(omega))
            }
            (LensModel::Fov, &[omega]) => Self::share(source, Fov::new(omega)),
            (LensModel::FTheta, &[p0, p1, p2, p3, p4]) => {
                Self::share(source, FTheta::new([p0, p1, p2, p3, p4]))
            }
            (LensModel::Mei, &[xi, ref distortion @ ..]) => {
                let viewer = Polynomial::new(LensModel::OpenCv, distortion);
                Self::share(source, Sphere { xi, viewer })
            }
            (LensModel::DoubleSphere, &[xi, alpha]) => {
                Self::share(source, Sphere { xi, viewer: Eucm { alpha, beta: 1.0 } })
            }
            (LensModel::Scaramuzza, &[a1, a2, a3, a4]) => {
                Self::share(source, Scaramuzza::new([a1, a2, a3, a4]))
            }
            _ => Self::share(source, Polynomial::new(model, coefficients)),
        })
    }

    /// A lens from the first 4, 5, 8, 12 or 14 of OpenCV's coefficients:
    /// k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 τx τy.
    pub fn opencv(coefficients: &[f64]) -> Result<Self> {
        let model = match coefficients.len() {
            4 => LensModel::OpenCv,
            5 | 8 => LensModel::FullOpenCv,
            12 | 14 => LensModel::TiltedOpenCv,
            count => {
                let cause = format!("OpenCV has 4, 5, 8, 12 or 14 coefficients, not {count}");
                return Err(Error::InvalidCamera(cause));
            }
        };
        let mut padded = coefficients.to_vec();
        padded.resize(model.coefficient_names().len(), 0.0);
        Self::new(model, &padded)
    }

    /// A lens from one camera-space ray for each of `[width, height]` pixels, row by row. Its
    /// distorted point is the position in that table. See
    /// [`Camera::from_rays`](super::Camera::from_rays).
    pub fn from_rays(rays: Vec<DVec3>, size: [u32; 2]) -> Result<Self> {
        let table = RayTable::new(rays, size)?;
        Ok(Self::share(Source::Rays { size, hash: table.hash() }, table))
    }

    fn share(source: Source, optics: impl Optics + 'static) -> Self {
        Self(Arc::new(Shared { source, optics }))
    }

    /// The model, or `None` for a table of rays.
    pub fn model(&self) -> Option<LensModel> {
        match self.0.source {
            Source::Model(model, _) => Some(model),
            Source::Rays { .. } => None,
        }
    }

    /// The model's coefficients. A table of rays has none.
    pub fn coefficients(&self) -> &[f64] {
        match &self.0.source {
            Source::Model(_, coefficients) => coefficients,
            Source::Rays { .. } => &[],
        }
    }

    /// Whether the lens has no effect. A camera then sees the same without it, and is drawn faster.
    pub fn is_pinhole(&self) -> bool {
        self.model().is_some_and(|model| model.is_pinhole_with(self.coefficients()))
    }

    /// The distorted point of a camera-space point, or `None` if the lens does not see it: past the
    /// fold, or behind a lens that looks only ahead.
    pub fn project(&self, camera_space: DVec3) -> Option<DVec2> {
        let largest = camera_space.abs().max_element();
        if !camera_space.is_finite() || largest == 0.0 {
            return None;
        }
        // Scaling by a power of two is exact, and keeps squares in range.
        let exponent = libm::frexp(largest).1;
        let point = camera_space.map(|value| libm::scalbn(value, -exponent));
        self.0.optics.project(point).filter(|distorted| distorted.is_finite())
    }

    /// The camera-space ray of a distorted point, or `None` if it has none. The ray has any length,
    /// and its z is zero or negative at 90° from the axis and past it.
    #[inline]
    pub fn unproject(&self, distorted: DVec2) -> Option<DVec3> {
        // The bound keeps squares in range, and NaN fails it.
        let is_in_range = distorted.x.abs() < 1e30 && distorted.y.abs() < 1e30;
        if is_in_range { self.0.optics.unproject(distorted) } else { None }
    }

    /// As [`unproject`](Self::unproject) in place, for the x and y of the first `count` points. All three
    /// coordinates are NaN where there is no ray.
    pub(crate) fn unproject_all(&self, points: &mut Points, count: usize) {
        self.0.optics.unproject_some(points);
        let [xs, ys, zs] = points;
        if !zs.iter().fold(false, |any, z| any | z.is_nan()) {
            return;
        }
        for ((x, y), z) in xs.iter_mut().zip(ys).zip(zs).take(count).filter(|it| it.1.is_nan()) {
            (*x, *y, *z) = self.unproject(DVec2::new(*x, *y)).unwrap_or(DVec3::NAN).into();
        }
    }

    /// Refuses a coefficient whose term exceeds [`LARGEST_TERM`] in an image whose distorted points
    /// reach `radius`. A telephoto lens can have large coefficients, because its radius is small.
    pub(super) fn check_within(&self, radius: f64) -> Result<()> {
        let Some(model) = self.model() else { return Ok(()) };
        let mut terms = model.coefficient_names().iter().zip(self.coefficients()).enumerate();
        let absurd = terms.find(|&(index, (_, value))| {
            let factors = std::iter::repeat_n(radius.min(1.0), polynomial::power(model, index));
            value.abs() * factors.product::<f64>() > LARGEST_TERM
        });
        absurd.map_or(Ok(()), |(_, (name, &value))| refuse(model, name, value, ABSURD))
    }
}

const ABSURD: &str = "which is absurd for a lens (did the calibration fail?)";

fn refuse(model: LensModel, name: &str, value: f64, why: &str) -> Result<()> {
    Err(Error::InvalidCamera(format!("the coefficient {name} of {model} is {value:?}, {why}")))
}

fn check(model: LensModel, coefficients: &[f64]) -> Result<()> {
    let names = model.coefficient_names();
    if coefficients.len() != names.len() {
        let takes = match names {
            [] => "no coefficients".into(),
            [name] => format!("1 coefficient ({name})"),
            _ => format!("{} coefficients ({})", names.len(), names.join(" ")),
        };
        let cause = format!("{model} takes {takes}, not {}", coefficients.len());
        return Err(Error::InvalidCamera(cause));
    }
    for (&name, &value) in names.iter().zip(coefficients) {
        let why = match name {
            _ if !value.is_finite() => "and must be finite",
            _ if value.abs() > LARGEST_COEFFICIENT => ABSURD,
            "omega" if value.abs() >= PI => "and must be under pi radians",
            "tau_x" | "tau_y" if value.abs() >= FRAC_PI_2 => "and must be under pi/2 radians",
            "alpha" if !(0.0..=1.0).contains(&value) => "and must be from 0 to 1",
            "xi" if value <= -1.0 => "and must be above -1",
            "beta" if value <= 0.0 && coefficients[0] != 0.0 => "and must be positive",
            "p0" if model == LensModel::FTheta && value.abs() >= PI => ABSURD,
            "p1" if model == LensModel::FTheta && value < 1e-15 => "and must be positive",
            _ => continue,
        };
        return refuse(model, name, value, why);
    }
    Ok(())
}

impl PartialEq for Lens {
    fn eq(&self, other: &Self) -> bool {
        self.0.source == other.0.source
    }
}

impl fmt::Debug for Lens {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Lens").field(&self.0.source).finish()
    }
}
