//! Setup of one triangle of any kind: large, clipped, far off screen or behind the eye.

use glam::{DMat3, DVec4, I64Vec3, IVec2};

use super::adjugate::{Adjugate, Unit};
use super::bounds::bounds_of_tests;
use super::planes::{Anchored, Depth};
use super::record::{
    DEPTH_FRACTION, LENS_DEPTH_FRACTION, Linear, MAX_TESTS, Narrow, WeightTerms, Wide,
    relative_factors,
};
use super::snap::{SUBPIXEL_BITS, Snapped};
use super::task::{Context, SetupOutput};
use super::unsnap::{passes_behind, true_from_snapped};
use super::view::Transform;
use crate::rays::{FaceBox, SampleTable};
use crate::region::Region;

/// Within this many subpixels across, edge values over whole pixels stay under 2^30.
const NARROW_EXTENT: i64 = 1 << 19;

/// Sets up the triangle with the model-space vertices `model`, and adds it to the output if it may
/// cover a sample.
#[inline(never)]
pub(super) fn set_up(
    model: [DVec4; 3],
    id: u32,
    transform: &Transform,
    context: &Context<'_>,
    output: &mut SetupOutput,
) {
    let screen = model.map(|position| transform.screen(position));
    let planes = transform.planes().iter().map(|plane| model.map(|at| Transform::row(*plane, at)));
    set_up_on_screen(Corners { screen, id, line: None }, planes, transform, context, output);
}

/// A triangle in screen space.
pub(super) struct Corners<'a> {
    pub screen: [DVec4; 3],
    pub id: u32,
    /// If it is part of a line, what takes `(x, y, w)` to the weights of that line's ends.
    pub line: Option<&'a DMat3>,
}

/// `planes` gives its corners' distances to each of the user's planes.
#[inline(always)]
pub(super) fn set_up_on_screen(
    Corners { screen, id, line }: Corners<'_>,
    planes: impl Iterator<Item = [f64; 3]>,
    transform: &Transform,
    context: &Context<'_>,
    output: &mut SetupOutput,
) {
    if !screen.iter().all(|position| position.is_finite()) {
        return;
    }
    // Each vertex's distance to the planes that cut the triangle.
    let (mut cuts, mut cut_count) = ([[0.0; 3]; MAX_TESTS - 3], 0);
    let near_and_far = [screen.map(|at| at.z), screen.map(|at| at.w - at.z)];
    for distances in near_and_far.into_iter().chain(planes) {
        match distances.iter().filter(|&&distance| distance >= 0.0).count() {
            0 => return,
            3 => {}
            _ => (cuts[cut_count], cut_count) = (distances, cut_count + 1),
        }
    }

    let (sample, unit) = (context.grid_offset(), context.unit());
    let snapped = screen.map(|position| context.view.snap(transform.face, position, sample));
    let Some(adjugate) = Adjugate::new(&snapped) else { return };
    if snapped.iter().all(|vertex| vertex.w <= 0) || !transform.keeps(adjugate.is_clockwise) {
        return;
    }
    let all_ordinary = snapped.iter().all(|vertex| vertex.is_ordinary);
    let own_box = (all_ordinary && unit == Unit::Pixel).then(|| sample_box(&snapped));
    if own_box.is_some_and(|(own, _)| own.intersect(&context.region).is_empty()) {
        return;
    }

    let correction = true_from_snapped(&screen, &snapped, sample).unwrap_or(DMat3::IDENTITY);
    let anchored = Anchored::new(&screen, &snapped, &adjugate, correction, unit);
    let depth = Depth::new(&screen, &snapped, all_ordinary, &adjugate, &anchored);
    let tests = adjugate.edges.map(|edge| edge.test(unit));
    let edges = tests.each_ref().map(|edge| edge.test);
    let terms = context.with_weights.then(|| WeightTerms {
        remainder: tests.each_ref().map(|edge| edge.remainder),
        factor: relative_factors([0, 1, 2].map(|i| snapped[i].factor * tests[i].scale)),
        is_front: line.is_some() || adjugate.is_clockwise == transform.front_is_clockwise,
    });

    if let Some((own, extent)) = own_box
        && line.is_none()
        && extent < NARROW_EXTENT
        && cut_count == 0
        && let Some(shift) = depth.narrow_shift(&own)
    {
        debug_assert!(edges.iter().all(|edge| edge.a.abs().max(edge.b.abs()) < NARROW_EXTENT));
        let functions = [edges[0], edges[1], edges[2], depth.quantize(&anchored, shift as u32)];
        let [start, end_and_shift] = Narrow::pack(own.intersect(&context.region), shift);
        output.narrow.push(Narrow {
            a: functions.map(|function| function.a as i32),
            b: functions.map(|function| function.b as i32),
            c: functions.map(|function| function.c as i32),
            base: depth.base as u32,
            id,
            start,
            end_and_shift,
        });
        output.narrow_terms.extend(terms);
        return;
    }

    let first = output.tests.len();
    output.tests.extend(edges);
    output.tests.extend(cuts[..cut_count].iter().map(|&distances| anchored.clip_test(distances)));
    let fraction = if unit == Unit::Pixel { DEPTH_FRACTION } else { LENS_DEPTH_FRACTION };
    let mut plane = depth.quantize(&anchored, fraction);
    plane.c = plane.c.wrapping_add((depth.base as i64) << fraction);
    let placed = match (own_box, context.lens) {
        (_, Some(table)) => {
            let functions = (&mut output.tests[first..], &mut plane);
            place_on_face(functions, transform.face, table, &context.region).map(
                |(on_face, placed)| {
                    output.wide_boxes.push(on_face);
                    placed
                },
            )
        }
        // Wholly on screen and uncut, its own box is tight.
        (Some((own, _)), _) if cut_count == 0 && own == own.intersect(&context.region) => {
            Some((own, (adjugate.determinant >> 17) as f64))
        }
        _ => bounds_of_tests(&output.tests[first..], &context.region),
    };
    let Some((bounds, area)) = placed else {
        output.tests.truncate(first);
        return;
    };
    let (tests, area) = (first..output.tests.len(), area as i32);
    output.wide.push(Wide { tests, depth: plane, bounds, area, id });
    // Barycentrics are corrected as `weight_correction` does it.
    let correction = match line {
        Some(line) => weights_of_line(line, &snapped, sample),
        None if passes_behind(&snapped) => correction,
        None => DMat3::IDENTITY,
    };
    output.wide_terms.extend(terms.map(|terms| (terms, correction.as_mat3())));
}

