//! The pinhole faces onto which a lens's rays are projected: one, or the six of a cube.

use fearless_simd::{f64x4, prelude::*};
use glam::{DAffine2, DMat3, DVec2, DVec3, IVec2};

use super::survey::Survey;
use crate::region::Region;
use crate::scene::Lens;
use crate::scene::lens::Points;
use crate::simd::{thread_level, with_lanes};

/// A face is 2^22 subpixels across, as the largest frame is.
pub(crate) const FACE_BITS: u32 = 22;
/// A position's x holds its face's index from this bit up. The two bits of gap keep the difference
/// of positions on different faces from looking like one within a face.
pub(crate) const FACE_SHIFT: u32 = 24;
/// The position of a sample that has no ray. It is on no face.
pub(crate) const NO_RAY: IVec2 = IVec2::new(7 << FACE_SHIFT, 0);

const MIDDLE: f64 = (1 << (FACE_BITS - 1)) as f64;
/// A single face is this many times the extent that the survey found, to hold the rays between the
/// survey's samples.
const MARGIN: f64 = 1.25;
/// At this [`scale`](LensFaces::scale), snapping turns a ray by about 1e-6 radians. That is a
/// quarter of a millimetre in range, on a floor that is seen 12 m away at 3°.
const MIN_TABLE_SCALE: f64 = (1 << 19) as f64;

/// The rows of each face's rotation. The last is its axis.
const CUBE: [[DVec3; 3]; 6] = [
    [DVec3::X, DVec3::Y, DVec3::Z],
    [DVec3::NEG_X, DVec3::Y, DVec3::NEG_Z],
    [DVec3::NEG_Z, DVec3::Y, DVec3::X],
    [DVec3::Z, DVec3::Y, DVec3::NEG_X],
    [DVec3::X, DVec3::NEG_Z, DVec3::Y],
    [DVec3::X, DVec3::Z, DVec3::NEG_Y],
];

#[inline(always)]
pub(crate) fn face_of(position: IVec2) -> usize {
    (position.x >> FACE_SHIFT) as usize
}

/// A pixel's sample, in pixels from the frame's corner.
#[inline(always)]
fn sample_at(x: i32, y: i32, sample: [i32; 2]) -> DVec2 {
    IVec2::new(x, y).as_dvec2() + IVec2::from(sample).as_dvec2() / 256.0
}

/// The inputs that determine a frame's rays.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LensImage {
    pub lens: Lens,
    /// From pixel coordinates, counted from the frame's top-left corner, to the lens's distorted
    /// points.
    pub distorted_from_frame: DAffine2,
    /// The pixels of the frame that the camera's image lies on.
    pub viewport: Region,
}

impl LensImage {
    #[inline]
    pub(super) fn ray(&self, at: DVec2) -> Option<DVec3> {
        self.lens.unproject(self.distorted_from_frame.transform_point2(at))
    }

