//! Setup of points. Each is a square of whole pixels at one depth, whatever the sample.

use glam::{DVec2, DVec3, DVec4, IVec2, Vec3};

use super::record::{MAX_KEY, Narrow, WeightTerms};
use super::snap::round;
use super::task::{Context, SetupOutput};
use super::view::{Draw, Transform};
use crate::rays::{FaceBox, LensFaces, NO_RAY, face_of};
use crate::region::Region;
use crate::scene::clusters::{Cluster, Section};

/// The first edge is never negative inside, so all the weight is the first vertex's.
const TERMS: WeightTerms =
    WeightTerms { remainder: [1.0, 0.0, 0.0], factor: [1.0, 0.0, 0.0], is_front: true };

#[inline(never)]
pub(super) fn set_up(
    (section, cluster): (&Section, &Cluster),
    draw: &Draw<'_>,
    transform: &Transform,
    context: &Context<'_>,
    output: &mut SetupOutput,
) {
    let view = context.view;
    let (size, camera_from_model) =
        (f64::from(view.options.point_size), view.camera_from_world * *draw.world_from_model);
    let lens = view.lens.as_deref().map(|lens| (lens, lens.image.distorted_from_frame.inverse()));
    for point in &section.triangles[cluster.triangles.clone()] {
        let model = Vec3::from(section.position(cluster, point.corners[0])).as_dvec3().extend(1.0);
        if transform.planes().iter().any(|plane| Transform::row(*plane, model) < 0.0) {
            continue;
        }
        let id = draw.first_triangle + point.index;
        if let Some((lens, frame_from_distorted)) = &lens {
            let camera = (camera_from_model * model).truncate();
            if let Some(distorted) = lens.image.lens.project(camera) {
                let pixels = square(frame_from_distorted.transform_point2(distorted), size);
                through_lens(
                    camera,
                    id,
                    pixels.intersect(&context.region),
                    (lens, context),
                    output,
                );
            }
            continue;
        }
        let screen = transform.screen(model);
        let reciprocal = 1.0 / screen.w;
        let pixels = square(DVec2::new(screen.x, screen.y) * (reciprocal / 256.0), size);
        let pixels = pixels.intersect(&context.region);
        if let Some(key) = key(screen, reciprocal).filter(|_| !pixels.is_empty()) {
            let corners = [IVec2::new(pixels.x0, pixels.y0), IVec2::new(pixels.x1, pixels.y1) - 1];
            output.narrow.push(record(corners, pixels, key, id));
        }
    }
    if context.with_weights {
        output.narrow_terms.resize(output.narrow.len(), TERMS);
    }
}

/// The pixels whose centres lie within half of `size` of a place in the frame.
#[inline(always)]
fn square(at: DVec2, size: f64) -> Region {
    // A cast rounds towards zero, so all that is left of the frame ends at or before its edge.
    let [first, end] = [0.5 - 0.5 * size, 0.5 + 0.5 * size].map(|side| (at + side).as_ivec2());
    Region { x0: first.x, y0: first.y, x1: end.x, y1: end.y }
}

/// `None` outside the near and the far plane.
#[inline(always)]
fn key(screen: DVec4, reciprocal: f64) -> Option<u32> {
    (screen.w > 0.0 && screen.z >= 0.0 && screen.z <= screen.w)
        .then(|| round(screen.z * reciprocal * MAX_KEY) as u32)
}

/// Its edges are the right side, the bottom, and a diagonal through the top left, where the record's
/// box and the GPU's small blocks start. They enclose next to no area, so it never gets large blocks.
#[inline(always)]
fn record([first, last]: [IVec2; 2], pixels: Region, key: u32, id: u32) -> Narrow {
    let [start, end_and_shift] = Narrow::pack(pixels, 0);
    let (a, b, c) = ([-1, 0, 1, 0], [0, -1, 1, 0], [last.x, last.y, -first.x - first.y, 0]);
    Narrow { a, b, c, base: key, id, start, end_and_shift }
}

/// Each pixel gets a record that holds just its own sample, since they may lie on several faces.
fn through_lens(
    camera: DVec3,
    id: u32,
    pixels: Region,
    (lens, context): (&LensFaces, &Context<'_>),
    output: &mut SetupOutput,
) {
    let Some(table) = context.lens else { return };
    for (x, y) in (pixels.y0..pixels.y1).flat_map(|y| (pixels.x0..pixels.x1).map(move |x| (x, y))) {
        let at = table.positions.at(x, y);
        if at == NO_RAY {
            continue;
        }
        // All around the eye it is the range that stays the point's own, and elsewhere the depth.
        let camera = if lens.is_wide { lens.ray(at).normalize() * camera.length() } else { camera };
        let screen = context.view.faces[face_of(at)].screen_from_camera * camera.extend(1.0);
        if let Some(key) = key(screen, 1.0 / screen.w) {
            let pixel = Region { x0: x, y0: y, x1: x + 1, y1: y + 1 };
            output.narrow.push(record([IVec2::ZERO; 2], pixel, key, id));
            output.narrow_boxes.push(FaceBox { min: at, max: at });
        }
    }
}