/// From the weights of a line's triangle to those of the line, scaled to suit `f32`.
fn weights_of_line(line: &DMat3, snapped: &[Snapped; 3], sample: [i32; 2]) -> DMat3 {
    let [p, q, r] = snapped.map(|Snapped { x, y, w, factor, .. }| {
        let position = I64Vec3::new(x + i64::from(sample[0]) * w, y + i64::from(sample[1]) * w, w);
        *line * position.as_dvec3() / factor
    });
    DMat3::from_cols(p, q, r)
        / p.abs().max(q.abs()).max(r.abs()).max_element().max(f64::MIN_POSITIVE)
}

/// The box on the face of the samples that pass the tests, the box of their pixels within `region`,
/// and roughly their number. The tests and the depth plane then count from the first box's corner.
fn place_on_face(
    (tests, depth): (&mut [Linear], &mut Linear),
    face: usize,
    table: &SampleTable,
    region: &Region,
) -> Option<(FaceBox, (Region, f64))> {
    let Region { x0, y0, x1, y1 } = table.region_on(face);
    let [x0, y0, x1, y1] = [x0, y0, x1, y1].map(|pixel| pixel << SUBPIXEL_BITS);
    let (Region { x0, y0, x1, y1 }, area) = bounds_of_tests(tests, &Region { x0, y0, x1, y1 })?;
    let on_face = FaceBox::on_face(face, IVec2::new(x0, y0), IVec2::new(x1 - 1, y1 - 1));
    let bounds = table.pixels_of(face, &on_face).intersect(region);
    tests.iter_mut().chain([depth]).for_each(|function| function.c = function.at(x0, y0));
    (!bounds.is_empty()).then_some((on_face, (bounds, area / 65536.0)))
}

/// The pixels whose samples can lie inside ordinary vertices, and the longer side in subpixels.
/// By the top-left rule, a sample on the right or bottom bound is outside.
pub(super) fn sample_box(snapped: &[Snapped; 3]) -> (Region, i64) {
    let range = |[a, b, c]: [i64; 3]| (a.min(b).min(c), a.max(b).max(c));
    let (x, y) = (range(snapped.map(|vertex| vertex.x)), range(snapped.map(|vertex| vertex.y)));
    let [x0, x1, y0, y1] =
        [x.0, x.1, y.0, y.1].map(|bound| ((bound + 255) >> SUBPIXEL_BITS) as i32);
    (Region { x0, y0, x1, y1 }, (x.1 - x.0).max(y.1 - y.0))
}
