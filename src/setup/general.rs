//! Setup of one triangle of any kind: large, clipped, far off screen or behind the eye.

use glam::{DMat3, DVec3, DVec4};

use super::adjugate::{Adjugate, to_f64};
use super::bounds::bounds_of_tests;
use super::record::{
    DEPTH_FRACTION, Linear, MAX_KEY, MAX_TESTS, Narrow, Region, WeightTerms, Wide, relative_factors,
};
use super::snap::{SUBPIXEL_BITS, Snapped, round, snap};
use super::task::{Context, SetupOutput};
use super::unsnap::{true_from_snapped, weight_correction};
use super::view::Transform;

/// Within this many subpixels across, edge values over whole pixels stay under 2^30.
const NARROW_EXTENT: i64 = 1 << 19;

/// A value that is linear on screen: `x` and `y` per pixel, and `z` at the anchor pixel.
type Gradient = DVec3;

/// The triangle's weights as gradients around a pixel near it, which keeps `f64` sums well
/// conditioned.
struct Anchored {
    anchor: [i64; 2],
    weights: [Gradient; 3],
    factors: DVec3,
    true_from_snapped: DMat3,
    /// A vertex in front of the eye, and how much of it each snapped vertex takes in addition.
    front: usize,
    front_shares: DVec3,
}

impl Anchored {
    fn new(
        screen: &[DVec4; 3],
        snapped: &[Snapped; 3],
        adjugate: &Adjugate,
        true_from_snapped: DMat3,
    ) -> Self {
        let near = snapped.iter().find(|vertex| vertex.is_ordinary);
        let anchor = near.map_or([0; 2], |vertex| [vertex.x, vertex.y].map(|v| v >> SUBPIXEL_BITS));
        let weights = adjugate.edges.map(|edge| {
            let [a, b] = [edge.a, edge.b].map(|slope| (slope << SUBPIXEL_BITS) as f64);
            DVec3::new(a, b, to_f64(edge.at(anchor[0], anchor[1])))
        });
        // Where snapping has rounded a w to zero, a share of a vertex in front makes up the
        // difference. Values then agree with the snapped w, also where the true triangle is no
        // guide.
        let factors = DVec3::from(snapped.map(|vertex| vertex.factor));
        let front = (0..3).find(|&i| snapped[i].w > 0).unwrap_or(0);
        let w = true_from_snapped.transpose() * DVec3::from(screen.map(|at| at.w)) * factors;
        let front_shares =
            [0, 1, 2].map(|i| if snapped[i].w == 0 { -w[i] / screen[front].w } else { 0.0 }).into();
        Self { anchor, weights, factors, true_from_snapped, front, front_shares }
    }

    /// From a value at each true vertex that scales with its homogeneous position, those at the
    /// snapped ones.
    fn at_snapped(&self, values: [f64; 3]) -> DVec3 {
        let mixed = self.true_from_snapped.transpose() * DVec3::from(values);
        mixed * self.factors + self.front_shares * values[self.front]
    }

    /// `s · values`.
    fn blend(&self, values: DVec3) -> Gradient {
        self.weights[0] * values[0] + self.weights[1] * values[1] + self.weights[2] * values[2]
    }

    /// Rounds a gradient to integers, and moves its anchor to pixel (0, 0) modulo 2^64.
    fn quantize(&self, gradient: Gradient) -> Linear {
        let [a, b, c] = gradient.to_array().map(|value| match value.abs() < 1e15 {
            true => round(value) as i64,
            false => value as i128 as i64,
        });
        let steps = a.wrapping_mul(self.anchor[0]).wrapping_add(b.wrapping_mul(self.anchor[1]));
        Linear { a, b, c: c.wrapping_sub(steps) }
    }