    /// The [`ray`](Self::ray) at each of some places, found together.
    pub(super) fn rays(&self, places: &[DVec2]) -> Vec<Option<DVec3>> {
        let (mut points, mut rays): (Points, _) = ([[0.0; _]; _], Vec::with_capacity(places.len()));
        for some in places.chunks(points[0].len()) {
            // Spare lanes repeat the last place, and so take no more steps than it does.
            for index in 0..points[0].len() {
                let at = some[index.min(some.len() - 1)];
                (points[0][index], points[1][index]) =
                    self.distorted_from_frame.transform_point2(at).into();
            }
            self.lens.unproject_all(&mut points, some.len());
            let found =
                (0..some.len()).map(|at| DVec3::new(points[0][at], points[1][at], points[2][at]));
            rays.extend(found.map(|ray| Some(ray).filter(|it| !it.z.is_nan())));
        }
        rays
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct LensFaces {
    pub image: LensImage,
    /// Whether the lens needs the cube.
    pub is_cube: bool,
    /// Subpixels per unit of `x/z` on a face.
    pub scale: f64,
    /// The angle of a pixel where the image is finest, in radians.
    pub pixel_angle: f64,
    /// Where a face's axis meets it, in subpixels.
    pub centre: DVec2,
    /// The pixels of a face that rays can fall on.
    pub region: Region,
}

impl LensFaces {
    pub(super) fn new(image: LensImage) -> Self {
        let Survey { is_cube, min, max, spacing, .. } = Survey::of(&image);
        let (middle, half) = match is_cube {
            true => (DVec2::ZERO, DVec2::ONE),
            false => (min.midpoint(max), MARGIN * (max - min) / 2.0 + 2.0 * spacing),
        };
        // Give a face 256 subpixels per pixel where the image is finest, if that fits in 2^22.
        let most_scale = (MIDDLE - 1024.0) / half.max_element();
        let image_scale = (256.0 / spacing).min(most_scale);
        // A table's rays are exact however far apart they lie, so a coarse one gets the finest cube.
        let is_coarse_table = image.lens.model().is_none() && image_scale < MIN_TABLE_SCALE;
        let scale = if is_coarse_table { MIDDLE.min(most_scale) } else { image_scale };
        let [low, high] = [-half, half].map(|side| ((side * scale + MIDDLE) / 256.0).as_ivec2());
        let region = Region { x0: low.x - 1, y0: low.y - 1, x1: high.x + 2, y1: high.y + 2 };
        invariant!(region.x0.min(region.y0) >= 0 && region.x1.max(region.y1) <= 1 << 14);
        let (pixel_angle, centre) = (256.0 / image_scale, MIDDLE - middle * scale);
        Self { image, is_cube, scale, pixel_angle, centre, region }
    }

    pub(crate) fn count(&self) -> usize {
        if self.is_cube { CUBE.len() } else { 1 }
    }

    /// The face of the cube that a ray passes through.
    #[inline(always)]
    pub(crate) fn face_towards(ray: DVec3) -> usize {
        match ray.abs() {
            size if size.z >= size.x.max(size.y) => usize::from(ray.z < 0.0),
            size if size.x >= size.y => 2 + usize::from(ray.x < 0.0),
            _ => 4 + usize::from(ray.y < 0.0),
        }
    }

    #[inline(always)]
    pub(crate) fn face_from_camera(face: usize) -> DMat3 {
        let [x, y, z] = CUBE[face];
        DMat3::from_cols(x, y, z).transpose()
    }

    /// The position of a pixel's sample, which lies `sample` subpixels from its corner.
    #[inline]
    pub(crate) fn position(&self, x: i32, y: i32, sample: [i32; 2]) -> IVec2 {
        let Region { x0, y0, x1, y1 } = self.image.viewport;
        let is_shown = (x0..x1).contains(&x) && (y0..y1).contains(&y);
        let ray = is_shown.then(|| self.image.ray(sample_at(x, y, sample))).flatten();
        ray.map_or(NO_RAY, |ray| self.position_of(ray))
    }

    /// Writes the [`position`](Self::position) of each sample of the row `y` that is in the viewport.
    pub(super) fn fill_row(&self, [xs, ys]: [&mut [i32]; 2], y: i32, sample: [i32; 2]) {
        let (Region { x0, y0, x1, y1 }, width) = (self.image.viewport, xs.len() as i32);
        let columns = x0.clamp(0, width) as usize..x1.clamp(0, width) as usize;
        if !(y0..y1).contains(&y) || columns.is_empty() {
            return;
        }
        let mut points: Points = [[0.0; _]; _];
        let (each, level) = (points[0].len(), thread_level());
        let chunks = xs[columns.clone()].chunks_mut(each).zip(ys[columns.clone()].chunks_mut(each));
        for ((xs, ys), first) in chunks.zip(columns.step_by(each)) {
            let ([us, vs, _], affine) = (&mut points, self.image.distorted_from_frame);
            for (index, (u, v)) in us.iter_mut().zip(vs).enumerate() {
                (*u, *v) =
                    affine.transform_point2(sample_at((first + index) as i32, y, sample)).into();
            }
            self.image.lens.unproject_all(&mut points, xs.len());
            if self.is_cube {
                for (index, (x, y)) in xs.iter_mut().zip(ys).enumerate() {
                    let ray = DVec3::new(points[0][index], points[1][index], points[2][index]);
                    (*x, *y) = self.position_of(ray).into();
                }
            } else {
                with_lanes!(level, simd => self.on_only_face(simd, &points, [xs, ys]));
            }
        }
    }

    #[inline(always)]
    fn position_of(&self, ray: DVec3) -> IVec2 {
        let face = if self.is_cube { Self::face_towards(ray) } else { 0 };
        let [right, down, forward] = &CUBE[face];
        let (across, w) = (DVec2::new(right.dot(ray), down.dot(ray)), forward.dot(ray));
        let on_face = (across * (self.scale / w) + (self.centre + 0.5)).as_ivec2();
        let (pixel, Region { x0, y0, x1, y1 }): (IVec2, _) = (on_face >> 8, self.region);
        match w > 0.0 && (x0..x1).contains(&pixel.x) && (y0..y1).contains(&pixel.y) {
            true => on_face + IVec2::new((face as i32) << FACE_SHIFT, 0),
            false => NO_RAY,
        }
    }

    /// As [`position_of`](Self::position_of), for many rays of a lens that needs no cube.
    #[inline(always)]
    fn on_only_face<S: Simd>(&self, simd: S, [us, vs, ws]: &Points, lists: [&mut [i32]; 2]) {
        let Region { x0, y0, x1, y1 } = self.region;
        let [min, max] = [[x0, y0], [x1, y1]].map(|corner| IVec2::from(corner).as_dvec2() * 256.0);
        let mut positions = [[0; size_of::<Points>() / size_of::<[f64; 3]>()]; 2];
        for first in (0..ws.len()).step_by(4) {
            let w = f64x4::from_slice(simd, &ws[first..][..4]);
            let factor = f64x4::splat(simd, self.scale) / w;
            let x = (f64x4::from_slice(simd, &us[first..][..4]) * factor + (self.centre.x + 0.5))
                .trunc();
            let y = (f64x4::from_slice(simd, &vs[first..][..4]) * factor + (self.centre.y + 0.5))
                .trunc();
            let is_on_face = w.simd_gt(0.0)
                & (x.simd_ge(min.x) & x.simd_lt(max.x))
                & (y.simd_ge(min.y) & y.simd_lt(max.y));
            for (axis, value) in [x, y].into_iter().enumerate() {
                let whole = is_on_face.select(value, f64x4::splat(simd, NO_RAY[axis].into()));
                // Adding 3·2^51 leaves a whole number in the low bits.
                let bits = (whole + (3_u64 << 51) as f64).to_bits();
                positions[axis][first..][..4]
                    .copy_from_slice(&bits.narrow(bits).cast_signed().as_slice()[..4]);
            }
        }
        for (list, found) in lists.into_iter().zip(&positions) {
            list.copy_from_slice(&found[..list.len()]);
        }
    }

    /// The camera-space ray of a position, scaled to 1 along its face's axis. Zero for [`NO_RAY`].
    #[inline]
    pub(crate) fn ray(&self, position: IVec2) -> DVec3 {
        let Some([x, y, z]) = CUBE.get(face_of(position)) else { return DVec3::ZERO };
        let on_face = ((position & ((1 << FACE_BITS) - 1)).as_dvec2() - self.centre) / self.scale;
        x * on_face.x + y * on_face.y + z
    }
}
