//! Where the ground lies.

use glam::DVec3;

use super::casters::Span;
use crate::pipeline::FrameRequest;
use crate::pipeline::shadows::Ground;
use crate::pipeline::uniforms::eye;
use crate::view::draw::Draw;

/// The level plane through the scene's lowest vertex. `None` if the scene is empty.
pub(super) fn under(request: &FrameRequest<'_>) -> Option<Ground> {
    let up = request.options.ground_up.map_or_else(|| upright_axis(request), DVec3::normalize);
    let lowest =
        request.scene.draws.iter().fold(f64::INFINITY, |lowest, draw| lower(lowest, draw, up));
    lowest.is_finite().then(|| Ground {
        up,
        height: lowest - up.dot(eye(request)),
        sky: Vec::new(),
    })
}

/// Of +y and +z, the one that is more nearly upright in the picture. If both are, the one that the camera
/// looks down on.
fn upright_axis(request: &FrameRequest<'_>) -> DVec3 {
    let world_from_camera = request.metadata.rays.world_from_camera;
    let [right, down, forward] =
        [0, 1, 2].map(|it| world_from_camera.col(it).truncate().normalize());
    let misfit = |axis: DVec3| {
        let is_upside_down = down.dot(axis) > 1e-3;
        right.dot(axis).abs() + f64::from(is_upside_down) + 0.05 * forward.dot(axis)
    };
    if misfit(DVec3::Z) < misfit(DVec3::Y) { DVec3::Z } else { DVec3::Y }
}

/// The least of `lowest` and the heights of a draw's vertices. Only clusters that reach lower are read.
fn lower(mut lowest: f64, draw: &Draw<'_>, up: DVec3) -> f64 {
    if Span::of(draw).is_none_or(|span| span.range(up)[0] >= lowest) {
        return lowest;
    }
    let height = draw.world_from_model.transpose() * up.extend(0.0);
    for section in draw.sections() {
        for cluster in section.clusters.iter().filter(|it| !it.bounds.is_empty()) {
            let span = Span::between(cluster.bounds.min.into(), cluster.bounds.max.into());
            if span.range(height.truncate())[0] + height.w < lowest {
                let corners =
                    section.triangles[cluster.triangles.clone()].iter().flat_map(|it| it.corners);
                let heights =
                    corners.map(|it| height.dot(section.position(cluster, it).extend(1.0)));
                lowest = heights.fold(lowest, f64::min);
            }
        }
    }
    lowest
}
