//! Whether a camera sees a point: in its image, and hidden by nothing.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::scattered::{Aim, Near, Targets, Wanted};
use crate::frame::EMPTY;
use crate::pipeline::FrameRequest;
use crate::scene::{Camera, Projection};

/// What lies within this share of a point's distance does not hide it.
const TOLERANCE: f64 = 1e-4;

/// A camera in a scene. Points are in the camera's space.
pub(super) struct Sight<'a> {
    pub camera: &'a Camera,
    targets: Targets<'a>,
    /// Whether `near` and `far` are distances along the ray.
    measures_range: bool,
}

impl<'a> Sight<'a> {
    pub(super) fn new(request: &FrameRequest<'a>, camera: &'a Camera) -> Self {
        let measures_range = request.view.lens.as_ref().is_some_and(|lens| lens.is_cube);
        let is_perspective = camera.projection == Projection::Perspective;
        let near = camera.near.or((!is_perspective).then_some(0.0));
        let near = near.map(if measures_range { Near::Range } else { Near::Depth });
        let centre = (camera.camera_from_world, is_perspective);
        Self {
            camera,
            targets: Targets::new(
                request.scene,
                centre,
                (Wanted::Any, near),
                (request.options, request.tuning),
            ),
            measures_range,
        }
    }

    #[inline(always)]
    fn is_in_image(&self, pixel: DVec2) -> bool {
        let size = DVec2::new(self.camera.width.into(), self.camera.height.into());
        pixel.cmpge(DVec2::splat(-0.5)).all() && pixel.cmplt(size - 0.5).all()
    }

    /// For a point that lands on `pixel`. `None` if it is out of the image, or cut away.
    #[inline(always)]
    pub(super) fn aim(&self, point: DVec3, pixel: DVec2) -> Option<Aim> {
        let distance = || if self.measures_range { point.length() } else { point.z };
        let is_within =
            self.camera.far.is_none_or(|far| distance() <= far) && self.targets.keeps(point);
        (is_within && self.is_in_image(pixel) && point.is_finite())
            .then_some((point, 1.0 - TOLERANCE))
    }

    /// For the point at infinity on the ray through `point`. Only what is drawn hides it.
    #[inline(always)]
    pub(super) fn aim_past(&self, point: DVec3, pixel: DVec2) -> Option<Aim> {
        let Some(far) = self.camera.far else {
            return self.is_in_image(pixel).then_some((point, f64::INFINITY));
        };
        let end = match self.camera.projection {
            Projection::Perspective => {
                point * (far / if self.measures_range { point.length() } else { point.z })
            }
            _ => point.with_z(far),
        };
        (self.is_in_image(pixel) && end.is_finite()).then_some((end, 1.0))
    }

    /// The indices of the aims that nothing hides, in no order.
    #[inline(always)]
    pub(super) fn seen(
        &self,
        aims: impl Iterator<Item = Option<Aim>>,
    ) -> impl Iterator<Item = usize> {
        self.targets.trace(aims).filter(|ray| ray.id == EMPTY).map(|ray| ray.index as usize)
    }
}

pub(crate) fn visible(request: &FrameRequest<'_>, camera: &Camera, points: &[DVec3]) -> Vec<bool> {
    let (sight, mut seen) = (Sight::new(request, camera), vec![false; points.len()]);
    let aim = |&point: &DVec3| {
        let point = camera.camera_from_world.transform_point3(point);
        sight.aim(point, camera.project_own(point)?)
    };
    let share = sight.targets.share_of(points.len());
    seen.par_chunks_mut(share).zip(points.par_chunks(share)).for_each(|(seen, points)| {
        sight.seen(points.iter().map(aim)).for_each(|index| seen[index] = true);
    });
    seen
}