    /// The test `s · distances >= 0`. Opposite distances give exactly opposite functions.
    fn clip_test(&self, distances: [f64; 3]) -> Linear {
        let gradient = self.blend(self.at_snapped(distances));
        // Slopes up to 2^44, and with the anchor within 2^15 pixels, a constant under 2^61.
        let size = (gradient.abs() * DVec3::new(1.0, 1.0, 1.0 / 32768.0)).max_element();
        self.quantize(gradient / size * (1_u64 << 44) as f64)
    }
}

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
    if !screen.iter().all(|position| position.is_finite()) {
        return;
    }
    // Each vertex's distance to the planes that cut the triangle.
    let (mut cuts, mut cut_count) = ([[0.0; 3]; MAX_TESTS - 3], 0);
    let near_and_far = [screen.map(|at| at.z), screen.map(|at| at.w - at.z)];
    let planes = transform.planes().iter().map(|plane| model.map(|at| Transform::row(*plane, at)));
    for distances in near_and_far.into_iter().chain(planes) {
        match distances.iter().filter(|&&distance| distance >= 0.0).count() {
            0 => return,
            3 => {}
            _ => (cuts[cut_count], cut_count) = (distances, cut_count + 1),
        }
    }

    let snapped = screen.map(|position| snap(position, context.sample));
    let Some(adjugate) = Adjugate::new(&snapped) else { return };
    if snapped.iter().all(|vertex| vertex.w <= 0) || !transform.keeps(adjugate.is_clockwise) {
        return;
    }
    let own_box = snapped.iter().all(|vertex| vertex.is_ordinary).then(|| sample_box(&snapped));
    if own_box.is_some_and(|(own, _)| own.intersect(&context.region).is_empty()) {
        return;
    }

    let true_from_snapped = true_from_snapped(&screen, &snapped, context.sample);
    let anchored = Anchored::new(&screen, &snapped, &adjugate, true_from_snapped);
    let depth = Depth::new(&screen, &snapped, own_box.is_some(), &adjugate, &anchored);
    let edges = adjugate.edges.map(|edge| edge.over_pixels());
    let terms = context.with_weights.then(|| WeightTerms {
        remainder: std::array::from_fn(|i| {
            (to_f64(adjugate.edges[i].c - (i128::from(edges[i].c) << SUBPIXEL_BITS)) / 256.0) as f32
        }),
        factor: relative_factors(snapped.map(|vertex| vertex.factor)),
        is_front: adjugate.is_clockwise == transform.front_is_clockwise,
    });

    if let Some((own, extent)) = own_box
        && extent < NARROW_EXTENT
        && cut_count == 0
        && let Some(shift) = depth.narrow_shift(&own)
    {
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
    let placed = match own_box {
        // Wholly on screen and uncut, its own box is tight.
        Some((own, _)) if cut_count == 0 && own == own.intersect(&context.region) => {
            Some((own, (adjugate.determinant >> 17) as i32))
        }
        _ => bounds_of_tests(&output.tests[first..], &context.region),
    };
    let Some((bounds, area)) = placed else {
        output.tests.truncate(first);
        return;
    };
    let mut plane = depth.quantize(&anchored, DEPTH_FRACTION);
    plane.c = plane.c.wrapping_add((depth.base as i64) << DEPTH_FRACTION);
    output.wide.push(Wide { tests: first..output.tests.len(), depth: plane, bounds, area, id });
    let correction = || weight_correction(&screen, &snapped, context.sample).as_mat3();
    output.wide_terms.extend(terms.map(|terms| (terms, correction())));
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

/// `z/w = (s · z) / det`, in depth keys. It is kept relative to one vertex's key, so that a
/// triangle of constant depth has exactly no slope.
struct Depth {
    base: f64,
    offset: Gradient,
    /// The keys at the snapped vertices, if those are ordinary.
    keys: [f64; 3],
}

impl Depth {
    fn new(
        screen: &[DVec4; 3],
        snapped: &[Snapped; 3],
        all_ordinary: bool,
        adjugate: &Adjugate,
        anchored: &Anchored,
    ) -> Self {
        // Whole keys, as `vertices` has them, are safe only where no weight on screen exceeds 1.
        let keys = screen
            .map(|at| at.z * (1.0 / at.w) * MAX_KEY)
            .map(|key| if all_ordinary && key.abs() < 1e15 { round(key) } else { key });
        let reference = keys[anchored.front].clamp(0.0, MAX_KEY);
        let heights = std::array::from_fn(|i| match snapped[i].w {
            0 => screen[i].z * MAX_KEY - reference * screen[i].w,
            _ => (keys[i] - reference) * screen[i].w,
        });
        let heights = anchored.at_snapped(heights);
        let offset = anchored.blend(heights) / to_f64(adjugate.determinant);
        let base = round(reference);
        Self {
            base,
            offset: offset + DVec3::Z * (reference - base),
            keys: (heights + reference).into(),
        }
    }

    /// The offset with `fraction` more bits, and half a unit added so that shifting them out
    /// rounds.
    fn quantize(&self, anchored: &Anchored, fraction: u32) -> Linear {
        let mut plane = anchored.quantize(self.offset * f64::from(1 << fraction));
        plane.c = plane.c.wrapping_add(1 << fraction >> 1);
        plane
    }

    /// The most fraction bits that fit 32-bit arithmetic over `own`, or `None` if a slope does not
    /// fit or rounding could wrap a key around either end of its range.
    fn narrow_shift(&self, own: &Region) -> Option<i32> {
        let steps = DVec3::new((own.width() + 1).into(), (own.height() + 1).into(), 1.0);
        let reach = self.offset.abs().dot(steps);
        let shift = (30 - (reach as u64 | 1).ilog2() as i32 - 1).clamp(0, Narrow::MAX_SHIFT);
        let error = steps.element_sum() / f64::from(1 << shift) + 2.0;
        let has_room = self.keys.iter().all(|&key| key >= error && key <= MAX_KEY - error);
        let fits = self.offset.truncate().abs().max_element() < f64::from(1 << 30);
        (reach == 0.0 || (has_room && fits)).then_some(shift)
    }
}
