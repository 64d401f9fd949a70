//! The faces of a light: their axes, and where on them the casters lie. None of it depends on the view.

use glam::{DMat3, DVec2, DVec3};

use super::casters::{Casters, Span};
use crate::pipeline::shadows::Face;
use crate::scene::Light;

/// The nearness of the near plane.
const NEAREST: f64 = i32::MAX as f64;
/// The least ratio of a lamp's near plane to its far plane. A depth at the far plane is then resolved
/// to 1/4,096 of itself.
const MIN_DEPTH_RATIO: f64 = 1.0 / (1 << 19) as f64;
/// The room around the casters for the blur of their shadows, as a share of their size.
const MARGIN: f64 = 1.0 / 16.0;
/// A cube's faces overlap by this much, so that rounding leaves no point outside all of them.
const OVERLAP: f64 = 1.0 / 1024.0;
/// The angle from the axis of a cube's face to its corners, in degrees.
const CORNER_ANGLE: f64 = 55.0;

/// The least and the greatest corner of a rectangle on a face.
pub(super) type Rectangle = [DVec2; 2];

pub(super) fn intersection(a: Rectangle, b: Rectangle) -> Option<Rectangle> {
    let [min, max] = [a[0].max(b[0]), a[1].min(b[1])];
    min.cmplt(max).all().then_some([min, max])
}

pub(super) struct LightFace {
    /// From world space, with `anchor` at the origin, to the face's x, y and depth.
    pub rotation: DMat3,
    /// The lamp, or for a distant light the middle of the casters.
    pub anchor: DVec3,
    pub is_perspective: bool,
    pub near: f64,
    pub far: f64,
    pub skips_floor: bool,
    casters: Span,
    /// Holds all shadows. `None` if there are none.
    pub footprint: Option<Rectangle>,
}

impl LightFace {
    /// `light` is in world space.
    pub(super) fn all_of(light: &Light, casters: &Casters<'_>) -> Vec<Self> {
        let skips_floor = casters.skips_floor(light.vector, light.is_point.into());
        let Some(span) = casters.span(skips_floor) else {
            return Vec::new();
        };
        if !light.is_point {
            let forward = light.vector.try_normalize().map(|towards| -towards);
            return Vec::from_iter(forward.map(|it| Self::new(it, None, span, skips_floor)));
        }
        let forwards = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        let face = |forward: DVec3| {
            let face = Self::new(forward, Some(light.vector), span, skips_floor);
            let is_dark = |(axis, [_, outer]): (DVec3, [f64; 2])| {
                axis.angle_between(forward).to_degrees() > outer + CORNER_ANGLE
            };
            Self { footprint: face.footprint.filter(|_| !light.cone.is_some_and(is_dark)), ..face }
        };
        forwards.map(face).collect()
    }

    fn new(forward: DVec3, lamp: Option<DVec3>, casters: Span, skips_floor: bool) -> Self {
        let (right, down) = forward.any_orthonormal_pair();
        let mut face = Self {
            rotation: DMat3::from_cols(right, down, forward).transpose(),
            anchor: lamp.unwrap_or(casters.centre),
            is_perspective: lamp.is_some(),
            near: 0.0,
            far: 0.0,
            skips_floor,
            casters,
            footprint: None,
        };
        let (Span { centre, half }, size) = (face.in_face(casters), casters.half.length());
        (face.near, face.far) =
            (centre.z - half.z - MARGIN * size, centre.z + half.z + MARGIN * size);
        if face.is_perspective {
            face.near = face.near.max(MIN_DEPTH_RATIO * face.far);
        }
        // Shading works in `f32`.
        let is_in_range = (1e-25..1e25).contains(&(face.far - face.near));
        face.footprint =
            face.rectangle_of(casters).filter(|_| is_in_range).and_then(|[min, max]| {
                let margin = MARGIN * (max - min).max_element();
                intersection([min - margin, max + margin], face.whole())
            });
        face
    }

    fn whole(&self) -> Rectangle {
        let reach = if self.is_perspective { 1.0 + OVERLAP } else { f64::INFINITY };
        [DVec2::splat(-reach), DVec2::splat(reach)]
    }

    /// A box along the face's axes around one in the world.
    fn in_face(&self, span: Span) -> Span {
        Span {
            centre: self.rotation * (span.centre - self.anchor),
            half: self.rotation.abs() * span.half,
        }
    }

    /// Where a box in the world lies on the face. `None` if it is out of the face's sight.
    #[inline]
    pub(super) fn rectangle_of(&self, span: Span) -> Option<Rectangle> {
        let Span { centre, half } = self.in_face(span);
        let (min, max) = (centre - half, centre + half);
        if !self.is_perspective {
            return Some([min.truncate(), max.truncate()]);
        }
        // What reaches the lamp's own plane goes on for ever across the face.
        let (nearest, farthest) = (min.z.max(1e-300), max.z);
        let ([min, max], [low, high]) = ([min, max].map(DVec3::truncate), self.whole());
        let min = (min / nearest).min(min / farthest).max(low);
        let max = (max / nearest).max(max / farthest).min(high);
        (farthest > 0.0 && min.cmple(max).all()).then_some([min, max])
    }

    /// The distance from a box in the world to the box around the casters.
    pub(super) fn gap_to_casters(&self, span: Span) -> f64 {
        let apart = (span.centre - self.casters.centre).abs() - span.half - self.casters.half;
        apart.max(DVec3::ZERO).length()
    }

    /// Where shading, which has the eye at its origin, finds a place on the face.
    pub(super) fn seen_by_shading(&self, place: DVec2, eye: DVec3) -> DVec2 {
        match self.is_perspective {
            true => place,
            false => place - (self.rotation * (eye - self.anchor)).truncate(),
        }
    }

    /// The face as shading reads it, with the quadtree that starts at the node `root`.
    pub(super) fn for_shading(&self, eye: DVec3, root: u32) -> Face {
        let own_eye = self.rotation * (eye - self.anchor);
        let shift = if self.is_perspective { own_eye } else { DVec3::ZERO };
        let rows = [0, 1, 2].map(|axis| self.rotation.row(axis).extend(shift[axis]).as_vec4());
        let Some(footprint) = self.footprint else { return Face { rows, ..Face::default() } };
        let [min, max] = footprint.map(|corner| self.seen_by_shading(corner, eye).as_vec2());
        let (scale, nearness_at_zero) = match self.is_perspective {
            true => {
                let scale = NEAREST / (self.near.recip() - self.far.recip());
                (scale, -scale / self.far)
            }
            false => {
                let scale = NEAREST / (self.far - self.near);
                (scale, scale * (self.far - own_eye.z))
            }
        };
        let reference = nearness_at_zero.clamp(0.0, NEAREST) as i32;
        let offset = (nearness_at_zero - f64::from(reference)) as f32;
        Face { rows, min, max, scale: scale as f32, offset, reference, root }
    }
}
