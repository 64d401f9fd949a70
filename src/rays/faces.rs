//! The pinhole faces onto which a lens's rays are projected: one, or the six of a cube.

use glam::{DAffine2, DMat3, DVec2, DVec3, IVec2};

use super::survey::Survey;
use crate::region::Region;
use crate::scene::Lens;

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
        let at = IVec2::new(x, y).as_dvec2() + IVec2::from(sample).as_dvec2() / 256.0;
        let is_shown = (x0..x1).contains(&x) && (y0..y1).contains(&y);
        let Some(ray) = is_shown.then(|| self.image.ray(at)).flatten() else { return NO_RAY };
        let face = if self.is_cube { Self::face_towards(ray) } else { 0 };
        let [u, v, w] = CUBE[face].map(|row| row.dot(ray));
        let on_face = (DVec2::new(u, v) * (self.scale / w) + (self.centre + 0.5)).as_ivec2();
        let (pixel, Region { x0, y0, x1, y1 }): (IVec2, _) = (on_face >> 8, self.region);
        match w > 0.0 && (x0..x1).contains(&pixel.x) && (y0..y1).contains(&pixel.y) {
            true => on_face + IVec2::new((face as i32) << FACE_SHIFT, 0),
            false => NO_RAY,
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
