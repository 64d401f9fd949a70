//! The surveyed places in a few hundred groups, so that fitting a light's maps is cheap.

use std::collections::HashMap;

use glam::{DVec3, IVec3, Vec3};

use super::casters::Span;
use super::survey::{Place, Survey};

/// A patch is at most this many pixels across, and at least half as many.
const PATCH_PIXELS: f32 = 64.0;
/// A patch's box reaches this many steps of the grid past its places, to hold the pixels between them.
const REACH: f32 = 1.5;

/// Places that are near each other, and whose pixels are of about one size.
pub(super) struct Patch {
    /// With the eye at the origin.
    pub span: Span,
    /// The least width of a pixel.
    pub pixel: f64,
    /// The least and the greatest components of the faces' normals.
    normals: [DVec3; 2],
}

impl Patch {
    /// Bounds on the cosine between a unit vector and the faces' normals.
    #[inline]
    pub(super) fn cosines(&self, way: DVec3) -> [f64; 2] {
        Span::between(self.normals[0], self.normals[1]).range(way)
    }
}

/// The least and the greatest of each value of some places.
struct Extremes([Place; 2]);

impl Extremes {
    fn add(&mut self, place: &Place) {
        let [min, max] = &mut self.0;
        (min.at, max.at) = (min.at.min(place.at), max.at.max(place.at));
        (min.pixel, max.pixel) = (min.pixel.min(place.pixel), max.pixel.max(place.pixel));
        min.face_normal = min.face_normal.min(place.face_normal);
        max.face_normal = max.face_normal.max(place.face_normal);
    }
}

/// Groups the places by the cells of grids in space, one for each power of two of a pixel's width.
pub(super) fn around(survey: &Survey) -> Vec<Patch> {
    let (mut groups, mut indices) = (Vec::new(), HashMap::<(u32, IVec3), usize>::new());
    let mut last = None;
    for place in survey.grids.iter().flatten().filter(|place| place.pixel > 0.0) {
        // Without its mantissa, a positive number is the power of two under it.
        let side = (place.pixel * PATCH_PIXELS).to_bits() >> 23 << 23;
        let key = (side, (place.at / f32::from_bits(side) + Vec3::splat(4096.0)).as_ivec3());
        let index = match last {
            Some((known, index)) if known == key => index,
            _ => *indices.entry(key).or_insert_with(|| {
                groups.push(Extremes([*place; 2]));
                groups.len() - 1
            }),
        };
        groups[index].add(place);
        last = Some((key, index));
    }
    let patch = |Extremes([min, max]): Extremes| {
        let reach = f64::from(max.pixel * REACH) * f64::from(survey.step);
        Patch {
            span: Span::between(min.at.as_dvec3() - reach, max.at.as_dvec3() + reach),
            pixel: min.pixel.into(),
            normals: [min.face_normal.into(), max.face_normal.into()],
        }
    };
    groups.into_iter().map(patch).collect()
}
